//! A machine behind its gate, and `pinned` for the types that keep the gate closed.
//!
//! ```text
//! if allowed { return machine }  pinned
//! ```

use super::machine::placement::Gated;
use super::module::ModuleEmitter;
use super::segments::guard;
use crate::rust::choice::engine::Cap;
use crate::rust::choice::engine::can_have_two_bodies;
use crate::rust::syntax::diagnostics::Refusal;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::options::Engine;
use crate::rust::syntax::types;
use crate::rust::tree::function::Function;
use proc_macro2::TokenStream;
use quote::quote;

impl ModuleEmitter<'_> {
    /// Puts each member's own body in front of `deep`, for a target without segments.
    pub fn natively_while_shallow(
        &self,
        cycle: &[usize],
        deep: Vec<TokenStream>,
    ) -> Vec<TokenStream> {
        let members = || cycle.iter().map(|&index| self.function(index));
        if !members().all(can_have_two_bodies) {
            return deep;
        }
        let (rt, [is_roomy, window, body]) = (rt(), ["is_roomy", "window", "body"].map(hidden));
        let hint = quote!(#[cfg_attr(not(debug_assertions), inline(always))]);
        let wrap = |(member, deep): (&Function, TokenStream)| {
            let native =
                guard::native(member, &member.source.block, self.variables, None, &quote!(true));
            let output = types::inferred(&member.output);
            let code = quote! {
                let #is_roomy = #rt::shallow::is_roomy();
                let #window = if #is_roomy { ::core::option::Option::None } else { #rt::shallow::open() };
                if !#is_roomy && #window.is_none() {
                    return #rt::shallow::within(#window, move || -> #output { #deep });
                }
                let #body = #rt::once(#hint move || -> #output { #native });
                if #is_roomy { #body() } else { #rt::shallow::within(#window, #body) }
            };
            self.variables.restore(code, &member.source.options.crate_path())
        };
        members().zip(deep).map(wrap).collect()
    }
    /// In a browser without JSPI, deep calls go to `pinned`, if that takes them with no guess about
    /// types.
    pub fn pinned_without_jspi(&mut self, cycle: &[usize]) {
        let is_certain = cycle.iter().all(|&index| can_have_two_bodies(self.function(index)))
            && self
                .marked_group(cycle)
                .is_ok_and(|mut group| group.strand(Engine::Pinned, true).is_ok());
        let Some(Ok(bodies)) = is_certain
            .then(|| self.attempt(|this| this.pinned(cycle), |_, outcome| outcome.is_ok()))
        else {
            return;
        };
        for (&index, pinned) in cycle.iter().zip(bodies) {
            let (member, rt) = (&self.targets.functions[index], rt());
            let (output, limit) = (
                types::inferred(&member.output),
                guard::Guard { function: member, cap: Cap::Wide, counter: None }.limit(false),
            );
            let code = quote! {
                if #rt::segments::is_stuck() {
                    return #rt::segments::apart(false, #limit, move || -> #output { #pinned });
                }
            };
            let code = self.variables.restore(code, &member.source.options.crate_path());
            self.replacements[index]
                .function
                .iter_mut()
                .for_each(|(_, body)| *body = quote!(#code #body));
        }
    }

    /// The body of each member on a machine if its gate opens, and on `pinned` if not.
    pub fn machine_or_pinned(&mut self, cycle: &[usize]) -> Result<Vec<TokenStream>, Refusal> {
        let enter = |_, Gated { preamble, condition, run, .. }| quote!({ #preamble if #condition { return { #run }; } });
        let is_async = self.function(cycle[0]).source.sig.asyncness.is_some();
        let machine = (!is_async).then(|| self.machine(cycle, Some(&enter)).ok()).flatten();
        let (pinned, declaration) = (self.pinned(cycle)?, self.counter(cycle).1);
        let body = |(position, pinned): (usize, TokenStream)| {
            let machine = machine.as_ref().map(|all| &all[position]);
            // Each engine declares the counter that it uses.
            quote!({ #declaration #machine } #pinned)
        };
        Ok(pinned.into_iter().enumerate().map(body).collect())
    }
}
