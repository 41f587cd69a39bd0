//! What `drop` on a type and `Deep` protect, and what drops a type that nothing instantiates.

use super::ir::Program;
use super::items::{Item, ItemId, Items};
use super::mir::types_in;
use super::names::{dropped_by, last_name, paths, split_outermost, words};
use super::nodes::{Edge, Held, Node, Protection, Role};
use quote::ToTokens;
use std::collections::BTreeMap;

/// A destructor can take all out of these, whatever they hold.
const EMPTIABLE: &[&str] =
    &["Vec", "VecDeque", "Option", "BTreeMap", "HashMap", "LinkedList", "Deep"];

/// The names in `ty` that lie outside any container that can be emptied.
fn held_fast(ty: &str) -> Vec<&str> {
    let ty = ty.trim();
    let start = ty.find(['<', '(', '[']).unwrap_or(ty.len());
    let mut names: Vec<&str> = paths(&ty[..start]).collect();
    if names.iter().any(|name| EMPTIABLE.contains(&last_name(name))) {
        return Vec::new();
    }
    let inside = ty.get(start + 1..ty.len().saturating_sub(1)).unwrap_or_default();
    names.extend(
        split_outermost(inside, ",").into_iter().filter(|_| !inside.is_empty()).flat_map(held_fast),
    );
    names
}

/// What a mark on `item` leaves of its field of type `ty`, whose drop is the node `drop`.
fn held(
    item: &Item,
    (ty, drop): (&str, usize),
    has_segments: bool,
    find: &dyn Fn(&str) -> Vec<ItemId>,
) -> Option<Held> {
    // With segments, a variant without fields stands in for the whole value.
    if has_segments && item.definition()?.has_unit_variant {
        return None;
    }
    let names = held_fast(ty);
    let is_erased =
        names.contains(&"dyn") || (!has_segments && ty.contains("dyn ") && !ty.contains("Deep<"));
    Some(Held { drop, needs: (!is_erased).then(|| names.into_iter().flat_map(find).collect()) })
}

/// Notes for each drop in the IR what its type holds fast, and takes that of a `Deep`, or of a
/// guarded result, for a guard.
pub fn judge(nodes: &mut [Node], program: &Program, items: &Items, has_segments: bool) {
    for (node, function) in nodes.iter_mut().zip(&program.functions) {
        let Some(ty) = dropped_by(&function.name) else { continue };
        if let Some(inner) = ty.strip_prefix("cps_runtime::deep::pointer::Deep<") {
            // Without segments, a drop can only wait if it borrows nothing.
            let borrows = |path: &str| {
                items
                    .type_at(path)
                    .and_then(|id| items.all[id].definition())
                    .is_some_and(|own| own.has_lifetimes)
            };
            if has_segments || !paths(inner).any(|path| path == "dyn" || borrows(path)) {
                node.protection = Protection::Guard;
            }
        }
        if has_segments && ty.starts_with("cps_runtime::deferred::guarded::Guarded<") {
            node.protection = Protection::Guard;
        }
        let Some(item) = node.site.map(|site| &items.all[site]) else { continue };
        let fields = node
            .edges
            .iter()
            .filter_map(|edge| Some((dropped_by(&program.functions[edge.to].name)?, edge.to)));
        node.held = fields
            .filter_map(|field| {
                held(item, field, has_segments, &|path| Vec::from_iter(items.type_at(path)))
            })
            .collect();
    }
}

/// The types that `name` may mean in `user`: those beside it, or else all of its crate.
fn types_named(items: &Items, user: &Item, name: &str) -> Vec<ItemId> {
    let name = if name == "Self" { &user.name } else { last_name(name) };
    let all = items
        .named(name)
        .filter(|(_, item)| item.definition().is_some() && item.krate == user.krate);
    let (near, far): (Vec<_>, Vec<_>) = all
        .partition(|(_, item)| item.file == user.file && item.scope.modules == user.scope.modules);
    if near.is_empty() { far } else { near }.into_iter().map(|(id, _)| id).collect()
}

/// The type of a field, spaced as in MIR.
fn type_of(field: &syn::Field) -> String {
    let text = field.ty.to_token_stream().to_string();
    text.replace(" :: ", "::").replace(" <", "<").replace("* ", "*").replace("fn (", "fn(")
}

fn only_names_its_arguments(item: &Item) -> bool {
    let holds_one = |field: &syn::Field| {
        types_in(&type_of(field), true).iter().any(|path| {
            path.split("::")
                .next()
                .is_some_and(|root| item.scope.type_parameters.iter().any(|own| own == root))
        })
    };
    !item.scope.type_parameters.is_empty()
        && item.definition().is_some_and(|own| !own.fields.iter().any(holds_one))
}

/// The types that a value of type `ty` owns, also through aliases and trait objects.
fn owned(items: &Items, user: &Item, ty: &str) -> Vec<ItemId> {
    // A type such as `Id<T>` only names its argument.
    let mut ty = ty.to_owned();
    for name in words(&ty).into_iter().filter(|name| {
        items.named(name).next().is_some()
            && items.named(name).all(|(_, item)| only_names_its_arguments(item))
    }) {
        ty = ty.replace(&format!("{name}<"), "PhantomData<");
    }
    let ty = &ty;
    let is_foreign =
        |path: &&str| ["std::", "core::", "alloc::"].iter().any(|root| path.starts_with(root));
    let names = types_in(ty, true)
        .into_iter()
        .filter(|path| !is_foreign(path))
        .map(|path| last_name(path).to_owned());
    let mut names = items.through_aliases(names.collect());
    if names.iter().any(|name| name == "Deep") {
        return Vec::new();
    }
    if names.iter().any(|name| name == "dyn") {
        let own = |name: &String| names.contains(name) && items.named(name).next().is_some();
        names.append(
            &mut items
                .impls
                .iter()
                .filter(|(name, ..)| own(name))
                .flat_map(|(_, ty, _)| words(ty))
                .collect(),
        );
    }
    names.retain(|name| !user.scope.type_parameters.contains(name));
    names.iter().flat_map(|name| types_named(items, user, name)).collect()
}

/// Adds the drop of each generic type that has none in the IR.
pub fn add_uninstantiated(nodes: &mut Vec<Node>, items: &Items, has_segments: bool) {
    let (first, mut drops) = (nodes.len(), BTreeMap::<ItemId, Vec<usize>>::new());
    for (id, node) in nodes.iter().enumerate().filter(|(_, node)| node.role == Role::Drop) {
        node.site.into_iter().for_each(|site| drops.entry(site).or_default().push(id));
    }
    for (id, item) in items.all.iter().enumerate() {
        if item.definition().is_some()
            && !item.scope.type_parameters.is_empty()
            && !drops.contains_key(&id)
        {
            drops.insert(id, vec![nodes.len()]);
            let is_guarded =
                item.has_option("drop") && item.is_expanded && item.warning(true).is_none();
            nodes.push(Node {
                name: format!("drop of {}", item.path().join("::")),
                place: Some((item.file.clone(), item.line)),
                is_own: true,
                role: Role::Drop,
                site: Some(id),
                protection: if is_guarded { Protection::Guard } else { Protection::None },
                ..Node::default()
            });
        }
    }
    for node in &mut nodes[first..] {
        let Some(item) = node.site.map(|site| &items.all[site]) else { continue };
        for field in item.definition().iter().flat_map(|definition| &definition.fields) {
            let ty = type_of(field);
            for &to in owned(items, item, &ty).iter().filter_map(|held| drops.get(held)).flatten() {
                node.edges.push(Edge { to, line: None, is_possible: true });
                node.held
                    .extend(held(item, (&ty, to), has_segments, &|name| owned(items, item, name)));
            }
        }
    }
}
