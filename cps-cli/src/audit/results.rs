//! The boxed iterators and futures that a function makes. They recurse after it has returned, in
//! code that is mostly the standard library's.
//!
//! ```text
//! fn walk() -> Box<dyn Iterator> { Box::new(kids.flat_map(walk)) }    =>    result of walk -> next -> walk
//! ```

use super::ir::{Program, Table, UseKind};
use super::items::{ItemId, Items, Kind};
use super::names::{last_name, without_closures, words};
use super::nodes::{Edge, Node, Protection, Role};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};

/// The first method of every trait object comes after its destructor, size and alignment.
const FIRST_METHOD: usize = 3;

/// The function that takes a step, if `table` is that of an iterator or a future.
fn step(table: &Table, nodes: &[Node]) -> Option<usize> {
    let &(_, method) = table.iter().find(|(slot, _)| *slot == FIRST_METHOD)?;
    let name = &nodes[method].name;
    let is_async_block = last_name(name).starts_with("{closure");
    (is_async_block || name.ends_with("Iterator>::next") || name.ends_with("Future>::poll"))
        .then_some(method)
}

/// The functions whose marks really put a guard around what they return.
fn guarded(nodes: &[Node]) -> BTreeSet<ItemId> {
    let wraps = |edge: &Edge| {
        let name = &nodes[edge.to].name;
        name.contains("cps_runtime::deferred::") && ["guard", "guarded"].contains(&last_name(name))
    };
    // The function asks rustc what its result is, and only the answer yes goes on to a guard.
    let is_guard = |edge: &Edge| {
        wraps(edge)
            || (last_name(&nodes[edge.to].name).starts_with("guard_")
                && nodes[edge.to].edges.iter().any(wraps))
    };
    let can_move = |node: &Node| {
        node.edges.iter().any(|edge| nodes[edge.to].name.contains("cps_runtime::segments::"))
    };
    let sites = |test: &dyn Fn(&Node) -> bool| {
        nodes.iter().filter(|node| test(node)).filter_map(|node| node.site).collect::<BTreeSet<_>>()
    };
    &sites(&|node| node.edges.iter().any(is_guard))
        & &sites(&|node| can_move(node) || node.is_limited)
}

pub fn add(nodes: &mut Vec<Node>, program: &Program, items: &Items) {
    let (guarded, mut results) = (guarded(nodes), BTreeMap::new());
    // The closures of such a function run on its stack, in its body or in a step of its result.
    for node in nodes.iter_mut().filter(|node| node.role == Role::Closure) {
        let item = node.site.filter(|site| guarded.contains(site)).map(|site| &items.all[site]);
        node.reserves_stack |= item.is_some_and(|item| {
            item.has_option("stack") && item.returns_steps() && item.warnings.is_empty()
        });
    }
    for (maker, function) in program.functions.iter().enumerate() {
        let tables = function.uses.iter().filter_map(|used| {
            if let UseKind::Table(table, _) = used.kind { Some((table, used.line)) } else { None }
        });
        for (table, line) in tables {
            let (Some(step), true) =
                (step(&program.tables[table], nodes), nodes[maker].place.is_some())
            else {
                continue;
            };
            let (name, site) = (without_closures(&nodes[maker].name).to_owned(), nodes[maker].site);
            let id = *results.entry(name.clone()).or_insert(nodes.len());
            let item = site.map(|site| &items.all[site]);
            if id == nodes.len() {
                let is_guarded = site.is_some_and(|site| guarded.contains(&site))
                    && item.is_some_and(|item| item.warning(false).is_none());
                nodes.push(Node {
                    name: format!("result of {name}"),
                    place: nodes[maker].place.clone(),
                    is_own: nodes[maker].is_own,
                    role: Role::Result,
                    site,
                    protection: if is_guarded { Protection::Guard } else { Protection::None },
                    is_limited: is_guarded && item.is_some_and(|item| item.has_option("max_depth")),
                    frame_bytes: nodes[maker].frame_bytes.map(|_| 0),
                    ..Node::default()
                });
            }
            // Calling the function again does not go deeper, but a step of its new result does.
            nodes[maker].edges.push(Edge { to: id, line, is_possible: false });
            nodes[id].edges.push(Edge { to: step, line, is_possible: false });
            // A loop, or a caller's, may put box around box.
            let holds_a_box = program.functions[step].name.contains("dyn core::iter::");
            if let Some(Kind::Function { signature, has_loop }) =
                item.map(|item| &item.kind).filter(|_| holds_a_box)
            {
                let takes_one = items
                    .through_aliases(words(signature.inputs.to_token_stream()))
                    .iter()
                    .any(|word| word == "Iterator");
                nodes[id].edges.extend((takes_one || *has_loop).then_some(Edge {
                    to: id,
                    line,
                    is_possible: true,
                }));
            }
        }
    }
}
