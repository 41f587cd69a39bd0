//! Keeps the place where rustc says that an operator panicked, when its operands become variables.
//!
//! ```text
//! a / f(n)    =>    a / result, with the spans of `a` and of the call
//! ```

use crate::rust::syntax::exprs::{self, start_of, take};
use crate::rust::syntax::generated::rt_at;
use crate::rust::tree::variables::Var;
use proc_macro2::Span;
use syn::Expr;

/// The operands whose first and last tokens decide where rustc says that `expr` panicked.
pub fn located_operands(expr: &mut Expr) -> Vec<&mut Expr> {
    match expr {
        Expr::Binary(binary) if !exprs::is_comparison(&binary.op) => {
            vec![&mut binary.left, &mut binary.right]
        }
        Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Neg(_)) => vec![&mut unary.expr],
        Expr::Index(index) => vec![&mut index.expr],
        _ => Vec::new(),
    }
}

/// Makes `operand` seem to start at `start`. A panic in an expression that starts or ends in
/// generated tokens would otherwise be reported at the macro.
pub fn locate(operand: &mut Expr, start: Span) {
    let is_as_written = matches!(operand, Expr::Lit(_))
        || Var::of(operand).is_some() && format!("{:?}", start_of(operand)) == format!("{start:?}");
    if !is_as_written {
        let paren_token = syn::token::Paren(start);
        let expr = Box::new(exprs::unwrap(take(operand)));
        *operand = Expr::Paren(syn::ExprParen { attrs: Vec::new(), paren_token, expr });
    }
}

/// Makes the operands of `expr` seem to start where they did before they were lowered.
pub fn relocate(expr: &mut Expr, starts: Vec<Span>) {
    located_operands(expr)
        .into_iter()
        .zip(starts)
        .for_each(|(operand, start)| locate(operand, start));
    if let Expr::Binary(binary) = expr
        && crate::rust::syntax::exprs::is_compound_assignment(&binary.op)
        && let Expr::Paren(value) = &*binary.right
    {
        // A lint would call these parentheses needless.
        let (span, value) = (value.paren_token.span.join(), &value.expr);
        let rt = rt_at(span);
        *binary.right = syn::parse_quote_spanned!(span=> #rt::returned(#value));
    }
}
