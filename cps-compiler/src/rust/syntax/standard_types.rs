//! What is known of the standard library's types, once their names have been written in full.
//!
//! ```text
//! Vec<String>    =>    std::vec::Vec<std::string::String>, whose drop no code can observe
//! ```

use super::types::{self, Kind};
use super::walk::{VisitMut, visit_mut};
use crate::names::is_listed;
use std::collections::HashSet;
use syn::{GenericArgument, PathArguments, Type};

/// The modules of the types that rustc prints by name alone, as it does where a name is unique.
const MODULES: &[(&str, &[&str])] = &[
    ("boxed", &["Box"]),
    ("collections", &["BTreeMap", "BTreeSet", "BinaryHeap", "HashMap", "HashSet"]),
    ("collections", &["LinkedList", "VecDeque"]),
    ("iter", &["Cloned", "Copied", "Enumerate", "Fuse", "Peekable", "Rev", "Skip", "StepBy"]),
    ("iter", &["Filter", "FilterMap", "FlatMap", "Flatten", "Inspect", "Map", "Zip"]),
    ("iter", &["MapWhile", "SkipWhile", "TakeWhile"]),
    ("ops", &["ControlFlow"]),
    ("option", &["Option"]),
    ("rc", &["Rc"]),
    ("result", &["Result"]),
    ("slice", &["Chunks", "ChunksExact", "Windows"]),
    ("str", &["CharIndices", "Chars", "SplitWhitespace"]),
    ("string", &["String"]),
    ("time", &["Duration"]),
    ("vec", &["Vec"]),
];

pub const COLLECTIONS: &[&str] =
    &["Vec", "VecDeque", "LinkedList", "BinaryHeap", "BTreeMap", "BTreeSet", "HashMap", "HashSet"];

/// Iterators that only borrow what they run over.
const BORROWING: &[&str] = &[
    "Iter", "IterMut", "Keys", "Values", "ValuesMut", "Chars", "CharIndices", "Chunks",
    "ChunksExact", "Windows", "SplitWhitespace",
];

/// Iterators that hold nothing but values of their type arguments.
const ADAPTING: &[&str] = &[
    "Chain", "Cloned", "Copied", "Enumerate", "Fuse", "Rev", "Skip", "StepBy", "Take", "Zip",
    "Range", "RangeFrom", "RangeInclusive",
];

/// What dropping a value can do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Dropping {
    Nothing,
    FreesMemory,
    RunsCode,
}

/// Writes out the paths of the standard types in `ty`. A name in `declared` is the user's own.
pub fn qualify(ty: &mut Type, declared: &HashSet<String>) {
    struct Qualify<'a>(&'a HashSet<String>);
    impl VisitMut for Qualify<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            visit_mut::visit_type_mut(self, ty);
            let Type::Path(syn::TypePath { qself: None, path }) = ty else { return };
            let name = path.segments[0].ident.to_string();
            let home = MODULES.iter().find(|(_, names)| is_listed(&name, names));
            if let Some((module, _)) = home.filter(|_| !self.0.contains(&name)) {
                let module = quote::format_ident!("{module}");
                *path = syn::parse_quote!(std::#module::#path);
            }
        }
    }
    Qualify(declared).visit_type_mut(ty);
}

/// The type arguments at the end of `path`.
pub fn arguments_of(path: &syn::Path) -> Vec<&Type> {
    let Some(PathArguments::AngleBracketed(list)) =
        path.segments.last().map(|last| &last.arguments)
    else {
        return Vec::new();
    };
    list.args
        .iter()
        .filter_map(|own| if let GenericArgument::Type(ty) = own { Some(ty) } else { None })
        .collect()
}

/// The name and the type arguments of a type of the standard library.
pub fn standard(ty: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(syn::TypePath { qself: None, path }) = types::peel(ty) else { return None };
    let (first, last) = (path.segments.first()?, path.segments.last()?);
    let is_standard = is_listed(&first.ident.to_string(), &["std", "core", "alloc"]);
    (is_standard && path.segments.len() > 1).then(|| (last.ident.to_string(), arguments_of(path)))
}

pub fn is_standard(ty: &Type, names: &[&str]) -> bool {
    standard(ty).is_some_and(|(name, _)| is_listed(&name, names))
}

pub fn is_iterator(ty: &Type) -> bool {
    let is_adaptor = |name: &str| {
        MODULES.iter().any(|(module, names)| *module == "iter" && is_listed(name, names))
    };
    standard(ty).is_some_and(|(name, _)| {
        is_adaptor(&name)
            || [BORROWING, ADAPTING, &["IntoIter", "Drain"]].iter().any(|all| is_listed(&name, all))
    })
}

pub fn dropping(ty: &Type) -> Dropping {
    let most = |parts: Vec<&Type>, least| parts.into_iter().map(dropping).fold(least, Ord::max);
    match (types::peel(ty), standard(ty)) {
        _ if types::kind_of(ty) != Kind::Unknown => Dropping::Nothing,
        (Type::Tuple(tuple), _) => most(tuple.elems.iter().collect(), Dropping::Nothing),
        (
            Type::Array(syn::TypeArray { elem, .. }) | Type::Slice(syn::TypeSlice { elem, .. }),
            _,
        ) => dropping(elem),
        (_, Some((name, _))) if is_listed(&name, BORROWING) => Dropping::Nothing,
        (_, Some((name, parts))) if is_listed(&name, ADAPTING) => most(parts, Dropping::Nothing),
        (_, Some((name, parts))) => match name.as_str() {
            "Option" | "Result" | "ControlFlow" => most(parts, Dropping::Nothing),
            "String" | "Box" | "IntoIter" => most(parts, Dropping::FreesMemory),
            name if is_listed(name, COLLECTIONS) => most(parts, Dropping::FreesMemory),
            _ => Dropping::RunsCode,
        },
        _ => Dropping::RunsCode,
    }
}
