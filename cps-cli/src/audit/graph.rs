//! Links the functions of the IR into a call graph, and ties each to its place in the source.

use super::build::Project;
use super::ir::{Function, Program};
use super::items::{ItemId, Items, Kind};
use super::linker;
use super::names::{last_name, trait_of, without_arguments};
use super::nodes::{Node, Protection};
use std::collections::BTreeSet;
use std::path::Path;

pub struct Graph {
    pub nodes: Vec<Node>,
    /// The items that rustc made code for, and whether that is the drop of a type.
    pub instantiated: BTreeSet<(ItemId, bool)>,
}

const GUARDS: &[&str] = &[
    "cps_runtime::segments::guard::",
    "cps_runtime::deep::entries::",
    "cps_runtime::deep::postponed::",
    "<cps_runtime::depth::Depth>::enter",
    "stacker::maybe_grow",
    "stacker::grow",
];
const ENGINES: &[&str] =
    &["cps_runtime::machine::", "cps_runtime::pinned::", "cps_runtime::shallow::outside"];
const DERIVED: &[&str] =
    &["clone", "fmt", "eq", "partial_cmp", "cmp", "hash", "serialize", "deserialize"];

fn is_library(file: &Path) -> bool {
    let text = file.to_string_lossy().replace('\\', "/");
    ["/rustc/", "/rustlib/", "/rust/deps/", "/cps-runtime"].iter().any(|part| text.contains(part))
}

fn node(function: &Function, items: &Items, project: &Project) -> Node {
    let name = without_arguments(&function.name);
    let dropped = function
        .name
        .strip_prefix("core::ptr::drop_in_place::<")
        .and_then(|rest| rest.strip_suffix('>'))
        .map(without_arguments);
    if let Some((path, id)) = dropped.and_then(|path| items.type_at(&path).map(|id| (path, id))) {
        let place = Some((items.all[id].file.clone(), items.all[id].line));
        return Node {
            name: format!("drop of {path}"),
            place,
            site: Some((id, true)),
            needs: items.held_fast_by(id),
            frame_bytes: function.frame_bytes,
            ..Node::default()
        };
    }
    let is_audited =
        |file: &Path| !is_library(file) && (project.has_dependencies || project.owns(file));
    let place = function
        .place
        .as_ref()
        .filter(|(file, _)| is_audited(file))
        .map(|(file, line)| (file.to_path_buf(), *line));
    let site = place.as_ref().and_then(|(file, line)| {
        let fits = |item: &super::items::Item| {
            item.lines.contains(line)
                && match item.kind {
                    Kind::Function { .. } => item.name == last_name(&name),
                    Kind::Type { .. } => {
                        DERIVED.contains(&last_name(&name))
                            && name.contains(&format!("::{} as ", item.name))
                            && trait_of(&name).is_some_and(|own| {
                                own.starts_with("core::") && own != "core::fmt::Display"
                                    || own.starts_with("serde")
                            })
                    }
                }
        };
        items.in_file(file).filter(|(_, item)| fits(item)).last().map(|(id, _)| (id, false))
    });
    Node {
        is_closure: last_name(&name).starts_with('{'),
        name,
        place,
        site,
        frame_bytes: function.frame_bytes,
        ..Node::default()
    }
}

impl Graph {
    pub fn link(program: Program, items: &Items, project: &Project) -> Graph {
        let mut nodes: Vec<Node> =
            program.functions.iter().map(|function| node(function, items, project)).collect();
        let edges = linker::edges(&program, &nodes);
        for (id, edges) in edges.into_iter().enumerate() {
            let calls = |prefixes: &[&str]| {
                edges.iter().any(|edge| {
                    prefixes.iter().any(|prefix| {
                        nodes[edge.to].name.starts_with(prefix)
                            || nodes[edge.to].name.trim_start_matches('<').starts_with(prefix)
                    })
                })
            };
            // The runtime's own walk over deep data keeps its steps on the heap.
            let is_walk = nodes[id].name.contains("cps_runtime::deep::")
                && !nodes[id].name.contains("::pointer::Deep as core::");
            let protection = if calls(GUARDS) || is_walk {
                Protection::Guard
            } else if calls(ENGINES) {
                Protection::Engine
            } else {
                Protection::None
            };
            (nodes[id].protection, nodes[id].edges) = (protection, edges);
            if is_walk {
                nodes[id].place = None;
            }
        }
        Graph { instantiated: nodes.iter().filter_map(|node| node.site).collect(), nodes }
    }
}
