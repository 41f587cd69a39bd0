//! Adds the generic code that nothing instantiates, for which rustc writes no IR. Only names tell
//! what it calls, so its cycles are only possible.

use super::graph::Graph;
use super::items::{Item, ItemId, Items, Kind, words};
use super::nodes::{Edge, Node, Protection};
use quote::ToTokens;
use std::collections::BTreeMap;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Expr, Token};

const DERIVES: &[&str] = &["Clone", "Debug", "PartialEq", "PartialOrd", "Ord"];
/// The methods of these are generic even if the type is not.
const GENERIC_DERIVES: &[&str] = &["Hash", "Serialize", "Deserialize"];

/// The names of the types that a field owns. A path into another crate names none of ours.
fn held(field: &syn::Field) -> Vec<String> {
    let (text, words) = (field.ty.to_token_stream().to_string(), words(field.ty.to_token_stream()));
    let only_points = text.contains(['&', '*'])
        || ["Weak", "PhantomData", "NonNull", "fn", "dyn", "Deep"]
            .iter()
            .any(|word| words.iter().any(|own| own == word));
    words.into_iter().filter(|word| !only_points && !text.contains(&format!(":: {word}"))).collect()
}

fn is_beside(item: &Item, other: &Item) -> bool {
    item.file == other.file && item.modules == other.modules
}

/// The items beside `user` that fit, or else the only one in its crate.
fn visible(items: &Items, user: &Item, fits: impl Fn(&Item) -> bool) -> Vec<ItemId> {
    let of_crate = (0..items.all.len()).filter(|&id| items.all[id].krate == user.krate);
    let (near, far): (Vec<_>, Vec<_>) = of_crate
        .filter(|&id| fits(&items.all[id]))
        .partition(|&id| is_beside(&items.all[id], user));
    if near.is_empty() && far.len() == 1 { far } else { near }
}

/// The names from its crate down to `item`, as far as its file and its inline modules tell.
fn path_of(item: &Item) -> Vec<String> {
    let file = item.file.with_extension("");
    let parts: Vec<&str> = file.iter().filter_map(|part| part.to_str()).collect();
    let below = parts.iter().rposition(|part| *part == "src").map_or(parts.len() - 1, |at| at + 1);
    let outer = parts[below..].iter().filter(|part| !["lib", "main", "mod"].contains(part));
    let inner = item.modules.iter().chain(&item.owner).chain([&item.name]).cloned();
    [item.krate.clone()]
        .into_iter()
        .chain(outer.map(|&part| part.to_owned()))
        .chain(inner)
        .collect()
}

struct Calls<'a> {
    items: &'a Items,
    caller: &'a Item,
    found: Vec<(ItemId, usize)>,
}

impl Calls<'_> {
    fn add(&mut self, name: &syn::Ident, owner: Option<&String>, arguments: Option<usize>) {
        let fits = |item: &Item| {
            let Kind::Function { parameters, .. } = item.kind else { return false };
            *name == item.name
                && item.owner.as_ref() == owner
                && arguments.is_none_or(|count| count == parameters)
        };
        let candidates = visible(self.items, self.caller, fits);
        // With several, a trait's method usually passes the call on to the inherent one.
        let is_meant = |&&id: &&ItemId| {
            candidates.len() == 1 || !std::ptr::eq(&self.items.all[id], self.caller)
        };
        self.found
            .extend(candidates.iter().find(is_meant).map(|&id| (id, name.span().start().line)));
    }

    /// A call of `module::name`.
    fn add_from(&mut self, module: &syn::Ident, name: &syn::Ident) {
        let is_relative = ["crate", "super", "self"].iter().any(|word| module == word);
        let fits = |item: &Item| {
            let is_inside =
                is_relative || path_of(item).iter().nth_back(1).is_some_and(|own| module == own);
            let is_other = module == "self" || !is_beside(item, self.caller);
            matches!(item.kind, Kind::Function { .. })
                && *name == item.name
                && item.owner.is_none()
                && is_inside
                && (is_other || !is_relative)
        };
        let found = visible(self.items, self.caller, fits);
        self.found.extend(found.first().map(|&id| (id, name.span().start().line)));
    }

    /// Whether `receiver` may be another value of the caller's own type.
    fn may_be_own(&self, receiver: &Expr) -> bool {
        let types = self
            .items
            .in_file(&self.caller.file)
            .filter(|(_, item)| Some(&item.name) == self.caller.owner.as_ref());
        let fields = types.flat_map(|(_, item)| {
            if let Kind::Type { fields, .. } = &item.kind { &fields[..] } else { &[] }
        });
        let mut links = fields.filter(|field| {
            held(field)
                .iter()
                .any(|word| word == "Self" || Some(word) == self.caller.owner.as_ref())
        });
        match receiver {
            Expr::Path(path) => path.path.is_ident("self") || links.next().is_some(),
            Expr::Field(access) => links.any(|field| {
                field.ident.to_token_stream().to_string()
                    == access.member.to_token_stream().to_string()
                    && ["Box", "Rc", "Arc"].contains(&held(field)[0].as_str())
            }),
            _ => false,
        }
    }
}

impl Visit<'_> for Calls<'_> {
    fn visit_item(&mut self, _: &syn::Item) {}

    fn visit_macro(&mut self, call: &syn::Macro) {
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let owner = self.caller.owner.as_ref();
        match expr {
            Expr::MethodCall(call) if owner.is_some() && self.may_be_own(&call.receiver) => {
                self.add(&call.method, owner, Some(call.args.len() + 1))
            }
            Expr::Path(named) if named.qself.is_none() => {
                match named.path.segments.iter().map(|segment| &segment.ident).collect::<Vec<_>>()[..]
                {
                    [name] if !is_bound(self.caller, name) => self.add(name, None, None),
                    [ty, name] if ty == "Self" || owner.is_some_and(|owner| ty == owner) => {
                        self.add(name, owner, None)
                    }
                    [.., module, name] => self.add_from(module, name),
                    _ => {}
                }
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

/// Whether a pattern in the function binds `name`, which then may not mean a function.
fn is_bound(function: &Item, name: &syn::Ident) -> bool {
    struct Search<'a>(&'a syn::Ident, bool);
    impl Visit<'_> for Search<'_> {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            self.1 |= pattern.ident == *self.0;
        }
    }
    let mut search = Search(name, false);
    if let Kind::Function { body, .. } = &function.kind {
        search.visit_block(body);
    }
    search.1
}

pub fn add_uninstantiated(graph: &mut Graph, items: &Items) {
    let mut added = BTreeMap::new();
    for (id, item) in items.all.iter().enumerate() {
        let path = path_of(item).join("::");
        let roles = match &item.kind {
            Kind::Function { .. } => Vec::from_iter(item.is_generic.then_some((false, path))),
            Kind::Type { derives, .. } => {
                let has =
                    |names: &[&str]| derives.iter().any(|name| names.contains(&name.as_str()));
                let is_derived = has(GENERIC_DERIVES) || (item.is_generic && has(DERIVES));
                let derived = is_derived.then(|| (false, format!("derives of {path}")));
                let dropped = item.is_generic.then(|| (true, format!("drop of {path}")));
                derived.into_iter().chain(dropped).collect()
            }
        };
        for (is_drop, name) in
            roles.into_iter().filter(|(is_drop, _)| !graph.instantiated.contains(&(id, *is_drop)))
        {
            let protection =
                if item.marked >= Some(is_drop) { Protection::Guard } else { Protection::None };
            added.insert((id, is_drop), graph.nodes.len());
            graph.nodes.push(Node {
                name,
                place: Some((item.file.clone(), item.line)),
                site: Some((id, is_drop)),
                needs: if is_drop { items.held_fast_by(id) } else { Vec::new() },
                protection,
                ..Node::default()
            });
        }
    }
    for (&(id, is_drop), &node) in &added {
        let mut calls = Calls { items, caller: &items.all[id], found: Vec::new() };
        match &items.all[id].kind {
            Kind::Function { body, .. } => calls.visit_block(body),
            Kind::Type { fields, .. } => {
                let own = &items.all[id];
                for (field, name) in fields
                    .iter()
                    .flat_map(|field| held(field).into_iter().map(move |name| (field, name)))
                {
                    let name = if name == "Self" { &own.name } else { &name };
                    let is_held =
                        |item: &Item| matches!(item.kind, Kind::Type { .. }) && item.name == *name;
                    let line = syn::spanned::Spanned::span(&field.ty).start().line;
                    calls.found.extend(
                        visible(items, own, is_held).into_iter().map(|other| (other, line)),
                    );
                }
            }
        }
        let edge = |&(callee, line): &(ItemId, usize)| {
            Some(Edge { to: *added.get(&(callee, is_drop))?, line: Some(line), is_possible: true })
        };
        graph.nodes[node].edges = calls.found.iter().filter_map(edge).collect();
    }
}
