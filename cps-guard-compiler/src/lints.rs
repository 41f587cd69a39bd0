//! The lints that generated code allows.

use proc_macro2::TokenStream;
use quote::quote;

/// For a `let` that declares one of the user's variables again.
pub fn clippy_allowances() -> TokenStream {
    quote! {
        #[allow(
            clippy::redundant_locals, clippy::shadow_same, clippy::shadow_reuse,
            clippy::shadow_unrelated, clippy::used_underscore_binding,
            clippy::no_effect_underscore_binding
        )]
    }
}

/// Lints that judge a function by its whole body, which is no longer the user's.
pub fn function_allowances() -> TokenStream {
    quote! {
        #[allow(
            clippy::too_many_lines, clippy::needless_pass_by_value, clippy::ptr_arg,
            clippy::boxed_local, clippy::used_underscore_binding
        )]
    }
}
