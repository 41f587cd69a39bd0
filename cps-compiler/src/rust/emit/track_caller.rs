//! The attribute on a `#[track_caller]` function, which must not run in a closure.
//!
//! ```text
//! #[track_caller] fn f() { body }    =>    fn f() { if can_stay { body } else { guard(|| body) } }
//! ```

use super::module::ModuleEmitter;
use super::segments::guard::Guard;
use super::segments::location;
use crate::names::count_ident;
use crate::rust::analysis::targets::Certainty;
use crate::rust::choice::unprotected::LOSES_LOCATION;
use crate::rust::syntax::diagnostics::Warning;
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types;
use crate::rust::tree::function::Function;
use crate::rust::tree::tags::Tag;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// The variable whose type says whether a machine keeps the location of `#[track_caller]`.
pub fn is_location_kept() -> Ident {
    hidden("is_location_kept")
}

impl ModuleEmitter<'_> {
    /// A closure does not pass its caller's location on. So a machine runs in the function itself,
    /// from the first level, and a native body stays there for as long as there is any room.
    pub fn tracking_the_caller(
        &mut self,
        cycle: &[usize],
        position: usize,
        guard: &Guard<'_>,
        block: &syn::Block,
        machine: Option<&TokenStream>,
    ) -> TokenStream {
        let (index, function, rt) = (cycle[position], guard.function, rt());
        let native = guard.native(block, self.variables);
        let holds_state =
            |word: &Ident| ["static", "impl", "thread_local"].iter().any(|other| word == other);
        if count_ident(&native, holds_state) > 0 || types::has_impl_trait(&function.output) {
            let message = "this `#[track_caller]` function would lose its caller's location on a \
                new stack segment, so it is not protected. Pass `Location::caller()` to a \
                recursive helper instead";
            self.warn(index, Warning::new(function.name().span(), message));
            return native;
        }
        let (is_kept, stay) = (is_location_kept(), hidden("stay"));
        let answer = if machine.is_some() { quote!(_) } else { quote!(#rt::No) };
        let members: Vec<&Function> = cycle.iter().map(|&index| self.function(index)).collect();
        let (asking, questions) =
            location::with_questions(block, function, &members, &is_kept.to_token_stream());
        // rustc is asked where each call that may be recursion is that of a method with its name.
        let calls = self.own_calls(cycle, position);
        let is_doubtful = calls.len() == questions
            && calls.iter().all(|&certainty| certainty == Certainty::Possible)
            && !matches!(function.source.owner, Owner::Unseen);
        let in_place =
            if is_doubtful { guard.native(&asking, self.variables) } else { native.clone() };
        let warning = Ident::new("location_is_lost", function.name().span());
        let check = (!is_doubtful && machine.is_some()).then(|| quote!(#is_kept.#warning();));
        let is_recursive = !calls.is_empty() || matches!(function.source.owner, Owner::Unseen);
        if !is_doubtful && machine.is_none() && is_recursive {
            self.warn(index, Warning::new(function.name().span(), LOSES_LOCATION));
        }
        let guarded = guard.around(&native);
        quote! {
            let (#stay, #is_kept) = (#rt::segments::stay(), #rt::Type::<#answer>::new());
            if #stay.is_some() { #machine #check #in_place } else { #guarded }
        }
    }

    /// For each call that a member may make within its cycle, how certain that is.
    fn own_calls(&self, cycle: &[usize], position: usize) -> Vec<Certainty> {
        let (Ok(group), mut calls) = (self.marked_group(cycle), Vec::new()) else {
            return Vec::new();
        };
        contains(&group.members[position].body, &mut |part| {
            if let Some(Tag::Site(site) | Tag::Stranded(site)) = group.variables.tags.of_call(part)
            {
                calls.push(group.sites[site].certainty());
            }
            false
        });
        // A function that is passed by name is no call.
        if calls.is_empty() && !group.sites.is_empty() {
            calls.push(Certainty::Likely);
        }
        calls
    }
}
