//! `cps!`: every cycle becomes a machine, or an error.

use super::module::ModuleEmitter;
use crate::rust::analysis::cycles::{CallGraph, rooted};
use crate::rust::syntax::control_forms::Control;
use crate::rust::syntax::diagnostics::Refusal;
use crate::rust::syntax::types;
use crate::rust::tree::function::Function;
use proc_macro2::TokenStream;

impl ModuleEmitter<'_> {
    pub fn for_cps(&mut self, graph: &CallGraph) {
        let functions = self.targets.functions;
        let (controls, suspends) = (
            graph.reaches_control(functions, |_| true),
            graph.reaches_control(functions, |form| form == Control::Suspend),
        );
        let cycles = graph.cycles();
        for cycle in cycles.iter().filter(|cycle| !controls[cycle[0]]) {
            let is_async = functions[cycle[0]].source.sig.asyncness.is_some();
            let outcome = if is_async { self.pinned(cycle) } else { self.machine(cycle, None) };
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
                let outcome = self.in_place(&chosen, None).map(|body| vec![body]);
                self.install(&[root], outcome);
            }
            if let Some(name) = &function.source.options.machine {
                let needed = |other: usize| {
                    controls[other]
                        || is_recursive(other)
                        || graph.reached_from(other).into_iter().any(is_recursive)
                };
                let fits = |other: usize| {
                    needed(other)
                        && (controls[other]
                            || types::parameter_names(&functions[other].source.sig.generics)
                                .iter()
                                .all(|name| {
                                    types::parameter_names(&function.source.sig.generics)
                                        .contains(name)
                                }))
                };
                match self.pausable(&rooted(graph, root, fits), name) {
                    Ok(sibling) => self.replacements[root].siblings = sibling,
                    Err(refusal) => self.session.refuse(refusal),
                }
            }
        }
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
        if !(0..functions.len()).any(runs) {
            let message = "this function uses `suspend!`, so it can only run as a machine; add \
                `#[cps(machine = name, yields = Type)]` to it or to its caller";
            self.session.refuse(Refusal::new(function.name().span(), message));
        }
        let (mut signature, krate) =
            (function.plain_sig.clone(), function.source.options.crate_path());
        signature
            .generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(for<'call> &'call (): #krate::rt::NeverSuspends));
        (signature, self.stub(function))
    }
}
