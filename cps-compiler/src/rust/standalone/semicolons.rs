//! The printers add or remove the semicolon at the end of a block. In edition 2021 it decides whether
//! the temporaries before it drop before the block's variables, so those statements get a form that
//! the printers leave alone.
//!
//! ```text
//! { let a = ..; return f(&temporary()) }    =>    { let a = ..; match f(&temporary()) { value => return value } }
//! ```

use crate::rust::emit::standalone::{ends_with_temporaries, is_assignment, is_generated};
use crate::rust::syntax::{VisitMut, contains, exprs, visit_mut};
use syn::{Block, Expr, Stmt, parse_quote};

pub struct Semicolons;

/// Whether `exit` is the user's. One that stands for a `return` with temporaries is in parentheses.
fn is_written(exit: &Expr) -> bool {
    match exit {
        Expr::Break(own) => !is_generated(own.break_token.span),
        Expr::Return(own) => !is_generated(own.return_token.span),
        _ => matches!(exit, Expr::Paren(_)),
    }
}

impl VisitMut for Semicolons {
    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        let has_variables = block.stmts.iter().any(|own| matches!(own, Stmt::Local(_)));
        let Some(Stmt::Expr(last, end)) = block.stmts.last_mut() else { return };
        let keeps_its_place = has_variables && is_written(last) && ends_with_temporaries(last);
        *last = exprs::unwrap(exprs::take(last));
        let is_test = |expr: &Expr| matches!(expr, Expr::Let(_));
        match (&mut *last, end) {
            // These parentheses go again with the other needless ones, after the printer has run.
            (own, None) if is_assignment(own) => *own = parse_quote!((#own)),
            (own @ Expr::If(_), Some(_)) if has_variables && contains(own, is_test) => {
                *own = parse_quote!((#own));
            }
            (
                Expr::Return(syn::ExprReturn { expr: Some(value), .. })
                | Expr::Break(syn::ExprBreak { expr: Some(value), .. }),
                None,
            ) if keeps_its_place => {
                let given = std::mem::replace(&mut **value, parse_quote!(value));
                *last = parse_quote!(match (#given) { value => #last });
            }
            _ => {}
        }
    }
}
