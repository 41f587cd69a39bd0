//! Guards a closure that a marked function writes.
//!
//! ```text
//! move |x| f(x)    =>    move |x| guard(|| f(x))
//! ```
//!
//! The inner closure takes over the captured values that the body may move. If the body then
//! leaves early, those drop before the others, and not in their old order. So where that could
//! happen, only the body's calls of other closures are guarded.

use super::wrapper::Guard;
use crate::lints::clippy_allowances;
use crate::syntax::attributes::Attribute;
use crate::syntax::outline::{INERT_MACROS, Kind, Node};
use crate::syntax::tokens::{self, hidden};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// Gives the tokens of a part of the closure with the guards that it needs itself, if it needs any.
type Inner<'a> = &'a mut dyn FnMut(&Node) -> Option<TokenStream>;

/// `closure` with another body. With `has_plain_names`, each parameter is only a name.
fn with_body(closure: &Node, body: &TokenStream, has_plain_names: bool) -> TokenStream {
    let mut count = 0;
    let replaced = closure.rewrite(&mut |part| {
        if part.kind != Kind::Parameter || !has_plain_names {
            return std::ptr::eq(part, closure.last()).then(|| body.clone());
        }
        count += 1;
        part.rewrite(&mut |own| {
            (own.kind == Kind::Pattern).then(|| argument(count - 1).into_token_stream())
        })
    });
    replaced.unwrap_or_default()
}

fn argument(index: usize) -> Ident {
    hidden(&format!("argument{index}"))
}

pub fn parameters(closure: &Node) -> Vec<&Node> {
    closure.parts.iter().filter(|part| part.kind == Kind::Parameter).collect()
}

/// The value of `body` in an arm, which ends its temporaries before the variables around it.
fn in_an_arm(body: &Node, inner: Inner<'_>) -> TokenStream {
    let (code, mut start) = (inner(body).unwrap_or_else(|| body.to_token_stream()), body);
    while !start.is_braced()
        && start
            .parts
            .first()
            .is_some_and(|first| start.token.is_none() && first.kind != Kind::Token)
    {
        start = start.first();
    }
    // An arm would end at the first closing brace of `match x { .. } + 1`.
    if start.is_braced() && !std::ptr::eq(start, body) {
        quote!(match () { () => (#code) })
    } else {
        quote!(match () { () => #code })
    }
}

impl Guard<'_> {
    /// `call` under a guard, for code that runs after the function has returned.
    fn later(&self, call: &TokenStream) -> TokenStream {
        let (rt, limit) = (self.function.runtime(), self.limit(false));
        quote!(#rt::segments::guard_later(#limit, #call))
    }

    /// A closure that the function returns counts for `max_depth` while it runs.
    pub fn closure(&self, closure: &Node, is_result: bool, inner: Inner<'_>) -> TokenStream {
        let (rt, depth, body) = (self.function.runtime(), hidden("depth"), closure.last());
        let counter = self.counter.filter(|_| is_result);
        let count =
            counter.map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter); #depth.at(0);));
        let outermost = self.outermost_in_place().filter(|_| is_result);
        let count = Some(quote!(#count #outermost)).filter(|count| !count.is_empty());
        let calls =
            if self.has_segments() { self.with_guarded_calls(closure, inner) } else { None };
        if !self.has_segments() || calls.is_some() {
            let body = match (count, &calls) {
                (None, Some(calls)) => calls.clone(),
                (count, _) => {
                    let value = in_an_arm(body, &mut |body| calls.clone().or_else(|| inner(body)));
                    quote!({ #count #value })
                }
            };
            return with_body(closure, &body, false);
        }
        let (allowances, mut rebound) = (clippy_allowances(), TokenStream::new());
        for (index, parameter) in parameters(closure).into_iter().enumerate() {
            let (given, pattern, own) =
                (argument(index), parameter.first(), tokens::list(parameter));
            let attributes = Attribute::split_off(&own).0;
            rebound.extend(quote! {
                #(#attributes)* #allowances let mut #given = #given;
                #(#attributes)* let #pattern = #given;
            });
        }
        // The inner closure gets the result type of the outer one. Without that, what it returns
        // would not be coerced, and a closure among that would not learn its parameters' types.
        let (value, result) = (in_an_arm(body, inner), hidden("result_type"));
        let call =
            self.later(&quote!(#rt::segments::returning(#result, || { #count #rebound #value })));
        let body = quote!({ let #result = #rt::Type::new(); #rt::unreached!(return #result.any()); #call });
        with_body(closure, &body, true)
    }

    /// The body of `closure` with its calls guarded, where only that keeps the order of drops.
    fn with_guarded_calls(&self, closure: &Node, inner: Inner<'_>) -> Option<TokenStream> {
        let variables: Vec<Ident> =
            self.function.bindings().into_iter().map(|bound| bound.name).collect();
        let (body, mut captured) = (closure.last(), Vec::new());
        let own: Vec<Ident> =
            parameters(closure).into_iter().flat_map(|input| tokens::words(input)).collect();
        for word in tokens::words(body) {
            if (word == "self" || variables.contains(&word))
                && !own.contains(&word)
                && !captured.contains(&word)
            {
                captured.push(word);
            }
        }
        let closed = [Kind::Macro, Kind::Closure, Kind::Async];
        if captured.len() < 2 || !body.all_outside(&closed).into_iter().any(branches) {
            return None;
        }
        let mut calls = Calls { guard: self, variables, inner, guarded: 0, others: 0 };
        calls.guarded(body).filter(|_| calls.guarded > 0 && calls.others == 0)
    }
}

/// Whether some code may be skipped because of `expr`.
fn branches(expr: &Node) -> bool {
    match expr.kind {
        Kind::Binary => expr.has("&&") || expr.has("||"),
        Kind::Macro => !expr.is_named(INERT_MACROS),
        Kind::Let => expr.has("else"),
        kind => {
            [Kind::If, Kind::Match, Kind::Try, Kind::Return, Kind::Loop, Kind::For, Kind::Vector]
                .contains(&kind)
        }
    }
}

/// Guards each call of something that is not a named function.
struct Calls<'a, 'b> {
    guard: &'a Guard<'a>,
    variables: Vec<Ident>,
    inner: Inner<'b>,
    guarded: usize,
    /// The calls that cannot move into a closure.
    others: usize,
}

/// Whether `expr` does the same inside a closure: it cannot leave, and makes no temporary that
/// lasts to the end of the statement.
fn is_movable(expr: &Node) -> bool {
    let expr = expr.peel();
    let are_parts_movable = || expr.operands().into_iter().all(is_movable);
    match expr.kind {
        Kind::Literal | Kind::Path | Kind::Closure => true,
        Kind::Field | Kind::Reference | Kind::MethodCall => {
            expr.first().is_place() && are_parts_movable()
        }
        Kind::Unary | Kind::Cast | Kind::Index | Kind::Binary | Kind::Tuple | Kind::Call => {
            are_parts_movable()
        }
        // These are the arguments of a call, or else statements from a `macro_rules!`.
        Kind::List => !expr.has(";") && are_parts_movable(),
        _ => false,
    }
}

impl Calls<'_, '_> {
    fn guarded(&mut self, node: &Node) -> Option<TokenStream> {
        let is_wanted = node.kind == Kind::Call && {
            let callee = node.first().peel();
            callee.kind != Kind::Path
                || callee.variable().is_some_and(|name| self.variables.contains(&name))
        };
        if is_wanted && is_movable(node) {
            self.guarded += 1;
            let rt = self.guard.function.runtime();
            let call = (self.inner)(node).unwrap_or_else(|| node.to_token_stream());
            return Some(self.guard.later(&quote!(#rt::once(|| #call))));
        }
        self.others += usize::from(is_wanted);
        match node.kind {
            Kind::Token | Kind::Macro | Kind::Const => None,
            Kind::Closure | Kind::Async => {
                (self.inner)(node).or_else(|| node.rewrite(&mut |part| self.guarded(part)))
            }
            _ => node.rewrite(&mut |part| self.guarded(part)),
        }
    }
}
