//! Finds the operand that a statement evaluates before it does anything else.
//!
//! ```text
//! total += twice(x)    =>    `x`, since `total` and `twice` are only named before it
//! ```

use crate::rust::syntax::{Role, exprs};
use crate::rust::tree::{Var, evaluation};
use syn::{Expr, Stmt};

/// How an operand is used.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// As a value, by itself.
    Whole,
    /// As a value in a larger expression.
    Operand,
    Place,
    Scrutinee,
}

pub struct Search<'a> {
    pub is_wanted: &'a dyn Fn(&Expr) -> bool,
    /// Whether it makes no difference that a variable is named first.
    pub may_precede: &'a dyn Fn(Var) -> bool,
}

/// What follows from evaluating an expression.
enum Outcome<'e> {
    Found(&'e mut Expr, Use),
    NoEffect,
    Effect,
}

impl Search<'_> {
    pub fn first_in<'e>(&self, statement: &'e mut Stmt) -> Option<(&'e mut Expr, Use)> {
        let outcome = match statement {
            Stmt::Local(syn::Local { pat, init: Some(init), .. }) => {
                let is_whole = crate::rust::tree::patterns::whole_binding(pat).is_some();
                self.walk(&mut init.expr, if is_whole { Use::Whole } else { Use::Scrutinee })
            }
            Stmt::Expr(expr, _) => self.walk(expr, Use::Whole),
            _ => Outcome::Effect,
        };
        if let Outcome::Found(expr, how) = outcome { Some((expr, how)) } else { None }
    }

    fn walk<'e>(&self, expr: &'e mut Expr, how: Use) -> Outcome<'e> {
        if (self.is_wanted)(expr) {
            return Outcome::Found(expr, how);
        }
        if let Some(var) = Var::of(expr) {
            return if (self.may_precede)(var) { Outcome::NoEffect } else { Outcome::Effect };
        }
        let is_inert = matches!(
            expr,
            Expr::Lit(_) | Expr::Field(_) | Expr::Reference(_) | Expr::Tuple(_) | Expr::Paren(_)
        ) || matches!(expr, Expr::Unary(_)) && exprs::is_place(expr);
        let is_inert =
            is_inert || exprs::callee_is(expr, &["Some"]) || exprs::path_ends_with(expr, &["None"]);
        let is_branch = matches!(expr, Expr::Binary(both) if exprs::is_lazy(&both.op));
        let is_update =
            matches!(expr, Expr::Binary(both) if exprs::is_compound_assignment(&both.op));
        let parts: Vec<(&mut Expr, Use)> = match (is_branch || is_update, expr) {
            (true, Expr::Binary(syn::ExprBinary { left, right, .. })) => match is_branch {
                true => vec![(left, Use::Operand)],
                false => vec![(left, Use::Place), (right, Use::Operand)],
            },
            (_, Expr::Paren(inner)) => vec![(&mut inner.expr, how)],
            (_, Expr::Assign(assign)) => vec![(&mut assign.right, Use::Whole)],
            (_, Expr::If(branch)) => vec![(&mut branch.cond, Use::Operand)],
            (
                _,
                Expr::Match(syn::ExprMatch { expr, .. }) | Expr::Let(syn::ExprLet { expr, .. }),
            ) => {
                vec![(expr, Use::Scrutinee)]
            }
            (_, Expr::Break(exit)) => {
                exit.expr.iter_mut().map(|value| (&mut **value, how)).collect()
            }
            (_, other) => {
                let used = |role| if role == Role::Value { Use::Operand } else { Use::Place };
                evaluation::operands(other)
                    .into_iter()
                    .map(|(part, role)| (part, used(role)))
                    .collect()
            }
        };
        for (part, how) in parts {
            match self.walk(part, how) {
                Outcome::NoEffect => {}
                other => return other,
            }
        }
        if is_inert { Outcome::NoEffect } else { Outcome::Effect }
    }
}
