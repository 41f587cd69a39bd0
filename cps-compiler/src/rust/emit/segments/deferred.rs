//! Guards the futures and closures that a body returns, which recurse after it has returned.
//!
//! ```text
//! Box::new(move |x| f(x))    =>    Box::new(move |x| guard(|| f(x)))
//! ```

use super::guard::Guard;
use crate::names::count_ident;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::exprs::{self, path_ends_with, peel};
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::types::{self, Kind};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, Pat, parse_quote};

impl Guard<'_> {
    /// The user's body, in which the code that runs after the function has returned is guarded too.
    pub fn body(&self, cycle: &[&Ident]) -> syn::Block {
        let mut body = self.function.source.block.clone();
        Deferred { guard: self, cycle }.visit_block_mut(&mut body);
        body
    }
}

/// `call(closure)`, where the closure's result has the type that the enclosing function or closure
/// returns. Without that, what it returns would not be coerced, and a closure among that would not
/// learn its parameters' types.
fn with_result_type(
    closure: &TokenStream,
    call: &dyn Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let (rt, result) = (rt(), hidden("result_type"));
    let call = call(quote!(#rt::segments::returning(#result, #closure)));
    quote!({ let #result = #rt::Type::new(); #rt::unreached!(return #result.any()); #call })
}

/// Guards the futures and closures that a body returns. Their recursion happens when they are
/// polled or called.
struct Deferred<'a> {
    guard: &'a Guard<'a>,
    cycle: &'a [&'a Ident],
}

impl Deferred<'_> {
    fn recurses(&self, code: &Expr) -> bool {
        count_ident(code, |name| self.cycle.contains(&name)) > 0
    }

    fn guard_future(&self, future: &mut Expr) {
        let rt = rt();
        let limit = self.guard.limit(false);
        let none = quote!(::core::option::Option::None);
        let has_own_cap = self.guard.budget().filter(|_| self.guard.function.on_overflow.is_none());
        let budget = has_own_cap
            .map_or_else(|| none.clone(), |budget| quote!(::core::option::Option::Some(#budget)));
        *future = parse_quote!(#rt::segments::guard_future(#limit, #budget, #none, #future));
    }

    fn guard_closure(&self, closure: &mut syn::ExprClosure) {
        let rt = rt();
        let limit = self.guard.limit(false);
        let allowances = clippy_allowances();
        let mut rebound = Vec::new();
        for (index, input) in closure.inputs.iter_mut().enumerate() {
            let given = hidden(&format!("argument{index}"));
            let pattern = if let Pat::Type(typed) = input { &mut *typed.pat } else { input };
            let pattern = std::mem::replace(pattern, parse_quote!(#given));
            rebound.push(quote!(#allowances let mut #given = #given; let #pattern = #given;));
        }
        let body = &closure.body;
        let guarded = |inner: TokenStream| {
            quote! {
                #rt::segments::guard(#rt::segments::is_roomy(), #limit, #inner)
            }
        };
        *closure.body = Expr::Verbatim(with_result_type(
            &quote!(|| { #(#rebound)* match () { () => #body } }),
            &guarded,
        ));
    }

    /// A closure that only borrows cannot outlive the call, unless it borrows nothing of it.
    fn may_be_returned(&self, closure: &syn::ExprClosure, is_wrapped: bool) -> bool {
        let output = &self.guard.function.output;
        let names_a_closure = count_ident(output, |name| {
            ["Fn", "FnMut", "FnOnce", "fn"].iter().any(|word| name == word)
        }) > 0;
        closure.asyncness.is_none()
            && types::kind_of(output) != Kind::Scalar
            && (closure.capture.is_some() || is_wrapped || names_a_closure)
    }

    fn visit_operand(&mut self, expr: &mut Expr, is_boxed: bool, is_wrapped: bool) {
        if matches!(expr, Expr::Const(_)) {
            return;
        }
        let recurses = matches!(expr, Expr::Closure(_) | Expr::Async(_)) && self.recurses(expr);
        match expr {
            Expr::Call(call) if call.args.len() == 1 => {
                let Expr::Path(syn::ExprPath { path, .. }) = peel(&call.func) else {
                    return visit_mut::visit_expr_mut(self, expr);
                };
                let is_boxed = path_ends_with(&call.func, &["Box", "pin"]);
                let is_wrapped =
                    path.segments.iter().any(|segment| exprs::is_capitalised(&segment.ident));
                self.visit_operand(&mut call.args[0], is_boxed, is_wrapped);
            }
            Expr::MethodCall(call) if call.args.is_empty() => {
                self.visit_operand(
                    &mut call.receiver,
                    call.method == "boxed" || call.method == "boxed_local",
                    false,
                );
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        match expr {
            Expr::Async(_) if is_boxed || recurses => self.guard_future(expr),
            Expr::Closure(closure) if recurses && self.may_be_returned(closure, is_wrapped) => {
                self.guard_closure(closure)
            }
            _ => {}
        }
    }
}

impl VisitMut for Deferred<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.visit_operand(expr, false, false);
    }
}
