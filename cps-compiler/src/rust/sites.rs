//! Finds the calls that a group of functions makes to itself, and sets apart those that no engine can intercept.

use super::control::Control;
use super::function::Function;
use super::macros::{self, Opened};
use super::syntax::{block_expr, contains, is_capitalised};
use super::tags::Tag;
use super::targets::{Certainty, Target, Targets};
use super::walk::{Visit, VisitMut, visit, visit_mut};
use crate::names::{each_token, is_listed};
use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, Token};

#[derive(Clone)]
pub struct Site {
    /// Indexes among the group's members.
    pub targets: Vec<Target>,
    pub span: Span,
}

impl Site {
    pub fn certainty(&self) -> Certainty {
        let most = self.targets.iter().map(|target| target.certainty).reduce(|a, b| if a > b { a } else { b });
        most.unwrap_or(Certainty::Possible)
    }
}

fn name_span(call: &Expr) -> Span {
    match call {
        Expr::MethodCall(call) => call.method.span(),
        Expr::Call(call) => name_span(super::syntax::peel(&call.func)),
        Expr::Path(path) => path.path.segments.last().map_or_else(|| path.span(), |last| last.ident.span()),
        other => other.span(),
    }
}

/// Visits the arguments of an unknown macro, if they are a list of expressions.
pub fn visit_arguments(mac: &mut syn::Macro, visit: &mut dyn FnMut(&mut Expr)) -> bool {
    let Ok(mut list) = mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated) else { return false };
    let before = list.to_token_stream().to_string();
    list.iter_mut().for_each(visit);
    if list.to_token_stream().to_string() != before {
        mac.tokens = list.into_token_stream();
    }
    true
}

/// Is given a call or a path, its targets and the span of its name. A call among tokens that cannot be parsed is `None`.
type OnCall<'a> = dyn FnMut(Option<&mut Expr>, Vec<Target>, Span) + 'a;

pub fn each_call(targets: &Targets<'_>, caller: Option<&Function>, body: &mut Expr, found: &mut OnCall<'_>) {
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
                    let before = |distance: usize| at.checked_sub(distance).map(|at| tokens[at].to_string());
                    let on_self = before(2).is_some_and(|word| word.starts_with("self__"))
                        || before(3).as_deref() == Some("Self");
                    let is_free = !matches!(before(1).as_deref(), Some("." | ":" | "fn"));
                    let fits = |&&function: &&usize| {
                        let is_method = self.targets.functions[function].self_var().is_some();
                        on_self || (is_free && !is_method)
                    };
                    let target = |&function: &usize| Target { function, certainty: Certainty::Likely };
                    let targets: Vec<Target> = self.targets.named(name).iter().filter(fits).map(target).collect();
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
        if !macros::is_inert(mac) && !visit_arguments(mac, &mut |argument| self.visit_expr_mut(argument)) {
            self.scan(mac.tokens.clone());
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let targets = self.targets.of(self.caller, expr);
        match expr {
            Expr::Call(call) if matches!(super::syntax::peel(&call.func), Expr::Path(_)) => {
                let template = usize::from(Opened::of(call).is_some());
                call.args.iter_mut().skip(template).for_each(|argument| self.visit_expr_mut(argument));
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
pub fn call_in_unknown_macro(body: &Expr) -> Option<Span> {
    let mut found = None;
    contains(body, &mut |expr| {
        if let Expr::Macro(call) = expr {
            each_token(call.mac.tokens.clone(), &mut |token| match token {
                TokenTree::Ident(name) if matches!(Tag::of(name), Some(Tag::Site(_))) => {
                    found = found.or(Some(name.span()))
                }
                _ => {}
            });
        }
        found.is_some()
    });
    found
}

/// A glob import from a module, in a block that calls a member by its bare name.
pub fn glob_over_call(body: &Expr) -> Option<Span> {
    fn glob(tree: &syn::UseTree, from_module: bool) -> Option<Span> {
        match tree {
            syn::UseTree::Path(path) => {
                let is_own = is_listed(&path.ident.to_string(), "self super crate");
                glob(&path.tree, !is_own && !is_capitalised(&path.ident))
            }
            syn::UseTree::Group(group) => group.items.iter().find_map(|tree| glob(tree, from_module)),
            syn::UseTree::Glob(star) => from_module.then(|| star.span()),
            _ => None,
        }
    }
    struct Search(Option<Span>);
    impl Visit for Search {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_block(&mut self, block: &syn::Block) {
            let import = block.stmts.iter().find_map(|statement| match statement {
                syn::Stmt::Item(syn::Item::Use(import)) => glob(&import.tree, false),
                _ => None,
            });
            let mut is_bare = |part: &Expr| {
                matches!(part, Expr::Path(path) if path.path.segments.len() == 1)
                    && matches!(Tag::of_call(part), Some(Tag::Site(_)))
            };
            self.0 = self.0.or(import.filter(|_| contains(&block_expr(block.clone()), &mut is_bare)));
            visit::visit_block(self, block);
        }
    }
    let mut search = Search(None);
    search.visit_expr(body);
    search.0
}

/// Why a call stays native.
#[derive(Clone, Copy, PartialEq)]
pub enum Obstacle {
    Closure,
    Macro,
    ByName,
    Message,
    /// An `async fn` is called without `.await`.
    NotAwaited,
    /// A method is called on another receiver while `&mut self` is in use.
    OtherReceiver,
}

impl Obstacle {
    pub fn explain(self) -> &'static str {
        match self {
            Obstacle::Closure => {
                "this recursive call is in a closure that is not part of a standard iterator chain or an `Option` or \
                 `Result` combinator; write a loop or a `match` instead"
            }
            Obstacle::Macro => {
                "this recursive call is inside a macro whose expansion cannot be seen; bind its result with `let` \
                 before the macro"
            }
            Obstacle::ByName => "this passes the recursive function as a value; call it in a loop or a `match` instead",
            Obstacle::Message => {
                "this recursive call is in the message of an assertion; write `if` and `panic!` instead"
            }
            Obstacle::NotAwaited => "this recursive call is not awaited where it stands; write `.await` right after it",
            Obstacle::OtherReceiver => "this call is on another receiver than `self`; pass that as a parameter instead",
        }
    }
}

/// Retags the sites in closures and the like as stranded, and reports each with its obstacle.
pub struct Strander<'a> {
    pub within: Option<Obstacle>,
    /// The pinned engine can await inside a macro's arguments.
    pub enters_macros: bool,
    pub obstacle_of: &'a dyn Fn(&Expr, usize) -> Option<Obstacle>,
    pub stranded: &'a mut Vec<(usize, Obstacle)>,
}

impl Strander<'_> {
    fn inside(&mut self, obstacle: Option<Obstacle>, visit: impl FnOnce(&mut Self)) {
        let outer = self.within;
        self.within = outer.or(obstacle);
        visit(self);
        self.within = outer;
    }
}

impl VisitMut for Strander<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(Tag::Site(site)) = Tag::of_call(expr) {
            let by_name = matches!(expr, Expr::Path(_)).then_some(Obstacle::ByName);
            if let Some(obstacle) = self.within.or(by_name).or_else(|| (self.obstacle_of)(expr, site)) {
                Tag::set(expr, Some(Tag::Stranded(site)));
                self.stranded.push((site, obstacle));
            }
        }
        let is_control = Control::of(expr).is_some();
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {
                self.inside(Some(Obstacle::Closure), |this| visit_mut::visit_expr_mut(this, expr));
            }
            Expr::Macro(call) => self.inside((!self.enters_macros).then_some(Obstacle::Macro), |this| {
                visit_arguments(&mut call.mac, &mut |argument| this.visit_expr_mut(argument));
            }),
            Expr::Call(call) if matches!(super::syntax::peel(&call.func), Expr::Path(_)) => {
                let opened = Opened::of(call);
                for (index, argument) in call.args.iter_mut().skip(usize::from(opened.is_some())).enumerate() {
                    let lazy = !self.enters_macros && opened.as_ref().is_some_and(|opened| !opened.is_eager(index));
                    match argument {
                        Expr::Closure(closure) if is_control => self.visit_expr_mut(&mut closure.body),
                        _ => self.inside(lazy.then_some(Obstacle::Message), |this| this.visit_expr_mut(argument)),
                    }
                }
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

/// Whether `body` makes a recursive call itself, as opposed to in a closure or an `async` block.
pub fn has_direct_call(body: &Expr) -> bool {
    struct Search(bool);
    impl Visit for Search {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= matches!(Tag::of_call(expr), Some(Tag::Site(_)));
            if !matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
                visit::visit_expr(self, expr);
            }
        }
    }
    let mut search = Search(false);
    search.visit_expr(body);
    search.0
}
