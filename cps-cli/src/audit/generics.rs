//! Adds the generic functions that nothing instantiates, for which rustc writes no IR. MIR names
//! what they call, but not which impl a type parameter has, so their cycles are only possible.

use super::items::{Item, ItemId, Items};
use super::mir::{Body, Callee, types_in};
use super::names::{implementor_of, last_name, paths, trait_of, words};
use super::nodes::{Edge, Node, Protection, Role};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The standard containers pass these on to what they hold.
const STRUCTURAL: &[&str] =
    &["Clone", "Debug", "Display", "PartialEq", "PartialOrd", "Ord", "Hash"];
/// The other standard traits, types and functions, which call no foreign trait of their arguments.
const STANDARD: &str = "Add AsMut AsRef Borrow BorrowMut Default Deref DerefMut DoubleEndedIterator Drop Eq Error \
    ExactSizeIterator Extend Fn FnMut FnOnce From FromIterator FromResidual FromStr Future Hasher Index IndexMut Into \
    IntoFuture IntoIterator Iterator Mul Neg Not Product Read Sub Sum ToOwned ToString Try TryFrom TryInto Write \
    Arc BTreeMap BTreeSet Box Cell Cow HashMap HashSet Option Pin Rc RefCell Result Vec VecDeque \
    discriminant discriminant_value drop empty forget from_fn once repeat replace size_of swap take std core alloc";
const DERIVES: &[(&str, &str)] = &[
    ("clone", "Clone"),
    ("fmt", "Debug"),
    ("eq", "PartialEq"),
    ("partial_cmp", "PartialOrd"),
    ("cmp", "Ord"),
    ("hash", "Hash"),
    ("serialize", "Serialize"),
    ("deserialize", "Deserialize"),
];

fn is_standard(name: &str) -> bool {
    STRUCTURAL.contains(&name) || STANDARD.split(' ').any(|own| own == name)
}

/// A function that a call can mean.
struct Target {
    node: usize,
    name: String,
    /// The path of its type, or of its module.
    owner: Vec<String>,
    is_method: bool,
    implemented: Option<String>,
    body: Option<usize>,
}

/// A method that generic code calls on a type parameter. `None` is any that foreign code may call.
type Demand = Option<(String, String)>;

/// The path of the type that `text` is or points to.
fn head(text: &str) -> &str {
    let mut rest = paths(text).filter(|word| {
        !["mut", "dyn", "const"].contains(word) && !text.contains(&format!("'{word}"))
    });
    rest.next().unwrap_or_default()
}

impl Target {
    fn of_ir(node: usize, name: &str) -> Option<Target> {
        let (owner, own) = name.rsplit_once("::")?;
        let is_method = name.starts_with('<');
        let owner =
            head(implementor_of(name).unwrap_or(owner)).split("::").map(str::to_owned).collect();
        let implemented = trait_of(name).map(|path| last_name(path).to_owned());
        Some(Target { node, name: own.to_owned(), owner, is_method, implemented, body: None })
    }

    /// Whether its owner is the one that MIR calls `path`.
    fn is_in(&self, path: &str) -> bool {
        let segments: Vec<&str> = path.split("::").filter(|segment| !segment.is_empty()).collect();
        segments.iter().all(|segment| self.owner.iter().any(|own| own == segment))
            && (!self.is_method
                || segments.last().copied() == self.owner.last().map(String::as_str))
    }
}

/// The item whose source a body comes from. That is a type if a derive has written it.
fn item_of(body: &Body, items: &Items, root: &Path) -> Option<ItemId> {
    let mut named = items
        .named(body.name())
        .filter(|(_, item)| item.krate == body.krate && item.signature().is_some());
    let is_nested = !body.path.rsplit_once("::").is_some_and(|(owner, _)| owner.ends_with('>'));
    let origin = body
        .origin
        .as_ref()
        .and_then(|(file, line, _)| Some((root.join(file).canonicalize().ok()?, *line)));
    if let Some((file, line)) = origin.filter(|_| !is_nested) {
        let is_in_it = |item: &Item| {
            item.file == file
                && item.scope.containers.last().is_some_and(|own| own.keyword.line == line)
        };
        let method =
            named.find(|(_, item)| item.scope.owner.is_some() && is_in_it(item)).map(|(id, _)| id);
        return method.or_else(|| items.around(&file, line, &|item| item.definition().is_some()));
    }
    let agreement = |(_, item): &(ItemId, &Item)| {
        let own = item.path();
        (
            body.path.split("::").filter(|part| own.iter().any(|own| own == part)).count(),
            std::cmp::Reverse(own.len()),
        )
    };
    let is_free = |item: &Item| {
        item.scope
            .owner
            .as_ref()
            .is_none_or(|owner| item.scope.is_in_a_trait && body.path.contains(owner))
    };
    named.filter(|(_, item)| is_free(item)).max_by_key(agreement).map(|(id, _)| id)
}

/// The name, trait and owner of a body, as calls name it.
fn target_of(body: &Body, item: Option<&Item>, root: &Path) -> Target {
    let mut target = Target {
        node: 0,
        name: body.name().to_owned(),
        owner: Vec::new(),
        is_method: body.origin.is_some(),
        implemented: None,
        body: None,
    };
    match (item, &body.origin) {
        (Some(item), _) if item.definition().is_some() => {
            let derive = DERIVES.iter().find(|(method, _)| *method == body.name());
            (target.owner, target.implemented) =
                (item.path(), Some(derive.map_or("", |(_, name)| name).to_owned()));
        }
        (Some(item), _) => {
            (target.owner, target.is_method) = (item.path(), item.scope.owner.is_some());
            target.owner.truncate(target.owner.len() - 1 - usize::from(target.is_method));
            target.owner.extend(
                item.scope
                    .owner
                    .as_ref()
                    .map(|owner| last_name(head(&owner.replace(" :: ", "::"))).to_owned()),
            );
            target.implemented = item.scope.implemented.clone();
        }
        // A macro has written it, so its type is only known from its signature.
        (None, Some((file, line, _))) => {
            let text = std::fs::read_to_string(root.join(file)).unwrap_or_default();
            let header = text.lines().nth(line - 1).and_then(|header| header.split_once(" for "));
            target.implemented =
                header.and_then(|(before, _)| words(super::names::without_arguments(before)).pop());
            let ty = body
                .signature
                .split_once("_1: ")
                .or(body.signature.rsplit_once(" -> "))
                .map_or("", |(_, ty)| head(ty));
            target.owner = [&body.krate, ty].iter().flat_map(words).collect();
        }
        (None, None) => {
            target.owner = words(format!("{} {}", body.krate, body.path));
            target.owner.pop();
        }
    }
    target
}

struct Resolver<'a> {
    items: &'a Items,
    bodies: &'a [Body],
    /// The item of each body.
    sources: Vec<Option<ItemId>>,
    targets: Vec<Target>,
    by_name: BTreeMap<String, Vec<usize>>,
    by_owner: BTreeMap<String, Vec<usize>>,
}

impl Resolver<'_> {
    fn is_parameter(&self, body: usize, name: &str) -> bool {
        let declared = self.sources[body].map(|id| &self.items.all[id].scope.type_parameters);
        ["Self", "impl"].contains(&name)
            || name.starts_with("__")
            || declared.map_or(name.len() == 1, |all| all.iter().any(|own| own == name))
    }

    /// The functions that a call names.
    fn direct(&self, call: &Callee) -> Vec<&Target> {
        let named = || {
            self.by_name.get(&call.name).into_iter().flatten().map(|&index| &self.targets[index])
        };
        let (owner, is_dynamic) = (head(&call.owner), call.owner.starts_with("dyn "));
        let is_method =
            call.implemented.is_some() || last_name(owner).starts_with(char::is_uppercase);
        let fits = |target: &&Target| {
            target.is_method == is_method
                && target.implemented == call.implemented
                && (target.is_in(owner)
                    || (is_dynamic
                        && call.implemented.as_deref().is_some_and(|name| !is_standard(name))))
        };
        let mut found: Vec<&Target> = named().filter(fits).collect();
        // A name without modules is either unique, or that of the crate's root.
        let shortest = found.iter().map(|target| target.owner.len()).min().filter(|_| !is_dynamic);
        found.retain(|target| shortest.is_none_or(|shortest| target.owner.len() == shortest));
        if found.is_empty() || is_dynamic {
            let is_default = |target: &&Target| {
                target.implemented.is_none() && target.owner.last() == call.implemented.as_ref()
            };
            found.extend(named().filter(|target| target.is_method).filter(is_default));
        }
        found
    }

    /// The methods that meet `demand` for the types in `text`.
    fn meeting(&self, demand: &Demand, text: &str) -> Vec<usize> {
        let mut types: Vec<String> = types_in(text, false).into_iter().map(str::to_owned).collect();
        let (mut found, mut next) = (Vec::new(), 0);
        while let Some(path) = types.get(next).cloned() {
            for target in self
                .by_owner
                .get(last_name(&path))
                .into_iter()
                .flatten()
                .map(|&index| &self.targets[index])
            {
                let is_meant = target.implemented.as_ref().is_some_and(|own| match demand {
                    Some((implemented, method)) => {
                        own == implemented
                            && (target.name == *method || STRUCTURAL.contains(&own.as_str()))
                    }
                    None => !is_standard(own) && self.items.named(own).next().is_none(),
                });
                if is_meant && target.is_in(&path) {
                    found.push(target.node);
                    // Foreign code also gets values of an impl's associated types.
                    let item = target
                        .body
                        .and_then(|body| self.sources[body])
                        .filter(|_| demand.is_none());
                    let associated =
                        item.iter().flat_map(|&id| &self.items.all[id].scope.associated);
                    types.append(
                        &mut associated.filter(|name| !types.contains(name)).cloned().collect(),
                    );
                }
            }
            next += 1;
        }
        found
    }

    /// What a call of code that is not the workspace's asks of which of its type arguments.
    fn foreign_demands<'c>(&self, call: &'c Callee) -> Vec<(Demand, &'c str)> {
        let method = |name: &str, method: &str| Some((name.to_owned(), method.to_owned()));
        let root = paths(&call.owner).next().unwrap_or(&call.name);
        match (call.implemented.as_deref(), call.name.as_str()) {
            (None, "new_display") => vec![(method("Display", "fmt"), &call.arguments)],
            (None, "new_debug") => vec![(method("Debug", "fmt"), &call.arguments)],
            (Some("ToString"), _) => vec![(method("Display", "fmt"), &call.owner)],
            (Some(name), own) if STRUCTURAL.contains(&name) => {
                vec![(method(name, own), &call.owner)]
            }
            (Some(name), _) if is_standard(name) => Vec::new(),
            (Some(name), own) => vec![(method(name, own), &call.owner), (None, &call.arguments)],
            (None, _) if root.split("::").any(is_standard) => Vec::new(),
            (None, _) => vec![(None, &call.arguments)],
        }
    }

    /// Each demand of a call, with the types that must meet it, and the body that makes it.
    fn demands_of<'c>(
        &self,
        call: &'c Callee,
        known: &[BTreeSet<Demand>],
    ) -> Vec<(Demand, &'c str, Option<usize>)> {
        let targets = self.direct(call);
        let mut all: Vec<_> = Vec::new();
        if targets.iter().all(|target| target.implemented != call.implemented) {
            all.extend(
                self.foreign_demands(call).into_iter().map(|(demand, types)| (demand, types, None)),
            );
        }
        for body in targets.iter().filter_map(|target| target.body) {
            let is_default =
                self.sources[body].is_some_and(|id| self.items.all[id].scope.is_in_a_trait);
            // The type of an impl is no argument of its methods, but its own arguments are.
            let of_owner = if is_default {
                &call.owner
            } else {
                call.owner.split_once('<').map_or("", |(_, arguments)| arguments)
            };
            all.extend(known[body].iter().flat_map(|demand| {
                [of_owner, &call.arguments].map(|types| (demand.clone(), types, Some(body)))
            }));
        }
        all
    }

    /// What each body asks of its own type parameters, also through the functions that it calls.
    fn demands(&self) -> Vec<BTreeSet<Demand>> {
        let (mut known, mut has_grown) = (vec![BTreeSet::new(); self.bodies.len()], true);
        while std::mem::take(&mut has_grown) {
            for (index, body) in self.bodies.iter().enumerate() {
                let has_parameter = |types: &str| {
                    types_in(types, false).iter().any(|name| self.is_parameter(index, name))
                };
                for call in body
                    .calls
                    .iter()
                    .filter(|call| has_parameter(&call.owner) || has_parameter(&call.arguments))
                {
                    for (demand, types, _) in self.demands_of(call, &known) {
                        has_grown |= has_parameter(types) && known[index].insert(demand);
                    }
                }
            }
        }
        known
    }
}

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
pub fn note_expansions(items: &mut Items, bodies: &[Body], root: &Path) -> BTreeSet<ItemId> {
    let of_the_runtime = [
        "is_roomy", "can_drop", "can_print", "guard", "enter", "boxed", "holds", "once",
        "with_stack", "stay",
    ];
    let mut compiled = BTreeSet::new();
    for body in bodies {
        let Some(id) = item_of(body, items, root) else { continue };
        let item = &mut items.all[id];
        item.is_expanded |= item.scope.options.is_some() && calls_any(body, &of_the_runtime);
        compiled.insert(id);
    }
    compiled
}

/// Gives the number of calls in the new functions that could not be followed.
pub fn add_uninstantiated(
    nodes: &mut Vec<Node>,
    bodies: &[Body],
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
    let sources: Vec<Option<ItemId>> =
        bodies.iter().map(|body| item_of(body, items, root)).collect();
    let (mut added, mut node_of) = (BTreeMap::new(), vec![None; bodies.len()]);
    for (index, body) in bodies.iter().enumerate() {
        let (site, item) = (sources[index], sources[index].map(|id| &items.all[id]));
        let mut target = Target { body: Some(index), ..target_of(body, item, root) };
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
                    item.is_expanded && item.has_option("stack") && item.warnings.is_empty()
                }),
                ..Node::default()
            });
        }
        node_of[index] = Some(target.node);
        targets.push(target);
    }
    let mut resolver = Resolver {
        items,
        bodies,
        sources,
        targets,
        by_name: BTreeMap::new(),
        by_owner: BTreeMap::new(),
    };
    for (index, target) in resolver.targets.iter().enumerate() {
        resolver.by_name.entry(target.name.clone()).or_default().push(index);
        target
            .owner
            .last()
            .into_iter()
            .for_each(|owner| resolver.by_owner.entry(owner.clone()).or_default().push(index));
    }
    resolver.link(nodes, &node_of)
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
            nodes[id].handed.extend(body.drops.iter().flat_map(|ty| dropped(ty)));
            unknown += body.unknown;
        }
        unknown
    }
}
