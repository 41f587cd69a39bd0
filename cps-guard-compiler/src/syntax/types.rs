//! What can be read from a type that `syn` has parsed.

use super::tokens::is_listed;
use syn::{GenericArgument, Path, PathArguments, ReturnType, Type, TypeParamBound};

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

pub fn is_primitive_name(name: &str) -> bool {
    is_listed(
        name,
        &[
            "u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize",
            "f32", "f64", "bool", "char",
        ],
    )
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

/// Gives `visit` each path in `ty` that is a type or a trait, and whether it has a `<T as ..>`. The
/// arguments of a path are only entered if `visit` says so.
pub fn each_path(ty: &Type, visit: &mut dyn FnMut(&Path, bool) -> bool) {
    match ty {
        Type::Array(syn::TypeArray { elem, .. })
        | Type::Group(syn::TypeGroup { elem, .. })
        | Type::Paren(syn::TypeParen { elem, .. })
        | Type::Ptr(syn::TypePtr { elem, .. })
        | Type::Reference(syn::TypeReference { elem, .. })
        | Type::Slice(syn::TypeSlice { elem, .. }) => each_path(elem, visit),
        Type::Tuple(tuple) => tuple.elems.iter().for_each(|part| each_path(part, visit)),
        Type::BareFn(function) => {
            function.inputs.iter().for_each(|input| each_path(&input.ty, visit));
            in_output(&function.output, visit);
        }
        Type::Path(syn::TypePath { qself, path }) => {
            qself.iter().for_each(|qself| each_path(&qself.ty, visit));
            in_path(path, qself.is_some(), visit);
        }
        Type::TraitObject(object) => {
            for bound in &object.bounds {
                if let TypeParamBound::Trait(bound) = bound {
                    in_path(&bound.path, false, visit);
                }
            }
        }
        _ => {}
    }
}

fn in_output(output: &ReturnType, visit: &mut dyn FnMut(&Path, bool) -> bool) {
    if let ReturnType::Type(_, ty) = output {
        each_path(ty, visit);
    }
}

fn in_path(path: &Path, is_qualified: bool, visit: &mut dyn FnMut(&Path, bool) -> bool) {
    if !visit(path, is_qualified) {
        return;
    }
    for segment in &path.segments {
        match &segment.arguments {
            PathArguments::None => {}
            PathArguments::AngleBracketed(list) => {
                for argument in &list.args {
                    if let GenericArgument::Type(ty)
                    | GenericArgument::AssocType(syn::AssocType { ty, .. }) = argument
                    {
                        each_path(ty, visit);
                    }
                }
            }
            PathArguments::Parenthesized(signature) => {
                signature.inputs.iter().for_each(|input| each_path(input, visit));
                in_output(&signature.output, visit);
            }
        }
    }
}
