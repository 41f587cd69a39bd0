//! Finds a function's base case, if a caller can test for it without any effect. In a tree about
//! half of all calls end there, and those then need no frame.
//!
//! ```text
//! fn f(t: Option<&T>) { match t { None => 0, .. } }    =>    match t { None => Some(0), _ => None }
//! ```

use super::call_group::CallGroup;
use crate::rust::syntax::{Kind, exprs, hidden, peel, types};
use crate::rust::tree::{Function, Var, Variables};
use quote::quote;
use syn::{Block, Expr, Stmt, UnOp, parse_quote};

/// More calls than this are rarely a hot loop, and each test adds to the build.
const MAX_SITES: usize = 8;

struct Search<'a> {
    variables: &'a Variables,
    function: &'a Function,
}

/// An `Option` of the result, in terms of the parameters of `function`.
pub fn of(group: &CallGroup, function: &Function, variables: &Variables) -> Option<Expr> {
    let options = group.options();
    let has_limits = options.max_depth.is_some()
        || group.members.iter().any(|member| member.on_overflow.is_some());
    let is_plain =
        function.parameters.iter().all(|parameter| variables[parameter.var].kind.is_plain());
    let is_wanted = group.sites.len() <= MAX_SITES && !has_limits && options.max_bytes.is_none();
    let Expr::Block(body) = &function.body else { return None };
    let has_items = body.block.stmts.iter().any(|statement| matches!(statement, Stmt::Item(_)));
    if !(is_wanted && is_plain && function.prologue.is_empty() && !has_items)
        || types::has_impl_trait(&function.output)
    {
        return None;
    }
    let (search, is_last) = (Search { variables, function }, body.block.stmts.len() == 1);
    let (some, none) = (quote!(::core::option::Option::Some), quote!(::core::option::Option::None));
    match body.block.stmts.first()? {
        Stmt::Local(syn::Local {
            pat,
            init: Some(syn::LocalInit { expr, diverge: Some((_, otherwise)), .. }),
            ..
        }) => {
            let value = search.result(otherwise, false).filter(|_| search.is_readable(expr))?;
            let pattern = without_bindings(pat);
            Some(parse_quote!(match #expr { #pattern => #none, _ => #some(#value) }))
        }
        Stmt::Expr(first, semicolon) => match (peel(first), is_last && semicolon.is_none()) {
            (Expr::If(syn::ExprIf { cond, then_branch, .. }), is_tail) if search.is_pure(cond) => {
                let value = search.result_of_block(then_branch, is_tail)?;
                Some(parse_quote!(if #cond { #some(#value) } else { #none }))
            }
            (Expr::Match(syn::ExprMatch { expr, arms, .. }), is_tail)
                if search.is_readable(expr) && arms.iter().all(|arm| arm.guard.is_none()) =>
            {
                let values: Vec<Option<Expr>> =
                    arms.iter().map(|arm| search.result(&arm.body, is_tail)).collect();
                values.iter().flatten().next()?;
                let arms =
                    arms.iter().zip(values).map(|(syn::Arm { pat, .. }, value)| match value {
                        Some(value) => quote!(#pat => #some(#value),),
                        None => {
                            let pattern = without_bindings(pat);
                            quote!(#pattern => #none,)
                        }
                    });
                Some(parse_quote!(match #expr { #(#arms)* }))
            }
            _ => None,
        },
        _ => None,
    }
}

fn without_bindings(pattern: &syn::Pat) -> syn::Pat {
    use crate::rust::syntax::walk::{VisitMut, visit_mut};
    struct Eraser;
    impl VisitMut for Eraser {
        fn visit_pat_mut(&mut self, pattern: &mut syn::Pat) {
            visit_mut::visit_pat_mut(self, pattern);
            if let syn::Pat::Ident(binding) = pattern
                && Var::of_ident(&binding.ident).is_some()
            {
                *pattern =
                    binding.subpat.take().map_or_else(|| parse_quote!(_), |(_, inner)| *inner);
            }
        }
    }
    let mut pattern = pattern.clone();
    Eraser.visit_pat_mut(&mut pattern);
    pattern
}

impl Search<'_> {
    /// Whether matching on `expr` neither changes nor borrows anything of the caller's.
    fn is_readable(&self, expr: &Expr) -> bool {
        Var::of(expr).is_some_and(|var| self.variables[var].kind != Kind::Unique)
    }

    /// Whether `expr` only compares numbers.
    fn is_pure(&self, expr: &Expr) -> bool {
        match peel(expr) {
            Expr::Lit(_) => true,
            Expr::Binary(both) => {
                (exprs::is_comparison(&both.op) || exprs::is_lazy(&both.op))
                    && self.is_pure(&both.left)
                    && self.is_pure(&both.right)
            }
            Expr::Unary(unary) => matches!(unary.op, UnOp::Not(_)) && self.is_pure(&unary.expr),
            other => Var::of(other).is_some_and(|var| self.variables[var].kind == Kind::Scalar),
        }
    }

    fn result_of_block(&self, block: &Block, is_tail: bool) -> Option<Expr> {
        let [Stmt::Expr(only, semicolon)] = &block.stmts[..] else { return None };
        self.result(only, is_tail && semicolon.is_none())
    }

    /// The value that `expr` makes the function return, if making it is trivial.
    fn result(&self, expr: &Expr, is_tail: bool) -> Option<Expr> {
        match peel(expr) {
            Expr::Return(exit) => {
                exit.expr.as_deref().map_or(Some(exprs::unit()), |value| self.result(value, true))
            }
            Expr::Block(block) if block.label.is_none() => {
                self.result_of_block(&block.block, is_tail)
            }
            value => typed(self.function, value).filter(|_| is_tail),
        }
    }
}

/// `value` as a result of `function`, if it is trivial enough for a base case. The function itself
/// returns it in the same form, so that rustc reports a wrong type once.
pub fn typed(function: &Function, value: &Expr) -> Option<Expr> {
    let (output, result) = (function.local_type(&function.output), hidden("result"));
    let is_nameable =
        !types::has_impl_trait(&function.output) && !matches!(function.output, syn::Type::Never(_));
    (is_nameable && is_trivial(value))
        .then(|| parse_quote!(({ let #result: #output = #value; #result })))
}

fn is_trivial(value: &Expr) -> bool {
    match peel(value) {
        Expr::Lit(_) => true,
        Expr::Tuple(tuple) => tuple.elems.iter().all(is_trivial),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Var::of(&unary.expr).is_some(),
        Expr::Call(call) => {
            ["Some", "Ok"].iter().any(|name| exprs::callee_is(value, &[name]))
                && call.args.iter().all(is_trivial)
        }
        Expr::Path(path) => Var::of(value).is_some() || path.path.is_ident("None"),
        _ => false,
    }
}
