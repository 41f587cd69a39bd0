//! The call graph and its strongly connected components.

use super::control::{Control, become_operand};
use super::function::Function;
use super::sites::each_call;
use super::syntax::contains;
use super::targets::Targets;
use crate::sorted::Set;

pub struct CallGraph {
    pub callees: Vec<Set<usize>>,
}

impl CallGraph {
    pub fn new(targets: &Targets<'_>) -> Self {
        let functions = targets.functions;
        let mut callees = vec![Set::new(); functions.len()];
        for (caller, function) in functions.iter().enumerate() {
            each_call(targets, Some(function), &mut function.body.clone(), &mut |_, found, _| {
                callees[caller].extend(found.iter().map(|target| target.function));
            });
            // The caller's frame can only be given up to a function of the same machine.
            contains(&function.body, &mut |expr| {
                for target in become_operand(expr).map(|call| targets.of(Some(function), call)).unwrap_or_default() {
                    callees[target.function].insert(caller);
                }
                false
            });
        }
        CallGraph { callees }
    }

    /// The functions that `start` calls in one or more steps.
    pub fn reached_from(&self, start: usize) -> Set<usize> {
        let (mut reached, mut pending) = (Set::new(), vec![start]);
        while let Some(caller) = pending.pop() {
            pending.extend(self.callees[caller].iter().filter(|&&callee| reached.insert(callee)));
        }
        reached
    }

    /// Each cycle, with its members in source order.
    pub fn cycles(&self) -> Vec<Vec<usize>> {
        let reached: Vec<_> = (0..self.callees.len()).map(|function| self.reached_from(function)).collect();
        let cycle_of = |function: usize| -> Vec<usize> {
            reached[function].iter().copied().filter(|&other| reached[other].contains(&function)).collect()
        };
        (0..reached.len())
            .map(|first| (first, cycle_of(first)))
            .filter(|(first, cycle)| cycle.first() == Some(first))
            .map(|(_, cycle)| cycle)
            .collect()
    }

    /// For each function, whether it or something that it calls has a control form that passes `test`.
    pub fn reaches_control(&self, functions: &[Function], test: impl Fn(Control) -> bool) -> Vec<bool> {
        let has: Vec<bool> =
            functions.iter().map(|function| Control::all_in(&function.body).into_iter().any(&test)).collect();
        let any = has.contains(&true);
        (0..has.len())
            .map(|start| has[start] || (any && self.reached_from(start).iter().any(|&other| has[other])))
            .collect()
    }
}
