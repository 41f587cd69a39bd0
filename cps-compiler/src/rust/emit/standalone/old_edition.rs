//! A macro's own braces are of edition 2024 wherever it is used, and there the tail of a block ends its
//! temporaries. As text in edition 2021 they would not, so those tails get a scope of another kind.
//!
//! ```text
//! { let a = ..; match f(&temporary()) { .. } }    =>    { let a = ..; match f(&temporary()) { .. }; }
//! ```

use super::copies::{Copies, is_try};
use super::generated::is_generated;
use super::tidy::is_statement;
use crate::rust::syntax::{VisitMut, contains, exprs, rt, search::leaves, visit_mut};
use crate::rust::tree::Var;
use crate::rust::tree::evaluation::{self, diverges, may_leave_temporaries};
use syn::{Block, Expr, Stmt, parse_quote};

pub fn is_assignment(expr: &Expr) -> bool {
    matches!(expr, Expr::Assign(_))
        || matches!(expr, Expr::Binary(both) if exprs::is_compound_assignment(&both.op))
}

pub struct OldEdition<'a>(pub Copies<'a>);

impl OldEdition<'_> {
    /// Whether a panic in `tail` would drop an operand and a temporary that both may run code.
    fn has_two_owners(&self, tail: &Expr) -> bool {
        let is_owner = |(operand, _): &(&mut Expr, _)| match Var::of(operand) {
            Some(var) => self.0.values.is_loud(var),
            None => !matches!(operand, Expr::Lit(_) | Expr::Reference(_)),
        };
        let mut own = tail.clone();
        let operands = evaluation::operands(&mut own);
        self.0.minds_its_place(tail)
            && operands.split_last().is_some_and(|(_, first)| first.iter().any(is_owner))
    }
}

impl VisitMut for OldEdition<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        let is_ours = is_generated(block.brace_token.span.open());
        let Some(Stmt::Expr(tail, end @ None)) = block.stmts.last_mut().filter(|_| is_ours) else {
            return;
        };
        match tail {
            Expr::Match(branch) if is_generated(branch.match_token.span) => {
                if exprs::is_place(&branch.expr) && !may_leave_temporaries(&mut branch.expr) {
                    return;
                }
                if is_statement(tail) || diverges(tail) {
                    *end = Some(Default::default());
                } else {
                    *tail = parse_quote!(match () { () => #tail });
                }
            }
            _ if is_assignment(tail) => *end = Some(Default::default()),
            // Of the scopes that drop newest first, only a closure's body can have any type.
            _ if self.has_two_owners(tail) => {
                let rt = rt();
                *tail = match contains(tail, is_try) || leaves(tail) {
                    true => parse_quote!(#rt::no_scope(#tail)),
                    false => parse_quote!((|| #tail)()),
                }
            }
            _ => {}
        }
    }
}
