//! An engine runs a function's code in another place: in a host, or in the first function of its
//! group. This refuses code in which a name would mean something else there.
//!
//! ```text
//! fn root(leaf: F) { helper() }  fn helper() { leaf() }    =>    refused: `leaf` would be the parameter
//! ```

use crate::names::{has_word, unraw};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::functions::{imported_names, item_name};
use crate::rust::syntax::{Engine, Message, Owner, Refusal, Visit, refuse, visit};
use crate::rust::tree::{Function, tags::untagged};
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::{Expr, Item};

/// The names in a function that the scope around it gives a meaning.
#[derive(Default)]
struct Names {
    /// Those that are a whole expression, and so could be a variable.
    values: Vec<Ident>,
    /// The first of each path.
    heads: Vec<Ident>,
    macros: Vec<Ident>,
    /// Those of its own items, without and with what it imports.
    defined: Vec<Ident>,
    declared: Vec<Ident>,
}

impl Names {
    fn of(function: &Function) -> Names {
        let mut names = Names::default();
        let limits = function.max_depth.iter().chain(&function.on_overflow);
        limits.chain([&function.body]).for_each(|code| names.visit_expr(code));
        let types = function.parameters.iter().map(|own| &own.ty).chain([&function.output]);
        types.for_each(|ty| names.visit_expr(&syn::parse_quote!(() as #ty)));
        names
    }

    /// In tokens that may not be Rust, only a call, a longer path and a macro are certain.
    fn add_tokens(&mut self, tokens: TokenStream) {
        let tokens = Vec::from_iter(tokens);
        let is_sign = |at: usize, signs: &str| matches!(tokens.get(at), Some(TokenTree::Punct(sign)) if signs.contains(sign.as_char()));
        for (at, token) in tokens.iter().enumerate() {
            let is_called = matches!(tokens.get(at + 1), Some(TokenTree::Group(next)) if next.delimiter() == Delimiter::Parenthesis);
            let list = match token {
                TokenTree::Group(group) => {
                    self.add_tokens(group.stream());
                    continue;
                }
                _ if is_sign(at.wrapping_sub(1), ".:$") => continue,
                _ if is_called => &mut self.values,
                _ if is_sign(at + 1, ":") && is_sign(at + 2, ":") => &mut self.heads,
                _ if is_sign(at + 1, "!") && !is_sign(at + 2, "=") => &mut self.macros,
                _ => continue,
            };
            list.extend(if let TokenTree::Ident(name) = token { Some(name.clone()) } else { None });
        }
    }
}

impl Visit for Names {
    fn visit_item(&mut self, item: &Item) {
        self.defined.extend(item_name(item).cloned());
        self.declared.extend(item_name(item).cloned());
        if let Item::Use(import) = item {
            self.declared.extend(imported_names(&import.tree).into_iter().cloned());
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::Path(syn::ExprPath { qself: None, path, .. }) = expr {
            self.values.extend(path.get_ident().cloned());
        }
        visit::visit_expr(self, expr);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let first = path.segments.first().filter(|_| path.leading_colon.is_none());
        self.heads.extend(first.map(|first| first.ident.clone()));
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.macros.extend(call.path.get_ident().cloned());
        self.add_tokens(call.tokens.clone());
    }
}

fn is_among(name: &Ident, all: &[Ident]) -> bool {
    all.iter().any(|other| unraw(other) == unraw(name))
}

/// The names in the definitions of a macro, and of those that it uses, as far as they can be found.
fn inside(group: &CallGroup, member: &Function, name: &Ident) -> Names {
    let (mut names, mut done) =
        (Names { macros: vec![name.clone()], ..Names::default() }, Vec::new());
    while let Some(next) = names.macros.iter().find(|name| !done.contains(*name)).cloned() {
        let (own, found) = (&member.source.macros, group.macro_sources.named(&next));
        let all =
            own.iter().map(|rules| &**rules).filter(|rules| rules.name == next).chain(&*found);
        all.for_each(|rules| names.add_tokens(rules.tokens.clone()));
        done.push(next);
    }
    names
}

/// A macro that has another definition in `first`, or else in the host, which follows all items.
fn redefined_macro(
    group: &CallGroup,
    member: &Function,
    names: &Names,
    first: Option<&Function>,
) -> Option<Ident> {
    let own = &member.source.macros;
    let changed = match first.map(|first| &first.source.macros) {
        None => &member.source.later_macros[..],
        Some(theirs) if theirs.len() > own.len() => &theirs[own.len()..],
        Some(theirs) => &own[theirs.len()..],
    };
    let uses_changed = |name: &&Ident| {
        let used = inside(group, member, name).macros;
        changed.iter().any(|rules| used.contains(&rules.name))
    };
    // The search for definitions reads the crate's files, so it only starts if it can find one.
    names.macros.iter().filter(|_| !changed.is_empty()).find(uses_changed).cloned()
}

/// A name in `member` that a parameter of the first function, or its `Self`, would take.
fn taken_by_first(
    group: &CallGroup,
    engine: Engine,
    member: &Function,
    names: &Names,
    is_detached: bool,
) -> Option<Ident> {
    let (first, own) = (&group.members[0], member.type_parameters());
    let is_outer = |name: &Ident| !is_among(name, &names.declared) && !is_among(name, &own);
    let parameters = first.parameters.iter().map(|own| group.variables[own.var].ident.clone());
    let parameters = Vec::from_iter(parameters.filter(is_outer));
    let mut types = Vec::from_iter(first.type_parameters().into_iter().filter(is_outer));
    // A machine does not name the functions that it calls.
    let is_kept = |name: &&Ident| engine == Engine::Pinned || !group.variables.tags.is_site(name);
    let mut values = names.values.iter().filter(is_kept).map(untagged);
    let written = values.find(|name| is_among(name, &parameters)).or_else(|| {
        names.heads.iter().chain(&names.values).find(|name| is_among(name, &types)).cloned()
    });
    // Hygiene keeps a macro's variables apart, but not its types, and its `Self` is not written out.
    if is_detached && first.header().is_some() {
        types.push(Ident::new("Self", Span::call_site()));
    }
    let in_macro = |name: &Ident| {
        let heads = inside(group, member, name).heads;
        Some(Ident::new(&unraw(heads.iter().find(|head| is_among(head, &types))?), name.span()))
    };
    written.or_else(|| names.macros.iter().filter(|_| !types.is_empty()).find_map(in_macro))
}

/// An item of `member` that has the name of the type which its `Self` is written out as.
fn hiding_self(member: &Function, names: &Names) -> Option<Ident> {
    let own = &member.header().filter(|_| has_word(&member.body, &["Self"]))?.self_ty;
    names.defined.iter().find(|name| has_word(own, &[&name.to_string()])).cloned()
}

/// `is_detached` says whether a member's `Self` is going to be written out.
pub fn check(
    group: &CallGroup,
    engine: Engine,
    has_host: bool,
    is_detached: &dyn Fn(&Function) -> bool,
) -> Result<(), Refusal> {
    let first = group.members.first().filter(|_| !has_host);
    for member in group.members.iter().skip(usize::from(!has_host)) {
        let (names, is_detached) = (Names::of(member), is_detached(member));
        let found = (first
            .and_then(|_| taken_by_first(group, engine, member, &names, is_detached)))
        .or_else(|| hiding_self(member, &names).filter(|_| is_detached))
        .or_else(|| redefined_macro(group, member, &names, first));
        if let Some(name) = found {
            return refuse(name.span(), Message::NameCaptured(unraw(&name)));
        }
    }
    Ok(())
}

/// `pinned` names each function that is called, where the parameters of the first are in scope.
pub fn of_pausable_pinned(group: &CallGroup) -> Result<(), Refusal> {
    let targets = group.sites.iter().flat_map(|site| &site.targets);
    let called = targets.map(|target| &group.members[target.function]);
    let free = called.filter(|callee| matches!(callee.source.owner, Owner::Module));
    let names = Vec::from_iter(free.map(|callee| callee.name().clone()));
    let mut parameters =
        group.members[0].parameters.iter().map(|own| &group.variables[own.var].ident);
    match parameters.find(|name| is_among(name, &names)) {
        Some(name) => refuse(name.span(), Message::NameCaptured(unraw(name))),
        None => Ok(()),
    }
}
