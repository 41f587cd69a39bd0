//! The standard traits as their derives write them, behind one check of the stack.
//!
//! ```text
//! Clone for struct P(A)    =>    fn clone(&self) -> P {
//!     let native = |this: &P| P(this.0.clone());
//!     if roomy { native(self) } else { deep::clone(self, native) }
//! }
//! ```

use super::model::{Field, MarkedType, Variant};
use crate::syntax::derives::Trait;
use crate::syntax::tokens::{hidden, text, unraw};
use crate::syntax::types;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

/// The body takes `self` as a parameter. Capturing it would pass its address, which stops the
/// optimizer from turning a last call into a loop.
fn this() -> TokenStream {
    hidden("this").into_token_stream()
}

pub fn path_of(derived: Trait) -> TokenStream {
    match derived {
        Trait::Clone => quote!(::core::clone::Clone),
        Trait::Debug => quote!(::core::fmt::Debug),
        Trait::PartialEq => quote!(::core::cmp::PartialEq),
        Trait::PartialOrd => quote!(::core::cmp::PartialOrd),
        Trait::Ord => quote!(::core::cmp::Ord),
        _ => quote!(::core::hash::Hash),
    }
}

/// The fields in the order in which the derive of `derived` reads them.
pub fn in_order<'a>(variant: &'a Variant<'_>, derived: Trait) -> Vec<Field<'a>> {
    // Like rustc, `==` starts with the fields that are written as scalars.
    let is_first = |field: &Field<'_>| {
        derived != Trait::PartialEq || types::is_primitive_name(&text(field.ty))
    };
    let (mut first, mut rest): (Vec<_>, _) = variant.fields().into_iter().partition(is_first);
    first.append(&mut rest);
    first
}

impl MarkedType {
    pub fn native(&self, derived: Trait) -> TokenStream {
        let (deep, path, other) = (self.runtime(), path_of(derived), hidden("other"));
        let ordering = quote!(::core::cmp::Ordering);
        let (name, rest, body) = match derived {
            Trait::Clone => (
                quote!(clone),
                quote!((&self) -> Self),
                self.each_variant(&this(), &|variant| {
                    variant.with(&|Field { own, .. }| quote!(#path::clone(#own)))
                }),
            ),
            Trait::Debug => (
                quote!(fmt),
                quote!((&self, #other: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result),
                self.each_variant(&this(), &print),
            ),
            Trait::PartialEq => (
                quote!(eq),
                quote!((&self, #other: &Self) -> ::core::primitive::bool),
                self.equality(),
            ),
            Trait::PartialOrd => (
                quote!(partial_cmp),
                quote!((&self, #other: &Self) -> ::core::option::Option<#ordering>),
                self.order(
                    &quote!(#path::partial_cmp),
                    &quote!(::core::option::Option::Some(#ordering::Equal)),
                ),
            ),
            Trait::Ord => (
                quote!(cmp),
                quote!((&self, #other: &Self) -> #ordering),
                self.order(&quote!(#path::cmp), &quote!(#ordering::Equal)),
            ),
            _ => (
                quote!(hash),
                quote!(<CpsHasher: ::core::hash::Hasher>(&self, #other: &mut CpsHasher)),
                self.hashing(),
            ),
        };
        let is_roomy =
            if derived == Trait::Debug { quote!(can_print(#other)) } else { quote!(is_roomy()) };
        let header = self.header(&path, &self.bounded(&path, &[]));
        let given: Vec<_> = (derived != Trait::Clone).then_some(&other).into_iter().collect();
        let ty = match derived {
            Trait::Debug => quote!(&mut ::core::fmt::Formatter<'_>),
            Trait::Hash => quote!(&mut CpsHasher),
            _ => quote!(&Self),
        };
        let (native, this) = (hidden("native"), this());
        quote! {
            #header {
                #[inline]
                fn #name #rest {
                    let #native = |#this: &Self #(, #given: #ty)*| { #body };
                    if #deep::#is_roomy {
                        #native(self #(, #given)*)
                    } else {
                        #deep::#name(self, #(#given,)* #native)
                    }
                }
            }
        }
    }

    fn equality(&self) -> TokenStream {
        let other = hidden("other");
        let arm = |variant: &Variant<'_>| {
            let tests = in_order(variant, Trait::PartialEq)
                .into_iter()
                .map(|Field { own, other, .. }| quote!(*#own == *#other));
            quote!(#(#tests)&&*)
        };
        let fields = self.each_pair(&this(), &arm, &quote!(true));
        let tags = [this(), quote!(#other)].map(|value| self.tag_of(&value, None));
        if let [Some(own), Some(other)] = tags {
            quote!((#own) == (#other) && #fields)
        } else {
            fields
        }
    }

    fn order(&self, compare: &TokenStream, equal: &TokenStream) -> TokenStream {
        let (other, found) = (hidden("other"), hidden("found"));
        let arm = |variant: &Variant<'_>| {
            let tests = variant
                .fields()
                .into_iter()
                .map(|Field { own, other, .. }| quote!(#compare(#own, #other)));
            tests
                .rev()
                .reduce(|rest, test| quote!(match #test { #equal => #rest, #found => #found }))
                .unwrap_or_default()
        };
        let tags = [this(), quote!(#other)].map(|value| self.tag_of(&value, None));
        let otherwise = if let [Some(own), Some(other)] = tags {
            quote!(#compare(&#own, &#other))
        } else {
            equal.clone()
        };
        self.each_pair(&this(), &arm, &otherwise)
    }

    fn hashing(&self) -> TokenStream {
        let (state, tag) = (hidden("other"), self.tag_of(&this(), None).into_iter());
        let arm = |variant: &Variant<'_>| {
            variant
                .fields()
                .iter()
                .map(|Field { own, .. }| quote!(::core::hash::Hash::hash(#own, #state);))
                .collect()
        };
        let fields = self.each_variant(&this(), &arm);
        quote!(#(::core::hash::Hash::hash(&#tag, #state);)* #fields)
    }
}

fn print(variant: &Variant<'_>) -> TokenStream {
    let (out, name, fields) = (hidden("other"), unraw(&variant.written.ident), variant.fields());
    let labels = fields.iter().map(|field| &field.label);
    let values = fields.iter().map(|field| &field.own);
    match variant.written.has_names() {
        _ if fields.is_empty() => quote!(#out.write_str(#name)),
        true => {
            quote!(#out.debug_struct(#name) #(.field(#labels, &#values))* .finish())
        }
        false => quote!(#out.debug_tuple(#name) #(.field(&#values))* .finish()),
    }
}
