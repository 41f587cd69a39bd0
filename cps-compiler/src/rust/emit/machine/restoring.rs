//! The functions of a machine that can be saved. One starts it and one restores it, and both get it
//! from a third, so that rustc checks and compiles the machine once.
//!
//! ```text
//! fn start(list: &[u8], n: u8)    =>    make(list, Some((n,)))
//! fn restore(input, list: &[u8])    =>    make(list, None), which then reads the input
//! ```

use super::pausable;
use super::shape::{Outlive, Shape};
use crate::names::unraw;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Owner, VisitMut, generated::machine_lifetime, hidden, types};
use crate::rust::tree::Function;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{FnArg, Signature, parse_quote};

/// `machine` makes the machine from the registers and `pausable::first()`.
pub fn functions(
    group: &CallGroup,
    shape: &Shape,
    [start, restore]: [&Ident; 2],
    machine: &TokenStream,
) -> TokenStream {
    let (function, signature, first) =
        (&group.members[0], shape.signature(start), pausable::first());
    let (registers, carried): (Vec<_>, Vec<_>) = (signature.inputs.iter())
        .zip(&function.parameters)
        .partition(|(_, own)| group.is_register(own.var));
    let [passed, arguments] = [&registers, &carried]
        .map(|all| Vec::from_iter(all.iter().map(|(_, own)| &group.variables[own.var].ident)));
    let inputs = registers.iter().map(|(input, _)| (*input).clone()).collect();
    let blank = Signature { inputs, ..signature.clone() };

    // An impl that cannot be seen may be a trait's, which has no room for a third function, and a function
    // without calls may stand in one unnoticed. Each of the two then has a machine of its own.
    let path = match function.source.owner {
        Owner::Impl(_) => Some(quote!(Self::)),
        Owner::Module if !group.sites.is_empty() => Some(quote!()),
        _ => None,
    };
    // Calling it would take an `unsafe` block, which this engine does not write.
    let path = path.filter(|_| signature.unsafety.is_none());
    let (name, turbofish) = (format_ident!("__cps_{}", unraw(start)), function.turbofish());
    let made = |given: TokenStream| match &path {
        Some(path) => quote!(#path #name #turbofish(#(#passed,)* #given)),
        None => quote!({ let #first = #given; #machine }),
    };
    let maker = path.is_some().then(|| {
        let types = carried.iter().map(|(input, _)| match input {
            FnArg::Receiver(syn::Receiver {
                reference: Some((_, lifetime)), mutability, ..
            }) => {
                quote!(&#lifetime #mutability Self)
            }
            FnArg::Receiver(syn::Receiver { ty, .. }) | FnArg::Typed(syn::PatType { ty, .. }) => {
                quote!(#ty)
            }
        });
        let mut own = Signature { ident: name.clone(), ..blank.clone() };
        own.inputs.push(parse_quote!(#first: ::core::option::Option<(#(#types,)*)>));
        if let syn::ReturnType::Type(_, output) = &mut own.output
            && let syn::Type::ImplTrait(opaque) = &mut **output
        {
            let krate = shape.options.crate_path();
            opaque.bounds.push(parse_quote!(#krate::rt::saving::Blank));
        }
        let lints = pausable::lints(function);
        quote!(#lints #own { #machine })
    });

    let started = made(quote!(::core::option::Option::Some((#(#arguments,)*))));
    let started = pausable::item(function, &signature, &started);
    let types = carried.iter().map(|(_, own)| function.local_type(&own.ty));
    let empty = made(quote!(::core::option::Option::<(#(#types,)*)>::None));
    let restorer = restorer(function, shape, Signature { ident: restore.clone(), ..blank }, &empty);
    quote!(#maker #started #restorer)
}

/// `signature` has the registers, and `empty` makes a machine that has no state.
fn restorer(
    function: &Function,
    shape: &Shape,
    mut signature: Signature,
    empty: &TokenStream,
) -> TokenStream {
    let (krate, [given, restored]) =
        (shape.options.crate_path(), ["deserializer", "restored"].map(hidden));
    let position = usize::from(signature.receiver().is_some());
    signature.inputs.insert(position, parse_quote!(#given: CpsDeserializer));

    let mut output = types::output(&signature);
    let blank = if shape.options.type_name.is_some() {
        quote!(#restored.0.blank())
    } else {
        Outlive(&outlived(function, &mut signature.generics)).visit_type_mut(&mut output);
        quote!(&mut #restored)
    };
    let generics = &mut signature.generics;
    generics.params.insert(0, parse_quote!('deserialized));
    generics
        .params
        .push(parse_quote!(CpsDeserializer: #krate::rt::saving::Deserializer<'deserialized>));
    signature.output = parse_quote!(-> ::core::result::Result<#output, CpsDeserializer::Error>);
    let body = quote! {
        let mut #restored = #empty;
        #krate::rt::saving::restore(#blank, #given)?;
        ::core::result::Result::Ok(#restored)
    };
    pausable::item(function, &signature, &body)
}

/// A lifetime that the machine outlives. The result must be known not to borrow from the deserializer.
fn outlived(first: &Function, generics: &mut syn::Generics) -> syn::Lifetime {
    let lifetime = machine_lifetime();
    let mut outliving: Vec<syn::WherePredicate> = Vec::new();
    for own in first.all_generics() {
        let lifetimes = own.lifetimes().map(|own| &own.lifetime);
        outliving.extend(lifetimes.map(|own| parse_quote!(#own: #lifetime)));
        let types = own.type_params().map(|own| &own.ident);
        outliving.extend(types.map(|own| parse_quote!(#own: #lifetime)));
    }
    let is_named = generics.lifetimes().any(|own| own.lifetime == lifetime);
    let bound =
        if is_named || !outliving.is_empty() { lifetime.clone() } else { parse_quote!('static) };
    if !is_named && !outliving.is_empty() {
        generics.params.insert(0, parse_quote!(#lifetime));
    }
    generics.make_where_clause().predicates.extend(outliving);
    bound
}
