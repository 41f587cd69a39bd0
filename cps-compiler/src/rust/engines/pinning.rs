//! Places the pinned engine's frames: in the function itself, or in a host for a cycle of several.

use super::Unit;
use crate::rust::assemble::allowances;
use crate::rust::function::Owner;
use crate::rust::group::{Refusal, refuse};
use crate::rust::options::{Engine, Mode};
use crate::rust::report::Report;
use crate::rust::variables::rt;
use crate::rust::{host, pinned, segments, types};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// The runtime has a function for each number of arguments up to this.
const MAX_PARAMETERS: usize = 16;

impl Unit<'_> {
    /// The body of each member of a cycle on the pinned engine.
    pub fn pinned(&mut self, cycle: &[usize], counter: Option<&Ident>) -> Result<Vec<TokenStream>, Refusal> {
        let has_host = cycle.len() > 1;
        if has_host && matches!(self.function(cycle[0]).source.owner, Owner::Enclosing) {
            return refuse(self.function(cycle[0]).name().span(), "put the whole impl block inside `cps!`");
        }
        let mut group = self.group(cycle, Engine::Pinned, has_host)?;
        if let Some(member) = group.members.iter().find(|member| member.parameters.len() > MAX_PARAMETERS) {
            return refuse(
                member.name().span(),
                format!("this function has more than {MAX_PARAMETERS} parameters; put some in a struct"),
            );
        }
        let unnamed = if has_host { host::name_impl_traits(&mut group)? } else { host::Unnamed::default() };
        let (counter, declaration) = if self.session.mode == Mode::Strict {
            self.counter(cycle)
        } else {
            (counter.cloned(), TokenStream::new())
        };
        let (rt, krate) = (rt(), group.options().crate_path());
        let (given, first) = (Ident::new("cps_given", Span::mixed_site()), Ident::new("cps_first", Span::mixed_site()));
        let (table, variables) = pinned::table(&group, (!has_host).then_some(&first), counter.as_ref());
        if let Some(var) = variables.ids().find(|&var| variables[var].named_in_text && variables[var].renamed.is_some())
        {
            return refuse(
                variables[var].ident.span(),
                "a string in an unknown macro names `self`; pass it to that macro as an argument",
            );
        }
        let (max_bytes, allowances, members) =
            (group.options().byte_limit(), allowances(), Ident::new("cps_members", Span::mixed_site()));
        let asyncness = group.members[0].source.sig.asyncness;
        let (run, wait) =
            if asyncness.is_some() { (quote!(run_async), quote!(.await)) } else { (quote!(run), quote!()) };
        if self.session.mode == Mode::Strict {
            self.session.reports.push(Report::of_engine(&group.members, Engine::Pinned));
        }
        if !has_host {
            let arguments = pinned::own_arguments(&group.members[0], &variables);
            let body = quote! {
                #declaration
                let #given = #arguments;
                let #first = #rt::type_at(&#given);
                #allowances
                let #members = #table;
                #rt::pinned::#run(#rt::pinned::first(#members, #given), #max_bytes) #wait
            };
            return Ok(vec![variables.restore(body, &krate)]);
        }
        let (name, mut generics) = (self.name_for(cycle, "pinned"), host::united_generics(&group)?);
        let named = types::parameter_names(&generics);
        let (inferred, witnessed) = (vec![quote!(_); unnamed.generics.len()], &unnamed.types);
        generics.params.extend(unnamed.generics.iter().cloned());
        generics
            .params
            .extend::<[syn::GenericParam; 2]>([syn::parse_quote!(CpsArguments), syn::parse_quote!(CpsResult)]);
        let (bounds, imports) = (&generics.where_clause, host::trait_imports(&group));
        let unsafety = group.members.iter().find_map(|member| member.source.sig.unsafety);
        // The members' parameters imply bounds, such as `T: 'a`, that their bodies need.
        let implied = group.members.iter().flat_map(|member| &member.parameters).map(|parameter| &parameter.ty);
        let host = quote! {
            #allowances #[allow(dead_code, unused_lifetimes, clippy::extra_unused_lifetimes, clippy::type_complexity)]
            #asyncness #unsafety fn #name #generics(index: usize, arguments: CpsArguments, result: #rt::Type<CpsResult>, _: ::core::marker::PhantomData<(#(&#implied,)*)>, #(_: #rt::Type<#witnessed>),*) -> CpsResult #bounds {
                #imports
                let #members = #table;
                #rt::pinned::#run(#rt::enter!(#members, index, arguments, result), #max_bytes) #wait
            }
        };
        let host = variables.restore(host, &krate);
        self.items.extend(
            if self.session.mode == Mode::Strict
                || asyncness.is_some()
                || group.options().engine == Some(Engine::Pinned)
            {
                host
            } else {
                quote!(#krate::rt::select! { {} { #host } })
            },
        );
        let wrapper = |(index, member): (usize, &usize)| {
            // The host erases lifetimes. This copy of the body lets rustc check them against the signature.
            let original = self.function(*member);
            let (checked, arguments) = (
                segments::native(original, self.variables, None, &quote!(true)),
                pinned::own_arguments(original, &variables),
            );
            let checked = asyncness.is_none().then(|| quote!(#[allow(unused, clippy::all)] if false { #checked }));
            let own = host::with_impl_trait(original)
                .into_iter()
                .map(|position| &variables[original.parameters[position].var].ident);
            let witnesses: Vec<Ident> =
                (0..witnessed.len()).map(|index| Ident::new(&format!("cps_type{index}"), Span::mixed_site())).collect();
            let call = quote!(#name::<#(#named,)* #(#inferred,)* _, _>(#index, #arguments, #rt::Type::new(), ::core::marker::PhantomData, #(#witnesses),*));
            let call = if unsafety.is_some() { quote!((#unsafety { #call })) } else { call };
            self.variables.restore(quote!(#checked #(let #witnesses = #rt::type_at(&#own);)* #call #wait), &krate)
        };
        Ok(cycle.iter().enumerate().map(wrapper).collect())
    }
}
