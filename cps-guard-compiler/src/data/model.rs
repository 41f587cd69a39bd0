//! A marked type, as the emitters need it: a struct is an enum with one variant.

use crate::syntax::derives::Trait;
use crate::syntax::tokens::{hidden, replace_idents, unraw, words};
use crate::syntax::types;
use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Data, DeriveInput, Error, Fields, LitBool, Path, Result, Token, Type, parse_quote};

pub struct MarkedType {
    pub item: DeriveInput,
    pub derives: Vec<(Trait, Path)>,
    /// Its own name, and those of the types that it is known to be recursive with.
    pub cycle: Vec<Ident>,
    pub has_segments: bool,
    pub is_eq: bool,
    pub krate: TokenStream,
    /// `max_depth`, and what counts it if other types share that.
    pub limit: Option<(TokenStream, Option<Path>)>,
    pub drop: Option<Ident>,
}

#[derive(Clone)]
pub struct Variant<'a> {
    /// `Self` or `Self::Name`.
    pub path: TokenStream,
    pub ident: &'a Ident,
    pub fields: &'a Fields,
}

pub struct Field<'a> {
    pub ty: &'a Type,
    /// Empty in a tuple.
    pub label: String,
    /// The variables that `Variant::both` binds it to, in `self` and in the other value.
    pub own: Ident,
    pub other: Ident,
}

impl Variant<'_> {
    pub fn fields(&self) -> Vec<Field<'_>> {
        let fields = self.fields.iter().enumerate();
        fields
            .map(|(index, syn::Field { ty, ident, .. })| Field {
                ty,
                label: ident.as_ref().map(unraw).unwrap_or_default(),
                own: hidden(&format!("own{index}")),
                other: hidden(&format!("other{index}")),
            })
            .collect()
    }

    /// The variant as a pattern or an expression, with `part` for each field.
    pub fn with(&self, part: impl Fn(&Field<'_>) -> TokenStream) -> TokenStream {
        let (path, members, parts) = (&self.path, self.fields.members(), self.fields());
        let parts = parts.iter().map(part);
        quote!(#path { #(#members: #parts),* })
    }

    pub fn own(&self) -> TokenStream {
        self.with(|Field { own, .. }| quote!(#own))
    }

    pub fn both(&self) -> TokenStream {
        let (own, other) = (self.own(), self.with(|Field { other, .. }| quote!(#other)));
        quote!((#own, #other))
    }
}

fn bracketed<T: Parse>(input: ParseStream<'_>) -> Result<Vec<T>> {
    let list;
    syn::bracketed!(list in input);
    Ok(list.parse_terminated(T::parse, Token![,])?.into_iter().collect())
}

impl MarkedType {
    /// Reads what `marking` wrote.
    pub fn new(item: DeriveInput) -> Result<MarkedType> {
        let mark =
            item.attrs.iter().find(|attribute| attribute.path().is_ident("cps_marked")).cloned();
        let mark = mark.ok_or_else(|| Error::new(item.ident.span(), "use `#[stack_safe]`"))?;
        mark.parse_args_with(|input: ParseStream<'_>| {
            let derives = bracketed::<Path>(input)?
                .into_iter()
                .filter_map(|path| Some((Trait::named(&path)?, path)))
                .collect();
            let mut cycle = bracketed::<Ident>(input)?;
            cycle.extend([item.ident.clone(), format_ident!("Self")]);
            let has_segments = input.parse::<LitBool>()?.value;
            let is_eq = input.parse::<LitBool>()?.value;
            let krate = input.parse::<Group>()?.stream();
            let (max_depth, nesting) =
                (input.parse::<Group>()?.stream(), bracketed::<Path>(input)?.pop());
            Ok(MarkedType {
                limit: (!max_depth.is_empty()).then_some((max_depth, nesting)),
                item,
                derives,
                cycle,
                has_segments,
                is_eq,
                krate,
                drop: input.parse()?,
            })
        })
    }

    pub fn runtime(&self) -> TokenStream {
        let krate = &self.krate;
        quote!(#krate::rt::deep)
    }

    pub fn variants(&self) -> Vec<Variant<'_>> {
        match &self.item.data {
            Data::Struct(data) => {
                vec![Variant { path: quote!(Self), ident: &self.item.ident, fields: &data.fields }]
            }
            Data::Enum(data) => data
                .variants
                .iter()
                .map(|syn::Variant { ident, fields, .. }| Variant {
                    path: quote!(Self::#ident),
                    ident,
                    fields,
                })
                .collect(),
            Data::Union(_) => Vec::new(),
        }
    }

    /// A `match` on `own`, with `arm` for each variant.
    pub fn each_variant(
        &self,
        own: &TokenStream,
        arm: impl Fn(&Variant<'_>) -> TokenStream,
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
        arm: impl Fn(&Variant<'_>) -> TokenStream,
        otherwise: &TokenStream,
    ) -> TokenStream {
        let (mut variants, other) = (self.variants(), hidden("other"));
        variants.retain(|variant| !variant.fields.is_empty());
        let (patterns, arms) = (variants.iter().map(Variant::both), variants.iter().map(arm));
        quote!(match (#own, #other) { #(#patterns => { #arms })* _ => { #otherwise } })
    }

    /// What the user allows on the type and its parts, which the code made from them needs too.
    pub fn allowed_lints(&self) -> TokenStream {
        let variants = self.variants();
        let of_fields =
            variants.iter().flat_map(|variant| variant.fields).flat_map(|field| &field.attrs);
        let mut attributes: Vec<&syn::Attribute> =
            self.item.attrs.iter().chain(of_fields).collect();
        if let Data::Enum(data) = &self.item.data {
            attributes.extend(data.variants.iter().flat_map(|variant| &variant.attrs));
        }
        let lists =
            attributes.into_iter().filter_map(|attribute| attribute.meta.require_list().ok());
        let lints = lists
            .filter(|list| list.path.is_ident("allow") || list.path.is_ident("expect"))
            .map(|list| &list.tokens);
        quote!(#[allow(clippy::duplicated_attributes)] #(#[allow(#lints)])*)
    }

    /// `code` for a place outside the type, where `Self` means another.
    pub fn without_self(&self, code: TokenStream) -> TokenStream {
        let (name, (_, arguments, _)) = (&self.item.ident, self.item.generics.split_for_impl());
        let arguments = arguments.as_turbofish();
        replace_idents(code, &mut |word| (word == "Self").then(|| quote!(#name #arguments)))
    }

    /// The type with its own generic arguments.
    pub fn own_type(&self) -> TokenStream {
        let (name, (_, arguments, _)) = (&self.item.ident, self.item.generics.split_for_impl());
        quote!(#name #arguments)
    }

    /// `impl .. for Self where ..`.
    pub fn header(&self, implemented: &TokenStream, generics: &syn::Generics) -> TokenStream {
        let ((parameters, _, bounds), own) = (generics.split_for_impl(), self.own_type());
        quote!(#[automatically_derived] impl #parameters #implemented for #own #bounds)
    }

    /// The type's generics, with the bounds that a standard derive of `bound` would have.
    pub fn bounded(&self, bound: &TokenStream, lifetimes: &[syn::Lifetime]) -> syn::Generics {
        let mut generics = self.item.generics.clone();
        let names: Vec<Ident> =
            generics.type_params().map(|parameter| parameter.ident.clone()).collect();
        // A derive also bounds types such as `T::Item`.
        let mut found = Vec::new();
        for field in self.variants().iter().flat_map(|variant| variant.fields) {
            types::each_path(&field.ty, &mut |path, is_qualified| {
                let is_projection = !is_qualified
                    && path.segments.len() > 1
                    && names.contains(&path.segments[0].ident);
                found.extend(is_projection.then(|| path.clone()));
                true
            });
        }
        let parameters = names.iter().map(|name| parse_quote!(#name: #bound));
        let projections = found.iter().map(|path| parse_quote!(#path: #bound));
        generics
            .make_where_clause()
            .predicates
            .extend(parameters.chain::<Vec<syn::WherePredicate>>(projections.collect()));
        lifetimes.iter().for_each(|lifetime| generics.params.insert(0, parse_quote!(#lifetime)));
        generics
    }

    fn has_tags(&self) -> bool {
        self.variants().len() > 1
    }

    /// A twin of the enum without fields. Its derives give discriminants the standard order and
    /// hash.
    pub fn tags(&self) -> TokenStream {
        let (Data::Enum(data), true) = (&self.item.data, self.has_tags()) else {
            return TokenStream::new();
        };
        let mut integers = Vec::new();
        for attribute in
            self.item.attrs.iter().filter(|attribute| attribute.path().is_ident("repr"))
        {
            integers.extend(
                words(attribute)
                    .into_iter()
                    .filter(|word| types::is_primitive_name(&word.to_string())),
            );
        }
        let tag = |(index, variant): (usize, &syn::Variant)| {
            let name = format_ident!("Variant{index}");
            let value =
                variant.discriminant.iter().map(|(_, value)| self.without_self(quote!(#value)));
            quote!(#name #(= #value)*)
        };
        let tags = data.variants.iter().enumerate().map(tag);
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
    pub fn tag_of(&self, value: &TokenStream, borrow: Option<Token![&]>) -> Option<TokenStream> {
        let variants = self.variants();
        let paths = variants.iter().map(|variant| &variant.path);
        let tags = (0..variants.len()).map(|index| format_ident!("Variant{index}"));
        self.has_tags()
            .then(|| quote!(match #value { #(#paths { .. } => #borrow __CpsTag::#tags,)* }))
    }

    /// Has rustc fail if the bare name of a derive does not mean the standard one here.
    pub fn confirm_standard(&self, path: &Path) -> TokenStream {
        let Some(name) = path.get_ident() else { return TokenStream::new() };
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
