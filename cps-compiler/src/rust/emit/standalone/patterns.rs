//! Puts the patterns together again that the lowering has taken apart.
//!
//! ```text
//! let (a_2, b_2) = result; let (a, b) = (a_2, b_2);    =>    let (a, b) = result;
//! ```

use super::copies::{binding, mentions};
use super::values::Values;
use crate::names::{count_ident, replace_idents};
use crate::rust::syntax::peel;
use crate::rust::tree::patterns::{bindings, whole_binding};
use crate::rust::tree::{Var, evaluation};
use quote::{ToTokens, quote};
use syn::{Expr, Pat, Stmt, parse_quote};

/// `pattern`, with `inner` in place of its binding of `var`.
fn with_inner(pattern: &Pat, var: Var, inner: &Pat) -> Pat {
    let replace = &mut |name: &_| (Var::of_ident(name) == Some(var)).then(|| quote!(#inner));
    let tokens = replace_idents(pattern.to_token_stream(), replace);
    let arm: syn::Arm = parse_quote!(#tokens => {});
    arm.pat
}

/// The pairs in `let (a, b) = (x, y);` or `let a = x;`.
fn pairs(statement: &Stmt) -> Option<Vec<(&Pat, &Expr)>> {
    let Stmt::Local(syn::Local {
        pat, init: Some(syn::LocalInit { expr, diverge: None, .. }), ..
    }) = statement
    else {
        return None;
    };
    let all = match (pat, peel(expr)) {
        (Pat::Tuple(names), Expr::Tuple(values)) if names.elems.len() == values.elems.len() => {
            names.elems.iter().zip(&values.elems).collect()
        }
        (pat, value) => vec![(pat, value)],
    };
    all.iter()
        .all(|(pat, _)| matches!(pat, Pat::Ident(_)) && whole_binding(pat).is_some())
        .then_some(all)
}

/// A pattern that binds temporaries, which the next statement gives their names.
fn bind_directly(code: &[Stmt], values: Values<'_>) -> Option<Vec<Stmt>> {
    let [Stmt::Local(first @ syn::Local { init: Some(_), .. }), second, rest @ ..] = code else {
        return None;
    };
    let (bound, named) = (bindings(&first.pat), pairs(second)?);
    let is_stand_in = |(&(var, by_ref), (_, value)): (&(Var, bool), &(&Pat, &Expr))| {
        Var::of(value) == Some(var)
            && values.is_temporary(var)
            && !by_ref
            && mentions(rest, var) == 0
    };
    let fits = bound.len() == named.len()
        && bound.iter().zip(&named).all(is_stand_in)
        && count_ident(&first.pat, |word| word == "mut") == 0
        && !matches!(first.pat, Pat::Type(_) | Pat::Ident(_));
    let rename = |pattern: Pat, ((var, _), (name, _)): (&(Var, bool), &(&Pat, _))| {
        with_inner(&pattern, *var, name)
    };
    let pat = fits.then(|| bound.iter().zip(&named).fold(first.pat.clone(), rename))?;
    Some([&[Stmt::Local(syn::Local { pat, ..first.clone() })], rest].concat())
}

/// `let (a, b) = (x, y);` of temporaries is two statements.
fn split_tuple(code: &[Stmt], values: Values<'_>) -> Option<Vec<Stmt>> {
    let is_tuple = matches!(&code[0], Stmt::Local(syn::Local { pat: Pat::Tuple(_), .. }));
    let all = pairs(&code[0]).filter(|_| is_tuple)?;
    let is_apart = |(pat, value): &(&Pat, &Expr)| {
        whole_binding(pat).is_some_and(|var| values.is_temporary(var) && !values.is_loud(var))
            && !evaluation::may_leave_temporaries(&mut (*value).clone())
    };
    let each = all.iter().map(|(pat, value)| parse_quote!(let #pat = #value;));
    all.iter().all(is_apart).then(|| each.chain(code[1..].iter().cloned()).collect())
}

/// `let (a, b);` is two statements, of which a state may need only one.
fn split_declaration(code: &[Stmt], values: Values<'_>) -> Option<Vec<Stmt>> {
    let Stmt::Local(syn::Local { pat, init: None, .. }) = &code[0] else { return None };
    let each = bindings(pat).into_iter().map(|(var, _)| values.0.binding(var));
    let each = each.map(|name| parse_quote!(let #name;));
    whole_binding(pat)
        .is_none()
        .then(|| each.chain(code[1..].iter().cloned()).collect())
        .filter(|_| !matches!(pat, Pat::Type(_)))
}

/// `let p = 'end: { if let q = x { break 'end v; } rest };` is `let q = x else { rest }; let p = v;`.
fn let_else(code: &[Stmt], values: Values<'_>) -> Option<Vec<Stmt>> {
    let Stmt::Local(syn::Local {
        pat, init: Some(syn::LocalInit { expr, diverge: None, .. }), ..
    }) = &code[0]
    else {
        return None;
    };
    let Expr::Block(syn::ExprBlock { label: Some(label), block, .. }) = &**expr else {
        return None;
    };
    let [Stmt::Expr(Expr::If(test), _), otherwise @ ..] = &block.stmts[..] else { return None };
    let (Expr::Let(matched), [Stmt::Expr(Expr::Break(exit), _)], None) =
        (&*test.cond, &test.then_branch.stmts[..], &test.else_branch)
    else {
        return None;
    };
    let (inner, source, value) = (&matched.pat, Var::of(&matched.expr)?, exit.expr.as_ref()?);
    let fits = exit.label.as_ref() == Some(&label.name)
        && count_ident(block, |name| *name == label.name.ident) == 1
        && matches!(otherwise.last(), Some(Stmt::Expr(last, _)) if evaluation::diverges(last))
        && !values.is_loud(source)
        && bindings(inner).iter().all(|(var, _)| values.is_temporary(*var));
    let source = &matched.expr;
    let own: Vec<Stmt> =
        parse_quote!(let (#inner) = #source else { #(#otherwise)* }; let #pat = #value;);
    let mut own = fits.then_some(own)?;
    if let (Stmt::Local(local), false) = (&mut own[0], matches!(**inner, Pat::Or(_))) {
        local.pat = (**inner).clone();
    }
    Some([&own, &code[1..]].concat())
}

/// Tries each rule on the statement at `at`, and says whether one has applied.
pub fn restore(code: &mut Vec<Stmt>, at: usize, values: Values<'_>) -> bool {
    let plainer = [bind_directly, split_tuple, split_declaration, let_else]
        .iter()
        .find_map(|rule| rule(&code[at..], values));
    plainer.map(|plainer| drop(code.splice(at.., plainer))).is_some()
}

/// `Some(item) => { let (a, b) = item; .. }` is `Some((a, b)) => ..`.
pub fn bind_in_pattern(arm: &mut syn::Arm, values: Values<'_>) -> bool {
    let (None, Expr::Block(syn::ExprBlock { label: None, block, .. })) =
        (&arm.guard, &mut *arm.body)
    else {
        return false;
    };
    let bound = bindings(&arm.pat);
    let is_other_copy = |statement: &Stmt| {
        let source = binding(statement).and_then(|(_, value, _)| Var::of(value));
        source.is_some_and(|var| {
            !values.is_loud(var) && values.is_temporary(var) && !bound.contains(&(var, false))
        })
    };
    let at = block.stmts.iter().take_while(|statement| is_other_copy(statement)).count();
    let [Stmt::Local(syn::Local { pat, init: Some(init), .. }), rest @ ..] = &block.stmts[at..]
    else {
        return false;
    };
    let Some(var) = Var::of(&init.expr).filter(|&var| values.is_temporary(var)) else {
        return false;
    };
    let is_last_whole = whole_binding(pat).is_some() && bound.last() == Some(&(var, false));
    let fits = bound.contains(&(var, false))
        && !values.0[var].mutable
        && bindings(pat).iter().all(|(_, by_ref)| !by_ref)
        && (is_last_whole || !values.is_loud(var))
        && !matches!(pat, Pat::Type(_))
        && init.diverge.is_none()
        && mentions(rest, var) == 0;
    if fits {
        arm.pat = with_inner(&arm.pat, var, pat);
        block.stmts.remove(at);
    }
    fits
}
