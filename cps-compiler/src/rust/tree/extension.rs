//! The temporaries that a `let` keeps alive as long as its variables.
//!
//! ```text
//! let pair = (&make(), size(&other()));    =>    `make()` is extended, and `other()` is not
//! ```

use super::evaluation::{self, is_temporary};
use crate::rust::syntax::{Role, exprs};
use syn::Expr;

/// The expressions whose value, or a part of it, the `let` binds without using it up. A borrow
/// among them is extending.
fn results(expr: &mut Expr, may_construct: fn(&Expr) -> bool) -> Vec<&mut Expr> {
    if !is_passed_on(expr, may_construct) {
        return vec![expr];
    }
    let parts: Vec<&mut Expr> = match expr {
        Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
            vec![expr]
        }
        Expr::Block(syn::ExprBlock { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
            Vec::from_iter(exprs::tail_of(block))
        }
        Expr::If(branch) => {
            let otherwise = branch.else_branch.iter_mut().map(|(_, other)| &mut **other);
            exprs::tail_of(&mut branch.then_branch).into_iter().chain(otherwise).collect()
        }
        Expr::Match(branch) => branch.arms.iter_mut().map(|arm| &mut *arm.body).collect(),
        other => evaluation::operands(other).into_iter().map(|(part, _)| part).collect(),
    };
    parts.into_iter().flat_map(|part| results(part, may_construct)).collect()
}

fn is_passed_on(expr: &Expr, may_construct: fn(&Expr) -> bool) -> bool {
    matches!(expr, Expr::Paren(_) | Expr::Group(_) | Expr::Block(_) | Expr::Unsafe(_))
        || matches!(expr, Expr::If(_) | Expr::Match(_))
        || is_aggregate(expr, may_construct)
}

/// Whether the operands of `expr` become parts of its value.
pub fn is_aggregate(expr: &Expr, may_construct: fn(&Expr) -> bool) -> bool {
    match expr {
        Expr::Call(call) => may_construct(&call.func),
        // `a..=b` is a call.
        Expr::Range(range) => matches!(range.limits, syn::RangeLimits::HalfOpen(_)),
        _ => matches!(expr, Expr::Tuple(_) | Expr::Array(_) | Expr::Struct(_) | Expr::Cast(_)),
    }
}

fn root_of(place: &mut Expr) -> &mut Expr {
    if exprs::projected(place).is_none() && !matches!(place, Expr::Paren(_) | Expr::Group(_)) {
        return place;
    }
    root_of(evaluation::in_same_scope(place).swap_remove(0).0)
}

/// What the extending borrows in `expr` start from.
fn lenders(expr: &mut Expr, may_construct: fn(&Expr) -> bool) -> Vec<&mut Expr> {
    let borrowed = results(expr, may_construct).into_iter().filter_map(|result| match result {
        Expr::Reference(to) => Some(root_of(&mut to.expr)),
        _ => None,
    });
    borrowed.collect()
}

fn count_temporaries(expr: &Expr, may_construct: fn(&Expr) -> bool) -> usize {
    let mut expr = expr.clone();
    let all = lenders(&mut expr, may_construct).into_iter();
    all.filter(|lender| is_temporary(lender, Role::Place)).count()
}

/// The temporaries that `let x = expr;` makes live as long as `x`.
pub fn extended_temporaries(expr: &mut Expr) -> Vec<&mut Expr> {
    let mut all = lenders(expr, exprs::is_constructor);
    all.retain(|lender| is_temporary(lender, Role::Place));
    all
}

pub fn extends_temporary(expr: &Expr) -> bool {
    count_temporaries(expr, exprs::is_constructor) > 0
}

/// Whether that depends on what a callee is, since a constructor is only known by its spelling.
pub fn depends_on_a_callee(expr: &Expr) -> bool {
    let is_standard = |callee: &Expr| {
        ["Some", "Ok", "Err"].iter().any(|name| exprs::path_ends_with(callee, &[name]))
    };
    count_temporaries(expr, |callee| matches!(callee, Expr::Path(_)))
        > count_temporaries(expr, is_standard)
}

/// The places that `expr` borrows in that way. With `by_ref`, the pattern borrows `expr` itself.
pub fn extended_places(expr: &Expr, by_ref: bool) -> Vec<Expr> {
    let root = if by_ref { exprs::root(expr) } else { expr };
    let mut found = Vec::from_iter(by_ref.then(|| root.clone()));
    for lender in lenders(&mut root.clone(), exprs::is_constructor) {
        found.extend(extended_places(lender, true));
    }
    found
}

/// The extending borrows in `expr`.
pub fn extending_borrows(expr: &mut Expr) -> Vec<&mut Expr> {
    let mut all = results(expr, exprs::is_constructor);
    all.retain(|result| matches!(result, Expr::Reference(_)));
    all
}

/// The macros in `expr` that would extend a temporary if they ended in a borrow of one.
pub fn extending_macros(expr: &Expr) -> Vec<syn::Macro> {
    let as_macro = |result: &mut Expr| match result {
        Expr::Macro(call) => Some(call.mac.clone()),
        _ => None,
    };
    results(&mut expr.clone(), exprs::is_constructor).into_iter().filter_map(as_macro).collect()
}
