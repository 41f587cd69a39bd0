//! `cps!`: every cycle that it sees runs on `machine` or `pinned`, or is an error.

use super::machine::planned::PlannedMachine;
use super::module::ModuleEmitter;
use crate::rust::analysis::{CallGraph, cycles::rooted};
use crate::rust::choice::requirements;
use crate::rust::syntax::{Control, Engine, Message, Mode, Refusal, types};
use crate::rust::tree::Function;
use proc_macro2::TokenStream;

impl ModuleEmitter<'_> {
    pub fn for_cps(&mut self, graph: &CallGraph) {
        let functions = self.targets.functions;
        let controls = graph.reaches_control(functions, |_| true);
        let suspends = graph.reaches_control(functions, |form| form == Control::Suspend);
        let cycles = graph.cycles();
        self.warn_of_cycles_through_items(graph);
        for cycle in cycles.iter().filter(|cycle| !controls[cycle[0]]) {
            let outcome = self.cycle_in_cps(cycle);
            self.install(cycle, outcome);
        }
        for (root, function) in functions.iter().enumerate() {
            let is_recursive = |other: usize| cycles.iter().any(|cycle| cycle.contains(&other));
            if suspends[root] {
                self.replacements[root].function =
                    Some(self.only_as_machine(function, graph, root));
            } else if controls[root] || (!is_recursive(root) && function.uses_become()) {
                let chosen = rooted(graph, root, |other| {
                    controls[other] || graph.reached_from(other).contains(&root)
                });
                let outcome = requirements::of_control(function)
                    .and_then(|()| self.plan_in_place(&chosen, Mode::Cps, false))
                    .map(|plan| vec![self.in_place(plan, None)]);
                self.install(&[root], outcome);
            }
            if let Some(name) = &function.source.options.machine {
                let needed = |other: usize| {
                    controls[other]
                        || is_recursive(other)
                        || graph.reached_from(other).into_iter().any(is_recursive)
                };
                let generics =
                    |at: usize| types::parameter_names(&functions[at].source.sig.generics);
                let has_no_other =
                    |at| generics(at).iter().all(|name| generics(root).contains(name));
                let fits = |other: usize| needed(other) && (controls[other] || has_no_other(other));
                let chosen = rooted(graph, root, fits);
                let outcome = match function.source.options.engine {
                    Some(Engine::Pinned) => self.pausable_pinned(&chosen, name, &suspends),
                    _ => self.pausable(&chosen, name),
                };
                match outcome {
                    Ok(sibling) => self.replacements[root].siblings.extend(sibling),
                    Err(refusal) => self.session.refuse(refusal),
                }
            }
        }
    }

    /// The body of each member of a cycle without control forms.
    fn cycle_in_cps(&mut self, cycle: &[usize]) -> Result<Vec<TokenStream>, Refusal> {
        let members = || cycle.iter().map(|&index| &self.targets.functions[index]);
        let engine = members().find_map(|member| member.source.options.engine);
        let may_fall_back =
            engine.is_none() && !members().any(|member| member.has_attribute("track_caller"));
        if engine == Some(Engine::Pinned) || self.function(cycle[0]).is_async() {
            return self.plan_pinned(cycle).map(|plan| self.pinned(&plan));
        }
        let machines = self.plan_machine(cycle, Mode::Cps, false).map_err(|refusal| {
            if self.plan_pinned(cycle).is_ok() {
                refusal.within(Message::OrPinned)
            } else {
                refusal
            }
        })?;
        let needs_both = may_fall_back && machines.iter().any(PlannedMachine::may_need_pinned);
        Ok(match needs_both.then(|| self.plan_pinned(cycle)) {
            Some(Ok(pinned)) => self.machine_or_pinned(&pinned),
            _ => self.machine(machines, None),
        })
    }

    /// A function that suspends keeps its signature, with a bound that no call can meet.
    fn only_as_machine(
        &mut self,
        function: &Function,
        graph: &CallGraph,
        index: usize,
    ) -> (syn::Signature, TokenStream) {
        let functions = self.targets.functions;
        let runs = |root: usize| {
            functions[root].source.options.machine.is_some()
                && (root == index || graph.reached_from(root).contains(&index))
        };
        // A helper that takes a closure may have been written out in its callers.
        if !(0..functions.len()).any(runs) && !self.replacements[index].is_copied {
            self.session.refuse(Message::SuspendWithoutMachine.at(function.name().span()));
        }
        let mut signature = function.plain_sig.clone();
        let krate = function.source.options.crate_path();
        signature
            .generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(for<'call> &'call (): #krate::rt::NeverSuspends));
        (signature, self.stub(function))
    }
}
