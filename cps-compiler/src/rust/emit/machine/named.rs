//! `type = Name`: a struct around a box that hides the machine's own type, which has no name.
//!
//! ```text
//! struct Name(Box<dyn Hidden>);    impl<M: Machine> Hidden for (M, PhantomData<Registers>) { .. }
//! ```
//!
//! The `PhantomData` tells rustc that the borrowed parameters outlive each borrow of the machine.

use super::shape::{Accessor, Shape};
use crate::names::unraw;
use crate::rust::analysis::CallGroup;
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::syntax::types;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Lifetime, parse_quote};

/// A method of the hidden trait, its body in the one impl, and what the named type makes of it.
#[derive(Default)]
struct Parts {
    signatures: Vec<TokenStream>,
    bodies: Vec<TokenStream>,
    /// What the hidden machine must implement, each after a `+`.
    bounds: TokenStream,
    impls: TokenStream,
}

impl Parts {
    fn method(&mut self, signature: TokenStream, body: TokenStream) {
        self.signatures.push(signature);
        self.bodies.push(body);
    }
}

impl ModuleEmitter<'_> {
    /// The items that declare the machine's type, if it has a name.
    pub fn declaration(&self, group: &CallGroup, shape: &Shape) -> Option<TokenStream> {
        let Shape { options, lifetime, .. } = shape;
        let (name, function, krate) =
            (options.type_name.as_ref()?, &group.members[0], options.crate_path());
        let (hidden, visibility) = (format_ident!("__Cps{}", unraw(name)), &function.source.vis);
        let (parameters, arguments, predicates) = shape.generics.split_for_impl();
        let send = options
            .send
            .as_ref()
            .map(|send| quote::quote_spanned!(send.span()=> + ::core::marker::Send));
        let mut parts = Parts::default();
        machine(shape, name, &mut parts);
        derived(shape, name, &mut parts);
        let is_saved = saved(group, shape, name, &mut parts).is_some();
        let (accessors, registers, inner) = accessors(shape, visibility, &mut parts);

        let mut generics = shape.generics.clone();
        generics.params.extend(
            inner.iter().map(|inner| -> syn::GenericParam { parse_quote!(#inner: #lifetime) }),
        );
        let Parts { signatures, bodies, bounds, impls } = parts;
        let machine: syn::GenericParam = parse_quote!(CpsMachine: #lifetime #send #bounds);
        generics.params.push(machine);
        let with_machine = generics.split_for_impl().0;
        let summary = format!(" A call of `{}` as a machine.", unraw(function.name()));
        let items = quote! {
            #[doc = #summary]
            #[must_use]
            #[allow(dead_code)]
            #visibility struct #name #parameters(
                #krate::rt::Box<dyn #hidden #arguments #send + #lifetime>
            ) #predicates;

            #[allow(dead_code, clippy::all, clippy::pedantic)]
            trait #hidden #parameters #predicates { #(#signatures;)* }

            #[allow(dead_code, clippy::all, clippy::pedantic)]
            const _: () = {
                impl #with_machine #hidden #arguments
                    for (CpsMachine, ::core::marker::PhantomData<#registers>) #predicates
                {
                    #(#signatures { #bodies })*
                }

                impl #parameters #name #arguments #predicates { #accessors }

                #impls
            };
        };
        let needs_serde = is_saved && !self.session.is_readable;
        Some(if needs_serde {
            quote::quote_spanned!(options.restore.as_ref()?.span()=> #krate::rt::with_serde! { #items })
        } else {
            items
        })
    }
}

/// `Machine`, `Inspect` and `IntoIterator`.
fn machine(shape: &Shape, name: &Ident, parts: &mut Parts) {
    let Shape { output, exchanged: [yields, resumes], .. } = shape;
    let (krate, (parameters, arguments, predicates)) =
        (shape.options.crate_path(), shape.generics.split_for_impl());
    let (machine, status) = (
        quote!(#krate::Machine<#yields, #resumes, Output = #output>),
        quote!(#krate::Status<#output, #yields>),
    );
    let frames = quote!(#krate::rt::Vec<#krate::Frame<'_>>);
    parts.bounds.extend(quote!(+ #machine + #krate::Inspect));
    parts.method(quote!(fn machine(&self) -> &dyn #machine), quote!(&self.0));
    parts.method(quote!(fn machine_mut(&mut self) -> &mut dyn #machine), quote!(&mut self.0));
    parts.method(quote!(fn inspect(&self) -> &dyn #krate::Inspect), quote!(&self.0));
    parts.impls.extend(quote! {
        impl #parameters #krate::Machine<#yields, #resumes> for #name #arguments #predicates {
            type Output = #output;
            #[track_caller]
            fn run_for(&mut self, steps: u64) -> #status { self.0.machine_mut().run_for(steps) }
            #[track_caller]
            fn run_on_fuel(&mut self, steps: &mut u64) -> #status {
                self.0.machine_mut().run_on_fuel(steps)
            }
            #[track_caller]
            fn resume(&mut self, value: #resumes) { self.0.machine_mut().resume(value) }
            fn depth(&self) -> usize { self.0.machine().depth() }
            fn backtrace(&self) -> #krate::rt::Vec<#krate::Location> { self.0.machine().backtrace() }
            fn waiting_frames(&self) -> #frames { self.0.machine().waiting_frames() }
        }

        impl #parameters #krate::Inspect for #name #arguments #predicates {
            fn steps(&self) -> u64 { self.0.inspect().steps() }
            fn is_waiting(&self) -> bool { self.0.inspect().is_waiting() }
            fn frames(&self) -> #frames { self.0.inspect().frames() }
        }
    });
    if !shape.iterates {
        return;
    }
    let generator = quote!(#krate::rt::Generator<#yields>);
    let next = quote!(fn next_status(&mut self) -> ::core::option::Option<#status>);
    parts.bounds.extend(quote!(+ #generator));
    parts.method(next.clone(), quote!(self.0.next_status()));
    parts.impls.extend(quote! {
        impl #parameters #generator for #name #arguments #predicates {
            #next { self.0.next_status() }
        }

        impl #parameters ::core::iter::IntoIterator for #name #arguments #predicates {
            type Item = #yields;
            type IntoIter = #krate::Items<Self, #yields>;
            fn into_iter(self) -> Self::IntoIter { #krate::rt::items(self) }
        }
    });
}

fn derived(shape: &Shape, name: &Ident, parts: &mut Parts) {
    let (parameters, arguments, predicates) = shape.generics.split_for_impl();
    parts.bounds.extend(shape.derived());
    if shape.derives("Clone") {
        let copy = shape.wrap(quote!(::core::clone::Clone::clone(&self.0)));
        parts.method(quote!(fn copy(&self) -> #name #arguments), copy);
        parts.impls.extend(quote! {
            impl #parameters ::core::clone::Clone for #name #arguments #predicates {
                fn clone(&self) -> Self { self.0.copy() }
            }
        });
    }
    if shape.derives("Debug") {
        parts.method(quote!(fn debug(&self) -> &dyn ::core::fmt::Debug), quote!(&self.0));
        parts.impls.extend(quote! {
            impl #parameters ::core::fmt::Debug for #name #arguments #predicates {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    self.0.debug().fmt(f)
                }
            }
        });
    }
}

/// `Serialize`, and `Deserialize` if the restoring function needs nothing else.
fn saved(group: &CallGroup, shape: &Shape, name: &Ident, parts: &mut Parts) -> Option<()> {
    let (restore, krate) = (shape.options.restore.as_ref()?, shape.options.crate_path());
    let (serde, result) = (quote!(#krate::rt::saving), quote!(::core::result::Result));
    let (parameters, arguments, predicates) = shape.generics.split_for_impl();
    parts.bounds.extend(quote!(+ #serde::Serialize + #serde::Blank));
    parts.method(quote!(fn blank(&mut self) -> &mut dyn #serde::Blank), quote!(&mut self.0));
    parts.method(quote!(fn saved(&self) -> &dyn #serde::Erased), quote!(&self.0));
    parts.impls.extend(quote! {
        impl #parameters #serde::Serialize for #name #arguments #predicates {
            fn serialize<CpsFormat: #serde::Serializer>(&self, format: CpsFormat)
                -> #result<CpsFormat::Ok, CpsFormat::Error>
            {
                #serde::Serialize::serialize(self.0.saved(), format)
            }
        }
    });
    let mut generics = shape.generics.clone();
    generics.params.insert(0, parse_quote!('deserialized));
    let parameters = generics.split_for_impl().0;
    let owner = group.members[0].header().map(|header| &header.self_ty).into_iter();
    let is_safe = group.members[0].source.sig.unsafety.is_none();
    parts.impls.extend((is_safe && group.registers.is_empty()).then(|| quote! {
        impl #parameters #serde::Deserialize<'deserialized> for #name #arguments #predicates {
            fn deserialize<CpsFormat: #serde::Deserializer<'deserialized>>(_cps_format: CpsFormat)
                -> #result<Self, CpsFormat::Error>
            {
                #(<#owner>::)* #restore(_cps_format)
            }
        }
    }));
    Some(())
}

/// The methods, the type of the registers, and the lifetimes that this has and the named type leaves out.
fn accessors(
    shape: &Shape,
    visibility: &syn::Visibility,
    parts: &mut Parts,
) -> (TokenStream, TokenStream, Vec<Lifetime>) {
    let krate = shape.options.crate_path();
    let (mut methods, mut registers, mut lifetimes) = (TokenStream::new(), Vec::new(), Vec::new());
    for (index, Accessor { name, ty, .. }) in shape.accessors.iter().enumerate() {
        let (mut named, target, position) = (ty.clone(), &ty.elem, syn::Index::from(index));
        let inner = Lifetime::new(&format!("'inner{index}"), Span::call_site());
        let hides_lifetime = types::name_elided(&mut named.elem, &inner);
        lifetimes.extend(hides_lifetime.then_some(inner));
        registers.push(named);
        let (own, summary) = (
            format_ident!("register{index}"),
            format!(" What the call borrows as `{}`.", unraw(name)),
        );
        parts.method(quote!(fn #own(&self) -> &#target), quote!(&*self.0.registers().#position));
        methods.extend(
            quote!(#[doc = #summary] #visibility fn #name(&self) -> &#target { self.0.#own() }),
        );
        // Through a `&mut`, a lifetime that was shortened to that of the machine's borrow could be written.
        if ty.mutability.is_some() && !hides_lifetime {
            let (own, name) = (format_ident!("{own}_mut"), format_ident!("{}_mut", unraw(name)));
            parts.method(
                quote!(fn #own(&mut self) -> &mut #target),
                quote!(&mut *self.0.registers_mut().#position),
            );
            methods.extend(quote!(#[doc = #summary] #visibility fn #name(&mut self) -> &mut #target { self.0.#own() }));
        }
    }
    let all = quote!((#(#registers,)*));
    if !registers.is_empty() {
        parts.bounds.extend(quote!(+ #krate::rt::HasRegisters<Registers = #all>));
    }
    (methods, all, lifetimes)
}
