//! `cps!`: every cycle becomes a machine, or an error.

use super::Unit;
use crate::names::count_ident;
use crate::rust::control::Control;
use crate::rust::cycles::CallGraph;
use crate::rust::function::Function;
use crate::rust::group::Refusal;
use crate::rust::types;
use proc_macro2::TokenStream;

/// `root`, and what it reaches that `belongs`.
pub(super) fn rooted(graph: &CallGraph, root: usize, belongs: impl Fn(usize) -> bool) -> Vec<usize> {
    std::iter::once(root)
        .chain(graph.reached_from(root).into_iter().filter(|&other| other != root && belongs(other)))
        .collect()
}

impl Unit<'_> {
    pub(super) fn strict(&mut self, graph: &CallGraph) {
        let functions = self.targets.functions;
        let (controls, suspends) = (
            graph.reaches_control(functions, |_| true),
            graph.reaches_control(functions, |form| form == Control::Suspend),
        );
        let cycles = graph.cycles();
        for cycle in cycles.iter().filter(|cycle| !controls[cycle[0]]) {
            let is_async = functions[cycle[0]].source.sig.asyncness.is_some();
            let outcome =
                self.attempt(cycle[0], |this| if is_async { this.pinned(cycle) } else { this.machine(cycle, None) });
            self.install(cycle, outcome);
        }
        for (root, function) in functions.iter().enumerate() {
            let is_recursive = |other: usize| cycles.iter().any(|cycle| cycle.contains(&other));
            if suspends[root] {
                self.replacements[root].function = Some(self.only_as_machine(function, graph, root));
            } else if controls[root]
                || (!is_recursive(root) && count_ident(&function.body, |ident| ident == "__cps_become") > 0)
            {
                let chosen = rooted(graph, root, |other| controls[other] || graph.reached_from(other).contains(&root));
                let outcome = self.attempt(root, |this| this.in_place(&chosen, None)).map(|body| vec![body]);
                self.install(&[root], outcome);
            }
            if let Some(name) = &function.source.options.machine {
                let needed = |other: usize| {
                    controls[other] || is_recursive(other) || graph.reached_from(other).into_iter().any(is_recursive)
                };
                let fits = |other: usize| {
                    needed(other)
                        && (controls[other]
                            || types::parameter_names(&functions[other].source.sig.generics)
                                .iter()
                                .all(|name| types::parameter_names(&function.source.sig.generics).contains(name)))
                };
                match self.attempt(root, |this| this.pausable(&rooted(graph, root, fits), name)) {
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
            let message = "this function uses `suspend!`, so it can only run as a machine; add `#[cps(machine = name, yields = Type)]` to it or to its caller";
            self.session.refuse(Refusal { span: function.name().span(), message: message.into() });
        }
        let (mut signature, krate) = (function.plain_sig.clone(), function.source.options.crate_path());
        signature
            .generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(for<'call> &'call (): #krate::rt::NeverSuspends));
        (signature, self.stub(function))
    }
}
