//! Removes the blocks, labels and `mut`s that a state's code does not need. Each rule keeps the order
//! of effects, and that of the drops which a program could observe.
//!
//! ```text
//! { { let x = x; break 'step Step::Return(x); }; }    =>    Step::Return(x)
//! ```

use super::copies::{Copies, binding};
use super::generated::{is_generated, is_long};
use super::patterns::{bind_in_pattern, restore};
use crate::names::count_ident;
use crate::rust::syntax::{Edition, Kind, VisitMut, exprs, is_place, peel, types, visit_mut};
use crate::rust::tree::Var;
use crate::rust::tree::evaluation::{diverges, may_leave_temporaries};
use crate::rust::tree::extension::extends_temporary;
use crate::rust::tree::patterns::{self, Takes};
use quote::quote;
use syn::{Block, Expr, Lifetime, Pat, Stmt, parse_quote};

pub struct Tidy<'a> {
    pub copies: Copies<'a>,
    pub edition: Edition,
    pub is_confirmed: bool,
    /// For a condition that is too long to stand in its `if`.
    pub holds: Var,
    pub has_changed: bool,
}

fn plain_block(expr: &mut Expr) -> Option<&mut Block> {
    match expr {
        Expr::Block(syn::ExprBlock { label: None, attrs, block }) if attrs.is_empty() => {
            Some(block)
        }
        _ => None,
    }
}

fn has_variables(code: &[Stmt]) -> bool {
    code.iter().any(|statement| matches!(statement, Stmt::Local(_)))
}

/// Whether `last`, or the value that it leaves with, may make temporaries.
pub fn ends_with_temporaries(last: &Expr) -> bool {
    match peel(last) {
        Expr::Break(syn::ExprBreak { expr: Some(value), .. })
        | Expr::Return(syn::ExprReturn { expr: Some(value), .. }) => ends_with_temporaries(value),
        other => may_leave_temporaries(&mut other.clone()),
    }
}

const MAX_ROUNDS: usize = 100;

/// Takes the parentheses from a value that stands by itself, and braces that end no temporary.
fn unwrap_value(value: &mut Expr) {
    *value = exprs::unwrap(exprs::take(value));
    if let Some([Stmt::Expr(only, None)]) = plain_block(value).map(|block| &mut block.stmts[..])
        && !may_leave_temporaries(only)
    {
        *value = exprs::take(only);
    }
}

impl Tidy<'_> {
    /// The code of a state, which ends wherever it leaves `label`.
    pub fn state(&mut self, code: &mut Block, label: &Lifetime) {
        self.has_changed = true;
        // Each round leaves code that is right, so rules that undid each other would only cost time.
        for _ in 0..MAX_ROUNDS {
            if !std::mem::take(&mut self.has_changed) {
                break;
            }
            self.visit_block_mut(code);
            self.fall_through(code, label, [true, false]);
        }
    }

    /// Makes a `break` at the end of `block` its value. The flags say whether every path ends in a
    /// jump, and whether variables are in scope whose temporaries a tail would outlive.
    fn fall_through(&mut self, block: &mut Block, label: &Lifetime, [jumps, outer]: [bool; 2]) {
        let in_scope = outer || has_variables(&block.stmts);
        let Some(Stmt::Expr(last, semicolon)) = block.stmts.last_mut() else { return };
        let is_old = self.edition == Edition::E2021;
        if is_old && in_scope && semicolon.is_some() && ends_with_temporaries(last) {
            return;
        }
        let is_own = matches!(last, Expr::Break(exit) if exit.label.as_ref() == Some(label));
        let leaves = count_ident(last, |name| *name == label.ident) > 0;
        let is_branch =
            matches!(last, Expr::If(_) | Expr::Match(_) | Expr::Block(_) | Expr::Unsafe(_));
        if is_own || (leaves && is_branch && (jumps || semicolon.is_none())) {
            *semicolon = None;
            self.end_with_value(last, label, [jumps, in_scope]);
        }
    }

    fn end_with_value(&mut self, expr: &mut Expr, label: &Lifetime, [jumps, in_scope]: [bool; 2]) {
        match expr {
            Expr::Break(exit) if exit.label.as_ref() == Some(label) => {
                if exit.expr.iter().any(|value| self.copies.minds_its_place(value)) {
                    return;
                }
                *expr = exit.expr.take().map_or_else(exprs::unit, |value| exprs::unwrap(*value));
                self.has_changed = true;
            }
            Expr::Block(syn::ExprBlock { label: None, block, .. })
            | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
                self.fall_through(block, label, [jumps, in_scope])
            }
            Expr::Match(branch) => {
                for arm in &mut branch.arms {
                    self.end_with_value(&mut arm.body, label, [jumps, false]);
                }
            }
            Expr::If(branch) => {
                self.fall_through(&mut branch.then_branch, label, [jumps, false]);
                if let Some((_, otherwise)) = &mut branch.else_branch {
                    self.end_with_value(otherwise, label, [jumps, false]);
                }
            }
            _ => {}
        }
    }

    /// Takes the lowering's braces from a value after which nothing runs before its statement ends.
    fn without_braces(&self, value: &mut Expr) {
        if let Some(Block { stmts, .. }) = plain_block(value)
            && let [Stmt::Expr(only, None)] = &mut stmts[..]
            && !self.copies.minds_its_place(only)
            && !extends_temporary(only)
        {
            *value = exprs::take(only);
        }
    }

    /// Whether these statements mean the same if their scope goes on after them.
    fn may_last_longer(&self, code: &[Stmt]) -> bool {
        let values = self.copies.values;
        code.iter().all(|statement| match statement {
            Stmt::Local(local) => {
                let is_unseen =
                    |(var, _): &(_, _)| values.is_temporary(*var) && !values.is_loud(*var);
                let source = local.init.as_ref().and_then(|init| Var::of(&init.expr));
                (patterns::whole_binding(&local.pat).is_some() || source.is_some())
                    && patterns::bindings(&local.pat).iter().all(is_unseen)
                    && !local.init.iter().any(|init| matches!(*init.expr, Expr::Reference(_)))
            }
            Stmt::Item(_) => false,
            _ => true,
        })
    }

    /// Moves the statements of a block that stands at `at`, or whose value is bound there, out of it.
    fn flatten(&self, code: &mut Vec<Stmt>, at: usize) -> bool {
        let (is_last, is_whole) = (at + 1 == code.len(), binding(&code[at]).is_some());
        let is_tuple = |tail: &Expr| matches!(tail, Expr::Tuple(_));
        let inner = match &mut code[at] {
            Stmt::Expr(expr, semicolon) => {
                let Some(mut inner) = plain_block(expr).map(|block| block.stmts.clone()) else {
                    return false;
                };
                let has_items = inner.iter().any(|statement| matches!(statement, Stmt::Item(_)));
                if !(self.may_last_longer(&inner) || (is_last && (at == 0 || !has_items))) {
                    return false;
                }
                let in_scope = has_variables(&inner);
                if let Some(Stmt::Expr(tail, end @ None)) = inner.last_mut()
                    && (semicolon.is_some() || !is_last)
                {
                    let outlives =
                        in_scope && self.edition == Edition::E2021 && ends_with_temporaries(tail);
                    if outlives || self.copies.minds_its_place(tail) {
                        return false;
                    }
                    *end = Some(Default::default());
                }
                code.splice(at..=at, inner);
                return true;
            }
            Stmt::Local(syn::Local { init: Some(init), .. }) if init.diverge.is_none() => {
                plain_block(&mut init.expr)
            }
            _ => None,
        };
        let Some([before @ .., Stmt::Expr(tail, None)]) = inner.map(|block| &mut block.stmts[..])
        else {
            return false;
        };
        if !self.may_last_longer(before)
            || may_leave_temporaries(tail)
            || !(is_whole || is_tuple(tail))
        {
            return false;
        }
        let (before, tail) = (before.to_vec(), tail.clone());
        if let Stmt::Local(syn::Local { init: Some(init), .. }) = &mut code[at] {
            *init.expr = tail;
        }
        code.splice(at..at, before);
        true
    }

    /// Moves what follows a `match` into its one arm that goes on, as at the end of a loop.
    fn sink(&self, code: &mut Vec<Stmt>, at: usize) -> bool {
        let [Stmt::Expr(Expr::Match(branch), semicolon), rest @ ..] = &mut code[at..] else {
            return false;
        };
        let mut going_on = branch.arms.iter_mut().filter(|arm| !diverges(&arm.body));
        let (Some(arm), None) = (going_on.next(), going_on.next()) else { return false };
        let fits = is_generated(branch.match_token.span)
            && types::text(&arm.pat).ends_with("None")
            && !may_leave_temporaries(&mut branch.expr)
            && !rest.is_empty()
            && (self.edition == Edition::E2024
                || !matches!(rest.last_mut(), Some(Stmt::Expr(tail, None)) if may_leave_temporaries(&mut tail.clone())))
            && !rest.iter().any(|statement| matches!(statement, Stmt::Item(_)));
        let Some(body) = plain_block(&mut arm.body).filter(|body| fits && body.stmts.is_empty())
        else {
            return false;
        };
        (body.stmts, *semicolon) = (rest.to_vec(), None);
        code.truncate(at + 1);
        true
    }

    /// A plainer form of the statement at `at`, or nothing in its place.
    fn restate(&self, code: &mut Vec<Stmt>, at: usize) -> bool {
        let plainer: Vec<Stmt> = match &code[at] {
            Stmt::Expr(expr, _) if exprs::is_unit(expr) => Vec::new(),
            Stmt::Expr(expr, Some(_))
                if is_statement(expr)
                    && (self.edition == Edition::E2024
                        || !may_leave_temporaries(&mut expr.clone())) =>
            {
                vec![Stmt::Expr(expr.clone(), None)]
            }
            Stmt::Expr(Expr::Macro(call), Some(_))
                if is_generated(call.mac.bang_token.span)
                    && at + 1 == code.len()
                    && call.mac.path.is_ident("unreachable") =>
            {
                vec![Stmt::Expr(call.clone().into(), None)]
            }
            Stmt::Expr(Expr::Paren(inner), end @ Some(_))
                if is_generated(inner.paren_token.span.open()) =>
            {
                vec![Stmt::Expr((*inner.expr).clone(), *end)]
            }
            // rustc has confirmed that this macro is an expression, and so declares nothing.
            Stmt::Expr(Expr::Assign(syn::ExprAssign { left, right, eq_token, .. }), end)
                if is_generated(eq_token.span)
                    && matches!((&**left, &**right), (Expr::Infer(_), Expr::Macro(_)))
                    && self.is_confirmed =>
            {
                vec![Stmt::Expr((**right).clone(), *end)]
            }
            // Each state repeats the macros in scope.
            Stmt::Item(syn::Item::Macro(own @ syn::ItemMacro { ident: Some(name), .. })) => {
                let rest = &code[at + 1..];
                match count_ident(&quote!(#(#rest)*), |word| word == name) {
                    0 if own.attrs.len() == 1 && is_generated(own.attrs[0].pound_token.span) => {
                        Vec::new()
                    }
                    _ => return false,
                }
            }
            Stmt::Expr(Expr::If(test), end) if is_long(&test.cond) => {
                let (mut test, holds) = (test.clone(), self.copies.values.0.mark(self.holds));
                let condition = std::mem::replace(&mut *test.cond, parse_quote!(#holds));
                vec![parse_quote!(let #holds = #condition;), Stmt::Expr(test.into(), *end)]
            }
            Stmt::Local(syn::Local { pat, init: Some(init), .. })
                if types::text(pat) == "()" && init.diverge.is_none() =>
            {
                vec![Stmt::Expr((*init.expr).clone(), Some(Default::default()))]
            }
            // This is how a result comes out of the enum that it travels in.
            Stmt::Local(syn::Local { pat, init: Some(init), .. }) => match &*init.expr {
                Expr::Match(syn::ExprMatch { expr, arms, .. }) if arms.len() == 2 => {
                    let (Pat::TupleStruct(variant), Some(_)) = (&arms[0].pat, binding(&code[at]))
                    else {
                        return false;
                    };
                    if !self.copies.is_own_variant(&arms[0].pat) {
                        return false;
                    }
                    let name = if let Pat::Type(typed) = pat { &typed.pat } else { pat };
                    let (variant, otherwise) = (&variant.path, &arms[1].body);
                    vec![parse_quote!(let #variant(#name) = #expr else { #otherwise };)]
                }
                _ => return false,
            },
            _ => return false,
        };
        code.splice(at..=at, plainer);
        true
    }

    /// A `match` that the lowering has made of a `let` or an `if let`.
    fn unmatch(&self, branch: &mut syn::ExprMatch) -> Option<Expr> {
        let scrutinee = &mut *branch.expr;
        let is_at_rest = match peel(scrutinee) {
            Expr::Reference(borrow) => is_place(exprs::root(&borrow.expr)),
            other => is_place(exprs::root(other)),
        };
        let is_plain = !may_leave_temporaries(scrutinee)
            && branch
                .arms
                .iter()
                .all(|arm| arm.guard.is_none() && !self.copies.minds_its_place(&arm.body));
        if !is_generated(branch.match_token.span) || !is_plain {
            return None;
        }
        match &branch.arms[..] {
            [syn::Arm { pat, body, .. }] if is_at_rest || patterns::takes(pat) == Takes::All => {
                let pattern: Pat =
                    if let Pat::Or(_) = pat { parse_quote!((#pat)) } else { pat.clone() };
                let mut block: Block = parse_quote!({ let #pattern = x; #body });
                let Stmt::Local(syn::Local { init: Some(init), .. }) = &mut block.stmts[0] else {
                    return None;
                };
                *init.expr = scrutinee.clone();
                (self.edition == Edition::E2024 || !may_leave_temporaries(&mut (**body).clone()))
                    .then(|| exprs::block_expr(block))
            }
            [
                syn::Arm { pat, body, .. },
                syn::Arm { pat: Pat::Wild(wild), body: otherwise, .. },
            ] if is_at_rest
                && !self.copies.is_own_variant(pat)
                && is_generated(wild.underscore_token.span) =>
            {
                let mut test: syn::ExprIf =
                    parse_quote!(if let #pat = x { #body } else { #otherwise });
                let Expr::Let(condition) = &mut *test.cond else { return None };
                *condition.expr = scrutinee.clone();
                Some(test.into())
            }
            _ => None,
        }
    }
}

/// Whether `expr` is a statement by itself, and has no value.
pub fn is_statement(expr: &Expr) -> bool {
    let has_no_tail = |block: &Block| match block.stmts.last() {
        Some(Stmt::Expr(tail, None)) => is_statement(tail),
        last => !matches!(last, Some(Stmt::Macro(call)) if call.semi_token.is_none()),
    };
    match expr {
        Expr::If(branch) => {
            has_no_tail(&branch.then_branch)
                && branch.else_branch.iter().all(|(_, other)| is_statement(other))
        }
        Expr::Match(branch) => branch.arms.iter().all(|arm| is_statement(&arm.body)),
        Expr::Block(block) => block.label.is_none() && has_no_tail(&block.block),
        _ => matches!(expr, Expr::While(_) | Expr::ForLoop(_)),
    }
}

impl VisitMut for Tidy<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        let code = &mut block.stmts;
        for at in (0..code.len()).rev() {
            self.has_changed |= self.restate(code, at)
                || self.flatten(code, at)
                || self.sink(code, at)
                || restore(code, at, self.copies.values)
                || self.copies.remove(code, at);
        }
        for at in 0..code.len() {
            let (Stmt::Local(local), rest) = (&code[at], &code[at + 1..]) else { continue };
            let var = patterns::whole_binding(&local.pat);
            let stays = var.is_some_and(|var| !self.copies.values.may_change(var, rest));
            let Stmt::Local(local) = &mut code[at] else { continue };
            local.attrs.retain(|attribute| !is_generated(attribute.pound_token.span));
            let pattern = if let Pat::Type(typed) = &mut local.pat {
                &mut *typed.pat
            } else {
                &mut local.pat
            };
            if let (Pat::Ident(name), true) = (pattern, stays) {
                name.mutability = None;
            }
        }
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        visit_mut::visit_local_mut(self, local);
        if let Some(init) =
            local.init.as_mut().filter(|_| patterns::whole_binding(&local.pat).is_some())
        {
            self.without_braces(&mut init.expr);
        }
    }

    fn visit_local_init_mut(&mut self, init: &mut syn::LocalInit) {
        visit_mut::visit_local_init_mut(self, init);
        *init.expr = exprs::unwrap(exprs::take(&mut init.expr));
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        match expr {
            Expr::Block(syn::ExprBlock { label: own @ Some(_), block, .. }) => {
                let Some(label) = own.clone().filter(|own| is_generated(own.name.ident.span()))
                else {
                    return;
                };
                self.fall_through(block, &label.name, [false, false]);
                if count_ident(block, |name| *name == label.name.ident) == 0 {
                    (*own, self.has_changed) = (None, true);
                }
            }
            Expr::Match(branch) => {
                *branch.expr = exprs::unwrap(exprs::take(&mut branch.expr));
                for arm in &mut branch.arms {
                    self.has_changed |= bind_in_pattern(arm, self.copies.values);
                    if let Some([Stmt::Expr(only, None)]) =
                        plain_block(&mut arm.body).map(|block| &mut block.stmts[..])
                        && !self.copies.minds_its_place(only)
                    {
                        *arm.body = exprs::take(only);
                        arm.comma = Some(Default::default());
                    }
                }
                if let Some(plainer) = self.unmatch(branch) {
                    (*expr, self.has_changed) = (plainer, true);
                }
            }
            Expr::If(branch) => {
                unwrap_value(&mut branch.cond);
                let otherwise = branch.else_branch.as_mut().map(|(_, otherwise)| &mut **otherwise);
                match otherwise.and_then(plain_block).map(|block| block.stmts.clone()).as_deref() {
                    Some([]) => branch.else_branch = None,
                    Some([Stmt::Expr(inner @ Expr::If(_), None)]) => {
                        branch.else_branch = Some((Default::default(), Box::new(inner.clone())))
                    }
                    _ => {}
                }
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(own), expr: inner, .. })
                if is_generated(own.span) =>
            {
                unwrap_value(inner);
                if let Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(_), expr: operand, .. }) =
                    &**inner
                    && Var::of(operand)
                        .is_some_and(|var| self.copies.values.0[var].kind == Kind::Scalar)
                {
                    *expr = (**operand).clone();
                }
            }
            Expr::Assign(assign) => unwrap_value(&mut assign.right),
            Expr::Call(call) => {
                call.args.iter_mut().for_each(unwrap_value);
                let is_return =
                    types::text(&call.func) == format!("{} :: Return", self.copies.enums[0]);
                if is_return && self.edition == Edition::E2024 {
                    call.args.iter_mut().for_each(|value| self.without_braces(value));
                }
            }
            // After a label, a leading `::` would be read as the colon of another label.
            Expr::Break(syn::ExprBreak { expr: Some(value), .. })
                if !types::text(peel(value)).starts_with([':', '\'']) =>
            {
                unwrap_value(value)
            }
            _ => {}
        }
    }
}
