//! Follows each borrow into the variables that may come to hold it.

use crate::rust::analysis::effects::{Loan, raise};
use crate::rust::analysis::{CallGroup, Effects, Ownership};
use crate::rust::syntax::Kind;
use crate::rust::tree::{FlowGraph, Var, Variables};
use std::collections::BTreeMap;

/// For each variable, the variables that its value may borrow from.
pub fn lenders(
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
