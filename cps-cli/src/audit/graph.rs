//! Links the functions of the IR into a call graph, and ties each to its place in the source.

use super::build::Built;
use super::ir::{Function, Program};
use super::items::{Item, Items};
use super::linker;
use super::names::{dropped_by, last_name, paths, trait_of, without_arguments, without_closures};
use super::nodes::{Node, Protection, Role};
use super::project::Project;
use std::path::Path;

const GUARDS: &[&str] = &[
    "cps_runtime::segments::guard::",
    "cps_runtime::deep::entries::",
    "cps_runtime::deep::postponed::",
    "cps_runtime::depth::Depth>::enter",
    "cps_runtime::deferred::guarded::Terms>::step",
    "cps_runtime::deferred::guarded::Terms>::needs_nothing",
    "stacker::maybe_grow",
    "stacker::grow",
];
const ENGINES: &[&str] =
    &["cps_runtime::machine::", "cps_runtime::pinned::", "cps_runtime::shallow::outside"];
const LIMITS: &[&str] =
    &["cps_runtime::depth::Depth>::", "cps_runtime::deep::nesting::Nesting>::read"];
const WITH_STACK: &str = "cps_runtime::segments::native::reserve::with_stack";
const DERIVED: &[&str] =
    &["clone", "fmt", "eq", "partial_cmp", "cmp", "hash", "serialize", "deserialize"];

pub fn is_library(file: &Path) -> bool {
    let text = file.to_string_lossy().replace('\\', "/");
    ["/rustc/", "/rustlib/", "/rust/deps/", "/cps-runtime", "/stacker-", "/psm-"]
        .iter()
        .any(|part| text.contains(part))
}

/// The drop of a type that is neither the standard library's nor the runtime's.
fn drop_of(path: &str, items: &Items, built: &Built) -> Option<Node> {
    let (root, is_own) = built.crates.get(path.split("::").next()?)?;
    let (site, maker) = (items.type_at(path), last_name(without_closures(path)));
    let is_maker = |(_, item): &(usize, &Item)| path.contains("::{") && item.signature().is_some();
    let written =
        site.map(|id| &items.all[id]).or(items.named(maker).find(is_maker).map(|(_, item)| item));
    let place = written
        .filter(|_| *is_own)
        .map_or((root.clone(), 1), |item| (item.file.clone(), item.line));
    let named = if path.contains("::{") {
        format!("a closure in {}", without_closures(path).replacen(">::", "::", 1))
    } else {
        path.to_owned()
    };
    Some(Node {
        name: format!("drop of {named}"),
        place: Some(place),
        is_own: *is_own,
        role: Role::Drop,
        site,
        ..Node::default()
    })
}

fn node(function: &Function, items: &Items, built: &Built, project: &Project) -> Node {
    let (name, frame_bytes) = (without_arguments(&function.name), function.frame_bytes);
    let dropped = dropped_by(&function.name).map(without_arguments);
    // A closure in a method starts with that method's type.
    if let Some(node) = dropped.and_then(|path| drop_of(path.trim_start_matches('<'), items, built))
    {
        return Node { frame_bytes, ..node };
    }
    let place = function.place.as_ref().filter(|(file, _)| !is_library(file));
    let (outer, is_closure) = (without_closures(&name), last_name(&name).starts_with('{'));
    let fits = |item: &Item| match item.definition() {
        None => item.signature().is_some() && item.name == last_name(outer),
        Some(_) => {
            DERIVED.contains(&last_name(outer))
                && outer.contains(&format!("::{} as ", item.name))
                && trait_of(outer).is_some_and(|own| {
                    own.starts_with("core::") && own != "core::fmt::Display"
                        || own.starts_with("serde")
                })
        }
    };
    let site = place.and_then(|(file, line)| items.around(file, *line, &fits));
    let role = match site.and_then(|id| items.all[id].definition()) {
        _ if is_closure => Role::Closure,
        Some(_) => Role::Derive,
        None => Role::Function,
    };
    // A macro of another crate writes code that has the place of that macro.
    let is_own_crate = |path: &str| {
        path.split("::")
            .next()
            .and_then(|name| built.crates.get(name))
            .is_some_and(|(_, is_own)| *is_own)
    };
    let is_own = place.is_some_and(|(file, _)| {
        project.owns(file)
            || (!name.starts_with('<') && paths(&name).next().is_some_and(is_own_crate))
    });
    let place = place.map(|(file, line)| (file.to_path_buf(), *line));
    Node { name, place, is_own, role, site, frame_bytes, ..Node::default() }
}

/// Whether `node` calls a function whose name starts with one of `prefixes`.
pub fn calls(nodes: &[Node], node: &Node, prefixes: &[&str]) -> bool {
    let is_meant =
        |name: &str| prefixes.iter().any(|prefix| name.trim_start_matches('<').starts_with(prefix));
    node.edges.iter().any(|edge| is_meant(&nodes[edge.to].name))
}

/// Reads from its calls what the expansion of a mark has made of each function.
fn find_protection(nodes: &mut [Node], items: &Items) {
    for id in 0..nodes.len() {
        let (node, item) = (&nodes[id], nodes[id].site.map(|site| &items.all[site]));
        // The runtime's own walk over deep data keeps its steps on the heap.
        let is_walk = node.name.contains("cps_runtime::deep::")
            && !node.name.contains("::pointer::Deep as core::");
        // A type checks the stack even if it cannot follow its children, and then warns.
        let is_in_vain = item
            .filter(|item| item.definition().is_some())
            .and_then(|item| item.warning(node.role == Role::Drop));
        let is_in_vain = is_in_vain
            .is_some_and(|warning| !warning.contains("serde") || node.name.contains("serde"));
        let protection = if is_walk || (calls(nodes, node, GUARDS) && !is_in_vain) {
            Protection::Guard
        } else if calls(nodes, node, ENGINES) {
            Protection::Engine
        } else {
            Protection::None
        };
        let is_limited = node.place.is_some()
            && item.is_none_or(|item| item.has_option("max_depth"))
            && calls(nodes, node, LIMITS);
        // Each step of an `async fn` gets the stack from a value, which the graph does not show.
        let is_async_with_stack = node.role == Role::Closure
            && item.is_some_and(|item| {
                item.has_option("stack")
                    && item.signature().is_some_and(|own| own.asyncness.is_some())
            })
            && calls(nodes, node, &["cps_runtime::deferred::"]);
        let node = &mut nodes[id];
        (node.protection, node.is_limited) = (protection, is_limited);
        node.reserves_stack = node.name == WITH_STACK || is_async_with_stack;
        if is_walk {
            (node.place, node.is_own) = (None, false);
        }
    }
}

pub fn link(program: &Program, items: &Items, built: &Built, project: &Project) -> Vec<Node> {
    let mut nodes: Vec<Node> =
        program.functions.iter().map(|function| node(function, items, built, project)).collect();
    for (id, (edges, handed)) in linker::edges(program, &nodes, items).into_iter().enumerate() {
        (nodes[id].edges, nodes[id].handed) = (edges, handed);
    }
    find_protection(&mut nodes, items);
    nodes
}
