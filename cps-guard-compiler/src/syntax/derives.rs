//! The derives that `#[stack_safe]` takes over from a type.
//!
//! ```text
//! #[derive(Clone, Default, serde::Serialize)]    =>    #[derive(Default)], and [Clone, Serialize]
//! ```

use syn::punctuated::Punctuated;
use syn::{Attribute, Path, Token};

#[derive(Clone, Copy, PartialEq)]
pub enum Trait {
    Clone,
    Debug,
    PartialEq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
}

impl Trait {
    /// The trait that a derive claims to be. For a bare name, rustc is asked to confirm it.
    pub fn named(path: &Path) -> Option<Trait> {
        let first = &path.segments.first()?.ident;
        let is_standard = path.get_ident().is_some() || first == "std" || first == "core";
        Some(match (path.segments.last()?.ident.to_string().as_str(), is_standard) {
            ("Clone", true) => Trait::Clone,
            ("Debug", true) => Trait::Debug,
            ("PartialEq", true) => Trait::PartialEq,
            ("PartialOrd", true) => Trait::PartialOrd,
            ("Ord", true) => Trait::Ord,
            ("Hash", true) => Trait::Hash,
            ("Serialize", _) => Trait::Serialize,
            ("Deserialize", _) => Trait::Deserialize,
            _ => return None,
        })
    }

    pub fn is_serde(self) -> bool {
        matches!(self, Trait::Serialize | Trait::Deserialize)
    }
}

/// The paths in the list that an attribute called `name` holds.
fn paths(attribute: &Attribute, name: &str) -> Option<Vec<Path>> {
    let list = attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated).ok()?;
    attribute.path().is_ident(name).then(|| list.into_iter().collect())
}

pub fn has(attributes: &[Attribute], name: &str) -> bool {
    let mut derived =
        attributes.iter().filter_map(|attribute| paths(attribute, "derive")).flatten();
    derived.any(|path| path.segments.last().is_some_and(|last| last.ident == name))
}

/// Removes the derives that pass `is_wanted`, and gives them.
pub fn take(attributes: &mut [Attribute], is_wanted: impl Fn(Trait, &Path) -> bool) -> Vec<Path> {
    let mut taken = Vec::new();
    for attribute in attributes {
        let (Some(mut listed), syn::Meta::List(list)) =
            (paths(attribute, "derive"), &mut attribute.meta)
        else {
            continue;
        };
        listed.retain(|path| {
            let is_taken = Trait::named(path).is_some_and(|named| is_wanted(named, path));
            taken.extend(is_taken.then(|| path.clone()));
            !is_taken
        });
        list.tokens = quote::quote!(#(#listed),*);
    }
    taken
}
