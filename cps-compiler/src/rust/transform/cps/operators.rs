//! Operators, assignments and other expressions that evaluate all their operands.
//!
//! ```text
//! total += f(n)    =>    f(n, |result| total += result)
//! ```

use super::assume::rearranged::Rearranged;
use super::lowering::Lowering;
use super::temp_scope::TempScope;
use crate::rust::analysis::{Effects, effects::may_mutate};
use crate::rust::syntax::exprs::{self, take};
use crate::rust::syntax::{Kind, Message, Opened, Role, contains, is_place, macros, rt, start_of};
use crate::rust::tree::spelling::{self, is_constant};
use crate::rust::tree::{Assumed, Var, VarSet, evaluation};
use syn::{Expr, parse_quote};

impl Lowering<'_> {
    /// Lowers an expression that evaluates all its operands.
    pub fn strict(&mut self, mut expr: Expr, scope: &TempScope) -> Expr {
        // A macro's argument is evaluated ahead of it for a call, or to keep a temporary alive.
        let last_ahead =
            evaluation::eager_operands(&mut expr).into_iter().rposition(|(operand, _)| {
                self.is_serious(operand)
                    || (scope.spans_call && evaluation::has_temporaries(operand))
            });
        let mut expr = self.lower_operands(expr, scope);
        self.note(Rearranged::OperandsOf(&mut expr, last_ahead));
        expr
    }

    fn lower_operands(&mut self, mut expr: Expr, scope: &TempScope) -> Expr {
        let has_operands = !evaluation::operands(&mut expr).is_empty();
        let is_place = is_place(&expr);
        match &mut expr {
            Expr::Assign(assign) => {
                let (is_whole, mut targets) = (exprs::is_place(&assign.left), Vec::new());
                assigned_places(&mut assign.left, &mut targets);
                if targets.len() > 1 && targets.iter().any(|target| self.is_serious(target)) {
                    self.refuse(assign.eq_token.span, Message::CallInTarget);
                }
                let is_ahead = self.is_serious(&assign.left)
                    || (scope.spans_call
                        && is_whole
                        && evaluation::has_temporaries(&mut assign.left));
                let left = Some((&mut *assign.left, Role::Place)).filter(|_| is_ahead);
                self.sequence(
                    [(&mut *assign.right, Role::Value)].into_iter().chain(left).collect(),
                    &[],
                    scope,
                );
            }
            Expr::Binary(binary) if exprs::is_compound_assignment(&binary.op) => {
                self.compound_assignment(binary, scope)
            }
            Expr::Binary(binary)
                if exprs::is_comparison(&binary.op)
                    && self.may_change(&binary.left, &binary.right, Role::Place, scope) =>
            {
                // Only a primitive can be changed by the other operand, and it is read first.
                if self.kind_of(&binary.left) != Kind::Scalar {
                    self.assume(Assumed::ReceiverUnchanged.at(start_of(&binary.left)));
                }
                let (left, rt) = (&binary.left, rt());
                let copy =
                    self.hold_operand(parse_quote!(#rt::compared(#left)), None, "operand", scope);
                (self.variables[copy].kind, *binary.left) = (Kind::Plain, self.expr(copy));
                self.sequence(vec![(&mut binary.right, Role::Place)], &[], scope);
            }
            Expr::MethodCall(_) => return self.method_call(expr, scope),
            Expr::Call(call)
                if Opened::of(call).is_some_and(|opened| opened.name.starts_with("debug_")) =>
            {
                let opened = macros::always_checked(call);
                return self.value(
                    parse_quote!(if ::core::cfg!(debug_assertions) { #opened }),
                    None,
                    scope,
                );
            }
            Expr::Await(wait) => self.refuse(wait.await_token.span, Message::AwaitOutsideAsync),
            Expr::Closure(closure) => {
                self.refuse(closure.or1_token.span, Message::ControlInClosure);
            }
            _ if !has_operands => {
                self.refuse(start_of(&expr), Message::CallInExpression);
            }
            Expr::Call(call)
                if Var::of(&call.func).is_some() || !matches!(*call.func, Expr::Path(_)) =>
            {
                self.call_of_value(call, scope)
            }
            Expr::Call(call) if spelling::may_be_called_static(&call.func) => {
                self.call_of_static(call, scope)
            }
            _ if is_place && scope.spans_call => return self.place(expr, false, scope),
            _ => self.sequence(evaluation::eager_operands(&mut expr), &[], scope),
        }
        expr
    }

    /// Whether `later` runs ahead, and may change the place that comes before it.
    fn may_change(&self, place: &Expr, later: &Expr, role: Role, scope: &TempScope) -> bool {
        let root = exprs::root(place);
        if !is_place(place)
            || !is_place(root)
            || is_constant(root)
            || !self.runs_ahead(later, role, scope.spans_call)
        {
            return false;
        }
        Var::of(root).is_none_or(|root| may_mutate(self.variables, later, root))
    }

    /// For primitives the right side runs first, and for other types the left.
    fn compound_assignment(&mut self, binary: &mut syn::ExprBinary, scope: &TempScope) {
        let mut mutated = VarSet::new();
        if self.runs_ahead(&binary.right, Role::Value, scope.spans_call) {
            mutated = Effects::of_value(self.variables, &binary.right).mutated;
        }
        let matters = contains(&binary.left, |part| match part {
            Expr::Index(index) => !Var::all_in(&index.index).is_disjoint(&mutated),
            Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_) => true,
            _ => false,
        });
        let keeps = evaluation::has_temporaries(&mut binary.left);
        let is_call_free = !self.is_serious(&binary.left) && !self.is_serious(&binary.right);
        if keeps && is_call_free && !evaluation::has_temporaries(&mut binary.right) {
            // The order of the sides makes no difference, or else this would not be taken apart.
            *binary.left = self.place(take(&mut binary.left), false, scope);
        } else if matters {
            let right = self.hold_operand(take(&mut binary.right), None, "operand", scope);
            *binary.right = self.expr(right);
            let left = self.value(take(&mut binary.left), None, &scope.spanning(keeps));
            let target = self.temporary("target", None);
            let rt = rt();
            let span = start_of(&left);
            self.variables[target].kind = Kind::Unique;
            let mark = self.mark(target);
            self.statement(parse_quote!(let #mark = #rt::Reborrow::cps_mut(&mut #left);));
            *binary.left = parse_quote!(*#mark);
            self.assume(Assumed::Primitive.of(right, span));
            self.assume(Assumed::LeadsToPrimitive.of(target, span));
        } else {
            if self.runs_ahead(&binary.right, Role::Value, scope.spans_call) {
                self.note(Rearranged::Assigned(&binary.left));
            }
            *binary.right = self.value(take(&mut binary.right), None, scope);
        }
    }
}

fn assigned_places<'a>(target: &'a mut Expr, found: &mut Vec<&'a mut Expr>) {
    if matches!(target, Expr::Tuple(_) | Expr::Array(_) | Expr::Struct(_) | Expr::Call(_)) {
        evaluation::operands(target).into_iter().for_each(|(part, _)| assigned_places(part, found));
    } else {
        found.push(target);
    }
}
