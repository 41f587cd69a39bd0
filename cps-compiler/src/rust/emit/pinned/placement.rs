//! Places the pinned engine's frames: in the function itself, or in a host for a cycle of several.

use super::futures;
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::analysis::sites;
use crate::rust::analysis::targets::Certainty;
use crate::rust::choice::engine::{Cap, can_stay_as_written};
use crate::rust::choice::unprotected;
use crate::rust::emit::lints::{self, allowances};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::emit::segments::guard;
use crate::rust::emit::shared_function::{self, Unnamed};
use crate::rust::emit::warnings;
use crate::rust::syntax::control_forms::Control;
use crate::rust::syntax::diagnostics::{Refusal, beyond_machines, refuse};
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::options::{Engine, Mode};
use crate::rust::syntax::types;
use crate::rust::transform::chains::by_type::has_own_chain;
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// The runtime has a function for each number of arguments up to this.
const MAX_PARAMETERS: usize = 16;

pub const NEEDS_A_MACHINE: &str = "`become` and the control forms other than `suspend!` do not \
    work on `pinned`; add `#[cps(engine = \"machine\")]` to this function and those that call it";

/// The variable whose type says whether the engine protects the function at all.
pub fn is_protected() -> Ident {
    hidden("is_protected")
}

/// What every use of the engine checks first.
pub fn check(group: &CallGroup) -> Result<(), Refusal> {
    for member in &group.members {
        let span = member.name().span();
        if member.parameters.len() > MAX_PARAMETERS {
            return refuse(
                span,
                format!(
                    "this function has more than {MAX_PARAMETERS} parameters; put some in a struct"
                ),
            );
        }
        if member.uses_become()
            || Control::all_in(&member.body).iter().any(|&form| form != Control::Suspend)
        {
            return refuse(span, NEEDS_A_MACHINE);
        }
        if let Some((option, at)) = member.source.options.needs_plain_frames() {
            let message = format!(
                "a `pinned` machine cannot be copied or saved, since its frames may point into \
                    each other; remove `{option}`, or use `engine = \"machine\"`"
            );
            return refuse(at.unwrap_or(span), message);
        }
    }
    Ok(())
}

impl ModuleEmitter<'_> {
    /// Whether the attribute chose the engine for want of segments.
    fn stands_in(&self, group: &CallGroup) -> bool {
        group.mode == Mode::Attribute
            && group.options().engine.is_none()
            && !self.session.has_segments()
    }

    /// `table` between the statements that gather what its types say, and act on that.
    fn with_verdict(&self, group: &CallGroup, table: &TokenStream) -> TokenStream {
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
            after.extend(self.rests_on_one_cycle.then(|| quote!(#seen.#warning();)));
            verdict = quote!(#seen);
        }
        if !group.forks.is_empty() {
            verdict = quote!(#verdict.also(#has_own_chain.not()));
        }
        let is_protected = is_protected();
        after.extend(self.rests_on_types.then(|| quote!(#is_protected.equals(#verdict);)));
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
            return quote!(#rt::wide_bytes());
        }
        options.byte_limit()
    }

    pub fn check_macros(&self, group: &CallGroup) -> Result<(), Refusal> {
        let Some(file) = &self.session.file else { return Ok(()) };
        let set_aside =
            |member: &Function| sites::call_set_aside(&member.body, &group.variables.tags, file);
        match group.members.iter().find_map(set_aside) {
            Some(span) => beyond_machines(
                span,
                "this macro moves the recursive call into a closure, an `async` block or a \
                 string; bind the call's result with `let` before the macro",
            ),
            None => Ok(()),
        }
    }

    /// The body of each member of a cycle on the pinned engine.
    pub fn pinned(&mut self, cycle: &[usize]) -> Result<Vec<TokenStream>, Refusal> {
        let has_host = cycle.len() > 1;
        if has_host && matches!(self.function(cycle[0]).source.owner, Owner::Enclosing) {
            return refuse(
                self.function(cycle[0]).name().span(),
                "put the whole impl block inside `cps!`",
            );
        }
        let mut group = self.group(cycle, Engine::Pinned, has_host)?;
        check(&group)?;
        self.check_macros(&group)?;
        let is_in_doubt = group.sites.iter().all(|site| site.certainty() == Certainty::Possible);
        let stands_alone = self.stands_in(&group) && !has_host;
        group.must_recurse = stands_alone && is_in_doubt && group.options().max_depth.is_none();
        self.rests_on_types = stands_alone
            && (group.must_recurse || !group.forks.is_empty())
            && can_stay_as_written(&group.members[0]);
        if stands_alone && let Some(reason) = unprotected::only_other_instances(&group) {
            return Err(reason);
        }
        let unnamed = if has_host {
            shared_function::name_impl_traits(&mut group)?
        } else {
            Unnamed::default()
        };
        let (counter, declaration) = self.counter(cycle);
        let warnings = if group.is_guarded() {
            Vec::new()
        } else {
            unprotected::unguarded(&group, Engine::Pinned)
        };
        let warnings = warnings::statements(&warnings);
        let (rt, krate) = (rt(), group.options().crate_path());
        let (given, first) = (hidden("given"), hidden("first"));
        let (table, variables) =
            futures::table(&group, (!has_host).then_some(&first), counter.as_ref());
        if let Some(var) = variables
            .ids()
            .find(|&var| variables[var].named_in_text && variables[var].renamed.is_some())
        {
            return refuse(
                variables[var].ident.span(),
                "a string in an unknown macro names `self`; pass it to that macro as an argument",
            );
        }
        let max_bytes = self.arena_limit(cycle, &group);
        let allowances = allowances(Mode::Attribute);
        let members = hidden("members");
        let asyncness = group.members[0].source.sig.asyncness;
        let (run, wait) = if asyncness.is_some() {
            (quote!(run_async), quote!(.await))
        } else {
            (quote!(run), quote!())
        };
        let table = self.with_verdict(&group, &table);
        let conditions = unprotected::conditions(&group);
        let report = Report { conditions, ..Report::of_engine(&group.members, Engine::Pinned) };
        self.session.reports.push(report);
        if !has_host {
            let arguments = futures::own_arguments(&group.members[0], &variables);

            let body = quote! {
                #warnings
                #declaration
                let #given = #arguments;
                let #first = #rt::type_at(&#given);
                #table
                #rt::pinned::#run(#rt::pinned::first(#members, #given), #max_bytes) #wait
            };
            return Ok(vec![variables.restore(body, &krate)]);
        }
        let name = self.name_for(cycle, "pinned");
        let mut generics = shared_function::united_generics(&group)?;
        let named = types::parameter_names(&generics);
        let (inferred, witnessed) = (vec![quote!(_); unnamed.generics.len()], &unnamed.types);
        generics.params.extend(unnamed.generics.iter().cloned());
        generics.params.extend::<[syn::GenericParam; 2]>([
            syn::parse_quote!(CpsArguments),
            syn::parse_quote!(CpsResult),
        ]);
        let (bounds, imports) = (&generics.where_clause, shared_function::trait_imports(&group));
        let unsafety = group.members.iter().find_map(|member| member.source.sig.unsafety);
        // The members' parameters imply bounds, such as `T: 'a`, that their bodies need.
        let implied = group
            .members
            .iter()
            .flat_map(|member| &member.parameters)
            .map(|parameter| &parameter.ty);
        let lints = lints::allowed_lints(&group);
        let [index, arguments, result] = ["index", "arguments", "result"].map(hidden);
        let host = quote! {
            #allowances #lints
            #[allow(clippy::extra_unused_lifetimes, clippy::type_complexity)]
            #asyncness #unsafety fn #name #generics(
                #index: usize,
                #arguments: CpsArguments,
                #result: #rt::Type<CpsResult>,
                _: ::core::marker::PhantomData<(#(&#implied,)*)>,
                #(_: #rt::Type<#witnessed>),*
            ) -> CpsResult #bounds {
                #warnings
                #imports
                #table
                #rt::pinned::#run(
                    #rt::enter!(#members, #index, #arguments, #result), #max_bytes
                ) #wait
            }
        };
        self.items.extend(variables.restore(host, &krate));
        let wrapper = |(index, member): (usize, &usize)| {
            // The host erases lifetimes. This copy of the body lets rustc check them against the
            // signature.
            let original = self.function(*member);
            let checked = guard::native(
                original,
                &original.source.block,
                self.variables,
                None,
                &quote!(true),
            );
            let arguments = futures::own_arguments(original, &variables);
            let checked = match asyncness {
                Some(_) => {
                    let output = types::inferred(&original.output);
                    quote! {
                        #rt::pinned::output_of(
                            async move { #rt::unreached!(return #rt::any::<#output>()); #checked }
                        )
                    }
                }
                None => quote!(if true { #checked } else { #rt::any() }),
            };
            let checked = quote!(#[allow(clippy::all)] if false { return #checked; });
            let own = shared_function::with_impl_trait(original)
                .into_iter()
                .map(|position| &variables[original.parameters[position].var].ident);
            let witnesses: Vec<Ident> =
                (0..witnessed.len()).map(|index| hidden(&format!("type{index}"))).collect();
            let call = quote! {
                #name::<#(#named,)* #(#inferred,)* _, _>(
                    #index, #arguments, #rt::Type::new(), ::core::marker::PhantomData,
                    #(#witnesses),*
                )
            };
            let call = if unsafety.is_some() { quote!((#unsafety { #call })) } else { call };
            self.variables.restore(
                quote!(#checked #(let #witnesses = #rt::type_at(&#own);)* #call #wait),
                &krate,
            )
        };
        Ok(cycle.iter().enumerate().map(wrapper).collect())
    }
}
