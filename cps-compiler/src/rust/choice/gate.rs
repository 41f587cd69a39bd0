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

use crate::names::unraw;
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::analysis::effects::{Doubt, Effects, Exposure, Loan, raise};
use crate::rust::analysis::frames::{Carry, Start, carried};
use crate::rust::analysis::ownership::{GONE, Ownership};
use crate::rust::syntax::diagnostics::{Message, Refusal, refuse};
use crate::rust::syntax::macros;
use crate::rust::syntax::types::Kind;
use crate::rust::tree::flow_graph::{Exit, FlowGraph, Requirement};
use crate::rust::tree::variables::{Var, VarSet, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Question {
    Plain,
    Standard,
    Shared,
    Reference,
    Scalar,
    SelfContained,
    NotUnique,
    Owner,
    OnHeap,
    StandardIterator,
    LeadsToTable,
}

impl Question {
    fn method_and_meaning(self) -> (&'static str, &'static str) {
        match self {
            Question::Plain => ("is_plain", "is `Copy` or a reference"),
            Question::Standard => ("is_standard", "is a standard collection"),
            Question::Shared => ("is_shared", "is a shared reference"),
            Question::Reference => ("is_reference", "is a reference"),
            Question::Scalar => ("is_scalar", "is a number"),
            Question::SelfContained => ("is_self_contained", "holds no borrow"),
            Question::NotUnique => ("is_not_unique", "is no `&mut`"),
            Question::Owner => ("is_owner", "is not `Copy`, and so has been moved"),
            Question::OnHeap => ("is_on_heap", "keeps its contents on the heap"),
            Question::StandardIterator => ("is_standard_iterator", "is a standard iterator"),
            Question::LeadsToTable => {
                ("pointee().ask().is_standard", "leads to a standard collection")
            }
        }
    }
}

/// Each clause must have one question that is answered with yes.
#[derive(Default)]
pub struct Gate(BTreeSet<Vec<(Var, Question)>>);

impl Gate {
    pub fn variables(&self) -> Vec<Var> {
        self.0.iter().flatten().map(|(var, _)| *var).collect()
    }

    pub fn questions(&self, witnesses: &BTreeMap<Var, Ident>) -> Vec<TokenStream> {
        let ask = |(var, question): &(Var, Question)| {
            let (witness, method): (_, TokenStream) =
                (witnesses.get(var)?, question.method_and_meaning().0.parse().ok()?);
            Some(quote!(#witness.ask().#method()))
        };
        self.0
            .iter()
            .filter_map(|clause| {
                clause.iter().filter_map(ask).reduce(|first, next| quote!(#first.or(#next)))
            })
            .collect()
    }

    pub fn describe(&self, variables: &Variables) -> Vec<String> {
        let say = |(var, question): &(Var, Question)| {
            format!("`{}` {}", unraw(&variables[*var].ident), question.method_and_meaning().1)
        };
        self.0
            .iter()
            .map(|clause| clause.iter().map(say).collect::<Vec<_>>().join(", or "))
            .collect()
    }
}

/// For each variable, the variables that its value may borrow from.
fn lenders(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &Variables,
) -> BTreeMap<Var, BTreeMap<Var, Loan>> {
    let mut flows: Vec<(Vec<Var>, Vec<&Effects>)> = Vec::new();
    for (&block, effects) in &ownership.effects {
        let steps = flow.blocks[block].steps.iter().zip(&effects.steps);
        flows.extend(steps.map(|(step, effects)| (flow.declared_by(step).0, vec![effects])));
        if flow.blocks[block].exit.resume().is_none() {
            for (index, next) in flow.successors(block).into_iter().enumerate() {
                flows.push((
                    flow.bound_on_edge(block, next),
                    [&effects.exit].into_iter().chain(effects.arms.get(index)).collect(),
                ));
            }
        }
    }
    let is_fixed = |var: Var| {
        !variables[var].mutable
            && group
                .members
                .iter()
                .flat_map(|member| &member.parameters)
                .any(|parameter| parameter.var == var)
    };
    let mut lenders: BTreeMap<Var, BTreeMap<Var, Loan>> = BTreeMap::new();
    loop {
        let before = lenders.clone();
        for (bound, effects) in &flows {
            let mut loans: Vec<(Var, Loan)> = effects
                .iter()
                .flat_map(|effects| &effects.loans)
                .map(|(&var, &loan)| (var, loan))
                .collect();
            let used = effects
                .iter()
                .flat_map(|effects| effects.reads.iter().chain(effects.changes.keys()));
            loans.extend(
                used.filter_map(|var| lenders.get(var)).flatten().map(|(&var, &loan)| (var, loan)),
            );
            // Through a cell, a variable can also change while it is only shared.
            let lent = effects
                .iter()
                .flat_map(|effects| &effects.loans)
                .filter(|(_, loan)| **loan == Loan::Whole);
            let changed =
                effects.iter().flat_map(|effects| &effects.mutated).chain(lent.map(|(var, _)| var));
            let changed = changed.filter(|&&var| !is_fixed(var));
            for &borrower in
                bound.iter().chain(changed).filter(|&&var| variables[var].kind != Kind::Scalar)
            {
                for &(lender, loan) in loans.iter().filter(|(lender, _)| *lender != borrower) {
                    raise(lenders.entry(borrower).or_default(), lender, loan);
                }
            }
        }
        if lenders == before {
            return lenders;
        }
    }
}

/// The clause that settles a doubt.
fn not_moved(var: Var, doubt: Doubt) -> Vec<(Var, Question)> {
    let standard = (doubt == Doubt::UnlessStandard).then_some((var, Question::Standard));
    std::iter::once((var, Question::Plain)).chain(standard).collect()
}

/// A macro with a bare name may be the user's own, and hide a `return`. That ends the whole
/// machine, which is only right if no call is waiting for a result.
fn check_macros(group: &CallGroup, flow: &FlowGraph, ownership: &Ownership) -> Result<(), Refusal> {
    let waits =
        |&block: &usize| matches!(flow.blocks[block].exit, Exit::Call { is_tail: false, .. });
    match group.members.iter().find_map(|member| macros::first_bare_name(&member.body)) {
        Some(span) if ownership.order.iter().any(waits) => refuse(span, Message::MayHideReturn),
        _ => Ok(()),
    }
}

/// The clauses under which no code of the user's sees the address of a variable that is in scope at
/// a call.
fn unseen_addresses(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &Variables,
) -> Result<Vec<Vec<(Var, Question)>>, Refusal> {
    // For each such variable, whether it has been used by value before every one of those calls.
    let mut spanning: BTreeMap<Var, bool> =
        group.registers.iter().flatten().flatten().map(|&var| (var, false)).collect();
    for &block in ownership
        .order
        .iter()
        .filter(|&&block| matches!(flow.blocks[block].exit, Exit::Call { .. }))
    {
        for var in flow.variables(&flow.blocks[block].scope) {
            *spanning.entry(var).or_insert(true) &=
                ownership.at_exit[block].of(var) == GONE && !ownership.guessed.contains(&var);
        }
    }
    let mut clauses = Vec::new();
    for &(var, exposure) in ownership.all_effects().flat_map(|effects| &effects.exposures) {
        let Some(&is_given_away) = spanning.get(&var) else { continue };
        let questions: &[Question] = match (exposure, variables[var].kind) {
            (Exposure::Whole, _) => &[],
            (Exposure::KeyOf(table), _) => {
                clauses.push(vec![(table, Question::LeadsToTable)]);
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
        let moved = (is_given_away && !variables[var].kind.is_plain()).then_some(&Question::Owner);
        let clause: Vec<(Var, Question)> =
            questions.iter().chain(moved).map(|&question| (var, question)).collect();
        if clause.is_empty()
            || (exposure == Exposure::OtherMethod && variables[var].kind == Kind::Scalar)
        {
            let span = if variables[var].generated {
                group.sites[0].span
            } else {
                variables[var].ident.span()
            };
            return refuse(span, Message::AddressSeen);
        }
        clauses.push(clause);
    }
    Ok(clauses)
}

pub fn gate(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &Variables,
) -> Result<Gate, Refusal> {
    if let Some(span) = flow.lost_coercion {
        return refuse(span, Message::MayBeCoerced);
    }
    let waiting_owner = flow
        .deferred
        .iter()
        .find(|deferred| !deferred.later.is_empty())
        .map(|_| group.sites[0].span);
    if let Some(span) = flow.early_receiver.or(waiting_owner).or(flow
        .demands
        .iter()
        .find(|demand| demand.requirement != Requirement::Reference)
        .map(|demand| demand.span))
    {
        return refuse(span, Message::OrderDependsOnTypes);
    }
    let (lenders, mut gate) = (lenders(group, flow, ownership, variables), Gate::default());
    gate.0.extend(flow.shared_roots.iter().map(|&root| vec![(root, Question::Shared)]));
    gate.0.extend(flow.bound_early.iter().map(|&var| vec![(var, Question::Plain)]));
    gate.0.extend(flow.matched_by_name.iter().map(|&var| vec![(var, Question::Plain)]));
    check_macros(group, flow, ownership)?;
    gate.0.extend(unseen_addresses(group, flow, ownership, variables)?);
    let parted: VarSet =
        ownership.all_effects().flat_map(|effects| &effects.parted).copied().collect();
    let in_scope: VarSet = ownership
        .order
        .iter()
        .flat_map(|&block| flow.variables(&flow.blocks[block].scope))
        .collect();
    let span_of = |var: Var| {
        if variables[var].generated { group.sites[0].span } else { variables[var].ident.span() }
    };
    for &block in &ownership.order {
        let exit = &flow.blocks[block].exit;
        let saved = flow.successors(block).into_iter().filter(|&next| ownership.starts_piece(next));
        let mut leaving: Vec<(Var, Carry)> = Vec::new();
        for next in saved {
            leaving.extend(carried(
                flow,
                ownership,
                next,
                Start::of(flow, group, next).scope(flow),
            ));
            leaving.extend(
                flow.bound_on_edge(block, next)
                    .into_iter()
                    .filter(|_| exit.resume().is_none())
                    .map(|var| (var, Carry::Value)),
            );
        }
        if let Exit::Call { arguments, .. } = exit {
            leaving.extend(arguments.iter().map(|&var| (var, Carry::Value)));
        }
        let stowed = ownership
            .kept
            .iter()
            .filter(|var| ownership.lessons.tracked.contains(var) && block == ownership.order[0]);
        leaving.extend(stowed.map(|&var| (var, Carry::Twin)));
        for &(var, carry) in &leaving {
            let kind = variables[var].kind;
            if kind == Kind::Closure {
                return refuse(span_of(var), Message::ClosureInScope);
            }
            let mut require = |clause: Vec<(Var, Question)>| _ = gate.0.insert(clause);
            match ownership.doubts.get(&var).filter(|_| carry == Carry::Twin) {
                _ if kind.is_plain() => {}
                _ if parted.contains(&var) && carry == Carry::Value => {
                    require(vec![(var, Question::Plain)])
                }
                Some(&doubt) => require(not_moved(var, doubt)),
                None => {}
            }
            for (&lender, &loan) in lenders.get(&var).into_iter().flatten() {
                let lender_kind = variables[lender].kind;
                let is_register = group.is_register(lender);
                let stays = !leaving.contains(&(lender, Carry::Value));
                let through_reference = lender_kind == Kind::Shared
                    || (lender_kind == Kind::Unique
                        && stays
                        && (!is_register || carry == Carry::Value));
                if (loan != Loan::Whole && through_reference)
                    || (loan == Loan::Method && lender_kind == Kind::Scalar)
                    || (loan == Loan::Reborrow && stays && !is_register)
                    || !(is_register || in_scope.contains(&lender))
                {
                    continue;
                }
                let mut clause = Vec::new();
                clause.extend(
                    (!matches!(kind, Kind::Shared | Kind::Unique))
                        .then_some((var, Question::SelfContained)),
                );
                clause.extend((carry == Carry::Twin).then_some((var, Question::Plain)));
                if loan == Loan::Reborrow && lender_kind != Kind::Unique {
                    clause.push((lender, Question::NotUnique));
                } else if loan != Loan::Whole && matches!(lender_kind, Kind::Unknown | Kind::Plain)
                {
                    clause.push((
                        lender,
                        if stays && carry == Carry::Value {
                            Question::Reference
                        } else {
                            Question::Shared
                        },
                    ));
                    clause.extend((loan == Loan::Method).then_some((lender, Question::Scalar)));
                    clause.extend((loan == Loan::Iterated).then_some((lender, Question::Standard)));
                }
                if clause.is_empty() {
                    let name = if variables[lender].generated {
                        "a temporary".to_owned()
                    } else {
                        format!("`{}`", unraw(&variables[lender].ident))
                    };
                    let span = exit.resume().map_or_else(|| span_of(lender), |resume| resume.span);
                    return refuse(span, Message::BorrowedAcrossCall(name));
                }
                require(clause);
            }
        }
    }
    match gate.variables().into_iter().find(|&var| variables[var].kind == Kind::Closure) {
        Some(var) => refuse(span_of(var), Message::ClosureAskedAbout),
        None => Ok(gate),
    }
}
