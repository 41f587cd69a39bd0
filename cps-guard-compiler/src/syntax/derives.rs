//! The derives that `#[stack_safe]` takes over from a type.
//!
//! ```text
//! #[derive(Clone, Default, serde::Serialize)]    =>    #[derive(Default)], and [Clone, Serialize]
//! ```

use super::attributes::{Attribute, Meta, settings};
use super::tokens::{ident, words};
use quote::quote;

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
    pub fn named(path: &Meta) -> Option<Trait> {
        let first = words(path).into_iter().next()?;
        let is_standard = path.ident().is_some() || first == "std" || first == "core";
        Some(match (ident(path.path.last())?.to_string().as_str(), is_standard) {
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

pub fn has(attributes: &[Attribute], name: &str) -> bool {
    settings(attributes, "derive").iter().any(|path| path.ends_with(name))
}

/// Removes the derives that pass `is_wanted`, and gives them.
pub fn take(attributes: &mut [Attribute], is_wanted: &dyn Fn(Trait, &Meta) -> bool) -> Vec<Meta> {
    let mut taken = Vec::new();
    for attribute in attributes.iter_mut().filter(|attribute| attribute.meta.is("derive")) {
        let mut kept = Vec::new();
        for path in attribute.meta.settings() {
            let is_taken = Trait::named(&path).is_some_and(|named| is_wanted(named, &path));
            if is_taken { taken.push(path) } else { kept.push(path) }
        }
        attribute.set_list(quote!(#(#kept),*));
    }
    taken
}
