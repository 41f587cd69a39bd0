//! Which attributes are other macros. Those rewrite a function's body, and so must see every level
//! of its recursion.

use cps_guard_compiler::syntax::attributes::Meta;
use cps_guard_compiler::syntax::tokens;
use syn::Attribute;

/// rustc lets nothing take these names, and none of them changes a body.
const BUILT_IN: &[&str] = &[
    "allow", "automatically_derived", "cfg", "clippy", "cold", "deny", "deprecated", "diagnostic",
    "doc", "expect", "export_name", "forbid", "inline", "link_section", "macro_use", "must_use",
    "no_mangle", "path", "rustfmt", "target_feature", "track_caller", "unsafe", "warn",
];

/// The attribute, or those that it gives under some condition.
fn flattened(attribute: &Attribute) -> Vec<Meta> {
    Meta::new(&tokens::list(&attribute.meta)).flattened()
}

pub fn is_macro(attribute: &Attribute) -> bool {
    let is_inert = |meta: &Meta| {
        tokens::words(meta)
            .first()
            .is_some_and(|first| BUILT_IN.contains(&first.to_string().as_str()))
            || meta.ends_with("stack_safe")
            || meta.ends_with("cps")
    };
    !flattened(attribute).iter().all(is_inert)
}

/// Whether the attribute `name` is among `attributes`, perhaps under a condition.
pub fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().flat_map(flattened).any(|meta| meta.is(name))
}
