//! The printers add or remove the semicolon at the end of a block. In edition 2021 it decides whether
//! the temporaries before it drop before the block's variables, so those statements get a form that
//! the printers leave alone.
//!
//! ```text
//! { let a = ..; return f(&temporary()) }    =>    { let a = ..; match f(&temporary()) { value => return value } }
//! ```

use crate::rust::emit::standalone::is_generated;
use crate::rust::syntax::{VisitMut, contains, exprs, visit_mut};
use crate::rust::tree::evaluation::may_leave_temporaries;
use syn::{Block, Expr, Stmt, parse_quote};

pub struct Semicolons;

impl VisitMut for Semicolons {
    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        let has_variables = block.stmts.iter().any(|own| matches!(own, Stmt::Local(_)));
        let is_users = !is_generated(block.brace_token.span.open());
        let Some(Stmt::Expr(last, end)) = block.stmts.last_mut().filter(|_| is_users) else {
            return;
        };
        let is_update =
            matches!(last, Expr::Binary(both) if exprs::is_compound_assignment(&both.op));
        let is_assignment = is_update || matches!(last, Expr::Assign(_));
        let is_test = |expr: &Expr| matches!(expr, Expr::Let(_));
        match (&mut *last, end) {
            // These parentheses go again with the other needless ones, after the printer has run.
            (own, None) if is_assignment => *own = parse_quote!((#own)),
            (own @ Expr::If(_), Some(_)) if has_variables && contains(own, is_test) => {
                *own = parse_quote!((#own));
            }
            (
                Expr::Return(syn::ExprReturn { expr: Some(value), .. })
                | Expr::Break(syn::ExprBreak { expr: Some(value), .. }),
                None,
            ) if has_variables => {
                if may_leave_temporaries(value) {
                    let given = std::mem::replace(&mut **value, parse_quote!(value));
                    *last = parse_quote!(match (#given) { value => #last });
                }
            }
            _ => {}
        }
    }
}
