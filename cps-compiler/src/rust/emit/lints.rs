//! The lints that generated code allows.

use crate::rust::analysis::CallGroup;
use crate::rust::syntax::Mode;
use crate::rust::tree::Function;
use proc_macro2::TokenStream;
use quote::quote;

/// The user's `#[allow]`s on the members and their impls, which the host's copy of their code needs
/// too.
pub fn allowed_lints(group: &CallGroup) -> TokenStream {
    let of_impls =
        group.members.iter().filter_map(Function::header).flat_map(|header| &header.attrs);
    let attributes = of_impls.chain(group.members.iter().flat_map(|member| &member.source.attrs));
    let lists = attributes.filter_map(|attribute| attribute.meta.require_list().ok());
    let lints = lists
        .filter(|list| list.path.is_ident("allow") || list.path.is_ident("expect"))
        .map(|list| &list.tokens);
    quote!(#(#[allow(#lints)])*)
}

/// Lints that the shape of a machine trips, at the user's own tokens. The attribute's code trips
/// none of rustc's, since allowing one that the user has forbidden is an error.
pub fn allowances(mode: Mode) -> TokenStream {
    let of_rustc = (mode == Mode::Cps).then(|| {
        quote!(
            unused_assignments, unused_labels, unused_parens, unused_braces, unused_unsafe,
            unreachable_code, unreachable_patterns, irrefutable_let_patterns, non_camel_case_types,
        )
    });
    quote! {
        #[allow(
            #of_rustc clippy::redundant_locals,
            clippy::shadow_same, clippy::shadow_reuse, clippy::shadow_unrelated,
            clippy::used_underscore_binding, clippy::no_effect_underscore_binding,
            clippy::let_unit_value, clippy::unused_unit,
            clippy::items_after_statements, clippy::similar_names, clippy::many_single_char_names,
            clippy::needless_late_init, clippy::let_and_return, clippy::redundant_field_names
        )]
    }
}
