//! The *gate*: the questions about types on which the attribute's machine depends. It must behave
//! as the plain code does, and it must pass the borrow checker, since the attribute never turns
//! valid Rust into an error.
//!
//! rustc answers them at compile time. Where the answer is no, the machine is neither
//! borrow-checked nor run.
//!
//! ```text
//! let v = make(); v.len(); f(n)    =>    provided that `v` is a standard collection
//! ```

pub mod clauses;
mod lenders;

use self::clauses::{Clause, Gate, Question};
use super::treatment::{Treatment, treatment};
use crate::rust::analysis::effects::{Exposure, Loan, MayMove};
use crate::rust::analysis::{CallGroup, Carry, Ownership, frames::carried_into, ownership::GONE};
use crate::rust::syntax::{Kind, Message, Refusal, macros, refuse};
use crate::rust::tree::{BlockId, Exit, FlowGraph, Var, VarSet, Variables};
use proc_macro2::Span;
use std::collections::BTreeMap;

pub fn gate(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &Variables,
) -> Result<Gate, Refusal> {
    let mut conditions = Conditions { group, flow, ownership, variables, gate: Gate::default() };
    conditions.assumptions_hold()?;
    conditions.no_macro_returns()?;
    conditions.no_address_is_seen()?;
    conditions.variables_can_move()?;
    conditions.no_closure_is_asked_about()?;
    Ok(conditions.gate)
}

struct Conditions<'a> {
    group: &'a CallGroup,
    flow: &'a FlowGraph,
    ownership: &'a Ownership,
    variables: &'a Variables,
    gate: Gate,
}

impl Conditions<'_> {
    /// `checks` adds the assumptions that have a witness of their own.
    fn assumptions_hold(&mut self) -> Result<(), Refusal> {
        let mut all: Vec<_> = self.flow.assumptions.iter().collect();
        all.sort_by_key(|assumption| assumption.kind.turn());
        for assumption in all {
            match (treatment(assumption, self.group, self.variables), assumption.var) {
                (Treatment::Close(message), _) => return refuse(assumption.span, message),
                (Treatment::AskIf(question), Some(var)) => self.gate.require(vec![(var, question)]),
                _ => {}
            }
        }
        Ok(())
    }

    /// A macro with a bare name may be the user's own, and hide a `return`. That ends the whole
    /// machine, which is only right if no call is waiting for a result.
    fn no_macro_returns(&self) -> Result<(), Refusal> {
        let waits = |&block: &usize| {
            matches!(self.flow.blocks[block].exit, Exit::Call { is_tail: false, .. })
        };
        match self.group.members.iter().find_map(|member| macros::first_bare_name(&member.body)) {
            Some(span) if self.ownership.order.iter().any(waits) => {
                refuse(span, Message::MayHideReturn)
            }
            _ => Ok(()),
        }
    }

    /// A variable that is in scope at a call moves, so no code of the user's may get its address.
    fn no_address_is_seen(&mut self) -> Result<(), Refusal> {
        let in_scope = self.in_scope_at_calls();
        for &(var, exposure) in self.ownership.all_effects().flat_map(|effects| &effects.exposures)
        {
            let Some(&is_given_away) = in_scope.get(&var) else { continue };
            let kind = self.variables[var].kind;
            let questions: &[Question] = match (exposure, kind) {
                (Exposure::Whole, _) => &[],
                (Exposure::KeyOf(table), _) => {
                    self.gate.require(vec![(table, Question::LeadsToTable)]);
                    &[Question::SelfContained]
                }
                (_, Kind::Shared | Kind::Unique)
                | (Exposure::Operand | Exposure::StandardMethod, Kind::Scalar) => continue,
                (Exposure::Part, _) => &[Question::Reference, Question::OnHeap],
                (Exposure::Operand, _) => &[Question::Reference, Question::SelfContained],
                (Exposure::StandardMethod, _) => {
                    &[Question::Reference, Question::SelfContained, Question::Standard]
                }
                (Exposure::OtherMethod, _) => &[Question::Reference],
                (Exposure::Next, _) => &[Question::StandardIterator],
            };

            let moved = (is_given_away && !kind.is_plain()).then_some(&Question::Owner);
            let clause: Clause =
                questions.iter().chain(moved).map(|&question| (var, question)).collect();
            if clause.is_empty() || (exposure == Exposure::OtherMethod && kind == Kind::Scalar) {
                return refuse(self.span_of(var), Message::AddressSeen);
            }
            self.gate.require(clause);
        }
        Ok(())
    }

    /// Each such variable, and whether it has been used by value before every one of those calls.
    fn in_scope_at_calls(&self) -> BTreeMap<Var, bool> {
        let Conditions { group, flow, ownership, .. } = self;
        let mut all: BTreeMap<Var, bool> =
            group.registers.iter().flatten().flatten().map(|&var| (var, false)).collect();
        let calls = |block: &&BlockId| matches!(flow.blocks[**block].exit, Exit::Call { .. });
        for &block in ownership.order.iter().filter(calls) {
            for var in flow.variables(&flow.blocks[block].scope) {
                *all.entry(var).or_insert(true) &= ownership.at_exit[block].of(var) == GONE
                    && !ownership.moved_by_name.contains(&var);
            }
        }
        all
    }

    /// The borrow checker must accept each move into a frame or a callee: the variable is whole,
    /// and what it borrows from stays valid.
    fn variables_can_move(&mut self) -> Result<(), Refusal> {
        let Conditions { group, flow, ownership, variables, .. } = *self;
        let lenders = lenders::lenders(group, flow, ownership, variables);
        let parted: VarSet =
            ownership.all_effects().flat_map(|effects| &effects.parted).copied().collect();
        let scopes = ownership.order.iter().map(|&block| &flow.blocks[block].scope);
        let declared: VarSet = scopes.flat_map(|scope| flow.variables(scope)).collect();
        // Any other lender has ended within one statement.
        let lasts = |(var, _): &(&Var, &Loan)| group.is_register(**var) || declared.contains(var);
        for &block in &ownership.order {
            let leaving = self.leaving(block);
            for &(var, carry) in &leaving {
                self.is_whole(var, carry, parted.contains(&var))?;
                for (&lender, &loan) in lenders.get(&var).into_iter().flatten().filter(lasts) {
                    let stays = !leaving.contains(&(lender, Carry::Value));
                    match self.loan_stays_valid((var, carry), lender, loan, stays) {
                        Some(clause) if clause.is_empty() => {
                            let call = flow.blocks[block].exit.resume().map(|resume| resume.span);
                            let message = Message::BorrowedAcrossCall(variables.describe(lender));
                            return refuse(call.unwrap_or(self.span_of(lender)), message);
                        }
                        Some(clause) => self.gate.require(clause),
                        None => {}
                    }
                }
            }
        }
        Ok(())
    }

    /// The variables that move at the end of `block`.
    fn leaving(&self, block: BlockId) -> Vec<(Var, Carry)> {
        let Conditions { group, flow, ownership, .. } = self;
        let (exit, mut leaving) = (&flow.blocks[block].exit, Vec::new());
        for next in flow.successors(block).into_iter().filter(|&next| ownership.starts_piece(next))
        {
            leaving.extend(carried_into(group, flow, ownership, next));
            if exit.resume().is_none() {
                leaving
                    .extend(flow.bound_on_edge(block, next).iter().map(|&var| (var, Carry::Value)));
            }
        }
        if let Exit::Call { arguments, .. } = exit {
            leaving.extend(arguments.iter().map(|&var| (var, Carry::Value)));
        }
        // These may be put away at any join, so they are counted once, with the first block.
        if block == ownership.order[0] {
            let stowed = ownership.kept.intersection(&ownership.lessons.tracked);
            leaving.extend(stowed.map(|&var| (var, Carry::Keeper)));
        }
        leaving
    }

    /// A use that may have moved the variable, or a part of it, must have copied or borrowed.
    fn is_whole(&mut self, var: Var, carry: Carry, is_parted: bool) -> Result<(), Refusal> {
        let mut clause = vec![(var, Question::Plain)];
        match (self.variables[var].kind, carry, self.ownership.may_move.get(&var)) {
            (Kind::Closure, ..) => return refuse(self.span_of(var), Message::ClosureInScope),
            (kind, ..) if kind.is_plain() => return Ok(()),
            (_, Carry::Value, _) if is_parted => {}
            (_, Carry::Keeper, Some(MayMove::UnlessPlain)) => {}
            (_, Carry::Keeper, Some(MayMove::UnlessStandard)) => {
                clause.push((var, Question::Standard))
            }
            _ => return Ok(()),
        }
        self.gate.require(clause);
        Ok(())
    }

    /// The clause under which `var` can move with its loan, unless it always can. `stays` says that
    /// the lender does not move along.
    fn loan_stays_valid(
        &self,
        (var, carry): (Var, Carry),
        lender: Var,
        loan: Loan,
        stays: bool,
    ) -> Option<Clause> {
        let (kind, is_register) = (self.variables[lender].kind, self.group.is_register(lender));
        // What a reference leads to does not move, but a `&mut` cannot move while it is reborrowed.
        let leads_outside = kind == Kind::Shared
            || (kind == Kind::Unique && stays && (!is_register || carry == Carry::Value));
        if (loan != Loan::Whole && leads_outside)
            || (loan == Loan::Method && kind == Kind::Scalar)
            || (loan == Loan::Reborrow && stays && !is_register)
        {
            return None;
        }
        // Either the variable holds no borrow after all, or no frame keeps it,
        let is_reference = matches!(self.variables[var].kind, Kind::Shared | Kind::Unique);
        let mut clause = Vec::from_iter((!is_reference).then_some((var, Question::SelfContained)));
        clause.extend((carry == Carry::Keeper).then_some((var, Question::Plain)));
        // or the lender's type is one of those above.
        if loan == Loan::Reborrow && kind != Kind::Unique {
            clause.push((lender, Question::NotUnique));
        } else if loan != Loan::Whole && matches!(kind, Kind::Unknown | Kind::Plain) {
            let may_be_unique = stays && carry == Carry::Value;
            clause
                .push((lender, if may_be_unique { Question::Reference } else { Question::Shared }));
            clause.extend((loan == Loan::Method).then_some((lender, Question::Scalar)));
            clause.extend((loan == Loan::Iterated).then_some((lender, Question::Standard)));
        }
        Some(clause)
    }

    /// rustc finds out what a closure captures only after it has answered the questions.
    fn no_closure_is_asked_about(&self) -> Result<(), Refusal> {
        let is_closure = |var: &Var| self.variables[*var].kind == Kind::Closure;
        let found = self.gate.variables().into_iter().find(is_closure);
        found.map_or(Ok(()), |var| refuse(self.span_of(var), Message::ClosureAskedAbout))
    }

    fn span_of(&self, var: Var) -> Span {
        let variable = &self.variables[var];
        if variable.generated { self.group.sites[0].span } else { variable.ident.span() }
    }
}
