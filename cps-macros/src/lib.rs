//! The procedural macros of [`cps-dsl`](https://docs.rs/cps-dsl). Depend on that crate, not on this
//! one.
#![forbid(unsafe_code)]

#[cfg(feature = "calculus")]
use cps_compiler::calculus;
use proc_macro::TokenStream;

#[proc_macro]
pub fn cps(input: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_cps(input.into()).into()
}

#[proc_macro_attribute]
pub fn stack_safe(options: TokenStream, item: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_stack_safe(options.into(), item.into(), true).into()
}

/// A macro is not told the target or the features, so `cps-dsl` chooses between the two.
#[proc_macro_attribute]
pub fn stack_safe_without_segments(options: TokenStream, item: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_stack_safe(options.into(), item.into(), false).into()
}

#[cfg(feature = "calculus")]
#[proc_macro]
pub fn show(input: TokenStream) -> TokenStream {
    calculus::macros::expand_show(input.into()).into()
}

#[cfg(feature = "calculus")]
#[proc_macro]
pub fn scheme(input: TokenStream) -> TokenStream {
    calculus::macros::expand_program(input.into(), calculus::Syntax::Scheme).into()
}

#[cfg(feature = "calculus")]
#[proc_macro]
pub fn eopl(input: TokenStream) -> TokenStream {
    calculus::macros::expand_program(input.into(), calculus::Syntax::Eopl).into()
}
