//! Keeps a chain as it was written if it builds a type that no loop can, such as a crate's own
//! `FromIterator`. Its calls then stay native, with a warning.
//!
//! ```text
//! xs.iter().map(f).collect()    =>    if <the result is a standard type> { <loop> } else { xs.iter().map(f).collect() }
//! ```

use super::chain::{WITH_FUNCTION, is_fixed_place};
use super::inliner::Inliner;
use crate::names::is_listed;
use crate::rust::syntax::exprs::peel;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::tree::tags::{Tags, retag};
use proc_macro2::Ident;
use quote::quote;
use syn::{Expr, ExprMethodCall, Pat, parse_quote};

/// Whether the chain makes no temporary, which would end with the branch that holds it.
fn is_self_contained(chain: &Expr) -> bool {
    let Expr::MethodCall(call) = peel(chain) else {
        return matches!(peel(chain), Expr::Range(_)) || is_fixed_place(chain);
    };
    let name = call.method.to_string();
    if is_listed(&name, WITH_FUNCTION)
        || is_listed(&name, &["enumerate", "cloned", "copied", "flatten", "rev"])
    {
        is_self_contained(&call.receiver)
    } else {
        call.args.is_empty() && is_fixed_place(&call.receiver)
    }
}

struct Unmark<'a>(&'a Tags);

impl VisitMut for Unmark<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.0.site(expr).is_some() {
            retag(expr, None);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

impl Inliner<'_> {
    /// `pattern` is that of the `let` which the chain is the value of.
    pub fn either_way(&mut self, last: &ExprMethodCall, pattern: Option<&Pat>) -> Option<Expr> {
        let gathers = is_listed(&last.method.to_string(), &["sum", "product", "collect"]);
        if !(self.context.keeps_own_results && gathers && is_self_contained(&last.receiver)) {
            return None;
        }
        self.infers_result = true;
        let inlined = self.chain(last);
        self.infers_result = false;
        let mut inlined = inlined?;
        self.visit_expr_mut(&mut inlined);
        let mut written = Expr::MethodCall(last.clone());
        Unmark(&self.variables.tags).visit_expr_mut(&mut written);
        let (rt, result, answer) = (rt(), hidden("result_type"), hidden("answer"));
        let (given, warning) =
            (&last.turbofish, Ident::new("result_is_standard", last.method.span()));
        // The first branch takes on the type that the context expects, in time for the question.
        let shown = match pattern {
            Some(
                Pat::TupleStruct(syn::PatTupleStruct { path, .. })
                | Pat::Struct(syn::PatStruct { path, .. }),
            ) => Some(quote!(if let #path { .. } = #result.any() {})),
            _ => None,
        };
        Some(parse_quote! {
            match #rt::Type #given::new() {
                #result => if false { #shown #result.any() } else {
                    match #result.ask().is_sink() {
                        #answer => if #answer.holds() { #answer.built(#result, #inlined) } else { #answer.#warning(); #written }
                    }
                }
            }
        })
    }
}
