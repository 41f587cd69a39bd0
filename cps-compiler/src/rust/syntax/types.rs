//! What can be read from a written type, and how it is written elsewhere.

use super::walk::{VisitMut, visit_mut};
use crate::names::has_word;
pub use cps_guard_compiler::syntax::types::is_primitive_name;
use quote::ToTokens;
use syn::{Generics, Lifetime, ReturnType, Signature, Type, parse_quote};

/// What the syntax says about a variable's type.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Kind {
    /// A number, `bool`, `char` or `()`.
    Scalar,
    Shared,
    Unique,
    /// `Copy`, a mutable reference, or something else that is never moved and has no destructor.
    Plain,
    /// A closure that owns something, or a value that holds one. Whether it is `Copy` is decided
    /// too late to ask.
    Closure,
    Unknown,
}

impl Kind {
    pub fn is_plain(self) -> bool {
        !matches!(self, Kind::Closure | Kind::Unknown)
    }
}

pub fn peel(ty: &Type) -> &Type {
    match ty {
        Type::Group(inner) => peel(&inner.elem),
        Type::Paren(inner) => peel(&inner.elem),
        _ => ty,
    }
}

pub fn kind_of(ty: &Type) -> Kind {
    match peel(ty) {
        Type::Reference(reference) if reference.mutability.is_some() => Kind::Unique,
        Type::Reference(_) => Kind::Shared,
        Type::Path(path)
            if path.path.get_ident().is_some_and(|name| is_primitive_name(&name.to_string())) =>
        {
            Kind::Scalar
        }
        Type::Tuple(tuple) if tuple.elems.iter().all(|part| kind_of(part) == Kind::Scalar) => {
            Kind::Scalar
        }
        Type::Tuple(tuple) if tuple.elems.iter().all(is_copy) => Kind::Plain,
        Type::Array(array) if is_copy(&array.elem) => Kind::Plain,
        Type::Path(path) if optional(&path.path).is_some_and(is_copy) => Kind::Plain,
        Type::Ptr(_) | Type::BareFn(_) => Kind::Plain,
        _ => Kind::Unknown,
    }
}

fn is_copy(ty: &Type) -> bool {
    matches!(kind_of(ty), Kind::Scalar | Kind::Shared | Kind::Plain)
}

/// The `T` of `Option<T>`.
fn optional(path: &syn::Path) -> Option<&Type> {
    let segment = path.segments.first().filter(|segment| segment.ident == "Option")?;
    let syn::PathArguments::AngleBracketed(list) = &segment.arguments else { return None };
    if let syn::GenericArgument::Type(ty) = list.args.first()? { Some(ty) } else { None }
}

pub fn is_unit(ty: &Type) -> bool {
    matches!(peel(ty), Type::Tuple(tuple) if tuple.elems.is_empty())
}

/// The last name of a path type, behind any references.
pub fn head(ty: &Type) -> Option<String> {
    match peel(ty) {
        Type::Reference(reference) => head(&reference.elem),
        Type::Path(path) => Some(path.path.segments.last()?.ident.to_string()),
        _ => None,
    }
}

pub fn output(signature: &Signature) -> Type {
    match &signature.output {
        ReturnType::Default => parse_quote!(()),
        ReturnType::Type(_, ty) => (**ty).clone(),
    }
}

pub fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}

pub fn has_impl_trait(ty: &Type) -> bool {
    has_word(ty, &["impl"])
}

/// A type from a signature as a `let` can have it. A recursive call chooses the lifetimes of
/// `generics` anew.
pub fn local(ty: &Type, generics: &Generics) -> Type {
    struct Localise<'a>(&'a Generics);
    impl VisitMut for Localise<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            if matches!(ty, Type::ImplTrait(_) | Type::Never(_)) {
                *ty = parse_quote!(_);
            }
            if let Type::Reference(reference) = ty {
                reference
                    .lifetime
                    .take_if(|lifetime| self.0.lifetimes().any(|own| own.lifetime == *lifetime));
                self.visit_type_mut(&mut reference.elem);
                if matches!(*reference.elem, Type::Paren(_))
                    && matches!(peel(&reference.elem), Type::Infer(_))
                {
                    *reference.elem = parse_quote!(_);
                }
            } else if !matches!(ty, Type::BareFn(_)) {
                visit_mut::visit_type_mut(self, ty);
            }
        }
        fn visit_parenthesized_generic_arguments_mut(
            &mut self,
            _: &mut syn::ParenthesizedGenericArguments,
        ) {
        }
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if self.0.lifetimes().any(|own| own.lifetime == *lifetime) {
                *lifetime = parse_quote!('_);
            }
        }
    }
    let mut ty = ty.clone();
    Localise(generics).visit_type_mut(&mut ty);
    ty
}

/// `ty` with `_` for what cannot be written in a body.
pub fn inferred(ty: &Type) -> Type {
    local(ty, &Generics::default())
}

/// Writes what `name` gives for each elided lifetime.
pub fn each_elided(ty: &mut Type, name: &mut dyn FnMut() -> Lifetime) {
    struct Namer<'a>(&'a mut dyn FnMut() -> Lifetime);
    impl VisitMut for Namer<'_> {
        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            reference.lifetime.get_or_insert_with(|| parse_quote!('_));
            visit_mut::visit_type_reference_mut(self, reference);
        }
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident == "_" {
                *lifetime = self.0();
            }
        }
        fn visit_type_bare_fn_mut(&mut self, _: &mut syn::TypeBareFn) {}
        fn visit_parenthesized_generic_arguments_mut(
            &mut self,
            _: &mut syn::ParenthesizedGenericArguments,
        ) {
        }
    }
    Namer(name).visit_type_mut(ty);
}

/// Writes `name` for each elided lifetime, and says whether there was one.
pub fn name_elided(ty: &mut Type, name: &Lifetime) -> bool {
    let mut is_found = false;
    each_elided(ty, &mut || {
        is_found = true;
        name.clone()
    });
    is_found
}

pub fn has_elided_lifetime(ty: &Type) -> bool {
    name_elided(&mut ty.clone(), &parse_quote!('elided))
}

/// The names of the type and const parameters.
pub fn parameter_names(generics: &Generics) -> Vec<syn::Ident> {
    let name = |parameter: &syn::GenericParam| match parameter {
        syn::GenericParam::Type(ty) => Some(ty.ident.clone()),
        syn::GenericParam::Const(constant) => Some(constant.ident.clone()),
        syn::GenericParam::Lifetime(_) => None,
    };
    generics.params.iter().filter_map(name).collect()
}

/// The number of lifetimes that are written in `ty`.
pub fn count_lifetimes(ty: &Type) -> usize {
    let mut count = 0;
    crate::names::each_token(ty.to_token_stream(), &mut |token| {
        count += usize::from(
            matches!(token, proc_macro2::TokenTree::Punct(punct) if punct.as_char() == '\''),
        );
    });
    count
}

/// `ty` with `own` for `Self` and without lifetime arguments, so that two spellings can be
/// compared.
pub fn without_lifetimes(ty: &Type, own: Option<&Type>) -> Type {
    struct Eraser<'a>(Option<&'a Type>);
    impl VisitMut for Eraser<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            if let (Some(own), true) =
                (self.0, matches!(ty, Type::Path(to) if to.path.is_ident("Self")))
            {
                *ty = own.clone();
            }
            let is_lifetime = |argument: &syn::GenericArgument| {
                matches!(argument, syn::GenericArgument::Lifetime(_))
            };
            if let Type::Path(syn::TypePath { path, .. }) = ty
                && let Some(last) = path.segments.last_mut()
                && matches!(
                    &last.arguments,
                    syn::PathArguments::AngleBracketed(list) if list.args.iter().all(is_lifetime)
                )
            {
                last.arguments = syn::PathArguments::None;
            }
            visit_mut::visit_type_mut(self, ty);
        }
    }
    let mut ty = ty.clone();
    Eraser(own).visit_type_mut(&mut ty);
    ty
}

/// Whether `ty` has a lifetime or generic arguments written in it.
pub fn has_arguments(ty: &Type) -> bool {
    let mut found = false;
    crate::names::each_token(ty.to_token_stream(), &mut |token| {
        found |= matches!(
            token, proc_macro2::TokenTree::Punct(punct) if matches!(punct.as_char(), '\'' | '<')
        );
    });
    found
}
