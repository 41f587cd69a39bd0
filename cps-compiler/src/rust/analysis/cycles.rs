//! The call graph and its strongly connected components.
//!
//! ```text
//! fn a() { b() }  fn b() { a(); c() }  fn c() {}    =>    one cycle: a, b
//! ```

use super::sites::each_call;
use super::targets::Targets;
use crate::rust::syntax::{Control, control_forms::become_operand, find_all, types};
use crate::rust::tree::{Function, Var};
use cps_guard_compiler::graph;
use cps_guard_compiler::guard::limits::{is_of_another_type, spared_from_overflow};
use quote::ToTokens;
use std::collections::BTreeSet;

pub struct CallGraph {
    pub callees: Vec<BTreeSet<usize>>,
}

impl CallGraph {
    pub fn new(targets: &Targets<'_>) -> Self {
        let functions = targets.functions;
        let mut callees = vec![BTreeSet::new(); functions.len()];
        for (caller, function) in functions.iter().enumerate() {
            each_call(targets, Some(function), &mut function.body.clone(), &mut |_, found, _| {
                callees[caller].extend(found.iter().map(|target| target.function));
            });
            // The caller's frame can only be given up to a function of the same machine.
            let of_become =
                |expr: &syn::Expr| Some(targets.of(Some(function), become_operand(expr)?));
            for target in find_all(&function.body, of_become).concat() {
                callees[target.function].insert(caller);
            }
        }
        CallGraph { callees }
    }

    /// The functions that `start` calls in one or more steps.
    pub fn reached_from(&self, start: usize) -> BTreeSet<usize> {
        graph::reached_from(&self.callees, start)
    }

    /// Each cycle, with its members in source order.
    pub fn cycles(&self) -> Vec<Vec<usize>> {
        graph::cycles(&self.callees)
    }

    /// For each function, whether it or something that it calls has a control form that passes
    /// `test`.
    pub fn reaches_control(
        &self,
        functions: &[Function],
        test: impl Fn(Control) -> bool,
    ) -> Vec<bool> {
        let has: Vec<bool> = functions
            .iter()
            .map(|function| Control::all_in(&function.body).into_iter().any(&test))
            .collect();
        let any = has.contains(&true);
        (0..has.len())
            .map(|start| {
                has[start] || (any && self.reached_from(start).iter().any(|&other| has[other]))
            })
            .collect()
    }
}

/// A container's limits pass over a function outside the cycles, if it lacks a parameter that they
/// name or their result type.
pub fn spare_helpers(functions: &mut [Function], graph: &CallGraph) {
    let named = |function: &Function| {
        function.max_depth.iter().chain(&function.on_overflow).flat_map(Var::all_in).count()
    };
    let Some(most) = functions
        .iter()
        .filter(|function| function.source.options.inherits_limits)
        .map(named)
        .max()
    else {
        return;
    };
    let cycles = graph.cycles();
    let members = cycles.concat();
    let differs = |index: usize| {
        let (options, output) =
            (&functions[index].source.options, functions[index].output.to_token_stream());
        options.inherits_limits
            && options
                .on_overflow
                .as_ref()
                .is_some_and(|value| is_of_another_type(&value.to_token_stream(), &output))
    };
    let spared = spared_from_overflow(&cycles, &differs);
    spared.iter().for_each(|&index| functions[index].on_overflow = None);
    let outputs: Vec<String> = members
        .iter()
        .filter(|index| !spared.contains(index))
        .map(|&index| types::text(&functions[index].output))
        .collect();
    for (index, function) in functions.iter_mut().enumerate() {
        let differs = function.on_overflow.is_some()
            && !members.is_empty()
            && !outputs.contains(&types::text(&function.output));
        if function.source.options.inherits_limits
            && !members.contains(&index)
            && (differs || named(function) < most)
        {
            (function.max_depth, function.on_overflow) = (None, None);
        }
    }
}

/// `root`, and what it reaches that `belongs`.
pub fn rooted(graph: &CallGraph, root: usize, belongs: impl Fn(usize) -> bool) -> Vec<usize> {
    std::iter::once(root)
        .chain(
            graph.reached_from(root).into_iter().filter(|&other| other != root && belongs(other)),
        )
        .collect()
}
