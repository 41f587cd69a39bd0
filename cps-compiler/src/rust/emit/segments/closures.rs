//! Guards a closure that a marked function writes.
//!
//! ```text
//! move |x| f(x)    =>    move |x| guard(|| f(x))
//! ```
//!
//! The inner closure takes over the captured values that the body may move. If the body then
//! leaves early, those drop before the others, and not in their old order. So where that could
//! happen, only the body's calls of other closures are guarded.

use super::captures::bindings;
use super::guard::Guard;
use crate::names::count_ident;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::exprs::{self, peel};
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::macros;
use crate::rust::syntax::search::contains;
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprClosure, Pat, parse_quote};

impl Guard<'_> {
    /// `call` under a guard, for code that runs after the function has returned.
    fn later(&self, call: &TokenStream) -> TokenStream {
        let (rt, limit) = (rt(), self.limit(false));
        quote!(#rt::segments::guard_later(#limit, #call))
    }

    /// A closure that the function returns counts for `max_depth` while it runs.
    pub fn closure(&self, closure: &mut ExprClosure, is_result: bool, has_segments: bool) {
        let (rt, depth) = (rt(), hidden("depth"));
        let counter = self.counter.filter(|_| is_result).into_iter();
        let count = quote!(#(let #depth = #rt::Depth::enter(&#counter); #depth.at(0);)*);
        if !has_segments || self.guards_only_calls(closure) {
            if !count.is_empty() {
                let body = &closure.body;
                *closure.body = Expr::Verbatim(quote!({ #count match () { () => #body } }));
            }
            return;
        }
        let (allowances, mut rebound) = (clippy_allowances(), Vec::new());
        for (index, input) in closure.inputs.iter_mut().enumerate() {
            let given = hidden(&format!("argument{index}"));
            let pattern = if let Pat::Type(typed) = input { &mut *typed.pat } else { input };
            let pattern = std::mem::replace(pattern, parse_quote!(#given));
            rebound.push(quote!(#allowances let mut #given = #given; let #pattern = #given;));
        }
        // The inner closure gets the result type of the outer one. Without that, what it returns
        // would not be coerced, and a closure among that would not learn its parameters' types.
        let (body, result) = (&closure.body, hidden("result_type"));
        let call = self.later(&quote! {
            #rt::segments::returning(#result, || { #count #(#rebound)* match () { () => #body } })
        });
        *closure.body = Expr::Verbatim(quote! {
            { let #result = #rt::Type::new(); #rt::unreached!(return #result.any()); #call }
        });
    }

    /// Guards the calls in `closure` in place of its body, where that keeps the order of drops.
    fn guards_only_calls(&self, closure: &mut ExprClosure) -> bool {
        let variables: Vec<Ident> =
            bindings(self.function).into_iter().map(|bound| bound.ident).collect();
        let is_own = |name: &Ident| {
            closure.inputs.iter().any(|input| count_ident(input, |word| word == name) > 0)
        };
        let mut captured = Vec::new();
        count_ident(&closure.body, |word| {
            if (word == "self" || variables.contains(word))
                && !is_own(word)
                && !captured.contains(word)
            {
                captured.push(word.clone());
            }
            false
        });
        if captured.len() < 2 || !contains(&closure.body, &mut branches) {
            return false;
        }
        let (mut body, mut calls) =
            (closure.body.clone(), Calls { guard: self, variables, guarded: 0, others: 0 });
        calls.visit_expr_mut(&mut body);
        let is_enough = calls.guarded > 0 && calls.others == 0;
        if is_enough {
            closure.body = body;
        }
        is_enough
    }
}

/// Whether some code may be skipped because of `expr`.
fn branches(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(binary) => exprs::is_lazy(&binary.op),
        Expr::Macro(call) => !macros::is_inert(&call.mac),
        Expr::Block(block) => count_ident(block, |word| word == "else") > 0,
        _ => matches!(
            expr,
            Expr::If(_)
                | Expr::Match(_)
                | Expr::Try(_)
                | Expr::Return(_)
                | Expr::While(_)
                | Expr::ForLoop(_)
                | Expr::Loop(_)
        ),
    }
}

/// Guards each call of something that is not a named function.
struct Calls<'a> {
    guard: &'a Guard<'a>,
    variables: Vec<Ident>,
    guarded: usize,
    /// The calls that cannot move into a closure.
    others: usize,
}

/// Whether `expr` does the same inside a closure: it cannot leave, and makes no temporary that
/// lasts to the end of the statement.
fn is_movable(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Lit(_) | Expr::Path(_) | Expr::Closure(_) => true,
        Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Reference(syn::ExprReference { expr: inner, .. }) => {
            exprs::is_place(inner) && is_movable(inner)
        }
        Expr::Unary(syn::ExprUnary { expr: inner, .. })
        | Expr::Cast(syn::ExprCast { expr: inner, .. }) => is_movable(inner),
        Expr::Index(index) => is_movable(&index.expr) && is_movable(&index.index),
        Expr::Binary(binary) => is_movable(&binary.left) && is_movable(&binary.right),
        Expr::Tuple(tuple) => tuple.elems.iter().all(is_movable),
        Expr::Call(call) => is_movable(&call.func) && call.args.iter().all(is_movable),
        Expr::MethodCall(call) => {
            exprs::is_place(&call.receiver)
                && is_movable(&call.receiver)
                && call.args.iter().all(is_movable)
        }
        _ => false,
    }
}

impl VisitMut for Calls<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_variable = |path: &syn::Path| self.variables.iter().any(|name| path.is_ident(name));
        let is_wanted = match &*expr {
            Expr::Call(call) => {
                !matches!(peel(&call.func), Expr::Path(callee) if !is_variable(&callee.path))
            }
            _ => false,
        };
        if is_wanted && is_movable(expr) {
            self.guarded += 1;
            let rt = rt();
            *expr = Expr::Verbatim(self.guard.later(&quote!(#rt::once(|| #expr))));
        } else {
            self.others += usize::from(is_wanted);
            visit_mut::visit_expr_mut(self, expr);
        }
    }
}
