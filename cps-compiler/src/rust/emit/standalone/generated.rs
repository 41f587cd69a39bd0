//! Tells the code that the passes have written from the user's.

use crate::names::span_text;
use crate::rust::syntax::peel;
use proc_macro2::Span;
use syn::Expr;

pub fn is_generated(span: Span) -> bool {
    span_text(span) == span_text(Span::call_site())
}

/// Whether a condition is a block that the lowering has made of a closure.
pub fn is_long(condition: &Expr) -> bool {
    match peel(condition) {
        Expr::Unary(negation) => is_long(&negation.expr),
        Expr::Block(block) => {
            block.block.stmts.len() > 1 && is_generated(block.block.brace_token.span.open())
        }
        _ => false,
    }
}
