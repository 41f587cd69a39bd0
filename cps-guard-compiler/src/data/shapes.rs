//! Asks rustc where, inside each field, other marked values lie.
//!
//! ```text
//! Vec<(u8, P)>    =>    shape_of::<Vec<(u8, P)>>(given the guess (Leaf, shape_of::<P>()))
//! ```
//!
//! A generic type is implemented for any shapes of its arguments, so that a type which holds
//! `Spanned<Expr>` can say that the `T` in there is marked too.

use super::model::MarkedType;
use crate::syntax::tokens::{hidden, is_capitalised, text, words};
use crate::syntax::types::peel;
use crate::warnings::{self, Warning};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::spanned::Spanned;
use syn::{GenericArgument, Generics, PathArguments, Type, parse_quote};

/// The runtime keeps the shapes of this many type arguments.
const MAX_ARGUMENTS: usize = 4;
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

fn bare_name(ty: &Type) -> Option<&Ident> {
    if let Type::Path(syn::TypePath { qself: None, path }) = peel(ty) {
        path.get_ident()
    } else {
        None
    }
}

/// What to say where recursion is not followed.
#[derive(Clone, Copy)]
pub enum Warn<'a> {
    Never,
    Always,
    /// Unless this expression has the type of a yes.
    Unless(&'a TokenStream),
}

impl MarkedType {
    /// Whether `ty` seems to hold a value of the cycle, and not only a function that takes one.
    pub fn seems_recursive(&self, ty: &Type) -> bool {
        let is_of_cycle = |last: &syn::PathSegment| self.cycle.contains(&last.ident);
        let is_named = match peel(ty) {
            Type::Path(syn::TypePath { qself: None, path }) => {
                path.segments.last().is_some_and(is_of_cycle)
            }
            _ => false,
        };
        is_named || parts(ty).into_iter().any(|part| self.seems_recursive(part))
    }

    /// The type parameters whose shapes count, each with its place and the name of its shape.
    fn followed(&self) -> Vec<(usize, &syn::TypeParam, Ident)> {
        let generics = &self.item.generics;
        let may_be_unsized = |parameter: &syn::TypeParam| {
            let clauses = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
            let mut own = clauses.filter(|clause| words(clause).contains(&parameter.ident));
            text(&parameter.bounds).contains('?') || own.any(|clause| text(clause).contains('?'))
        };
        let first = generics.type_params().take(MAX_ARGUMENTS).enumerate();
        first
            .filter(|(_, parameter)| !may_be_unsized(parameter))
            .map(|(index, parameter)| (index, parameter, format_ident!("CpsShape{index}")))
            .collect()
    }

    /// The tuple of the arguments' shapes, with `shape` for each one that counts.
    fn arguments(
        &self,
        shape: impl Fn(&syn::TypeParam, &Ident) -> Option<TokenStream>,
    ) -> TokenStream {
        let (deep, followed) = (self.runtime(), self.followed());
        let at = |index| {
            let own = followed.iter().find(|(place, ..)| *place == index);
            own.and_then(|(_, parameter, name)| shape(parameter, name))
                .unwrap_or_else(|| quote!(#deep::Leaf))
        };
        let shapes = (0..MAX_ARGUMENTS).map(at);
        quote!((#(#shapes),*))
    }

    /// `generics` with a parameter for the shape of each type argument, and the tuple of those.
    /// `follows` gives the trait that a shape must have for a type.
    pub fn with_shapes(
        &self,
        mut generics: Generics,
        follows: impl Fn(&Ident) -> TokenStream,
    ) -> (Generics, TokenStream) {
        for (_, parameter, name) in self.followed() {
            let bound = follows(&parameter.ident);
            generics.params.push(parse_quote!(#name: #bound));
        }
        (generics, self.arguments(|_, name| Some(quote!(#name))))
    }

    /// An expression for the shape of a field.
    pub fn shape(&self, ty: &Type, operation: &TokenStream, warn: Warn<'_>) -> TokenStream {
        let shape = self.guessed(ty, operation, warn);
        quote!(#shape.plain())
    }

    /// The same with what it leads to, which decides among the guesses.
    pub fn guessed(&self, ty: &Type, operation: &TokenStream, warn: Warn<'_>) -> TokenStream {
        let (deep, krate) = (self.runtime(), &self.krate);
        let own_type = self.own_type();
        let own_type: Type = parse_quote!(#own_type);
        let ty = if bare_name(ty).is_some_and(|name| name == "Self") { &own_type } else { ty };
        let is_named = |(_, parameter, _): &(usize, &syn::TypeParam, Ident)| {
            bare_name(ty) == Some(&parameter.ident)
        };
        if let Some((.., shape)) = self.followed().into_iter().find(is_named) {
            return quote!(#krate::rt::Type::<#deep::Parameter<#shape>>::new());
        }
        let (parts, leaf) = (parts(ty), quote!(#krate::rt::Type::<#deep::Leaf>::new()));
        if matches!(peel(ty), Type::Tuple(_)) && (1..=MAX_ELEMENTS).contains(&parts.len()) {
            let shapes = parts.into_iter().map(|part| self.guessed(part, operation, warn));
            return quote!(#deep::tuple((#(#shapes,)*)));
        }
        // Only the whole field warns, but a tuple can hold one part that is followed and one that is not.
        let guess = |part: &&Type| {
            let warn = if has_tuple(part) { warn } else { Warn::Never };
            self.is_worth_asking(part, ty).then(|| self.guessed(part, operation, warn))
        };
        let mut guesses: Vec<Option<TokenStream>> =
            parts.iter().take(MAX_ARGUMENTS).map(guess).collect();
        if guesses.iter().all(Option::is_none) {
            guesses.clear();
        }
        let guesses = guesses.iter().map(|guess| guess.as_ref().unwrap_or(&leaf));
        let shape =
            quote!((&&&&&&&&#deep::question::<#operation, #ty, _>((#(#guesses,)*))).cps_shape());
        let (asked, check) = (hidden("shape"), Ident::new("is_followed", ty.span()));
        let check = match warn {
            Warn::Always if self.seems_recursive(ty) => quote!(#asked.#check();),
            Warn::Unless(excuse) if self.seems_recursive(ty) => {
                quote!(#excuse.or_else(#asked).#check();)
            }
            _ => return shape,
        };
        let keys = self.recursive_key(ty).map(|key| {
            let message = "recursion through the keys of a map is not followed, so it is not \
                protected here. Use a `Vec` of pairs";
            warnings::statements(&[Warning::new(key.span(), message)])
        });
        quote!(({ #keys let #asked = #shape; #check #asked }))
    }

    /// A bare name among the arguments of `whole` may be that of a constant, and cannot be asked
    /// about then. Where it is the only argument, rustc finds its shape without a guess.
    fn is_worth_asking(&self, part: &Type, whole: &Type) -> bool {
        let Type::Path(syn::TypePath { qself: None, path }) = peel(part) else { return true };
        let Some(last) = path.segments.last().filter(|last| last.arguments.is_none()) else {
            return true;
        };
        let (name, generics) = (&last.ident, &self.item.generics);
        let looks_like_a_type = is_capitalised(name)
            && name.to_string().contains(char::is_lowercase)
            && generics.const_params().all(|constant| constant.ident != *name);
        self.cycle.contains(name)
            || generics.type_params().any(|parameter| parameter.ident == *name)
            || (looks_like_a_type && name != "String" && parts(whole).len() > 1)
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

    /// Says that the type leads `operation` to its fields. A wrapper also passes on the shapes of
    /// its arguments, where those are known.
    pub fn leads(&self, operation: &TokenStream, generics: &Generics) -> TokenStream {
        let (deep, own, mut fully) = (self.runtime(), self.own_type(), generics.clone());
        let variants = self.variants();
        let mut fields = variants.iter().flat_map(|variant| variant.fields);
        let is_wrapper = !fields.any(|field| self.seems_recursive(&field.ty));
        let known = quote!(#deep::Leads<#operation, #deep::Fully>);
        let counts = |parameter: &syn::TypeParam| is_wrapper && parameter.default.is_none();
        for (_, syn::TypeParam { ident, .. }, _) in
            self.followed().into_iter().filter(|(_, parameter, _)| counts(parameter))
        {
            fully.make_where_clause().predicates.push(parse_quote!(#ident: #known));
        }
        let arguments = self.arguments(|parameter, _| {
            let name = &parameter.ident;
            counts(parameter).then(|| quote!(<#name as #known>::Shape))
        });
        let ((parameters, _, bounds), more_bounds) =
            (generics.split_for_impl(), &fully.where_clause);
        quote! {
            impl #parameters #deep::Leads<#operation> for #own #bounds { type Shape = #deep::Node; }
            impl #parameters #deep::Element<#operation> for #own #bounds { type Shape = #deep::Node; }
            impl #parameters #known for #own #more_bounds { type Shape = #deep::Node<#arguments>; }
        }
    }
}
