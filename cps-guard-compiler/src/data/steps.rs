//! Lists a marked type's fields for the runtime, each with the question that gives its shape.
//!
//! ```text
//! Hash for struct P(Vec<P>)    =>    fn plan(&self, agenda) { agenda.item(shape_of::<Vec<P>>, &self.0) }
//! ```

use super::model::{Field, MarkedType, Variant};
use super::native::{in_order, path_of};
use super::shapes::Warn;
use crate::syntax::derives::Trait;
use crate::syntax::generics::Sort;
use crate::syntax::tokens::{hidden, unraw};
use proc_macro2::TokenStream;
use quote::quote;

impl MarkedType {
    pub fn steps(&self, derived: Trait) -> TokenStream {
        let deep = self.runtime();
        let bound = path_of(derived);
        let [agenda, other] = ["agenda", "other"].map(hidden);
        let (name, lifetimes): (_, Vec<TokenStream>) = match derived {
            Trait::Clone => (quote!(Cloning), vec![]),
            Trait::Debug => (quote!(Printing), vec![quote!('cps_out), quote!('cps_writer)]),
            Trait::PartialEq => (quote!(Equality), vec![]),
            Trait::PartialOrd => (quote!(PartialOrder), vec![]),
            Trait::Ord => (quote!(Order), vec![]),
            _ => (quote!(Hashing), vec![quote!('cps_out)]),
        };
        let operation = quote!(#deep::#name<#(#lifetimes),*>);
        let generics = self.bounded(&bound, &lifetimes);
        let leads = self.leads(&operation, &generics);
        let (generics, arguments) = self.with_shapes(generics, &|ty| match derived {
            Trait::Clone => quote!(#deep::Copier<#ty>),
            _ => quote!(#deep::Route<#operation, #ty>),
        });
        let header = |implemented: TokenStream| self.header(&implemented, &generics);
        let given = quote!(#agenda: &mut #deep::Agenda<'cps, #operation>);
        if derived == Trait::Clone {
            let header = header(quote!(#deep::CloneFields<#arguments>));
            let body = self.each_variant(&quote!(self), &|variant| self.copy(variant, &operation));
            return quote!(
                #leads #header {
                    fn plan<'cps>(&'cps self, #given) -> #deep::Later<'cps, Self> { #body }
                }
            );
        }
        let fields = self.each_pair(
            &quote!(self),
            &|variant| self.read(variant, derived, &operation),
            &TokenStream::new(),
        );
        let tags = [quote!(self), quote!(#other)].map(|value| self.tag_of(&value, Some(quote!(&))));
        let body = match (derived, tags) {
            (Trait::Debug, _) => {
                let open = self.each_variant(&quote!(self), &|Variant { written, .. }| {
                    let name = unraw(&written.ident);
                    let brackets = if written.has_names() { quote!(Curly) } else { quote!(Round) };
                    quote!(#deep::Mark::Open(#deep::Brackets::#brackets, #name))
                });
                quote!(#agenda.mark(#open); #fields #agenda.mark(#deep::Mark::Close);)
            }
            (_, [Some(own), Some(other)]) => quote!(#agenda.leaf(#own, #other); #fields),
            _ => fields,
        };
        // With parameters, `Eq` may hold for some instances only.
        let is_eq = self.is_eq && self.item.generics.of(Sort::Type).is_empty();
        let header = header(quote!(#deep::ReadFields<#operation, #arguments>));
        quote! {
            #leads
            #header {
                const IS_EQ: ::core::primitive::bool = #is_eq;
                fn plan<'cps>(&'cps self, #other: &'cps Self, #given) { #body }
            }
        }
    }

    /// With segments, the traits are protected through any field.
    fn warn_of_traits(&self) -> Warn<'static> {
        if self.has_segments { Warn::Never } else { Warn::Always }
    }

    fn read(&self, variant: &Variant<'_>, derived: Trait, operation: &TokenStream) -> TokenStream {
        let agenda = hidden("agenda");
        let item = |Field { ty, label, own, other }: &Field<'_>| {
            let shape = self.shape(ty, operation, self.warn_of_traits());
            quote!(#agenda.item(#label, #shape, #own, #other);)
        };
        in_order(variant, derived).iter().map(item).collect()
    }

    fn copy(&self, variant: &Variant<'_>, operation: &TokenStream) -> TokenStream {
        let (deep, agenda, fields) = (self.runtime(), hidden("agenda"), variant.fields());
        let parts = fields.iter().map(|Field { ty, own, .. }| {
            let shape = self.shape(ty, operation, self.warn_of_traits());
            quote!(let #own = #agenda.copy(#shape, #own);)
        });
        let whole = variant.with(&|Field { own, .. }| quote!(#own()));
        quote!(#(#parts)* #deep::later(move || #whole))
    }
}
