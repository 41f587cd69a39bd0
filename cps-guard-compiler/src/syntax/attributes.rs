//! Which attributes are other macros. Those rewrite a function's body, and so must see every level
//! of its recursion.

use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

/// rustc lets nothing take these names, and none of them changes a body.
const BUILT_IN: &[&str] = &[
    "allow", "automatically_derived", "cfg", "clippy", "cold", "deny", "deprecated", "diagnostic",
    "doc", "expect", "export_name", "forbid", "inline", "link_section", "macro_use", "must_use",
    "no_mangle", "path", "rustfmt", "target_feature", "track_caller", "unsafe", "warn",
];

/// `meta`, or the attributes that it gives under some condition.
fn flattened(meta: &Meta) -> Vec<Meta> {
    let conditional = meta.require_list().ok().filter(|list| list.path.is_ident("cfg_attr"));
    match conditional
        .map(|list| list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated))
    {
        Some(Ok(list)) => list.iter().skip(1).flat_map(flattened).collect(),
        _ => vec![meta.clone()],
    }
}

pub fn is_macro(attribute: &Attribute) -> bool {
    let is_inert = |meta: &Meta| {
        let mut names = meta.path().segments.iter().map(|segment| segment.ident.to_string());
        names.clone().next().is_some_and(|first| BUILT_IN.contains(&first.as_str()))
            || names.next_back().is_some_and(|last| last == "stack_safe" || last == "cps")
    };
    !flattened(&attribute.meta).iter().all(is_inert)
}

/// Whether the attribute `name` is among `attributes`, perhaps under a condition.
pub fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes
        .iter()
        .flat_map(|attribute| flattened(&attribute.meta))
        .any(|meta| meta.path().is_ident(name))
}
