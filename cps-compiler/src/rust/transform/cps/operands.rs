//! Expressions that evaluate their operands in order. Whatever precedes a call is put in a
//! variable.
//!
//! ```text
//! g(a(), f(n), b())    =>    let operand = a(); f(n, |result| g(operand, result, b()))
//! ```

use super::assume::rearranged::{Access, Rearranged};
use super::lowering::Lowering;
use super::temp_scope::{DropOrder, TempScope};
use crate::rust::analysis::Certainty;
use crate::rust::syntax::exprs::{self, construct_name, take};
use crate::rust::syntax::{
    Edition, Kind, Opened, Role, contains, has_unknown_macro, is_place, peel, rt, start_of, types,
};
use crate::rust::tree::evaluation::{self, has_temporaries, is_control_flow, is_temporary};
use crate::rust::tree::spelling::{self, is_constant, may_need_coercion};
use crate::rust::tree::{Assumed, Declared, Var};
use syn::punctuated::Punctuated;
use syn::{Expr, Token, Type, parse_quote};

impl Lowering<'_> {
    pub fn kind_of(&self, expr: &Expr) -> Kind {
        match self.variables.tags.site(peel(expr)).map(|site| &self.group.sites[site].targets[..]) {
            Some([target]) if target.certainty == Certainty::Certain => {
                types::kind_of(&self.group.members[target.function].output)
            }
            _ => spelling::kind_of(expr, self.variables),
        }
    }

    /// Whether some of `operand` runs ahead of its expression: a call, or a temporary that must
    /// last over one.
    pub fn runs_ahead(&self, operand: &Expr, role: Role, spans_call: bool) -> bool {
        self.is_serious(operand)
            || (spans_call
                && (is_temporary(operand, role) || has_temporaries(&mut operand.clone())))
    }

    /// The arguments up to the last that runs ahead.
    pub fn ahead<'a>(
        &self,
        arguments: &'a Punctuated<Expr, Token![,]>,
        spans_call: bool,
    ) -> Vec<&'a Expr> {
        let last = arguments
            .iter()
            .rposition(|argument| self.runs_ahead(argument, Role::Value, spans_call));
        arguments.iter().take(last.map_or(0, |last| last + 1)).collect()
    }

    /// Emits the calls of `expr`, and gives the rest.
    pub fn value(&mut self, expr: Expr, ty: Option<&Type>, scope: &TempScope) -> Expr {
        let (mut expr, scope) = (exprs::unwrap(expr), &scope.inner());
        if !(self.is_serious(&expr) || (scope.spans_call && has_temporaries(&mut expr))) {
            return expr;
        }
        if let Some(site) = self.variables.tags.site(&expr) {
            return self.call_value(expr, site, scope);
        }
        let is_scope = matches!(
            &expr,
            Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.ends_temporaries())
        );
        if !is_control_flow(&expr) && !is_scope {
            return self.strict(expr, scope);
        }
        // The temporaries of a scrutinee, and in edition 2021 those of a block's tail, outlive the
        // expression.
        let is_block = construct_name(&expr) == "block";
        let leaks = matches!(expr, Expr::Match(_))
            || (self.edition == Edition::E2021 && (is_block || matches!(expr, Expr::If(_))));
        let early = leaks.then(|| scope.early.get().unwrap_or_else(|| self.declare_early()));
        let result = self.temporary("result", ty);
        let (name, span) = (construct_name(&expr), start_of(&expr));
        self.through_join(name, span, vec![result], ty.cloned(), |this, next| {
            this.serious_tail(expr, next, &scope.spanning(is_block).declared_in(early))
        });
        self.expr(result)
    }

    /// Evaluates `expr` now, into a variable that drops where a temporary would.
    pub fn hold(&mut self, expr: Expr, ty: Option<&Type>, hint: &str, scope: &TempScope) -> Var {
        let start = start_of(&expr);
        let (mut value, rt) = (self.value(expr, ty, &scope.spanning(true)), rt());
        self.note(Rearranged::Ahead(&mut value));
        let source = Var::of(&value);
        let same_type = |var: Var| {
            ty.is_none() || ty.map(types::text) == self.variables[var].ty.as_ref().map(types::text)
        };
        let is_newest =
            |var: Var| matches!(self.scope.last(), Some(Declared::Var(newest)) if *newest == var);
        if let Some(var) = source.filter(|&var| {
            self.variables[var].generated
                && is_newest(var)
                && same_type(var)
                && scope.early.get().is_none()
        }) {
            return var;
        }
        if ty.is_none()
            && may_need_coercion(&value)
            && !matches!(value, Expr::Reference(_))
            && !exprs::callee_is(&value, &["Box", "new"])
        {
            self.assume(Assumed::NoCoercion.at(start_of(&value)));
        }
        if has_unknown_macro(&value) {
            self.assume(Assumed::NoTemporaryInOperand.at(start_of(&value)));
        }
        let var = self.temporary(hint, ty);
        self.variables.locate(var, start);
        if ty.is_none() {
            self.variables[var].kind = self.kind_of(&value);
        }
        self.flow.sources.extend(source.map(|source| (var, source)));
        let (mark, annotation) = (self.mark(var), ty.into_iter());
        match scope.early.get().filter(|_| !self.is_plain(var)) {
            Some(early) => {
                self.flow.early[early].push(var);
                let value = ty.map_or_else(
                    || exprs::assigned(value.clone()),
                    |ty| parse_quote!(#rt::Type::<#ty>::new().is(#value)),
                );
                self.run(parse_quote!(#mark = #value));
            }
            None => {
                let syn::Stmt::Local(local) = parse_quote!(let #mark #(: #annotation)* = #value;)
                else {
                    return var;
                };
                self.bind(local);
            }
        }
        var
    }

    /// Like `hold`, for a value that is used up before any block around it ends.
    pub fn hold_operand(
        &mut self,
        expr: Expr,
        ty: Option<&Type>,
        hint: &str,
        scope: &TempScope,
    ) -> Var {
        let is_open = ty.is_none() && spelling::is_vague(&expr);
        let value = self.value(expr, ty, &scope.spanning(true));
        let is_plain = ty.map_or_else(|| self.kind_of(&value), types::kind_of).is_plain();
        // On an early exit it drops before the statement's temporaries, even those that are made
        // after it.
        scope.early.set(match scope.early.get() {
            _ if !is_plain && self.drops_newest_first(scope) => None,
            early => early.or_else(|| (!is_plain).then(|| self.declare_early())),
        });
        let source = Var::of(&value);
        let var = self.hold(value, ty, hint, &TempScope::new());
        self.variables[var].is_open |= is_open;
        self.variables[var].operand_of = source;
        var
    }

    /// Gives a place with no call and no temporary in it. With `fixed`, naming it again has no
    /// effect and means the same.
    pub fn place(&mut self, expr: Expr, fixed: bool, scope: &TempScope) -> Expr {
        let mut expr = exprs::unwrap(expr);
        if is_constant(&expr) || matches!(expr, Expr::Path(_)) {
            return expr;
        }
        if !is_place(&expr) {
            let var = self.hold(expr, None, "temporary", scope);
            self.variables[var].mutable = true;
            return self.expr(var);
        }
        let mut parts = evaluation::operands(&mut expr);
        let index_runs_ahead =
            parts.get(1).is_some_and(|(index, _)| self.runs_ahead(index, Role::Value, true));
        if let [(base, _), (index, _)] = &parts[..]
            && (fixed || index_runs_ahead)
        {
            self.let_wait(base, Access::Borrows, &[index]);
        }
        *parts[0].0 = self.place(take(parts[0].0), fixed || index_runs_ahead, scope);
        if index_runs_ahead {
            self.touch_receiver(parts[0].0);
        } else if let [(base, _), (index, _)] = &parts[..]
            && fixed
            && Var::of(index).is_none()
            && !is_constant(index)
        {
            // An earlier index is checked before this one runs.
            self.check_bounds(base);
        }
        if let Some((index, _)) = parts.get_mut(1) {
            **index = if fixed {
                self.fixed_index(take(index), scope)
            } else {
                self.value(take(index), None, &scope.spanning(true))
            };
        }
        expr
    }

    fn fixed_index(&mut self, index: Expr, scope: &TempScope) -> Expr {
        match exprs::unwrap(index) {
            Expr::Range(mut range) => {
                for bound in range.start.iter_mut().chain(&mut range.end) {
                    **bound = self.fixed_index(take(bound), scope);
                }
                range.into()
            }
            index
                if is_constant(&index)
                    || Var::of(&index).is_some_and(|var| !self.variables[var].mutable) =>
            {
                index
            }
            index => {
                let var = self.hold_operand(index, None, "index", scope);
                self.expr(var)
            }
        }
    }

    /// Like `touch`, for a place that is dereferenced further as far as a method or an index needs.
    pub fn touch_receiver(&mut self, place: &Expr) {
        self.touch(place);
        self.note(Rearranged::Receiver(place));
    }

    /// Checks the bounds of a place that is only used after a call, and that naming it again has no
    /// other effect.
    pub fn touch(&mut self, place: &Expr) {
        self.note(Rearranged::Place(place));
        self.check_bounds(place);
    }

    fn check_bounds(&mut self, place: &Expr) {
        if contains(place, |part| matches!(part, Expr::Index(_))) {
            self.run(parse_quote!({ _ = &#place; }));
        }
    }

    /// Whether reading `expr` after the calls that follow it gives what reading it now would.
    pub fn is_stable(&self, expr: &Expr) -> bool {
        match peel(expr) {
            Expr::Closure(closure) => {
                closure.capture.is_none() && self.kind_of(expr) == Kind::Plain
            }
            Expr::Reference(reference) if is_place(exprs::root(&reference.expr)) => {
                !contains(&reference.expr, |part| matches!(part, Expr::Index(_)))
            }
            _ => match Var::of(expr) {
                Some(var) => {
                    let variable = &self.variables[var];
                    !variable.mutable
                        && (variable.kind.is_plain() || self.lessons.reusable.contains(&var))
                }
                None => spelling::is_inert_constant(expr),
            },
        }
    }

    fn drops_newest_first(&self, scope: &TempScope) -> bool {
        scope.order == DropOrder::NewestFirst
            || (scope.order == DropOrder::ByEdition && self.edition == Edition::E2024)
    }

    /// Whether an owner must stay in its variable until no operand can leave early any more,
    /// because a temporary that is made after it drops before it. With `after_owner`, one precedes
    /// `operands`.
    pub fn holds_all(
        &mut self,
        after_owner: bool,
        operands: &mut [(&mut Expr, Role)],
        scope: &TempScope,
    ) -> bool {
        let is_owner = |(operand, role): &(&mut Expr, Role)| {
            let may_be_consumed = *role == Role::Receiver && is_temporary(operand, *role);
            (*role == Role::Value || may_be_consumed)
                && !self.kind_of(operand).is_plain()
                && !self.is_stable(operand)
        };
        let first = if after_owner {
            0
        } else {
            operands.iter().position(is_owner).map_or(usize::MAX, |at| at + 1)
        };
        let matters = operands.iter_mut().skip(first).any(|(operand, _)| has_temporaries(operand));
        self.flow.depends_on_edition |= matters && scope.order == DropOrder::ByEdition;
        matters && self.drops_newest_first(scope)
    }

    /// Lowers operands in place. Those before the last call are evaluated ahead of it.
    pub fn sequence(
        &mut self,
        operands: Vec<(&mut Expr, Role)>,
        types: &[Option<Type>],
        scope: &TempScope,
    ) {
        self.sequence_after(false, operands, types, scope);
    }

    pub fn sequence_after(
        &mut self,
        after_owner: bool,
        mut operands: Vec<(&mut Expr, Role)>,
        types: &[Option<Type>],
        scope: &TempScope,
    ) {
        let last_call = operands.iter().rposition(|(operand, _)| self.is_serious(operand));
        let mut leaves_temporary = |(operand, role): &mut (&mut Expr, Role)| {
            scope.spans_call && (is_temporary(operand, *role) || has_temporaries(operand))
        };
        let mut last = last_call.max(operands.iter_mut().rposition(&mut leaves_temporary));
        let holds_all = self.holds_all(after_owner, &mut operands, scope);
        if holds_all {
            let is_closure = |operand: &Expr| matches!(peel(operand), Expr::Closure(_));
            last = last.max(operands.iter().rposition(|(operand, _)| !is_closure(operand)));
        }
        operands.truncate(last.map_or(0, |last| last + 1));
        let ahead: Vec<_> = operands.iter().map(|(operand, role)| (&**operand, *role)).collect();
        self.note(Rearranged::Operands(&ahead));
        for (index, (operand, role)) in operands.into_iter().enumerate() {
            let mut expr = take(operand);
            let ty = types.get(index).and_then(Option::as_ref);
            let waits = Some(index) < last_call;
            let is_last = Some(index) == last && !holds_all;
            *operand = if role != Role::Value
                && !matches!(peel(&expr), Expr::Reference(_) | Expr::Range(_))
                && (scope.spans_call || !is_last)
            {
                let place = self.place(expr, !is_last, scope);
                match role {
                    Role::Receiver if !is_last => self.touch_receiver(&place),
                    _ if !is_last => self.touch(&place),
                    _ => {}
                }
                place
            } else if is_last {
                let value = self.value(expr, ty, scope);
                // As a temporary, the result of a call can be borrowed mutably.
                if let Some(var) = Var::of(&value)
                    .filter(|&var| role != Role::Value && self.variables[var].generated)
                {
                    self.variables[var].mutable = true;
                }
                value
            } else if self.is_stable(&expr) {
                self.note(Rearranged::Operand(&mut expr, ty));
                expr
            } else if let (Expr::Reference(mut reference), true) = (peel(&expr).clone(), waits) {
                *reference.expr = self.place(take(&mut reference.expr), true, scope);
                self.touch_receiver(&reference.expr);
                reference.into()
            } else {
                let var = self.hold_operand(expr, ty, "operand", scope);
                self.expr(var)
            };
        }
    }
}
