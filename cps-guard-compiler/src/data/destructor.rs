//! The option `drop`: a destructor that takes the value apart when the stack is low.
//!
//! ```text
//! enum P { End, Link(Box<P>) }    =>    blank() = P::End;  drop() { if !roomy { deep::drop(self) } }
//! ```

use super::model::{Field, MarkedType, Variant};
use super::shapes::Warn;
use crate::syntax::generics::Sort;
use crate::syntax::tokens::{has_word, hidden, names_any};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

impl MarkedType {
    pub fn destructor(&self) -> TokenStream {
        let Some(option) = &self.drop else { return TokenStream::new() };
        let (deep, visitor, own) = (self.runtime(), hidden("visitor"), self.own_type());
        let (parameters, bounds) = (self.item.generics.parameters(), self.item.generics.bounds());
        let leads = self.leads(&self.dropping(), &self.item.generics);
        let (generics, arguments) =
            self.with_shapes(self.item.generics.clone(), &|ty| quote!(#deep::Disposal<#ty>));
        let with_shapes = generics.parameters();
        let visit_all = |warn: Warn<'_>| {
            let visit = |Field { ty, own, .. }: &Field<'_>| {
                let shape = self.shape(ty, &self.dropping(), warn);
                quote!(#visitor.field(#shape, #own))
            };
            // A tuple drops what the visitor hands over, in order and also after a panic.
            self.each_variant(&quote!(self), &|variant| {
                let visits: Vec<TokenStream> = variant.fields().iter().map(visit).collect();
                quote!(let _ = (#(#visits,)*);)
            })
        };
        let (excuse, is_protected) =
            (hidden("is_protected_by_a_blank"), self.is_protected_by_a_blank());
        let excuse = quote!(#excuse);
        let (fields, look) = (visit_all(Warn::Unless(&excuse)), visit_all(Warn::Never));
        let (blank, verdict) = (self.blank(), self.verdict(option, &excuse));
        // rustc's error for a second `Drop` can only be given a remedy through the name of a macro.
        let remedy = Ident::new(
            "this_type_has_its_own_Drop_so_remove_the_option_drop_and_use_cps_Deep",
            option.span(),
        );
        let call = quote_spanned!(option.span()=> #remedy!{});
        quote! {
            #leads
            impl #with_shapes #deep::Look<#arguments> for #own #bounds {
                fn look<'cps>(&'cps self, #visitor: &mut #deep::Search<'cps, '_>) { #look }
            }
            #deep::drop_fields!(
                [#with_shapes] [#arguments] #own #bounds {
                    #[inline]
                    fn blank() -> ::core::option::Option<Self> { #blank }

                    fn fields<'cps>(&mut self, #visitor: &mut #deep::Visitor<'_, 'cps>) where Self: 'cps {
                        let #excuse = #is_protected;
                        #verdict
                        #fields
                    }
                }
            );
            macro_rules! #remedy { () => {
                #[automatically_derived]
                impl #parameters ::core::ops::Drop for #own #bounds {
                    // On wasm the check must lie in a frame that stays while the fields drop.
                    #[inline(always)]
                    fn drop(&mut self) { #deep::destructor!(self) }
                }
            } }
            #call
        }
    }

    fn dropping(&self) -> TokenStream {
        let deep = self.runtime();
        quote!(#deep::Dropping)
    }

    /// A value whose type is the runtime's yes or no.
    fn answer(&self, is_yes: bool) -> TokenStream {
        let (krate, answer) = (&self.krate, if is_yes { quote!(Yes) } else { quote!(No) });
        quote!(#krate::rt::Type::<#krate::rt::#answer>::new())
    }

    fn ask(&self, ty: &TokenStream) -> TokenStream {
        let krate = &self.krate;
        quote!(#krate::rt::Type::<#ty>::new().ask())
    }

    /// The variants that may be blanks, the smallest first, each with whether it is one.
    fn blanks(&self) -> Vec<(Variant<'_>, TokenStream)> {
        let mut variants: Vec<Variant<'_>> = Vec::new();
        for variant in self.variants() {
            let size = variant.written.fields.len();
            variants.insert(
                variants.partition_point(|known| known.written.fields.len() <= size),
                variant,
            );
        }
        if variants.first().is_some_and(|variant| variant.written.fields.is_empty()) {
            variants.truncate(1);
        }
        let with_answer = |variant: Variant<'_>| {
            let (yes, fields) =
                (self.answer(true), variant.written.fields.iter().map(|field| self.ask(&field.ty)));
            quote!(#yes #(.also(#fields.is_blank()))*)
        };
        variants.into_iter().map(|variant| (variant.clone(), with_answer(variant))).collect()
    }

    fn blank(&self) -> TokenStream {
        let is_blank = hidden("is_blank");
        let attempt = |(variant, answer): (Variant<'_>, TokenStream)| {
            let made = variant.with(&|_| quote!(#is_blank.blank()));
            quote!({
                let #is_blank = #answer;
                if #is_blank.holds() { return ::core::option::Option::Some(#made); }
            })
        };
        let attempts = self.blanks().into_iter().map(attempt);
        quote!(#(#attempts)* ::core::option::Option::None)
    }

    fn is_protected_by_a_blank(&self) -> TokenStream {
        let blanks =
            self.blanks().into_iter().filter(|_| self.has_segments).map(|(_, answer)| answer);
        let no = self.answer(false);
        quote!(#no #(.or(#blanks))*)
    }

    /// Has rustc warn if the mark can follow nothing. A field that names the type has a warning of
    /// its own.
    fn verdict(&self, option: &Ident, is_protected: &TokenStream) -> Option<TokenStream> {
        let types: Vec<&TokenStream> =
            self.item.fields().into_iter().map(|field| &field.ty).collect();
        if types.iter().any(|ty| self.seems_recursive(ty)) {
            return None;
        }
        let shapes: Vec<TokenStream> =
            types.iter().map(|ty| self.guessed(ty, &self.dropping(), Warn::Never)).collect();
        let taken = shapes.iter().filter(|_| self.has_segments);
        let parameters = self.item.generics.names_of(Sort::Type);
        let fixed = types.iter().filter(|ty| !names_any(ty, &parameters) || has_word(ty, &["dyn"]));
        let (no, asked) = (self.answer(false), fixed.map(|ty| self.ask(ty)));
        // A wrapper is followed from the type that holds it.
        let is_generic = self.answer(!parameters.is_empty());
        let warning = Ident::new("drop_follows_something", option.span());
        Some(quote! {
            #is_generic #(.or(#taken.ask().is_taken()))*
                .also(#no #(.or(#asked.is_erased()))*.not())
                #(.or(#shapes.has_node()))*
                .or(#is_protected)
                .#warning();
        })
    }
}
