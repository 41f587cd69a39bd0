//! The machine of a cycle of several functions, in a function of its own that each of them calls.
//!
//! ```text
//! fn even(n) { .. }  fn odd(n) { .. }
//!     =>    fn even(n) { machine(Calls::Even { n }) }  ..  fn machine(first_call) { <the loop> }
//! ```

use super::gated::{Enter, Gated};
use super::interface::{self, HostNames, Interface};
use super::planned::PlannedMachine;
use super::run::Run;
use crate::rust::analysis::CallGroup;
use crate::rust::choice::unprotected;
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::{lints, warnings};
use crate::rust::syntax::{Engine, hidden, rt, types};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::transform::shared_function;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

impl ModuleEmitter<'_> {
    /// The body of each member, or with `enter` the statements that start it.
    pub fn shared_machine(
        &mut self,
        plan: PlannedMachine,
        generics: &syn::Generics,
        enter: Option<Enter<'_>>,
    ) -> Vec<TokenStream> {
        let (cycle, group, is_gated) = (&plan.chosen.clone(), plan.group.clone(), enter.is_some());
        let (counter, krate) = (self.counter(cycle).0, group.options().crate_path());
        let names = HostNames {
            function: self.name_for(cycle, "machine"),
            calls: self.type_name_for(cycle, "calls"),
            results: self.type_name_for(cycle, "results"),
            is_readable: self.session.is_readable,
        };
        let given = self.variables.names.clone().fresh_text("first_call");
        let given = Ident::new(&given, Span::mixed_site());

        let mut outside = None;
        let body = self.by_edition(plan, &mut |_, compiled| {
            let interface = interface::interface(&group, generics.clone(), compiled, &names);
            let shared_call_enum = Some(names.calls.clone());
            let run = Run { start: quote!(#given), shared_call_enum, counter: counter.clone() };
            let run = compiled.run(&group, run, None);
            let wrap = |member| {
                let code = wrapper(&group, compiled, &names, member, &interface.generics, enter);
                #[cfg(feature = "inspect")]
                let code = match compiled.variables.facts.is_standalone() {
                    true => {
                        crate::rust::emit::standalone::outside(&group, &compiled.variables, code)
                    }
                    false => code,
                };
                compiled.variables.restore(code, &krate)
            };
            let wrappers: Vec<TokenStream> = (0..cycle.len()).map(wrap).collect();
            outside.get_or_insert((interface, compiled.protocol.returned_enum(), wrappers));
            behind_its_gate(&group, compiled, &given, &run)
        });
        let Some((interface, results, wrappers)) = outside else { return Vec::new() };

        let Interface { generics, registers, call_enum, mut call_type, mut output } = interface;
        let (mut warnings, mut uses) = (TokenStream::new(), None);
        if is_gated {
            call_type = quote!(::core::option::Option<#call_type>);
            output = quote!(::core::result::Result<#output, bool>);
        } else {
            warnings = warnings::statements(&unprotected::unguarded(&group, Engine::Machine));
            uses = self.uses_of_members(cycle, &group);
        }
        let (name, bounds, first) = (&names.function, &generics.where_clause, &group.members[0]);
        let imports = shared_function::shared_import(&group);
        let lints = lints::allowed_lints(&group);
        let tracked = first.has_attribute("track_caller").then(|| quote!(#[track_caller]));
        let (unsafety, results) = (first.source.sig.unsafety, results.into_iter());
        self.items.extend(quote! {
            #call_enum
            #(#results)*
            #lints #tracked
            #[allow(
                clippy::unused_unit, clippy::too_many_arguments, clippy::too_many_lines,
                clippy::extra_unused_lifetimes, clippy::elidable_lifetime_names,
                clippy::needless_lifetimes
            )]
            #unsafety fn #name #generics(#(#registers,)* #given: #call_type) -> #output #bounds {
                #warnings #imports #uses #body
            }
        });
        wrappers
    }

    /// The members no longer call each other, but are still in use if the machine is.
    fn uses_of_members(&mut self, cycle: &[usize], group: &CallGroup) -> Option<TokenStream> {
        let (mut uses, krate) = (Vec::new(), group.options().crate_path());
        for (member, &index) in group.members.iter().zip(cycle) {
            let is_nameable = !member.takes_impl_trait();
            self.replacements[index].is_copied |= !is_nameable;
            uses.extend(member.own_path().filter(|_| is_nameable));
        }
        (!uses.is_empty() && !group.hides_checks)
            .then(|| quote!(#krate::rt::unreached!(#(_ = #uses);*);))
    }
}

/// With a gate, a call without a `first_call` only asks whether the gate is open.
fn behind_its_gate(
    group: &CallGroup,
    compiled: &CompiledMachine,
    first_call: &Ident,
    run: &TokenStream,
) -> TokenStream {
    let (preamble, constants) = (&compiled.checks.preamble, &compiled.checks.constants);
    let Some(verdict) = &compiled.checks.gate else { return quote!(#preamble #run) };
    let registers =
        group.registers.iter().filter_map(|register| Some(compiled.variables.name(register[0]?)));
    // Behind a closed gate, the registers would count as unused.
    quote! {
        #preamble
        #(_ = &#registers;)*
        match #first_call {
            ::core::option::Option::Some(#first_call) if #verdict.holds() => {
                _ = !#verdict.assume();
                ::core::result::Result::Ok({ #run })
            }
            _ => ::core::result::Result::Err(#verdict.holds() #(&& #constants)*),
        }
    }
}

/// The body of a member whose machine is in a host.
fn wrapper(
    group: &CallGroup,
    compiled: &CompiledMachine,
    names: &HostNames,
    member: usize,
    generics: &syn::Generics,
    enter: Option<Enter<'_>>,
) -> TokenStream {
    let (host, named, rt) = (&names.function, types::parameter_names(generics), rt());
    let turbofish = (!named.is_empty()).then(|| quote!(::<#(#named),*>));
    let registers = group
        .registers
        .iter()
        .filter_map(|register| register[member])
        .map(|var| &compiled.variables[var].ident);
    let call = compiled.first_call(group, member, Some(&names.calls));
    let unsafety = group.members[member].source.sig.unsafety;
    let Some(enter) = enter else {
        let result = compiled
            .protocol
            .unwrap(member, &syn::parse_quote!(#host #turbofish(#(#registers,)* #call)));
        return if unsafety.is_some() { quote!(#unsafety { #result }) } else { quote!(#result) };
    };
    let value = hidden("result");
    let result = compiled.protocol.unwrap(member, &syn::parse_quote!(#value));
    let registers: Vec<&Ident> = registers.collect();
    let run_with = |call: TokenStream| quote!(#host #turbofish(#(#registers,)* #call));
    let asked = run_with(quote!(::core::option::Option::None));
    let called = run_with(quote!(::core::option::Option::Some(#call)));
    let condition = quote!(::core::matches!(#asked, ::core::result::Result::Err(true)));
    let run =
        quote!(let ::core::result::Result::Ok(#value) = #called else { #rt::never() }; #result);
    let preamble = TokenStream::new();
    enter(member, Gated { preamble, condition, verdict: None, early_return: None, run })
}
