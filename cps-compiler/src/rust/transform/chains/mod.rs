//! Turns iterator chains and the combinators of `Option` and `Result` into loops and matches, if
//! their closures make a recursive call.
//!
//! ```text
//! kids.iter().map(|k| size(k)).sum()
//!     =>    { let mut sum = start(); for k in kids.iter() { sum.step(size(k)) } sum.finish() }
//! ```

pub mod by_type;
mod captures;
mod chain;
mod combinators;
mod consumers;
mod fork;
pub mod helpers;
pub mod inliner;
mod iterators;
pub mod loops;
mod namesakes;
mod plain_sinks;

use crate::rust::syntax::{VisitMut, methods, visit_mut};
use crate::rust::tree::Variables;
use inliner::{Context, Inliner, passes_call};
use proc_macro2::Ident;
use syn::Expr;

/// Gives the last method of each chain that stays as it is unless its types are standard.
pub fn inline(body: &mut Expr, variables: &mut Variables, context: &Context) -> Vec<Ident> {
    let mut inliner = Inliner::new(variables, context, captures::used_again(body));
    inliner.visit_expr_mut(body);
    inliner.forked
}

impl Inliner<'_> {
    fn chain_or_combinator(&mut self, call: &syn::ExprMethodCall) -> Option<Expr> {
        let may_combine =
            passes_call(call, &self.variables.tags) && !methods::is_iterator(&call.receiver);
        self.chain(call).or_else(|| may_combine.then(|| self.combinator(call)).flatten())
    }
}

impl VisitMut for Inliner<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        if let Some(init) = local.init.as_mut().filter(|init| init.diverge.is_none())
            && let Expr::MethodCall(last) = &*init.expr
            && let Some(either) = self.either_way(last, Some(&local.pat))
        {
            return *init.expr = either;
        }
        visit_mut::visit_local_mut(self, local);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::MethodCall(last) = expr
            && let Some(either) = self.either_way(last, None)
        {
            return *expr = either;
        }
        let rewritten = match expr {
            Expr::MethodCall(call) => {
                self.extension(call).or_else(|| self.chain_or_combinator(call))
            }
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            _ => None,
        };
        if let Some(rewritten) = rewritten {
            *expr = rewritten;
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
