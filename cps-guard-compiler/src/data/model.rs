//! A marked type, as the emitters need it: a struct is an enum with one variant.

use crate::syntax::attributes::{self, Attribute, Meta};
use crate::syntax::definitions::{self, Definition};
use crate::syntax::derives::Trait;
use crate::syntax::generics::{Generics, Sort};
use crate::syntax::items::Item;
use crate::syntax::tokens::{self, hidden, replace_idents, unraw, words};
use crate::syntax::types;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

pub struct MarkedType {
    pub item: Definition,
    pub derives: Vec<(Trait, Meta)>,
    /// Its own name, and those of the types that it is known to be recursive with.
    pub cycle: Vec<Ident>,
    pub has_segments: bool,
    pub is_eq: bool,
    pub krate: TokenStream,
    /// `max_depth`, and what counts it if other types share that.
    pub limit: Option<(TokenStream, Option<TokenStream>)>,
    pub drop: Option<Ident>,
}

#[derive(Clone)]
pub struct Variant<'a> {
    /// `Self` or `Self::Name`.
    pub path: TokenStream,
    pub written: &'a definitions::Variant,
}

pub struct Field<'a> {
    pub ty: &'a TokenStream,
    /// Empty in a tuple.
    pub label: String,
    /// The variables that `Variant::both` binds it to, in `self` and in the other value.
    pub own: Ident,
    pub other: Ident,
}

impl Variant<'_> {
    pub fn fields(&self) -> Vec<Field<'_>> {
        let fields = self.written.fields.iter().enumerate();
        fields
            .map(|(index, definitions::Field { ty, ident, .. })| Field {
                ty,
                label: ident.as_ref().map(unraw).unwrap_or_default(),
                own: hidden(&format!("own{index}")),
                other: hidden(&format!("other{index}")),
            })
            .collect()
    }

    /// The variant as a pattern or an expression, with `part` for each field.
    pub fn with(&self, part: &dyn Fn(&Field<'_>) -> TokenStream) -> TokenStream {
        let (path, members, parts) = (&self.path, self.written.members(), self.fields());
        let parts = parts.iter().map(part);
        quote!(#path { #(#members: #parts),* })
    }

    pub fn own(&self) -> TokenStream {
        self.with(&|Field { own, .. }| quote!(#own))
    }

    pub fn both(&self) -> TokenStream {
        let (own, other) = (self.own(), self.with(&|Field { other, .. }| quote!(#other)));
        quote!((#own, #other))
    }
}

impl MarkedType {
    /// Reads what `marking` wrote.
    pub fn new(item: &TokenStream) -> Option<MarkedType> {
        let item = Definition::new(Item::all_in(item).first()?)?;
        let mark = item.attrs.iter().find(|attribute| attribute.meta.is("cps_marked"))?;
        let mut mark = tokens::list(&mark.meta.list()).into_iter();
        let mut next = || match mark.next() {
            Some(TokenTree::Group(group)) => group.stream(),
            other => quote!(#other),
        };
        let mut derives = Vec::new();
        for path in tokens::split(&tokens::list(&next()), ",").into_iter().map(Meta::new) {
            derives.push((Trait::named(&path)?, path));
        }
        let cycle = [words(&next()), vec![item.ident.clone(), format_ident!("Self")]].concat();
        let [has_segments, is_eq] = [next(), next()].map(|answer| answer.to_string() == "true");
        let (krate, max_depth, nesting) =
            (next(), next(), Some(next()).filter(|path| !path.is_empty()));
        let limit = (!max_depth.is_empty()).then_some((max_depth, nesting));
        Some(MarkedType {
            item,
            derives,
            cycle,
            has_segments,
            is_eq,
            krate,
            limit,
            drop: words(&next()).pop(),
        })
    }

    /// With the derive's own span, a deprecated type does not warn of its own impls.
    fn name(&self) -> Ident {
        let mut name = self.item.ident.clone();
        name.set_span(name.span().resolved_at(Span::call_site()));
        name
    }

    pub fn runtime(&self) -> TokenStream {
        let krate = &self.krate;
        quote!(#krate::rt::deep)
    }

    pub fn variants<'a>(&'a self) -> Vec<Variant<'a>> {
        let variant = |written: &'a definitions::Variant| {
            let ident = &written.ident;
            let path = if self.item.is_enum { quote!(Self::#ident) } else { quote!(Self) };
            Variant { path, written }
        };
        self.item.variants.iter().map(variant).collect()
    }

    /// A `match` on `own`, with `arm` for each variant.
    pub fn each_variant(
        &self,
        own: &TokenStream,
        arm: &dyn Fn(&Variant<'_>) -> TokenStream,
    ) -> TokenStream {
        let variants = self.variants();
        let (patterns, arms) = (variants.iter().map(Variant::own), variants.iter().map(arm));
        if variants.is_empty() {
            quote!(match *#own {})
        } else {
            quote!(match #own { #(#patterns => { #arms })* })
        }
    }

    /// A `match` on `own` and `other`, with `arm` where both are one variant that has fields.
    pub fn each_pair(
        &self,
        own: &TokenStream,
        arm: &dyn Fn(&Variant<'_>) -> TokenStream,
        otherwise: &TokenStream,
    ) -> TokenStream {
        let (mut variants, other) = (self.variants(), hidden("other"));
        variants.retain(|variant| !variant.written.fields.is_empty());
        let (patterns, arms) = (variants.iter().map(Variant::both), variants.iter().map(arm));
        quote!(match (#own, #other) { #(#patterns => { #arms })* _ => { #otherwise } })
    }

    /// What the user allows on the type and its parts, which the code made from them needs too.
    pub fn allowed_lints(&self) -> TokenStream {
        let mut attributes: Vec<&Attribute> = self.item.attrs.iter().collect();
        self.item.variants.iter().for_each(|variant| attributes.extend(&variant.attrs));
        self.item.fields().into_iter().for_each(|field| attributes.extend(&field.attrs));
        let allows = |meta: &&Meta| meta.is("allow") || meta.is("expect");
        let lints =
            attributes.iter().map(|attribute| &attribute.meta).filter(allows).map(Meta::list);
        quote!(#[allow(clippy::duplicated_attributes)] #(#[allow(#lints)])*)
    }

    /// `code` for a place outside the type, where `Self` means another.
    pub fn without_self(&self, code: TokenStream) -> TokenStream {
        let (name, arguments) =
            (self.name(), self.item.generics.arguments().map(|list| quote!(::#list)));
        replace_idents(code, &mut |word| (word == "Self").then(|| quote!(#name #arguments)))
    }

    /// The type with its own generic arguments.
    pub fn own_type(&self) -> TokenStream {
        let (name, arguments) = (self.name(), self.item.generics.arguments());
        quote!(#name #arguments)
    }

    /// `impl .. for Self where ..`.
    pub fn header(&self, implemented: &TokenStream, generics: &Generics) -> TokenStream {
        let (parameters, bounds, own) = (generics.parameters(), generics.bounds(), self.own_type());
        quote!(#[automatically_derived] impl #parameters #implemented for #own #bounds)
    }

    /// The type's generics, with the bounds that a standard derive of `bound` would have.
    pub fn bounded(&self, bound: &TokenStream, lifetimes: &[TokenStream]) -> Generics {
        let mut generics = self.item.generics.clone();
        let (names, mut paths) = (generics.names_of(Sort::Type), Vec::new());
        self.item
            .fields()
            .iter()
            .for_each(|field| types::paths_from(&field.ty, &names, &[], &mut paths));
        generics.predicates.extend(names.iter().map(|name| quote!(#name: #bound)));
        // A derive also bounds types such as `T::Item`.
        for path in paths.iter().filter(|path| path.len() > 1) {
            generics.predicates.push(quote!(#(#path)*: #bound));
        }
        lifetimes.iter().for_each(|lifetime| generics.add(lifetime));
        generics
    }

    fn has_tags(&self) -> bool {
        self.variants().len() > 1
    }

    /// A mirror of the enum without fields. Its derives give discriminants the standard order and
    /// hash.
    pub fn tags(&self) -> TokenStream {
        if !self.has_tags() {
            return TokenStream::new();
        }
        let mut integers = attributes::settings(&self.item.attrs, "repr");
        integers.retain(|repr| types::is_primitive_name(&tokens::text(repr)));
        let tag = |(index, variant): (usize, &definitions::Variant)| {
            let (name, value) =
                (format_ident!("Variant{index}"), self.without_self(variant.discriminant.clone()));
            quote!(#name #value)
        };
        let tags = self.item.variants.iter().enumerate().map(tag);
        quote! {
            #[derive(
                ::core::cmp::PartialEq,
                ::core::cmp::Eq,
                ::core::cmp::PartialOrd,
                ::core::cmp::Ord,
                ::core::hash::Hash
            )]
            #(#[repr(#integers)])*
            enum __CpsTag { #(#tags),* }
        }
    }

    /// The tag of `value`, with a `&` or without. A type with one variant has none.
    pub fn tag_of(&self, value: &TokenStream, borrow: Option<TokenStream>) -> Option<TokenStream> {
        let variants = self.variants();
        let paths = variants.iter().map(|variant| &variant.path);
        let tags = (0..variants.len()).map(|index| format_ident!("Variant{index}"));
        self.has_tags()
            .then(|| quote!(match #value { #(#paths { .. } => #borrow __CpsTag::#tags,)* }))
    }

    /// Has rustc fail if the bare name of a derive does not mean the standard one here.
    pub fn confirm_standard(&self, path: &Meta) -> TokenStream {
        let Some(name) = path.ident() else { return TokenStream::new() };
        let needed: &[&str] = match Trait::named(path) {
            Some(Trait::Ord) => &["PartialEq", "Eq", "PartialOrd"],
            Some(Trait::PartialOrd) => &["PartialEq"],
            _ => &[],
        };
        let deep = self.runtime();
        let needed = needed.iter().map(|name| Ident::new(name, Span::call_site()));
        quote! {
            const _: () = {
                use #deep::standard_derives::*;
                #[derive(#(::core::cmp::#needed,)* #name)]
                struct OnlyStandardDerivesMayStandBelowStackSafe;
                let _ = OnlyStandardDerivesMayStandBelowStackSafe;
            };
        }
    }
}
