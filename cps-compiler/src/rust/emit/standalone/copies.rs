//! Removes the variables that only carry a value from one statement to the next.
//!
//! ```text
//! let next_n = n - 1; stack.push(..); Step::Call(next_n)    =>    stack.push(..); Step::Call(n - 1)
//! ```

use super::generated::is_long;
use super::order::{Search, Use};
use super::values::Values;
use crate::names::{count_ident, replace_idents};
use crate::rust::syntax::{Kind, contains, exprs, find, peel};
use crate::rust::transform::defunctionalize::straight_code::TRY;
use crate::rust::tree::extension::extends_temporary;
use crate::rust::tree::patterns::{self, Takes, whole_binding};
use crate::rust::tree::{Var, evaluation};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Block, Expr, Pat, Stmt, parse_quote};

#[derive(Clone, Copy)]
pub struct Copies<'a> {
    pub values: Values<'a>,
    /// The enums whose variants say what type each of their arguments has, that of the steps first.
    pub enums: &'a [Ident],
    pub frame: &'a Ident,
}

pub fn mentions(code: &[Stmt], var: Var) -> usize {
    count_ident(&quote!(#(#code)*), |name| Var::of_ident(name) == Some(var))
}

pub fn substituted(code: &[Stmt], var: Var, value: &TokenStream) -> Vec<Stmt> {
    let replace = &mut |name: &Ident| (Var::of_ident(name) == Some(var)).then(|| value.clone());
    let code = replace_idents(quote!(#(#code)*), replace);
    let block: Block = parse_quote!({ #code });
    block.stmts
}

/// The variable and the value in `let variable = value;`, and whether a type is written.
pub fn binding(statement: &Stmt) -> Option<(Var, &Expr, bool)> {
    let Stmt::Local(syn::Local { pat, init: Some(init), attrs, .. }) = statement else {
        return None;
    };
    let is_plain = init.diverge.is_none() && attrs.is_empty();
    Some((whole_binding(pat).filter(|_| is_plain)?, &init.expr, matches!(pat, Pat::Type(_))))
}

pub fn is_try(expr: &Expr) -> bool {
    let name = if let Expr::Call(call) = expr { exprs::callee_name(call) } else { None };
    name.is_some_and(|name| name.starts_with(TRY))
}

fn is_variant_of(expr: &Expr, enums: &[Ident]) -> bool {
    let name = if let Expr::Call(call) = expr { &call.func } else { expr };
    matches!(name, Expr::Path(path) if enums.contains(&path.path.segments[0].ident))
}

/// Whether `expr` is `var`, or a standard variant around it.
fn wraps(expr: &Expr, var: Var) -> bool {
    let is_variant = ["Ok", "Err", "Some"].iter().any(|name| exprs::callee_is(expr, &[name]));
    Var::of(expr) == Some(var)
        || (is_variant && exprs::arguments(expr).iter().any(|inner| wraps(inner, var)))
}

impl Copies<'_> {
    /// Whether it matters that `value` is the tail of a block. From edition 2024 on, a panic there drops
    /// its operands and its temporaries in another order.
    pub fn minds_its_place(self, value: &Expr) -> bool {
        let mut own = peel(value).clone();
        !is_variant_of(&own, self.enums)
            && evaluation::may_leave_temporaries(&mut own)
            && evaluation::operands(&mut own).len() > 1
    }

    /// Whether `pattern` takes a result out of the enum that it travels in.
    pub fn is_own_variant(self, pattern: &Pat) -> bool {
        matches!(pattern, Pat::TupleStruct(own) if self.enums.contains(&own.path.segments[0].ident))
    }

    /// Tries each rule on the `let` at `at`, and says whether one has applied.
    pub fn remove(self, code: &mut Vec<Stmt>, at: usize) -> bool {
        let Some((var, value, is_typed)) = binding(&code[at]) else {
            return self.declare_later(code, at);
        };
        let (values, value, rest) = (self.values, value.clone(), &code[at + 1..]);
        let source = Var::of(&value);
        let is_typed = is_typed && !source.is_some_and(|source| values.have_one_type(source, var));
        let is_unused = values.is_temporary(var) && mentions(rest, var) == 0;
        let replacement = match source {
            Some(source) if source == var && !values.is_loud(var) => Some(rest.to_vec()),
            Some(source) if is_unused && !values.has_destructor(source) => Some(rest.to_vec()),
            _ if values.is_temporary(var)
                && values.is_unit(var)
                && !values.may_change(var, rest) =>
            {
                let rest = substituted(rest, var, &quote!(()));
                Some([vec![Stmt::Expr(value.clone(), Some(Default::default()))], rest].concat())
            }
            Some(source)
                if [var, source]
                    .iter()
                    .all(|&one| values.is_temporary(one) && !values.is_loud(one))
                    && !is_typed
                    && mentions(rest, source) == 0
                    && (values.0[source].mutable || !values.may_change(var, rest)) =>
            {
                Some(substituted(rest, var, &value.to_token_stream()))
            }
            _ => self.inlined(var, &value, is_typed, rest),
        };
        replacement.map(|rest| drop(code.splice(at.., rest))).is_some()
    }

    /// `let x; ..; x = value;` is `..; let x = value;`, unless the place of its drop matters.
    fn declare_later(self, code: &mut Vec<Stmt>, at: usize) -> bool {
        let Stmt::Local(syn::Local { pat, init: None, .. }) = &code[at] else { return false };
        let Some(var) = whole_binding(pat) else { return false };
        let Some(first) = (at + 1..code.len()).find(|&next| mentions(&code[next..=next], var) > 0)
        else {
            code.remove(at);
            return true;
        };
        let is_in_turn =
            code[at + 1..first].iter().all(|between| !matches!(between, Stmt::Local(_)));
        match &code[first] {
            Stmt::Local(again)
                if whole_binding(&again.pat) == Some(var)
                    && mentions(&code[first..=first], var) == 1 =>
            {
                code.remove(at);
                true
            }
            Stmt::Expr(Expr::Assign(syn::ExprAssign { left, right, .. }), Some(_))
                if Var::of(left) == Some(var)
                    && mentions(&code[first..=first], var) == 1
                    && (!self.values.is_loud(var) || is_in_turn)
                    && !extends_temporary(right) =>
            {
                code[first] = parse_quote!(let #pat = #right;);
                code.remove(at);
                true
            }
            _ => false,
        }
    }

    /// Whether `value` does the same after the first of `rest`, if that pushes a frame.
    fn may_follow_push(self, value: &Expr, rest: &[Stmt]) -> bool {
        let [Stmt::Expr(Expr::MethodCall(push), _), next, ..] = rest else { return false };
        let Some(frame) = push.args.first() else { return false };
        let may_leave =
            |part: &Expr| is_try(part) || matches!(part, Expr::Break(_) | Expr::Macro(_));
        let alone = [Stmt::Expr(value.clone(), None)];
        let stays = |&var: &Var| self.values.is_copy(var) && !self.values.may_change(var, &alone);
        // A panic would drop the variables that are left before those of the frame.
        let has_owner =
            |code: &dyn ToTokens| Var::all_in(&code).iter().any(|&var| self.values.is_loud(var));
        let may_panic = Var::of(value).is_none() && !matches!(value, Expr::Lit(_));
        is_variant_of(frame, std::slice::from_ref(self.frame))
            && !(may_panic && has_owner(frame) && has_owner(&quote!(#value #next)))
            && !contains(value, may_leave)
            && Var::all_in(value).intersection(&Var::all_in(frame)).all(stays)
    }

    /// `rest`, with `value` in place of the one use of `var`, if that is the first thing that it does.
    fn inlined(self, var: Var, value: &Expr, is_typed: bool, rest: &[Stmt]) -> Option<Vec<Stmt>> {
        let values = self.values;
        // These two end the temporaries of a value where its own `let` did.
        let ends_temporaries = match rest.first()? {
            Stmt::Expr(Expr::If(test), _) => {
                Var::of(&test.cond) == Some(var) && !self.minds_its_place(value)
            }
            next => binding(next)
                .is_some_and(|(_, own, is_typed)| Var::of(own) == Some(var) && !is_typed),
        };
        if mentions(rest, var) != 1
            || (!ends_temporaries && evaluation::may_leave_temporaries(&mut value.clone()))
        {
            return None;
        }
        let at = usize::from(mentions(&rest[..1], var) == 0);
        let takes_it = |part: &Expr| {
            let is_it = |given: &&Expr| wraps(given, var);
            (is_variant_of(part, self.enums) && exprs::arguments(part).iter().any(is_it))
                .then_some(())
        };
        let is_argument =
            matches!(rest.get(at)?, Stmt::Expr(user, _) if find(user, takes_it).is_some());
        let needs_type = is_typed
            && values.0[var].ty.as_ref().is_none_or(|ty| quote!(#ty).to_string() != "bool");
        let is_stored = count_ident(rest.get(at)?, |name| name == self.frame) > 0
            && matches!(rest[at], Stmt::Expr(Expr::MethodCall(_), _));
        if (at == 1 && !self.may_follow_push(value, rest))
            || ((!values.is_temporary(var) || needs_type) && !is_argument)
            || (!values.is_temporary(var)
                && Var::of(value).is_some_and(|own| values.is_temporary(own)))
            || (is_stored && Var::of(value).is_none())
            || (is_long(value) && matches!(rest[at], Stmt::Expr(Expr::If(_), _)))
        {
            return None;
        }
        let (used, mut rest) = (Var::all_in(value), rest.to_vec());
        let alone = [Stmt::Expr(value.clone(), None)];
        let may_precede = |other: Var| {
            let is_unchanged = values.is_copy(other) && !values.may_change(other, &alone);
            matches!(value, Expr::Lit(_))
                || Var::of(value).is_some_and(|source| source != other)
                || (!values.is_loud(other) && (!used.contains(&other) || is_unchanged))
        };
        let search =
            Search { is_wanted: &|part| Var::of(part) == Some(var), may_precede: &may_precede };
        let takes_all = match &rest[at] {
            Stmt::Expr(Expr::Match(branch), _) if Var::of(&branch.expr) == Some(var) => {
                branch.arms.iter().all(|arm| patterns::takes(&arm.pat) == Takes::All)
            }
            Stmt::Local(syn::Local { pat, init: Some(init), .. })
                if Var::of(&init.expr) == Some(var) =>
            {
                patterns::takes(pat) == Takes::All
                    && init.diverge.iter().all(|_| self.is_own_variant(pat))
            }
            _ => false,
        };
        let is_let = matches!(rest[at], Stmt::Local(_));
        let (place, how) = search.first_in(&mut rest[at])?;
        let is_short = !evaluation::is_control_flow(peel(value));
        // As a place, the value becomes a temporary, which ends with the statement.
        let is_unseen = !values.is_loud(var) && !exprs::is_place(value);
        let fits = match how {
            Use::Whole => true,
            Use::Operand => is_short,
            Use::Scrutinee => {
                is_short && (takes_all || (is_unseen && (!is_let || values.is_copy(var))))
            }
            Use::Place => {
                let is_typed = matches!(value, Expr::Call(_) | Expr::MethodCall(_));
                is_typed && values.0[var].kind == Kind::Scalar
            }
        };
        fits.then(|| *place = value.clone()).map(|()| rest)
    }
}
