//! Lists a marked type's fields for the runtime, each with the question that gives its shape.
//!
//! ```text
//! Hash for struct P(Vec<P>)    =>    fn plan(&self, agenda) { agenda.item(shape_of::<Vec<P>>, &self.0) }
//! ```

use super::model::{Field, MarkedType, Variant};
use super::native::{in_order, path_of};
use crate::names::unraw;
use crate::rust::emit::warnings;
use crate::rust::syntax::derives::Trait;
use crate::rust::syntax::diagnostics::Warning;
use crate::rust::syntax::generated::hidden;
use crate::rust::syntax::types::peel;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Fields, GenericArgument, PathArguments, Type, parse_quote};

/// The largest tuple that the runtime follows.
const MAX_ELEMENTS: usize = 6;

/// The types that `ty` is written in terms of.
fn parts(ty: &Type) -> Vec<&Type> {
    match peel(ty) {
        Type::Array(syn::TypeArray { elem, .. })
        | Type::Slice(syn::TypeSlice { elem, .. })
        | Type::Reference(syn::TypeReference { elem, .. }) => vec![elem],
        Type::Tuple(tuple) => tuple.elems.iter().collect(),
        Type::Path(path) => match path.path.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) => {
                list.args
                    .iter()
                    .filter_map(|argument| {
                        if let GenericArgument::Type(ty) = argument { Some(ty) } else { None }
                    })
                    .collect()
            }
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn has_tuple(ty: &Type) -> bool {
    matches!(peel(ty), Type::Tuple(tuple) if !tuple.elems.is_empty())
        || parts(ty).into_iter().any(has_tuple)
}

impl MarkedType {
    /// Whether `ty` seems to hold a value of the cycle, and not only a function that takes one.
    fn seems_recursive(&self, ty: &Type) -> bool {
        let is_of_cycle = |last: &syn::PathSegment| self.cycle.contains(&last.ident);
        let is_named = match peel(ty) {
            Type::Path(syn::TypePath { qself: None, path }) => {
                path.segments.last().is_some_and(is_of_cycle)
            }
            _ => false,
        };
        is_named || parts(ty).into_iter().any(|part| self.seems_recursive(part))
    }

    /// An expression for the shape of `ty`. With `warns`, rustc warns where recursion is not
    /// followed.
    fn shape(&self, ty: &Type, operation: &TokenStream, warns: bool) -> TokenStream {
        let (deep, parts) = (self.runtime(), parts(ty));
        let of = |part: &Type| self.shape(part, operation, warns);
        if matches!(peel(ty), Type::Tuple(_)) && (1..=MAX_ELEMENTS).contains(&parts.len()) {
            let shapes = parts.into_iter().map(of);
            return quote!((#(#shapes,)*));
        }
        // rustc knows a shape in full unless a tuple mixes marked types with others.
        let guess = parts.iter().rfind(|part| has_tuple(part)).map(|part| of(part));
        let guess =
            guess.map_or_else(|| quote!(#deep::NoGuess), |items| quote!(#deep::inside(#items)));
        let shape = quote!((&&&&#deep::question::<#operation, #ty, _>(#guess)).cps_shape());
        if !(warns && self.seems_recursive(ty)) {
            return shape;
        }
        let check = Ident::new("is_followed", ty.span());
        let keys = self.recursive_key(ty).map(|key| {
            warnings::statements(&[Warning::new(
                key.span(),
                "recursion through the keys of a map is not followed, so it is not protected \
            here. Use a `Vec` of pairs",
            )])
        });
        quote!({ #keys #shape.#check() })
    }

    fn recursive_key<'a>(&self, ty: &'a Type) -> Option<&'a Type> {
        let parts = parts(ty);
        match parts[..] {
            [key, value, ..]
                if matches!(peel(ty), Type::Path(_))
                    && self.seems_recursive(key)
                    && self.seems_recursive(value)
                    && !self.has_segments =>
            {
                Some(key)
            }
            _ => parts.into_iter().find_map(|part| self.recursive_key(part)),
        }
    }

    /// Says that the type leads `operation` to its fields.
    fn leads(
        &self,
        operation: &TokenStream,
        header: impl Fn(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let deep = self.runtime();
        let [whole, element] =
            [quote!(Leads), quote!(Element)].map(|name| header(quote!(#deep::#name<#operation>)));
        quote!(#whole { type Shape = #deep::Node; } #element { type Shape = #deep::Node; })
    }

    pub fn steps(&self, derived: Trait) -> TokenStream {
        let deep = self.runtime();
        let bound = path_of(derived);
        let [agenda, other] = ["agenda", "other"].map(hidden);
        let (name, lifetimes): (_, Vec<syn::Lifetime>) = match derived {
            Trait::Clone => (quote!(Cloning), vec![]),
            Trait::Debug => {
                (quote!(Printing), vec![parse_quote!('cps_out), parse_quote!('cps_writer)])
            }
            Trait::PartialEq => (quote!(Equality), vec![]),
            Trait::PartialOrd => (quote!(PartialOrder), vec![]),
            Trait::Ord => (quote!(Order), vec![]),
            _ => (quote!(Hashing), vec![parse_quote!('cps_out)]),
        };
        let operation = quote!(#deep::#name<#(#lifetimes),*>);
        let header = |implemented: TokenStream| self.header(&implemented, &bound, &lifetimes);
        let leads = self.leads(&operation, header);
        let given = quote!(#agenda: &mut #deep::Agenda<'cps, #operation>);
        if derived == Trait::Clone {
            let header = header(quote!(#deep::CloneFields));
            let body = self.each_variant(&quote!(self), |variant| self.copy(variant, &operation));
            return quote!(
                #leads #header {
                    fn plan<'cps>(&'cps self, #given) -> #deep::Later<'cps, Self> { #body }
                }
            );
        }
        let fields = self.each_pair(
            &quote!(self),
            |variant| self.read(variant, derived, &operation),
            &TokenStream::new(),
        );
        let tags = [quote!(self), quote!(#other)]
            .map(|value| self.tag_of(&value, Some(Default::default())));
        let body = match (derived, tags) {
            (Trait::Debug, _) => {
                let open = self.each_variant(&quote!(self), |Variant { ident, fields, .. }| {
                    let name = unraw(ident);
                    let brackets =
                        if let Fields::Named(_) = fields { quote!(Curly) } else { quote!(Round) };
                    quote!(#deep::Mark::Open(#deep::Brackets::#brackets, #name))
                });
                quote!(#agenda.mark(#open); #fields #agenda.mark(#deep::Mark::Close);)
            }
            (_, [Some(own), Some(other)]) => quote!(#agenda.leaf(#own, #other); #fields),
            _ => fields,
        };
        // With parameters, `Eq` may hold for some instances only.
        let is_eq = self.is_eq && self.item.generics.type_params().next().is_none();
        let header = header(quote!(#deep::ReadFields<#operation>));
        quote! {
            #leads
            #header {
                const IS_EQ: ::core::primitive::bool = #is_eq;
                fn plan<'cps>(&'cps self, #other: &'cps Self, #given) { #body }
            }
        }
    }

    fn read(&self, variant: &Variant<'_>, derived: Trait, operation: &TokenStream) -> TokenStream {
        let agenda = hidden("agenda");
        let item = |Field { ty, label, own, other }: &Field<'_>| {
            let shape = self.shape(ty, operation, !self.has_segments);
            quote!(#agenda.item(#label, #shape, #own, #other);)
        };
        in_order(variant, derived).iter().map(item).collect()
    }

    fn copy(&self, variant: &Variant<'_>, operation: &TokenStream) -> TokenStream {
        let (deep, agenda, fields) = (self.runtime(), hidden("agenda"), variant.fields());
        let parts = fields.iter().map(|Field { ty, own, .. }| {
            let shape = self.shape(ty, operation, !self.has_segments);
            quote!(let #own = #agenda.copy(#shape, #own);)
        });
        let whole = variant.with(|Field { own, .. }| quote!(#own()));
        quote!(#(#parts)* #deep::later(move || #whole))
    }

    pub fn destructor(&self) -> TokenStream {
        let Some(option) = &self.drop else { return TokenStream::new() };
        let (deep, visitor, own) = (self.runtime(), hidden("visitor"), self.own_type());
        let (parameters, _, bounds) = self.item.generics.split_for_impl();
        let operation = quote!(#deep::Dropping);
        let visit = |Field { ty, own, .. }: &Field<'_>| {
            let shape = self.shape(ty, &operation, true);
            quote!(#visitor.field(#shape, #own);)
        };
        let body = self
            .each_variant(&quote!(self), |variant| variant.fields().iter().map(visit).collect());
        let leads = self.leads(
            &operation,
            |implemented| quote!(impl #parameters #implemented for #own #bounds),
        );
        // rustc's error for a second `Drop` can only be given a remedy through the name of a macro.
        let remedy = Ident::new(
            "this_type_has_its_own_Drop_so_remove_the_option_drop_and_use_cps_Deep",
            option.span(),
        );
        let call = quote_spanned!(option.span()=> #remedy!{});
        quote! {
            #leads
            #deep::drop_fields!(
                [#parameters] #own #bounds {
                    fn fields(&mut self, #visitor: &mut #deep::Visitor<'_>) { #body }
                }
            );
            macro_rules! #remedy { () => {
                #[automatically_derived]
                impl #parameters ::core::ops::Drop for #own #bounds {
                    // On wasm the check must lie in a frame that stays while the fields drop.
                    #[inline(always)]
                    fn drop(&mut self) { if !#deep::can_drop() { #deep::drop(self) } }
                }
            } }
            #call
        }
    }
}
