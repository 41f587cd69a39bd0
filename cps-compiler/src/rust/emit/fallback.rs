//! A machine behind its gate, and `pinned` for the types that keep the gate closed.
//!
//! ```text
//! if allowed { return machine }  pinned
//! ```

use super::machine::gated::Gated;
use super::module::ModuleEmitter;
use super::pinned::placement::{PlannedPinned, is_protected};
use crate::rust::choice::engine::can_have_two_bodies;
use crate::rust::syntax::{hidden, rt, types};
use crate::rust::tree::Function;
use cps_guard_compiler::guard::body;
use cps_guard_compiler::guard::wrapper::{Cap, Guard};
use proc_macro2::TokenStream;
use quote::quote;

impl ModuleEmitter<'_> {
    /// For a target without segments: each member's own body runs while it is shallow, and also
    /// where the types show that `deep` would not protect it.
    pub fn natively_while_shallow(
        &self,
        plan: &PlannedPinned,
        deep: Vec<TokenStream>,
    ) -> Vec<TokenStream> {
        let members = || plan.cycle.iter().map(|&index| self.function(index));
        let has_windows = members().all(can_have_two_bodies);
        let (rt, is_protected, has_window) = (rt(), is_protected(), hidden("has_window"));
        let wrap = |(member, deep): (&Function, TokenStream)| {
            let (block, written) = (&member.source.block, member.as_written());
            let native = body::native(&written, &quote!(#block), None, &quote!(true));
            let output = types::inferred(&member.output);
            let direct = body::call(&written, &quote!(#rt::once(move || -> #output { #native })));
            // Each body has a frame of its own, so that a large one is never on the stack twice.
            let protected = if has_windows {
                quote! {
                    if #rt::shallow::is_roomy() { #direct } else {
                        #rt::shallow::outside(move |#has_window| if #has_window {
                            #rt::apart(move || -> #output { #native })
                        } else {
                            #rt::apart(move || -> #output { #deep })
                        })
                    }
                }
            } else {
                deep
            };
            let code = if plan.rests_on_types {
                let as_written = body::unguarded(&written);
                quote! {
                    let #is_protected = #rt::Type::new();
                    if #is_protected.holds() { _ = !#is_protected.assume(); return { #protected }; }
                    _ = !#is_protected.not().assume();
                    #as_written
                }
            } else {
                protected
            };
            self.variables.restore(code, &member.source.options.crate_path())
        };
        members().zip(deep).map(wrap).collect()
    }

    /// In a browser without JSPI, deep calls go to `pinned`. Segments protect the same code elsewhere,
    /// so what that cannot take gets no warning.
    pub fn pinned_without_jspi(&mut self, cycle: &[usize]) {
        if !cycle.iter().all(|&index| can_have_two_bodies(self.function(index))) {
            return;
        }
        let Ok(bodies) = self.pinned_if_unnoticed(cycle) else {
            return;
        };
        for (&index, pinned) in cycle.iter().zip(bodies) {
            let (member, rt) = (&self.targets.functions[index], rt());
            let output = types::inferred(&member.output);
            let limit =
                Guard { function: &member.as_written(), cap: Cap::Wide, counter: None }.limit(true);
            let code = quote! {
                #[allow(deprecated)]
                if #rt::segments::is_stuck() {
                    return #rt::segments::apart(false, #limit, move || -> #output { #pinned });
                }
            };
            let code = self.variables.restore(code, &member.source.options.crate_path());
            if let Some((_, body)) = &mut self.replacements[index].function {
                *body = quote!(#code #body);
            }
        }
    }

    /// The body of each member on a machine if its gate opens, and on `pinned` if not.
    pub fn machine_or_pinned(&mut self, pinned: &PlannedPinned) -> Vec<TokenStream> {
        let (cycle, mode) = (&pinned.cycle, pinned.group.mode);
        let enter = |_, Gated { preamble, condition, run, .. }| {
            quote!({
                #preamble if #condition { return { #run }; }
            })
        };
        let is_async = self.function(cycle[0]).is_async();
        let plans = if is_async { None } else { self.plan_machine(cycle, mode, true).ok() };
        let machine = plans.map(|plans| self.machine(plans, Some(&enter)));
        let (pinned, declaration) = (self.pinned(pinned), self.counter(cycle).1);
        let body = |(position, pinned): (usize, TokenStream)| {
            let machine = machine.as_ref().map(|all| &all[position]);
            // Each engine declares the counter that it uses.
            quote!({ #declaration #machine } #pinned)
        };
        pinned.into_iter().enumerate().map(body).collect()
    }
}
