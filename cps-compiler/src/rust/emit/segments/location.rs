//! Warns that a `#[track_caller]` method loses its caller's location, if rustc confirms that it
//! recurses.
//!
//! ```text
//! self.0.pop()    =>    { <warn if `self.0` leads to Self>; self.0.pop() }
//! ```

use crate::rust::syntax::generated::rt;
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::transform::probes;
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Block, Expr};

/// `body` with a question at each method call that has the name of one of `cycle`, and the number of
/// those. `is_kept` has a type that says whether a machine keeps the location.
pub fn with_questions(
    body: &Block,
    caller: &Function,
    cycle: &[&Function],
    is_kept: &TokenStream,
) -> (Block, usize) {
    let (mut body, mut questions) = (body.clone(), Questions { caller, cycle, is_kept, count: 0 });
    questions.visit_block_mut(&mut body);
    (body, questions.count)
}

struct Questions<'a> {
    caller: &'a Function,
    cycle: &'a [&'a Function],
    is_kept: &'a TokenStream,
    count: usize,
}

impl VisitMut for Questions<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let written = expr.clone();
        visit_mut::visit_expr_mut(self, expr);
        let Expr::MethodCall(call) = &written else { return };
        let (rt, is_kept) = (rt(), self.is_kept);
        let warning = Ident::new("location_is_lost", call.method.span());
        let is_named = |callee: &&&Function| {
            *callee.name() == call.method && callee.parameters.len() == call.args.len() + 1
        };
        let ask = |callee: &&Function| {
            let route = probes::route(call, self.caller, callee);
            quote!((#route).not().or(#is_kept).#warning();)
        };
        let questions: Vec<TokenStream> = self.cycle.iter().filter(is_named).map(ask).collect();
        if !questions.is_empty() {
            self.count += 1;
            *expr = Expr::Verbatim(quote!(#rt::after({ #(#questions)* }, #expr)));
        }
    }
}
