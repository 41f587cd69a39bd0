//! A machine behind its gate, and `pinned` for the types that keep the gate closed.
//!
//! ```text
//! if allowed { return machine }  pinned
//! ```

use super::machine::placement::Gated;
use super::module::ModuleEmitter;
use crate::rust::syntax::diagnostics::Refusal;
use proc_macro2::TokenStream;
use quote::quote;

impl ModuleEmitter<'_> {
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
