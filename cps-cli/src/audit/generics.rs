//! Adds the generic code that nothing instantiates, for which rustc writes no IR. Only names tell
//! what it calls, so its cycles are only possible.

use super::graph::{Edge, Graph, Node, Protection};
use super::items::{Item, ItemId, Items, Kind, words};
use quote::ToTokens;
use std::collections::BTreeMap;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Expr, Token};

const DERIVES: &[&str] = &["Clone", "Debug", "PartialEq", "PartialOrd", "Ord", "Hash"];

/// The names of the types that a field owns. A path into another crate names none of ours.
fn held(field: &syn::Field) -> Vec<String> {
    let (text, words) = (field.ty.to_token_stream().to_string(), words(field.ty.to_token_stream()));
    let only_points = text.contains(['&', '*'])
        || ["Weak", "PhantomData", "NonNull", "fn", "dyn", "Deep"]
            .iter()
            .any(|word| words.iter().any(|own| own == word));
    words.into_iter().filter(|word| !only_points && !text.contains(&format!(":: {word}"))).collect()
}

struct Calls<'a> {
    items: &'a Items,
    caller: &'a Item,
    found: Vec<(ItemId, usize)>,
}

impl Calls<'_> {
    fn add(&mut self, name: &syn::Ident, owner: Option<&String>, arguments: Option<usize>) {
        let fits = |item: &Item| {
            *name == item.name
                && item.owner.as_ref() == owner
                && item.modules == self.caller.modules
                && matches!(
                    item.kind,
                    Kind::Function { parameters, .. } if arguments.is_none_or(
                        |count| count == parameters
                    )
                )
        };
        let candidates: Vec<(ItemId, &Item)> =
            self.items.in_file(&self.caller.file).filter(|(_, item)| fits(item)).collect();
        // With several, a trait's method usually passes the call on to the inherent one.
        let is_meant = |item: &Item| candidates.len() == 1 || !std::ptr::eq(item, self.caller);
        self.found.extend(
            candidates
                .iter()
                .filter(|(_, item)| is_meant(item))
                .map(|(id, _)| (*id, name.span().start().line))
                .take(1),
        );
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
    for (id, item) in items.all.iter().enumerate().filter(|(_, item)| item.is_generic) {
        let file = item.file.with_extension("");
        let folders = file
            .iter()
            .rev()
            .filter_map(|part| part.to_str())
            .take_while(|part| *part != "src")
            .filter(|part| !["lib", "main", "mod"].contains(part));
        let mut outer: Vec<String> =
            folders.filter(|_| file.iter().any(|part| part == "src")).map(str::to_owned).collect();
        outer.reverse();
        let path = [&item.krate]
            .into_iter()
            .chain(&outer)
            .chain(&item.modules)
            .chain(&item.owner)
            .chain([&item.name])
            .cloned()
            .collect::<Vec<_>>()
            .join("::");
        let roles = match &item.kind {
            Kind::Function { .. } => vec![(false, path)],
            Kind::Type { derives, .. } => {
                let derived = derives
                    .iter()
                    .any(|name| DERIVES.contains(&name.as_str()))
                    .then(|| (false, format!("derives of {path}")));
                derived.into_iter().chain([(true, format!("drop of {path}"))]).collect()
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
                for field in fields {
                    let names = held(field);
                    let is_held = |(other, item): &(ItemId, &Item)| {
                        matches!(item.kind, Kind::Type { .. })
                            && (names.contains(&item.name)
                                || (*other == id && names.iter().any(|name| name == "Self")))
                    };
                    calls.found.extend(items.in_file(&items.all[id].file).filter(is_held).map(
                        |(other, _)| (other, syn::spanned::Spanned::span(&field.ty).start().line),
                    ));
                }
            }
        }
        let edge = |&(callee, line): &(ItemId, usize)| {
            Some(Edge { to: *added.get(&(callee, is_drop))?, line: Some(line), is_possible: true })
        };
        graph.nodes[node].edges = calls.found.iter().filter_map(edge).collect();
    }
}
