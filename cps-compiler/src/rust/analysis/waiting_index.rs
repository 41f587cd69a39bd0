//! Finds an index that is computed before a call and used after it, with no borrow in between.
//!
//! ```text
//! grid[i][f(n)]                        =>    `i` waits
//! match row[i] { x if f(x) => .. }     =>    `i` waits
//! ```
//!
//! In a future, rustc 1.95 then reads from an address that it has not set.

use super::effects::may_mutate;
use crate::rust::syntax::exprs::{projected, root};
use crate::rust::syntax::{find, peel};
use crate::rust::tree::{Var, Variables};
use proc_macro2::Span;
use syn::{Expr, ExprIndex};

/// Whether the place has an index, or a macro that may hide one.
pub fn may_be_indexed(place: &Expr) -> bool {
    matches!(peel(place), Expr::Index(_) | Expr::Macro(_))
        || projected(place).is_some_and(may_be_indexed)
}

fn last_index(place: &mut Expr) -> Option<&mut ExprIndex> {
    match place {
        Expr::Index(index) => Some(index),
        Expr::Paren(syn::ExprParen { expr: inner, .. })
        | Expr::Group(syn::ExprGroup { expr: inner, .. })
        | Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Unary(syn::ExprUnary { expr: inner, op: syn::UnOp::Deref(_), .. }) => {
            last_index(inner)
        }
        _ => None,
    }
}

fn has_waiting_guard(choice: &syn::ExprMatch, waits: &dyn Fn(&Expr) -> bool) -> bool {
    choice.arms.iter().flat_map(|arm| &arm.guard).any(|(_, guard)| waits(guard))
}

/// The last index of such a place, if `expr` itself has one.
pub fn index_across<'a>(
    expr: &'a mut Expr,
    waits: &dyn Fn(&Expr) -> bool,
) -> Option<&'a mut ExprIndex> {
    match expr {
        Expr::Index(index) => (may_be_indexed(&index.expr) && waits(&index.index)).then_some(index),
        Expr::Match(choice) => {
            let is_found = may_be_indexed(&choice.expr) && has_waiting_guard(choice, waits);
            last_index(&mut choice.expr).filter(|_| is_found)
        }
        _ => None,
    }
}

/// The macro that gives the scrutinee of `expr`, if a guard there waits.
pub fn macro_across<'a>(expr: &'a Expr, waits: &dyn Fn(&Expr) -> bool) -> Option<&'a syn::Macro> {
    let Expr::Match(choice) = expr else { return None };
    let Expr::Macro(call) = root(&choice.expr) else { return None };
    has_waiting_guard(choice, waits).then_some(&call.mac)
}

/// The first nested index in `body` whose call may change what is indexed, which can then not be
/// borrowed ahead of the call.
pub fn changed_while_waiting(body: &Expr, variables: &Variables) -> Option<Span> {
    find(body, |expr| {
        let Expr::Index(index) = expr else { return None };
        let waits = may_be_indexed(&index.expr) && variables.tags.has_site(&index.index);
        (waits && may_mutate(variables, &index.index, Var::of(root(expr))?))
            .then(|| index.bracket_token.span.join())
    })
}
