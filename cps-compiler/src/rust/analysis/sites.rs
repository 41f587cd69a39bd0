//! Finds the calls that a group of functions makes to itself.
//!
//! ```text
//! fn f(t: &T) { g(f(t.left)); t.right.f() }    =>    the sites `f(..)` and `.f()`
//! ```

use super::macro_arguments::{SetAside, takes_no_message};
use super::targets::{Certainty, Target, Targets};
use super::waiting_index::macro_across;
use crate::names::{count_ident, is_listed};
use crate::rust::syntax::exprs::is_capitalised;
use crate::rust::syntax::macros::{self, visit_arguments};
use crate::rust::syntax::{
    MacroSources, Opened, Visit, VisitMut, block_expr, contains, control_forms::is_suspension,
    find, find_all, peel, visit, visit_mut,
};
use crate::rust::tree::{Function, Tags};
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::Expr;
use syn::spanned::Spanned;

#[derive(Clone)]
pub struct Site {
    /// Indexes among the group's members.
    pub targets: Vec<Target>,
    pub span: Span,
}

impl Site {
    pub fn certainty(&self) -> Certainty {
        let all = self.targets.iter().map(|target| target.certainty);
        let most = all.reduce(|a, b| if a > b { a } else { b });
        most.unwrap_or(Certainty::Possible)
    }
}

pub fn name_span(call: &Expr) -> Span {
    match call {
        Expr::MethodCall(call) => call.method.span(),
        Expr::Call(call) => name_span(peel(&call.func)),
        Expr::Path(path) => {
            path.path.segments.last().map_or_else(|| path.span(), |last| last.ident.span())
        }
        other => other.span(),
    }
}

/// Is given a call or a path, its targets and the span of its name. A call among tokens that cannot
/// be parsed is `None`.
type OnCall<'a> = dyn FnMut(Option<&mut Expr>, Vec<Target>, Span) + 'a;

pub fn each_call(
    targets: &Targets<'_>,
    caller: Option<&Function>,
    body: &mut Expr,
    found: &mut OnCall<'_>,
) {
    Finder { targets, caller, found }.visit_expr_mut(body);
}

struct Finder<'a, 'b> {
    targets: &'a Targets<'a>,
    caller: Option<&'a Function>,
    found: &'a mut OnCall<'b>,
}

impl Finder<'_, '_> {
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (at, token) in tokens.iter().enumerate() {
            match (token, tokens.get(at + 1)) {
                (TokenTree::Group(group), _) => self.scan(group.stream()),
                (TokenTree::Ident(name), Some(TokenTree::Group(next)))
                    if next.delimiter() == Delimiter::Parenthesis =>
                {
                    let before =
                        |distance: usize| at.checked_sub(distance).map(|at| tokens[at].to_string());
                    let on_self = before(2).is_some_and(|word| word.starts_with("self__cpz"))
                        || before(3).as_deref() == Some("Self");
                    let is_free = !matches!(before(1).as_deref(), Some("." | ":" | "fn"));
                    let fits = |&&function: &&usize| {
                        let is_method = self.targets.functions[function].self_var().is_some();
                        on_self || (is_free && !is_method)
                    };
                    let target =
                        |&function: &usize| Target { function, certainty: Certainty::Likely };
                    let targets: Vec<Target> =
                        self.targets.named(name).iter().filter(fits).map(target).collect();
                    if !targets.is_empty() {
                        (self.found)(None, targets, name.span());
                    }
                }
                _ => {}
            }
        }
    }
}

impl VisitMut for Finder<'_, '_> {
    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        if let syn::Item::Macro(definition) = item {
            self.scan(definition.mac.tokens.clone());
        }
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        if !macros::is_inert(mac)
            && !visit_arguments(mac, &mut |argument| self.visit_expr_mut(argument))
        {
            self.scan(mac.tokens.clone());
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let targets = self.targets.of(self.caller, expr);
        match expr {
            Expr::Call(call) if matches!(peel(&call.func), Expr::Path(_)) => {
                macros::operands_of(call).for_each(|argument| self.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        if !targets.is_empty() {
            let span = name_span(expr);
            (self.found)(Some(expr), targets, span);
        }
    }
}

/// The first recursive call among the arguments of an unknown macro.
pub fn call_in_unknown_macro(body: &Expr, tags: &Tags) -> Option<Span> {
    find(body, |expr| {
        let (Expr::Macro(call), mut found) = (expr, None) else { return None };
        count_ident(&call.mac.tokens, |name| {
            found = found.or(tags.is_site(name).then(|| name.span()));
            false
        });
        found
    })
}

/// The first macro in `body` that is seen to move a recursive call out of its frame.
pub fn call_set_aside(
    body: &Expr,
    tags: &Tags,
    sources: &MacroSources,
    counts_strings: bool,
) -> Option<Span> {
    let is_call = |name: &Ident| tags.is_site(name);
    let set_aside = SetAside { sources, is_call: &is_call, counts_strings };
    find(body, |expr| match expr {
        Expr::Macro(call) if set_aside.by(&call.mac) => Some(call.mac.path.span()),
        Expr::Call(call) if macros::quotes_its_condition(call) && tags.has_site(expr) => {
            let is_own = |opened: Opened| takes_no_message(&opened.name, sources);
            macros::name_span(expr).filter(|_| Opened::of(call).is_some_and(is_own))
        }
        _ => None,
    })
}

/// A glob import from a module, in a block that calls a member by its bare name.
pub fn glob_over_call(body: &Expr, tags: &Tags) -> Option<Span> {
    fn glob(tree: &syn::UseTree, from_module: bool) -> Option<Span> {
        match tree {
            syn::UseTree::Path(path) => {
                let is_own = is_listed(&path.ident.to_string(), &["self", "super", "crate"]);
                glob(&path.tree, !is_own && !is_capitalised(&path.ident))
            }
            syn::UseTree::Group(group) => {
                group.items.iter().find_map(|tree| glob(tree, from_module))
            }
            syn::UseTree::Glob(star) => from_module.then(|| star.span()),
            _ => None,
        }
    }
    struct Search<'a>(Option<Span>, &'a Tags);
    impl Visit for Search<'_> {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_block(&mut self, block: &syn::Block) {
            let import = block.stmts.iter().find_map(|statement| match statement {
                syn::Stmt::Item(syn::Item::Use(import)) => glob(&import.tree, false),
                _ => None,
            });
            let is_bare = |part: &Expr| {
                matches!(part, Expr::Path(path) if path.path.segments.len() == 1)
                    && self.1.site(part).is_some()
            };
            self.0 = self.0.or(import.filter(|_| contains(&block_expr(block.clone()), is_bare)));
            visit::visit_block(self, block);
        }
    }
    let mut search = Search(None, tags);
    search.visit_expr(body);
    search.0
}

/// Whether `body` makes a recursive call itself, as opposed to in a closure or an `async` block.
pub fn has_direct_call(body: &Expr, tags: &Tags) -> bool {
    struct Search<'a>(bool, &'a Tags);
    impl Visit for Search<'_> {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= self.1.site(expr).is_some();
            if !matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
                visit::visit_expr(self, expr);
            }
        }
    }
    let mut search = Search(false, tags);
    search.visit_expr(body);
    search.0
}

/// The macros in `body` that give a scrutinee, while a guard recurses or suspends.
pub fn waiting_scrutinees(body: &Expr, tags: &Tags) -> Vec<syn::Macro> {
    // A call may stand in a macro, where only its name is seen.
    let is_call = |name: &Ident| tags.is_site(name);
    let waits = |guard: &Expr| count_ident(guard, is_call) > 0 || contains(guard, is_suspension);
    find_all(body, |expr| macro_across(expr, &waits).cloned())
}
