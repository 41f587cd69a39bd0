//! Adds the generic functions that nothing instantiates, for which rustc writes no IR. MIR names
//! what they call, but not which impl a type parameter has, so their cycles are only possible.

use super::items::{Item, ItemId, Items};
use super::mir::{Body, Callee, types_in};
use super::names::{last_name, words};
use super::nodes::{Edge, Node, Protection, Role};
use super::resolver::Resolver;
use super::targets::{Target, head, target_of};
use std::collections::BTreeMap;
use std::path::Path;

/// The methods that a mark adds to a type, which only the runtime calls.
const OF_A_MARK: &[&str] = &["look", "plan", "drop"];

fn calls_any(body: &Body, names: &[&str]) -> bool {
    body.calls
        .iter()
        .any(|call| names.contains(&call.name.as_str()) && !call.owner.starts_with("Vec"))
}

fn protection(body: &Body, item: Option<&Item>) -> Protection {
    let is_of = |call: &Callee, owner: &str, name: &str| {
        last_name(head(&call.owner)) == owner && call.name == name
    };
    let is_guarded = calls_any(body, &["guard_slowly", "maybe_grow"])
        || body
            .calls
            .iter()
            .any(|call| is_of(call, "Terms", "guard") || is_of(call, "Depth", "enter"))
        || item.is_some_and(|item| item.definition().is_some() && item.is_expanded);
    if is_guarded && item.is_none_or(|item| item.warning(false).is_none()) {
        Protection::Guard
    } else if item.is_some_and(|item| item.is_expanded && item.warning(false).is_none()) {
        Protection::Engine
    } else {
        Protection::None
    }
}

/// Notes the items whose marks were expanded. One behind a `cfg_attr` may not be.
/// `sources` has the item of each body.
pub fn note_expansions(items: &mut Items, bodies: &[Body], sources: &[Option<ItemId>]) {
    let of_the_runtime = [
        "is_roomy", "can_drop", "can_print", "guard", "enter", "boxed", "holds", "once",
        "with_stack", "stay",
    ];
    for (body, source) in bodies.iter().zip(sources) {
        let Some(id) = *source else { continue };
        let item = &mut items.all[id];
        item.is_expanded |= item.scope.options.is_some() && calls_any(body, &of_the_runtime);
    }
}

/// Gives the number of calls in the new functions that could not be followed.
pub fn add_uninstantiated(
    nodes: &mut Vec<Node>,
    bodies: &[Body],
    sources: Vec<Option<ItemId>>,
    items: &Items,
    root: &Path,
) -> usize {
    let is_callable =
        |node: &Node| node.place.is_some() && matches!(node.role, Role::Function | Role::Derive);
    let ir = nodes.iter().enumerate().filter(|(_, node)| is_callable(node));
    let mut targets: Vec<Target> =
        ir.filter_map(|(id, node)| Target::of_ir(id, &node.name)).collect();
    let mut instances = BTreeMap::<String, Vec<usize>>::new();
    targets
        .iter()
        .enumerate()
        .for_each(|(index, target)| instances.entry(target.name.clone()).or_default().push(index));
    let (mut added, mut node_of) = (BTreeMap::new(), vec![None; bodies.len()]);
    for (index, body) in bodies.iter().enumerate() {
        let (site, item) = (sources[index], sources[index].map(|id| &items.all[id]));
        let mut target = Target { body: Some(index), ..target_of(body, item, root) };
        if item.is_some_and(|item| item.definition().is_some()) && OF_A_MARK.contains(&body.name())
        {
            continue;
        }
        let is_instance = |&&known: &&usize| {
            let (node, known) = (&nodes[targets[known].node], &targets[known]);
            node.is_own
                && node.site == site
                && (site.is_some()
                    || known.owner.last() == target.owner.last()
                    || !target.is_method)
        };
        let own: Vec<usize> =
            instances.get(body.name()).into_iter().flatten().filter(is_instance).copied().collect();
        own.iter().for_each(|&known| targets[known].body = Some(index));
        let is_default = item.is_some_and(|item| item.scope.is_in_a_trait);
        if (!own.is_empty() && !is_default) || (body.calls.is_empty() && body.drops.is_empty()) {
            continue;
        }
        // The IR names a default method after the type that it is for.
        if let Some(&instance) = own.first() {
            targets.push(Target { node: targets[instance].node, ..target });
            continue;
        }
        let is_derive = item.is_some_and(|item| item.definition().is_some());
        let path = item
            .map_or_else(|| [&target.owner[..], &[target.name.clone()]].concat(), Item::path)
            .join("::");
        let origin = body.origin.as_ref().map(|(file, line, _)| (root.join(file), *line));
        target.node = *added.entry((site, path.clone())).or_insert(nodes.len());
        if target.node == nodes.len() {
            let beside = items
                .all
                .iter()
                .find(|item| item.krate == body.krate)
                .map(|item| (item.file.clone(), 1));
            nodes.push(Node {
                name: if is_derive { format!("derives of {path}") } else { path },
                place: item.map(|item| (item.file.clone(), item.line)).or(origin).or(beside),
                is_own: true,
                role: if is_derive { Role::Derive } else { Role::Function },
                site,
                protection: protection(body, item),
                is_limited: item.is_some_and(|item| {
                    item.is_expanded
                        && item.has_option("max_depth")
                        && (!is_derive || body.name() == "deserialize")
                }),
                reserves_stack: item.is_some_and(|item| {
                    item.is_expanded
                        && item.has_option("stack")
                        && item.warnings.is_empty()
                        && (!body.result().contains("{closure") || item.returns_steps())
                }),
                ..Node::default()
            });
        }
        node_of[index] = Some(target.node);
        targets.push(target);
    }
    Resolver::new(items, bodies, sources, targets).link(nodes, &node_of)
}

impl Resolver<'_> {
    /// Gives the node of each body its edges.
    fn link(&self, nodes: &mut [Node], node_of: &[Option<usize>]) -> usize {
        let (demands, mut unknown, mut drops) =
            (self.demands(), 0, BTreeMap::<String, Vec<usize>>::new());
        for (id, node) in nodes.iter().enumerate().filter(|(_, node)| node.role == Role::Drop) {
            drops.entry(last_name(&node.name).to_owned()).or_default().push(id);
        }
        let dropped = |ty: &str| -> Vec<usize> {
            types_in(ty, true)
                .into_iter()
                .filter_map(|path| drops.get(last_name(path)))
                .flatten()
                .copied()
                .collect()
        };
        for (body, &id) in
            self.bodies.iter().zip(node_of).filter_map(|(body, id)| Some((body, id.as_ref()?)))
        {
            let item = nodes[id].site.map(|site| &self.items.all[site]);
            let text =
                item.and_then(|item| std::fs::read_to_string(&item.file).ok()).unwrap_or_default();
            for call in &body.calls {
                let has_name = |(_, line): &(usize, &str)| words(line).contains(&call.name);
                let lines = item
                    .map(|item| (1..).zip(text.lines()).take(*item.lines.end()).skip(item.line));
                let line =
                    lines.and_then(|mut lines| lines.find(has_name)).map(|(number, _)| number);
                let mut callees: Vec<usize> =
                    self.direct(call).iter().map(|target| target.node).collect();
                let is_foreign = callees.is_empty();
                for (demand, types, through) in self.demands_of(call, &demands) {
                    let is_guarded = |body: usize| {
                        protection(
                            &self.bodies[body],
                            self.sources[body].map(|id| &self.items.all[id]),
                        ) == Protection::Guard
                    };
                    let list = if through.is_some_and(is_guarded) {
                        &mut nodes[id].handed
                    } else {
                        &mut callees
                    };
                    list.append(&mut self.meeting(&demand, types));
                    // This is generic code of a dependency, which has no IR either.
                    unknown += usize::from(
                        demand.is_none()
                            && through.is_none()
                            && call.implemented.is_none()
                            && !types.is_empty()
                            && item.is_none_or(|item| {
                                !item.is_expanded && item.definition().is_none()
                            }),
                    );
                }
                nodes[id].edges.extend(callees.into_iter().map(|to| Edge {
                    to,
                    line,
                    is_possible: true,
                }));
                if is_foreign
                    && ![
                        "branch", "from_residual", "deref", "deref_mut", "len", "iter", "push",
                        "new",
                    ]
                    .contains(&call.name.as_str())
                {
                    nodes[id].handed.append(&mut dropped(&format!(
                        "{}, {}",
                        call.owner.split_once('<').map_or("", |(_, held)| held),
                        call.arguments
                    )));
                }
            }
            // The closures of a body are a part of it here, so any of its calls may be the thread's.
            if calls_any(body, &["spawn", "spawn_blocking", "spawn_scoped"]) {
                nodes[id]
                    .callees()
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|callee| nodes[callee].is_entry = true);
            }
            nodes[id].handed.extend(body.drops.iter().flat_map(|ty| dropped(ty)));
            unknown += body.unknown;
        }
        unknown
    }
}
