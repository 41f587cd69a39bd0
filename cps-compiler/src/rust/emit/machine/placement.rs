//! Places a machine: in the function itself, in a host for a cycle of several, or in a function
//! that can pause.

use super::interface::{self, HostNames, Interface};
use super::run::Run;
use super::{pausable, saving};
use crate::names::count_ident;
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::choice::{allow_list, unprotected};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::emit::{editions, lints, shared_function, warnings};
use crate::rust::syntax::control_forms::Control;
use crate::rust::syntax::diagnostics::{Refusal, refuse};
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::options::{Edition, Engine, Mode};
use crate::rust::syntax::types;
use crate::rust::transform::compile::{CompiledMachine, compile};
use crate::rust::transform::protocol::Placement;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// The attribute's machine, which may run only if the types allow it.
pub struct Gated {
    /// Statements that come first.
    pub preamble: TokenStream,
    pub condition: TokenStream,
    /// The condition as a type, which is known after `run`.
    pub verdict: Option<Ident>,
    /// Statements that end in the function's result.
    pub run: TokenStream,
}

/// Gives the statements with which a member of the cycle enters its gated machine.
pub type Enter<'a> = &'a dyn Fn(usize, Gated) -> TokenStream;

impl ModuleEmitter<'_> {
    /// Builds the machine for each edition that makes a difference, and lets rustc select one.
    pub fn by_edition(
        &mut self,
        group: &CallGroup,
        placement: &Placement,
        code: &mut dyn FnMut(&mut CompiledMachine) -> Result<TokenStream, Refusal>,
    ) -> Result<TokenStream, Refusal> {
        if self.session.mode == Mode::Attribute {
            allow_list::check(group)?;
        }
        let krate = group.options().crate_path();
        let mut emit = |compiled: &mut CompiledMachine| {
            code(compiled).map(|code| compiled.variables.restore(code, &krate))
        };
        let mut first = compile(group, placement, self.session.edition.unwrap_or(Edition::E2021))?;
        let mut tokens = emit(&mut first)?;
        self.has_doubt |= first.checks.has_doubt;
        if self.session.edition.is_none() && first.flow.depends_on_edition {
            let mut second = compile(group, placement, Edition::E2024)?;
            self.has_doubt |= second.checks.has_doubt;
            let newer = emit(&mut second)?;
            let span = group.members[0].source.sig.fn_token.span;
            tokens = editions::select(span, &quote!({ #tokens }), &quote!({ #newer }));
        }
        if self.session.is_readable {
            self.session.reports.push(Report::of_machine(group, first));
        }
        Ok(tokens)
    }

    /// Notes that a machine holds the code of these functions, besides the functions themselves.
    fn copy(&mut self, chosen: &[usize]) -> Result<(), Refusal> {
        let is_chosen = |(index, _): &(usize, _)| chosen.contains(index);
        self.replacements
            .iter_mut()
            .enumerate()
            .filter(is_chosen)
            .for_each(|(_, copied)| copied.is_copied = true);
        let has_static = |index: &&usize| {
            self.function(**index)
                .source
                .block
                .stmts
                .iter()
                .any(|statement| matches!(statement, syn::Stmt::Item(syn::Item::Static(_))))
                || count_ident(&self.function(**index).source.block, |ident| {
                    ident == "thread_local"
                }) > 0
        };
        match chosen.iter().find(has_static) {
            Some(&index) => refuse(
                self.function(index).name().span(),
                "this function's code is part of several machines, so a `static` in it would exist \
                 several times; move the `static` out",
            ),
            None => Ok(()),
        }
    }

    /// The body of the first function, with the machine inside it.
    pub fn in_place(
        &mut self,
        chosen: &[usize],
        enter: Option<Enter<'_>>,
    ) -> Result<TokenStream, Refusal> {
        self.copy(&chosen[1..])?;
        let group = self.group(chosen, Engine::Machine, false)?;
        if group.uses(&[Control::Abandon])
            && group
                .members
                .iter()
                .any(|member| types::text(&member.output) != types::text(&group.members[0].output))
        {
            return refuse(
                group.members[0].name().span(),
                "`control!` gives the result of the whole run, so every function that takes part \
                 needs this return type",
            );
        }
        let (counter, declaration) = self.counter(&chosen[..1]);
        let placement = Placement { has_fallback: enter.is_some(), ..Placement::default() };
        let code = self.by_edition(&group, &placement, &mut |compiled| {
            let call_enum = compiled.call_enum(&group);
            let start = compiled.first_call(&group, 0, call_enum.as_ref().map(|calls| &calls.name));
            let run = compiled.run(
                &group,
                Run { start, shared_call_enum: None, counter: counter.clone() },
                call_enum,
            );
            let preamble = compiled.checks.preamble.clone();
            let provisos = &compiled.checks.provisos;
            Ok(match compiled.checks.gate.clone().zip(enter) {
                Some((verdict, enter)) => {
                    // Behind a closed gate, what a closure around the machine takes would count as
                    // never read.
                    let given = group.members[0]
                        .parameters
                        .iter()
                        .map(|parameter| &compiled.variables[parameter.var].ident);
                    let condition = quote!(#verdict.holds() #(&& #provisos)*);
                    let run = quote!(#(let _cps_read = &#given;)* #verdict.assume(); #run);
                    enter(0, Gated { preamble, condition, verdict: Some(verdict), run })
                }
                None => quote!(#preamble #run),
            })
        })?;
        if enter.is_some() {
            return Ok(quote!({ #code }));
        }
        let warnings = warnings::statements(&unprotected::unguarded(&group, Engine::Machine));
        Ok(quote!(#warnings #declaration #code))
    }

    /// The body of each member of a cycle, or with `enter` the statements that start it.
    pub fn machine(
        &mut self,
        cycle: &[usize],
        enter: Option<Enter<'_>>,
    ) -> Result<Vec<TokenStream>, Refusal> {
        if cycle.len() == 1 || matches!(self.function(cycle[0]).source.owner, Owner::Enclosing) {
            let rotated = |first: usize| [&cycle[first..], &cycle[..first]].concat();
            return (0..cycle.len()).map(|first| self.in_place(&rotated(first), enter)).collect();
        }
        let group = self.group(cycle, Engine::Machine, true)?;
        let counter = self.counter(cycle).0;
        let names = HostNames {
            function: self.name_for(cycle, "machine"),
            calls: self.type_name_for(cycle, "calls"),
            results: self.type_name_for(cycle, "results"),
            is_readable: self.session.is_readable,
        };
        let (krate, is_strict, mut outside) = (group.options().crate_path(), enter.is_none(), None);
        let given =
            Ident::new(&self.variables.names.clone().fresh_text("first_call"), Span::mixed_site());
        let host_name = &names.function;
        let body = self.by_edition(
            &group,
            &Placement {
                host: Some(names.results.clone()),
                has_fallback: enter.is_some(),
                ..Placement::default()
            },
            &mut |compiled| {
                let interface = interface::interface(&group, compiled, &names)?;
                let start = quote!(#given);
                let run = compiled.run(
                    &group,
                    Run {
                        start,
                        shared_call_enum: Some(names.calls.clone()),
                        counter: counter.clone(),
                    },
                    None,
                );
                let wrappers = (0..cycle.len()).map(|member| {
                    wrapper(&group, compiled, &names, member, &interface.generics, enter)
                });
                let wrappers: Vec<TokenStream> =
                    wrappers.map(|wrapper| compiled.variables.restore(wrapper, &krate)).collect();
                outside.get_or_insert((interface, compiled.protocol.returned_enum(), wrappers));
                let preamble = &compiled.checks.preamble;
                let registers = group
                    .registers
                    .iter()
                    .filter_map(|register| Some(compiled.variables.name(register[0]?)));
                let provisos = &compiled.checks.provisos;
                Ok(match &compiled.checks.gate {
                    // Behind a closed gate, the registers would count as unused.
                    Some(verdict) => quote! {
                        #preamble
                        #(_ = &#registers;)*
                        match #given {
                            ::core::option::Option::Some(#given) if #verdict.holds() => {
                                #verdict.assume();
                                ::core::result::Result::Ok({ #run })
                            }
                            _ => ::core::result::Result::Err(#verdict.holds() #(&& #provisos)*),
                        }
                    },
                    None => quote!(#preamble #run),
                })
            },
        )?;
        let Some((
            Interface { generics, registers, call_enum, call_type, output },
            results,
            wrappers,
        )) = outside
        else {
            return Ok(Vec::new());
        };
        let (call_type, output) = if is_strict {
            (call_type, output)
        } else {
            (
                quote!(::core::option::Option<#call_type>),
                quote!(::core::result::Result<#output, bool>),
            )
        };
        let bounds = &generics.where_clause;
        let imports = shared_function::trait_imports(&group);
        let results = results.into_iter();
        let lints = lints::allowed_lints(&group);
        let is_tracked =
            group.members.iter().filter(|member| member.has_attribute("track_caller")).count();
        if is_tracked != 0 && !is_strict {
            return refuse(
                group.members[0].name().span(),
                "a cycle of several functions is `#[track_caller]`; use `cps!`",
            );
        }
        if is_tracked != 0 && is_tracked != cycle.len() {
            return refuse(
                group.members[0].name().span(),
                "only some functions of this cycle are `#[track_caller]`; mark all or none",
            );
        }
        let tracked = (is_tracked > 0).then(|| quote!(#[track_caller]));
        let unsafety = group.members.iter().find_map(|member| member.source.sig.unsafety);
        if let Some(token) = unsafety
            .filter(|_| group.members.iter().any(|member| member.source.sig.unsafety.is_none()))
        {
            return refuse(
                token.span,
                "only some functions of this cycle are `unsafe`; mark all or none",
            );
        }
        // The members no longer call each other, but are still in use if the host is.
        let mut uses = Vec::new();
        for (member, &index) in group.members.iter().zip(cycle).filter(|_| is_strict) {
            let is_nameable =
                !member.parameters.iter().any(|parameter| types::has_impl_trait(&parameter.ty));
            self.replacements[index].is_copied |= !is_nameable;
            uses.extend(member.own_path().filter(|_| is_nameable));
        }
        let uses = (!uses.is_empty() && !group.hides_checks)
            .then(|| quote!(#krate::rt::unreached!(#(_ = #uses);*);));
        let warnings = warnings::statements(&if is_strict {
            unprotected::unguarded(&group, Engine::Machine)
        } else {
            Vec::new()
        });
        self.items.extend(quote! {
            #call_enum
            #(#results)*
            #lints #tracked
            #[
                allow(
                    clippy::unused_unit, clippy::too_many_arguments, clippy::too_many_lines,
                    clippy::extra_unused_lifetimes, clippy::elidable_lifetime_names,
                    clippy::needless_lifetimes
                )
            ]
            #unsafety fn #host_name #generics(
                #(#registers,)* #given: #call_type
            ) -> #output #bounds { #warnings #imports #uses #body }
        });
        Ok(wrappers)
    }

    /// What a function that makes a machine needs on any engine.
    pub fn check_pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<(), Refusal> {
        self.copy(chosen)?;
        let function = self.function(chosen[0]);
        if function.header().is_some_and(|header| header.trait_path.is_some())
            || matches!(function.source.owner, Owner::Trait(_))
        {
            return refuse(
                name.span(),
                "a trait has no place for this function; move the recursion to a free function or \
                 an inherent method",
            );
        }
        Ok(())
    }

    pub fn pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<TokenStream, Refusal> {
        self.check_pausable(chosen, name)?;
        let mut group =
            CallGroup { is_tuned: false, ..self.group(chosen, Engine::Machine, false)? };
        let restore = group.options().restore;
        if let Some(name) = &restore {
            saving::prepare(&mut group, name)?;
        }
        let (counter, declaration) = self.counter(&chosen[..1]);
        let mut body = |is_restored: bool| {
            let placement = Placement { can_pause: true, ..Placement::default() };
            let mut code = |compiled: &mut CompiledMachine| {
                Ok(pausable::body(compiled, &group, counter.as_ref(), is_restored))
            };
            self.by_edition(&group, &placement, &mut code).map(|body| quote!(#declaration #body))
        };
        let (function, signature) = (&group.members[0], pausable::signature(&group, name));
        let mut items = pausable::item(function, &signature, &body(false)?);
        if let Some(name) = &restore {
            let (signature, body) = saving::restorer(&group, signature, name, &body(true)?);
            items.extend(pausable::item(function, &signature, &body));
            if !self.session.is_readable {
                let krate = group.options().crate_path();
                items = quote::quote_spanned!(name.span()=> #krate::rt::with_serde! { #items });
            }
        }
        Ok(items)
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
    enter(member, Gated { preamble: TokenStream::new(), condition, verdict: None, run })
}
