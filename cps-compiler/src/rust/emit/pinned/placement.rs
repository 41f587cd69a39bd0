//! Places the pinned engine's frames: in the function itself, or in a host for a cycle of several.
//!
//! ```text
//! fn f(n: u8) -> u8 { .. }
//!     =>    fn f(n: u8) -> u8 { let members = <table>; run(first(members, (n,))) }
//! ```

use super::{futures, shared};
use crate::rust::analysis::CallGroup;
use crate::rust::choice::engine::can_stay_as_written;
use crate::rust::choice::{requirements, unprotected};
use crate::rust::emit::lints::allowances;
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::emit::warnings;
use crate::rust::syntax::{Engine, Message, Mode, Refusal, hidden, refuse, rt};
use crate::rust::transform::chains::by_type::has_own_chain;
use crate::rust::transform::shared_function::{self, Unnamed};
use crate::rust::tree::Var;
use cps_guard_compiler::guard::wrapper::Cap;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// The variable whose type says whether the engine protects the function at all.
pub fn is_protected() -> Ident {
    hidden("is_protected")
}

/// A cycle that the engine is known to take.
pub struct PlannedPinned {
    pub cycle: Vec<usize>,
    pub group: CallGroup,
    warnings: TokenStream,
    /// What the function of its own needs, if the cycle has several members.
    host: Option<(syn::Generics, Unnamed)>,
    /// Whether the types say if it protects the cycle at all.
    pub rests_on_types: bool,
    /// Whether the mark is in vain unless this cycle is real.
    pub is_only_cycle: bool,
}

impl ModuleEmitter<'_> {
    /// Whether the attribute chose the engine for want of segments.
    fn stands_in(&self, group: &CallGroup) -> bool {
        group.mode == Mode::Attribute
            && group.options().engine.is_none()
            && !self.session.has_segments()
    }

    /// `table` between the statements that gather what its types say, and act on that.
    fn with_verdict(plan: &PlannedPinned, table: &TokenStream) -> TokenStream {
        let group = &plan.group;
        let (rt, seen, has_own_chain) = (rt(), hidden("seen"), has_own_chain());
        let (mut before, mut after) = (TokenStream::new(), TokenStream::new());
        let mut verdict = quote!(#rt::Type::<#rt::Yes>::new());
        for (is_asked, answer) in
            [(group.must_recurse, &seen), (!group.forks.is_empty(), &has_own_chain)]
        {
            if is_asked {
                before.extend(quote!(let #answer = #rt::Type::new();));
                after.extend(quote!(#answer.ask().or_no();));
            }
        }
        if group.must_recurse {
            let warning = Ident::new("saw_recursion", group.members[0].name().span());
            after.extend(plan.is_only_cycle.then(|| quote!(#seen.#warning();)));
            verdict = quote!(#seen);
        }
        if !group.forks.is_empty() {
            verdict = quote!(#verdict.also(#has_own_chain.not()));
        }
        let is_protected = is_protected();
        after.extend(plan.rests_on_types.then(|| quote!(#is_protected.equals(#verdict);)));
        let (allowances, members) = (allowances(Mode::Attribute), hidden("members"));
        quote!(#before #allowances let #members = #table; #after)
    }

    /// Frames that stand in for a machine's are larger, and the default cap must not stop the
    /// function sooner for that.
    fn arena_limit(&self, cycle: &[usize], group: &CallGroup) -> TokenStream {
        let (options, rt) = (group.options(), rt());
        if self.stands_in(group)
            && options.max_bytes.is_none()
            && self.default_cap(cycle) == Cap::Wide
        {
            return quote!(#rt::Cap::WIDE);
        }
        options.byte_limit()
    }

    /// Refuses what the engine cannot take, and gives the statements that warn of the rest.
    pub fn checked_for_pinned(&self, group: &CallGroup) -> Result<TokenStream, Refusal> {
        requirements::of_pinned(group)?;
        requirements::of_calls_in_macros(group, self.stands_in(group))?;
        let mut found = requirements::of_scrutinees(group)?;
        if !group.is_guarded() {
            found.extend(unprotected::unguarded(group, Engine::Pinned));
        }
        Ok(warnings::statements(&found))
    }

    pub fn plan_pinned(&self, cycle: &[usize]) -> Result<PlannedPinned, Refusal> {
        let has_host = cycle.len() > 1;
        if has_host {
            requirements::of_shared_function(self.function(cycle[0]))?;
        }
        let mut group = self.group(cycle, Engine::Pinned, has_host, self.session.mode)?;
        let warnings = self.checked_for_pinned(&group)?;

        let stands_alone = self.stands_in(&group) && !has_host;
        group.must_recurse =
            stands_alone && group.depends_on_receivers() && group.options().max_depth.is_none();
        let rests_on_types = stands_alone
            && (group.must_recurse || !group.forks.is_empty())
            && can_stay_as_written(&group.members[0]);
        if stands_alone && let Some(reason) = unprotected::only_other_instances(&group) {
            return Err(reason);
        }
        let unnamed =
            has_host.then(|| shared_function::name_impl_traits(&mut group)).transpose()?;
        let variables = futures::without_self(&group);
        let is_lost =
            |var: &Var| variables[*var].named_in_text && variables[*var].renamed.is_some();
        if let Some(var) = variables.ids().find(is_lost) {
            return refuse(variables[var].ident.span(), Message::SelfInString);
        }
        let generics = has_host.then(|| shared_function::united_generics(&group)).transpose()?;
        let (cycle, host) = (cycle.to_vec(), generics.zip(unnamed));
        Ok(PlannedPinned { cycle, group, warnings, host, rests_on_types, is_only_cycle: false })
    }

    /// The body of each member.
    pub fn pinned(&mut self, plan: &PlannedPinned) -> Vec<TokenStream> {
        let (bodies, host) = self.pinned_code(plan);
        self.add_pinned(plan, host);
        bodies
    }

    pub fn add_pinned(&mut self, plan: &PlannedPinned, host: TokenStream) {
        let PlannedPinned { cycle, group, .. } = plan;
        cycle.iter().for_each(|&at| self.replacements[at].has_written_body = plan.host.is_some());
        self.items.extend(host);
        let report = Report::of_engine(&group.members, Engine::Pinned);
        self.session
            .reports
            .push(Report { protected_if: unprotected::conditions(group), ..report });
    }

    /// The bodies, and the function that they share if there are several.
    pub fn pinned_code(&mut self, plan: &PlannedPinned) -> (Vec<TokenStream>, TokenStream) {
        let PlannedPinned { cycle, group, warnings, host, .. } = plan;
        let (counter, declaration) = self.counter(cycle);

        let (rt, krate) = (rt(), group.options().crate_path());
        let (given, first) = (hidden("given"), hidden("first"));
        let (table, variables) =
            futures::table(group, host.is_none().then_some(&first), counter.as_ref());
        let max_bytes = self.arena_limit(cycle, group);
        let members = hidden("members");
        let asyncness = group.members[0].source.sig.asyncness;
        let (run, wait) = if asyncness.is_some() {
            (quote!(run_async), quote!(.await))
        } else {
            (quote!(run), quote!())
        };
        let table = Self::with_verdict(plan, &table);
        let Some((generics, unnamed)) = host else {
            let arguments = futures::own_arguments(&group.members[0], &variables);

            let body = quote! {
                #warnings
                #declaration
                let #given = #arguments;
                let #first = #rt::type_at(&#given);
                #table
                #rt::pinned::#run(#rt::pinned::first(#members, #given), #max_bytes) #wait
            };
            return (vec![variables.restore(body, &krate)], TokenStream::new());
        };
        let [index, arguments, result] = shared::PARAMETERS.map(hidden);
        let entry = quote!(#rt::enter!(#members, #index, #arguments, #result));
        let body = quote!(#warnings #table #rt::pinned::#run(#entry, #max_bytes) #wait);
        self.shared_pinned(
            cycle,
            group,
            generics.clone(),
            unnamed,
            &variables.restore(body, &krate),
        )
    }
}
