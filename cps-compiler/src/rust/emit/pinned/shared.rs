//! The frames of a cycle of several functions, in a function of their own that each of them calls.
//!
//! ```text
//! fn even(n) { .. }  fn odd(n) { .. }
//!     =>    fn even(n) { pinned(0, (n,)) }  ..  fn pinned(index, arguments) { <table>; run(..) }
//! ```

use super::futures;
use crate::rust::analysis::CallGroup;
use crate::rust::emit::lints::{self, allowances};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::syntax::{Mode, hidden, rt, types};
use crate::rust::transform::shared_function::{self, Unnamed};
use crate::rust::tree::Function;
use cps_guard_compiler::guard::body;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::parse_quote;

pub const PARAMETERS: [&str; 3] = ["index", "arguments", "result"];

impl ModuleEmitter<'_> {
    /// The body of each member, and the function with `body`.
    pub fn shared_pinned(
        &self,
        cycle: &[usize],
        group: &CallGroup,
        mut generics: syn::Generics,
        unnamed: &Unnamed,
        body: &TokenStream,
    ) -> (Vec<TokenStream>, TokenStream) {
        let rt = rt();
        let krate = group.options().crate_path();
        let name = self.name_for(cycle, "pinned");

        let named = types::parameter_names(&generics);
        let (inferred, witnessed) = (vec![quote!(_); unnamed.generics.len()], &unnamed.types);
        generics.params.extend(unnamed.generics.iter().cloned());
        let own: [syn::GenericParam; 2] =
            [parse_quote!(CpsArguments: #rt::pinned::Arguments), parse_quote!(CpsResult)];
        generics.params.extend(own);
        let (bounds, imports) = (&generics.where_clause, shared_function::shared_import(group));
        let asyncness = group.members[0].source.sig.asyncness;
        let unsafety = group.members.iter().find_map(|member| member.source.sig.unsafety);
        // The members' parameters imply bounds, such as `T: 'a`, that their bodies need.
        let parameters = group.members.iter().flat_map(|member| &member.parameters);
        let implied = parameters.map(|parameter| &parameter.ty);
        let (allowances, lints) = (allowances(Mode::Attribute), lints::allowed_lints(group));
        let [index, arguments, result] = PARAMETERS.map(hidden);
        let function = quote! {
            #allowances #lints
            #[allow(clippy::extra_unused_lifetimes, clippy::type_complexity)]
            #asyncness #unsafety fn #name #generics(
                #index: usize,
                #arguments: CpsArguments,
                #result: #rt::Type<CpsResult>,
                _: ::core::marker::PhantomData<(#(&#implied,)*)>,
                #(_: #rt::Type<#witnessed>),*
            ) -> CpsResult #bounds { #imports #body }
        };

        let witnesses: Vec<Ident> =
            (0..witnessed.len()).map(|index| hidden(&format!("type{index}"))).collect();
        let wait = asyncness.map(|_| quote!(.await));
        let wrapper = |(index, &member): (usize, &usize)| {
            let member = self.function(member);
            let checked = self.unreached_copy(member);
            let arguments = futures::own_arguments(member, self.variables);
            let own = shared_function::with_impl_trait(member).into_iter();
            let own = own.map(|position| &self.variables[member.parameters[position].var].ident);
            let call = quote! {
                #name::<#(#named,)* #(#inferred,)* _, _>(
                    #index, #arguments, #rt::Type::new(), ::core::marker::PhantomData,
                    #(#witnesses),*
                )
            };
            let call = if unsafety.is_some() { quote!((#unsafety { #call })) } else { call };
            let code = quote!(#checked #(let #witnesses = #rt::type_at(&#own);)* #call #wait);
            self.variables.restore(code, &krate)
        };
        (cycle.iter().enumerate().map(wrapper).collect(), self.variables.restore(function, &krate))
    }

    /// The shared function erases lifetimes. This copy of a body lets rustc check them against the
    /// signature.
    fn unreached_copy(&self, member: &Function) -> TokenStream {
        let (rt, output) = (rt(), types::inferred(&member.output));
        let body = body::native(
            &member.as_written(),
            &quote::ToTokens::to_token_stream(&member.source.block),
            None,
            &quote!(true),
        );
        let value = if member.is_async() {
            let typed = quote!(#rt::unreached!(return #rt::any::<#output>()););
            quote!(#rt::pinned::output_of(async move { #typed #body }))
        } else {
            quote!(if true { #body } else { #rt::any() })
        };
        quote!(#[allow(clippy::all)] if false { return #value; })
    }
}
