//! Finds the macros that an engine gives other tokens than the user did, and that may notice.
//!
//! ```text
//! dbg!(self.depth)    =>    dbg!(this.depth)    // with a warning
//! ```
//!
//! It compares the finished code with the input, so no pass can change an argument unreported.

use super::module::ModuleEmitter;
use crate::names::span_text;
use crate::rust::analysis::macro_arguments::{may_notice, read_alike};
use crate::rust::syntax::{Invocation, Message, Refusal, invocations::Place, refuse};
use crate::rust::tree::Function;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use std::collections::BTreeMap;

/// The macros in a function, and in what the input's own macros expanded to there.
fn written_macros(function: &Function) -> BTreeMap<Place, Vec<Invocation>> {
    let mut all = Invocation::all_in(function.source.block.to_token_stream());
    all.extend(function.inner_macros.iter().cloned());
    let mut places = BTreeMap::<Place, Vec<Invocation>>::new();
    // A function that the body declares has been transformed already, and holds macros of ours.
    let ours = span_text(Span::call_site());
    let is_users = |found: &Invocation| found.name != "macro_rules" && found.place().1 != ours;
    for invocation in all.into_iter().filter(is_users) {
        places.entry(invocation.place()).or_default().push(invocation);
    }
    places
}

impl ModuleEmitter<'_> {
    /// Where the functions `chosen` have such a macro in `output`, each with its function.
    fn changed_macros(&self, chosen: &[usize], output: TokenStream) -> Vec<(usize, Span)> {
        let mut written = BTreeMap::new();
        for &index in chosen {
            let own = written_macros(self.function(index)).into_iter();
            written.extend(own.map(|(place, invocations)| (place, (index, invocations))));
        }
        if written.is_empty() {
            return Vec::new();
        }
        let mut found = BTreeMap::new();
        for given in Invocation::all_in(output) {
            let (place, tokens) = (given.place(), given.arguments.stream());
            if let Some((index, all)) = written.get(&place)
                && !all.iter().any(|one| read_alike(one.arguments.stream(), tokens.clone()))
                && may_notice(&self.session.macro_sources, &all[0], tokens)
            {
                found.insert(place, (*index, all[0].name.span()));
            }
        }
        found.into_values().collect()
    }

    /// The bodies on `pinned`, for a cycle that has another engine to fall back on. Only the
    /// finished code tells whether this one will do.
    pub fn pinned_if_unnoticed(&mut self, cycle: &[usize]) -> Result<Vec<TokenStream>, Refusal> {
        let plan = self.plan_pinned(cycle)?;
        let (bodies, host) = self.pinned_code(&plan);
        if let Some(&(_, span)) = self.changed_macros(cycle, quote!(#(#bodies)* #host)).first() {
            return refuse(span, Message::MacroMayNotice);
        }
        self.add_pinned(&plan, host);
        Ok(bodies)
    }

    pub fn warn_of_changed_macros(&mut self) {
        let mut output = self.items.clone();
        for replacement in &self.replacements {
            output.extend(replacement.function.iter().map(|(_, body)| body.clone()));
            output.extend([replacement.siblings.clone()]);
        }
        let all: Vec<usize> = (0..self.replacements.len()).collect();
        for (index, span) in self.changed_macros(&all, output) {
            self.warn(index, Message::MacroMayNotice.at(span).warning());
        }
    }
}
