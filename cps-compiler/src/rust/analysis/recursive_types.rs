//! Finds the types of a marked module that hold each other. The others keep their derives.
//!
//! ```text
//! struct A(Vec<B>); type B = Option<A>; struct C(A);    =>    [[A, B]]
//! ```

use super::cycles::CallGraph;
use crate::names::count_ident;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::Item;

fn collect(items: &[Item], found: &mut Vec<(Ident, TokenStream)>) {
    let types = |fields: &syn::Fields| {
        fields.iter().map(|field| field.ty.to_token_stream()).collect::<TokenStream>()
    };
    for item in items {
        match item {
            Item::Struct(item) => found.push((item.ident.clone(), types(&item.fields))),
            Item::Enum(item) => found.push((
                item.ident.clone(),
                item.variants.iter().map(|variant| types(&variant.fields)).collect(),
            )),
            Item::Type(syn::ItemType { ident, ty, .. }) => found.push((ident.clone(), quote!(#ty))),
            Item::Mod(syn::ItemMod { content: Some((_, inner)), .. }) => collect(inner, found),
            _ => {}
        }
    }
}

/// The names in each cycle, with those of its aliases.
pub fn cycles(items: &[Item]) -> Vec<Vec<Ident>> {
    let mut types = Vec::new();
    collect(items, &mut types);
    let held = |(own, (_, fields)): (usize, &(Ident, TokenStream))| {
        let is_held = |&other: &usize| {
            count_ident(fields, |name| *name == types[other].0 || (other == own && name == "Self"))
                > 0
        };
        (0..types.len()).filter(is_held).collect()
    };
    let graph = CallGraph { callees: types.iter().enumerate().map(held).collect() };
    let names = |cycle: Vec<usize>| cycle.into_iter().map(|index| types[index].0.clone()).collect();
    graph.cycles().into_iter().map(names).collect()
}
