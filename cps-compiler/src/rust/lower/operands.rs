//! Expressions that evaluate their operands in order. Whatever precedes a call is put in a variable.

use super::waiting::Taking;
use super::{Lowering, Position};
use crate::rust::control::Control;
use crate::rust::macros::Opened;
use crate::rust::program::{Declared, Demand, Step};
use crate::rust::syntax::{self, Role, has_temporaries, is_constant, is_place, is_temporary, peel, take};
use crate::rust::tags::Tag;
use crate::rust::targets::Certainty;
use crate::rust::variables::{Kind, Var, VarSet, rt};
use crate::rust::{Edition, resolve, types};
use proc_macro2::Span;
use quote::ToTokens;
use syn::{Expr, Type, parse_quote};

pub fn start_of(expr: &Expr) -> Span {
    expr.to_token_stream().into_iter().next().map_or_else(Span::call_site, |token| token.span())
}

pub fn construct_name(expr: &Expr) -> &'static str {
    match peel(expr) {
        Expr::If(_) => "if",
        Expr::Match(_) => "match",
        Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => "loop",
        Expr::Block(_) | Expr::Unsafe(_) => "block",
        _ => "call",
    }
}

/// Whether the type of `value` may depend on the type that is expected of it.
pub fn may_need_coercion(value: &Expr) -> bool {
    match peel(value) {
        Expr::Reference(_) | Expr::Closure(_) => true,
        Expr::Path(path) => {
            Var::of(value).is_none()
                && path.path.segments.last().is_some_and(|last| !syntax::is_capitalised(&last.ident))
        }
        Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.name != "vec") => false,
        Expr::Call(call) => {
            let name = types::text(&call.func);
            ["Box :: new", "Rc :: new", "Arc :: new", "Box :: pin"].iter().any(|pointer| name.ends_with(pointer))
                || ((name == "Some" || name == "Ok" || name == "Err" || name == "__cps_macro")
                    && call.args.iter().any(may_need_coercion))
        }
        Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
            elems.iter().any(may_need_coercion)
        }
        Expr::Block(block) => syntax::tail_of(&mut block.block.clone()).is_some_and(|tail| may_need_coercion(tail)),
        Expr::If(branch) => {
            may_need_coercion(&syntax::block_expr(branch.then_branch.clone()))
                || branch.else_branch.as_ref().is_some_and(|(_, otherwise)| may_need_coercion(otherwise))
        }
        Expr::Match(branch) => branch.arms.iter().any(|arm| may_need_coercion(&arm.body)),
        _ => false,
    }
}

pub fn is_control_flow(expr: &Expr) -> bool {
    construct_name(expr) != "call"
        || matches!(expr, Expr::Return(_) | Expr::Break(_) | Expr::Continue(_))
        || matches!(expr, Expr::Binary(binary) if syntax::is_lazy(&binary.op))
        || Control::of(expr).is_some()
}

impl Lowering<'_> {
    pub(super) fn kind_of(&self, expr: &Expr) -> Kind {
        match Tag::of_call(peel(expr))
            .map(|tag| if let Tag::Site(site) = tag { &self.group.sites[site].targets[..] } else { &[] })
        {
            Some([target]) if target.certainty == Certainty::Certain => {
                types::kind_of(&self.group.members[target.function].output)
            }
            _ => resolve::kind_of(expr, self.variables),
        }
    }

    /// Emits the calls of `expr`, and gives the rest. With `held`, a call follows before its temporaries end.
    pub(super) fn value(&mut self, expr: Expr, ty: Option<&Type>, held: bool) -> Expr {
        let outer = std::mem::replace(&mut self.position, Position::Inner);
        let value = self.inner_value(expr, ty, held);
        self.position = outer;
        value
    }

    fn inner_value(&mut self, expr: Expr, ty: Option<&Type>, held: bool) -> Expr {
        let mut expr = syntax::unwrap(expr);
        let serious = self.is_serious(&expr);
        if !(serious || (held && has_temporaries(&mut expr))) {
            return expr;
        }
        if let Some(Tag::Site(site)) = Tag::of_call(&expr) {
            return self.call_value(expr, site);
        }
        let is_scope =
            matches!(&expr, Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.ends_temporaries()));
        if !is_control_flow(&expr) && !is_scope {
            return self.strict(expr, held);
        }
        // The temporaries of a scrutinee, and in edition 2021 those of a block's tail, outlive the expression.
        let (outer, is_block) = (self.late, construct_name(&expr) == "block");
        let leaks = matches!(expr, Expr::Match(_))
            || (self.edition == Edition::E2021 && (is_block || matches!(expr, Expr::If(_))));
        self.late = leaks.then(|| outer.unwrap_or_else(|| self.declare_late()));
        let result = self.variables.temporary("result", ty);
        let (name, span) = (construct_name(&expr), start_of(&expr));
        self.through_join(name, span, vec![result], ty.cloned(), |this, next| {
            let depth = this.scope.len();
            this.lower_tail(expr, next, is_block);
            this.scope.truncate(depth);
        });
        self.late = outer;
        self.variables.expr(result)
    }

    /// Evaluates `expr` now, into a variable that drops where a temporary would.
    pub(super) fn hold(&mut self, expr: Expr, ty: Option<&Type>, hint: &str) -> Var {
        let (mut value, rt) = (self.value(expr, ty, true), rt());
        self.rely_on_constants(&mut value);
        let source = Var::of(&value);
        let same_type =
            |var: Var| ty.is_none() || ty.map(types::text) == self.variables[var].ty.as_ref().map(types::text);
        let is_newest = |var: Var| matches!(self.scope.last(), Some(Declared::Var(newest)) if *newest == var);
        if let Some(var) = source
            .filter(|&var| self.variables[var].generated && is_newest(var) && same_type(var) && self.late.is_none())
        {
            return var;
        }
        if ty.is_none()
            && may_need_coercion(&value)
            && !matches!(value, Expr::Reference(_))
            && !syntax::callee_is(&value, "Box :: new")
        {
            self.program.lost_coercion.get_or_insert(start_of(&value));
        }
        if syntax::contains(
            &value,
            &mut |part| matches!(part, Expr::Macro(call) if !crate::rust::macros::is_inert(&call.mac)),
        ) {
            self.program.opaque_operand.get_or_insert(start_of(&value));
        }
        let var = self.variables.temporary(hint, ty);
        if ty.is_none() {
            self.variables[var].kind = self.kind_of(&value);
        }
        self.program.held.extend(source.map(|source| (var, source)));
        let (mark, annotation) = (self.variables.mark(var), ty.into_iter());
        match self.late.filter(|_| !self.variables[var].kind.is_plain()) {
            Some(late) => {
                self.program.late[late].push(var);
                let value = ty.map_or_else(|| value.clone(), |ty| parse_quote!(#rt::Type::<#ty>::new().is(#value)));
                self.step(Step::Run(parse_quote!(#mark = #value)));
            }
            None => {
                let syn::Stmt::Local(local) = parse_quote!(let #mark #(: #annotation)* = #value;) else { return var };
                self.bind(local);
            }
        }
        var
    }

    /// Like `hold`, for a value that is used up before any block around it ends.
    pub(super) fn hold_operand(&mut self, expr: Expr, ty: Option<&Type>, hint: &str) -> Var {
        let is_open = ty.is_none() && syntax::is_vague(&expr);
        let value = self.value(expr, ty, true);
        let is_plain = ty.map_or_else(|| self.kind_of(&value), types::kind_of).is_plain();
        // On an early exit it drops before the statement's temporaries, even those that are made after it.
        let late = match self.late.take() {
            _ if !is_plain && self.drops_newest_first() => None,
            late => late.or_else(|| (!is_plain).then(|| self.declare_late())),
        };
        let var = self.hold(value, ty, hint);
        self.late = late;
        self.variables[var].is_open |= is_open;
        var
    }

    /// Gives a place with no call and no temporary in it. With `fixed`, naming it again has no effect and means the same.
    pub(super) fn place(&mut self, expr: Expr, fixed: bool) -> Expr {
        let mut expr = syntax::unwrap(expr);
        if is_constant(&expr) || matches!(expr, Expr::Path(_)) {
            return expr;
        }
        if !is_place(&expr) {
            let var = self.hold(expr, None, "temporary");
            self.variables[var].mutable = true;
            return self.variables.expr(var);
        }
        let mut parts = syntax::operands(&mut expr);
        let index_calls = parts.get(1).is_some_and(|(index, _)| self.is_serious(index));
        let (start, was_place) = (start_of(parts[0].0), is_place(syntax::root(parts[0].0)));
        if let [(base, _), (index, _)] = &parts[..]
            && (fixed || self.runs_ahead(index, Role::Value, true))
        {
            self.let_wait(base, Taking::Borrows, &[index]);
        }
        *parts[0].0 = self.place(take(parts[0].0), fixed || index_calls);
        if index_calls {
            self.touch_receiver(parts[0].0);
        }
        if !was_place && parts.len() > 1 {
            locate(parts[0].0, start);
        }
        if let Some((index, _)) = parts.get_mut(1) {
            **index = if fixed { self.fixed_index(take(index)) } else { self.value(take(index), None, true) };
        }
        expr
    }

    fn fixed_index(&mut self, index: Expr) -> Expr {
        match syntax::unwrap(index) {
            Expr::Range(mut range) => {
                range.start.iter_mut().chain(&mut range.end).for_each(|bound| **bound = self.fixed_index(take(bound)));
                range.into()
            }
            index if is_constant(&index) || Var::of(&index).is_some_and(|var| !self.variables[var].mutable) => index,
            index => {
                let var = self.hold_operand(index, None, "index");
                self.variables.expr(var)
            }
        }
    }

    /// Like `touch`, for a place that is dereferenced further as far as a method or an index needs.
    pub(super) fn touch_receiver(&mut self, place: &Expr) {
        self.touch(place);
        self.rely_on_target(place);
    }

    /// Checks the bounds of a place that is only used after a call, and that naming it again has no other effect.
    pub(super) fn touch(&mut self, place: &Expr) {
        self.rely_on_path(place);
        if syntax::contains(place, &mut |part| matches!(part, Expr::Index(_))) {
            self.step(Step::Run(parse_quote!({ _ = &#place; })));
        }
    }

    /// Whether reading `expr` after the calls that follow it gives what reading it now would.
    pub(super) fn is_stable(&self, expr: &Expr) -> bool {
        match peel(expr) {
            Expr::Closure(closure) => closure.capture.is_none() && self.kind_of(expr) == Kind::Plain,
            Expr::Reference(reference) if is_place(syntax::root(&reference.expr)) => {
                !syntax::contains(&reference.expr, &mut |part| matches!(part, Expr::Index(_)))
            }
            _ => match Var::of(expr) {
                Some(var) => {
                    let variable = &self.variables[var];
                    !variable.mutable && (variable.kind.is_plain() || self.lessons.reusable.contains(&var))
                }
                None => syntax::is_inert_constant(expr),
            },
        }
    }

    pub(super) fn drops_newest_first(&self) -> bool {
        self.position == Position::OwnScope || (self.position == Position::BlockTail && self.edition == Edition::E2024)
    }

    /// Whether an owner must stay in its variable until no operand can leave early any more, because a temporary that is
    /// made after it drops before it. With `after_owner`, one precedes `operands`.
    pub(super) fn holds_all(&mut self, after_owner: bool, operands: &mut [(&mut Expr, Role)]) -> bool {
        let is_owner = |(operand, role): &(&mut Expr, Role)| {
            let may_be_consumed = *role == Role::Receiver && is_temporary(operand, *role);
            (*role == Role::Value || may_be_consumed) && !self.kind_of(operand).is_plain() && !self.is_stable(operand)
        };
        let first = if after_owner { 0 } else { operands.iter().position(is_owner).map_or(usize::MAX, |at| at + 1) };
        let matters = operands.iter_mut().skip(first).any(|(operand, _)| has_temporaries(operand));
        self.program.depends_on_edition |= matters && self.position == Position::BlockTail;
        matters && self.drops_newest_first()
    }

    /// Lowers operands in place. Those before the last call are evaluated ahead of it.
    pub(super) fn sequence(&mut self, operands: Vec<(&mut Expr, Role)>, types: &[Option<Type>], held: bool) {
        self.sequence_after(false, operands, types, held);
    }

    pub(super) fn sequence_after(
        &mut self,
        after_owner: bool,
        mut operands: Vec<(&mut Expr, Role)>,
        types: &[Option<Type>],
        held: bool,
    ) {
        let last_call = operands.iter().rposition(|(operand, _)| self.is_serious(operand));
        let mut leaves_temporary = |(operand, role): &mut (&mut Expr, Role)| {
            held && (is_temporary(operand, *role) || has_temporaries(operand))
        };
        let mut last = last_call.max(operands.iter_mut().rposition(&mut leaves_temporary));
        let holds_all = self.holds_all(after_owner, &mut operands);
        if holds_all {
            last = last.max(operands.iter().rposition(|(operand, _)| !matches!(peel(operand), Expr::Closure(_))));
        }
        let ahead: Vec<(&Expr, Role)> =
            operands.iter().take(last.map_or(0, |last| last + 1)).map(|(operand, role)| (&**operand, *role)).collect();
        self.let_operands_wait(&ahead);
        for (index, (operand, role)) in operands.into_iter().enumerate().take(last.map_or(0, |last| last + 1)) {
            let (mut expr, ty, waits) =
                (take(operand), types.get(index).and_then(Option::as_ref), Some(index) < last_call);
            let is_last = Some(index) == last && !holds_all;
            *operand = if role != Role::Value
                && !matches!(peel(&expr), Expr::Reference(_) | Expr::Range(_))
                && (held || !is_last)
            {
                let place = self.place(expr, !is_last);
                match role {
                    Role::Receiver if !is_last => self.touch_receiver(&place),
                    _ if !is_last => self.touch(&place),
                    _ => {}
                }
                place
            } else if is_last {
                let value = self.value(expr, ty, held);
                // As a temporary, the result of a call can be borrowed mutably.
                if let Some(var) = Var::of(&value).filter(|&var| role != Role::Value && self.variables[var].generated) {
                    self.variables[var].mutable = true;
                }
                value
            } else if self.is_stable(&expr) {
                self.rely_on_operand(&mut expr, ty);
                expr
            } else if let (Expr::Reference(mut reference), true) = (peel(&expr).clone(), waits) {
                *reference.expr = self.place(take(&mut reference.expr), true);
                self.touch_receiver(&reference.expr);
                reference.into()
            } else {
                let var = self.hold_operand(expr, ty, "operand");
                self.variables.expr(var)
            };
        }
    }

    /// Lowers an expression that evaluates all its operands.
    pub(super) fn strict(&mut self, mut expr: Expr, held: bool) -> Expr {
        let starts: Vec<Span> = located_operands(&mut expr).into_iter().map(|operand| start_of(operand)).collect();
        let last_call = syntax::operands(&mut expr).iter().rposition(|(operand, _)| self.is_serious(operand));
        let mut expr = self.lower_operands(expr, held);
        located_operands(&mut expr).into_iter().zip(starts).for_each(|(operand, start)| locate(operand, start));
        if let Expr::Binary(binary) = &mut expr
            && syntax::is_compound_assignment(&binary.op)
            && let Expr::Paren(value) = &*binary.right
        {
            // A lint would call these parentheses needless.
            let (span, value) = (value.paren_token.span.join(), &value.expr);
            let rt = crate::rust::variables::rt_at(span);
            *binary.right = syn::parse_quote_spanned!(span=> #rt::returned(#value));
        }
        if let (Some(last_call), true) = (last_call, crate::rust::macros::has_bare_name(&expr)) {
            self.rely_on_macro(&expr, last_call);
        }
        expr
    }

    fn lower_operands(&mut self, mut expr: Expr, held: bool) -> Expr {
        let (has_operands, is_place) = (!syntax::operands(&mut expr).is_empty(), is_place(&expr));
        match &mut expr {
            Expr::Assign(assign) => {
                let mut targets = Vec::new();
                assigned_places(&mut assign.left, &mut targets);
                if targets.len() > 1 && targets.iter().any(|target| self.is_serious(target)) {
                    self.refuse(
                        assign.eq_token.span,
                        "a call on the left of a destructuring assignment must be bound with `let` first",
                    );
                }
                let left_calls = self.is_serious(&assign.left);
                let left = Some((&mut *assign.left, Role::Place)).filter(|_| left_calls);
                self.sequence([(&mut *assign.right, Role::Value)].into_iter().chain(left).collect(), &[], held);
            }
            Expr::Binary(binary) if syntax::is_compound_assignment(&binary.op) => {
                self.compound_assignment(binary, held)
            }
            Expr::Binary(binary)
                if syntax::is_comparison(&binary.op)
                    && self.may_change(&binary.left, &binary.right, Role::Place, held) =>
            {
                // Only a primitive can be changed by the other operand, and it is read first.
                if self.kind_of(&binary.left) != Kind::Scalar {
                    self.program.early_receiver.get_or_insert(start_of(&binary.left));
                }
                let (left, rt) = (&binary.left, rt());
                let copy = self.hold_operand(parse_quote!(#rt::compared(#left)), None, "operand");
                (self.variables[copy].kind, *binary.left) = (Kind::Plain, self.variables.expr(copy));
                self.sequence(vec![(&mut binary.right, Role::Place)], &[], held);
            }
            Expr::MethodCall(_) => return self.method_call(expr, held),
            Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.name.starts_with("debug_")) => {
                let opened = crate::rust::macros::always_checked(call);
                return self.value(parse_quote!(if ::core::cfg!(debug_assertions) { #opened }), None, held);
            }
            Expr::Await(wait) => self.refuse(wait.await_token.span, "`.await` needs an `async fn`"),
            Expr::Closure(closure) => {
                self.refuse(
                    closure.or1_token.span,
                    "a control form cannot stand in a closure; write a loop or a `match`",
                );
            }
            _ if !has_operands => {
                self.refuse(
                    start_of(&expr),
                    "a call or control form cannot stand in this kind of expression; bind it with `let` first",
                );
            }
            Expr::Call(call) if Var::of(&call.func).is_some() || !matches!(*call.func, Expr::Path(_)) => {
                self.call_of_value(call, held)
            }
            _ if is_place && held => return self.place(expr, false),
            _ => self.sequence(syntax::operands(&mut expr), &[], held),
        }
        expr
    }

    /// Whether `later` runs ahead, and may change the place that comes before it.
    fn may_change(&self, place: &Expr, later: &Expr, role: Role, held: bool) -> bool {
        let root = syntax::root(place);
        if !is_place(place) || !is_place(root) || is_constant(root) || !self.runs_ahead(later, role, held) {
            return false;
        }
        Var::of(root).is_none_or(|root| self.may_mutate(later, root))
    }

    /// For primitives the right side runs first, and for other types the left.
    fn compound_assignment(&mut self, binary: &mut syn::ExprBinary, held: bool) {
        let mut mutated = VarSet::new();
        if self.runs_ahead(&binary.right, Role::Value, held) {
            mutated = crate::rust::effects::Effects::of_value(self.variables, &binary.right).mutated;
        }
        let matters = syntax::contains(&binary.left, &mut |part| match part {
            Expr::Index(index) => !Var::all_in(&index.index).is_disjoint(&mutated),
            Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_) => true,
            _ => false,
        });
        if matters {
            let right = self.hold_operand(take(&mut binary.right), None, "operand");
            *binary.right = self.variables.expr(right);
            let left = self.value(take(&mut binary.left), None, false);
            let (target, rt, span) = (self.variables.temporary("target", None), rt(), start_of(&left));
            self.variables[target].kind = Kind::Unique;
            let mark = self.variables.mark(target);
            self.statement(parse_quote!(let #mark = #rt::Reborrow::cps_mut(&mut #left);));
            *binary.left = parse_quote!(*#mark);
            self.program.demands.push(Demand { var: right, check: "must_be_primitive", span });
            self.program.demands.push(Demand { var: target, check: "must_lead_to_primitive", span });
        } else {
            if self.runs_ahead(&binary.right, Role::Value, held) {
                self.rely_on_assigned(&binary.left);
            }
            *binary.right = self.value(take(&mut binary.right), None, held);
        }
    }
}

fn assigned_places<'a>(target: &'a mut Expr, found: &mut Vec<&'a mut Expr>) {
    if matches!(target, Expr::Tuple(_) | Expr::Array(_) | Expr::Struct(_) | Expr::Call(_)) {
        syntax::operands(target).into_iter().for_each(|(part, _)| assigned_places(part, found));
    } else {
        found.push(target);
    }
}

/// The operands whose first and last tokens decide where rustc says that `expr` panicked.
fn located_operands(expr: &mut Expr) -> Vec<&mut Expr> {
    match expr {
        Expr::Binary(binary) if !syntax::is_comparison(&binary.op) => vec![&mut binary.left, &mut binary.right],
        Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Neg(_)) => vec![&mut unary.expr],
        Expr::Index(index) => vec![&mut index.expr],
        _ => Vec::new(),
    }
}

/// Makes `operand` seem to start at `start`. A panic in an expression that starts or ends in generated tokens would
/// otherwise be reported at the macro.
fn locate(operand: &mut Expr, start: Span) {
    let is_as_written = matches!(operand, Expr::Lit(_))
        || Var::of(operand).is_some() && format!("{:?}", start_of(operand)) == format!("{start:?}");
    if !is_as_written {
        let (paren_token, expr) = (syn::token::Paren(start), Box::new(syntax::unwrap(take(operand))));
        *operand = Expr::Paren(syn::ExprParen { attrs: Vec::new(), paren_token, expr });
    }
}
