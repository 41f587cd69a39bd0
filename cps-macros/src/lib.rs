//! The procedural macros of [`cps-dsl`](https://docs.rs/cps-dsl). Depend on that crate, not on this
//! one.
#![forbid(unsafe_code)]

#[cfg(feature = "calculus")]
use cps_compiler::calculus;
use cps_compiler::rust::Segments;
use proc_macro::TokenStream;

fn mark(options: TokenStream, item: TokenStream, segments: Segments) -> TokenStream {
    let file = proc_macro::Span::call_site().local_file();
    cps_compiler::rust::expand_stack_safe(options.into(), item.into(), segments, file).into()
}

#[proc_macro]
pub fn cps(input: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_cps(input.into()).into()
}

#[proc_macro_attribute]
pub fn stack_safe(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Native)
}

/// A macro is not told the target or the features, so `cps-dsl` chooses among the three.
#[proc_macro_attribute]
pub fn stack_safe_without_segments(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Absent)
}

#[proc_macro_attribute]
pub fn stack_safe_on_the_web(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Web)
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

/// The attribute on a type hands over to a derive, which sees the fields after `#[cfg]` has acted.
#[proc_macro_derive(Marked, attributes(cps_marked))]
pub fn marked(item: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_marked_type(item.into()).into()
}

/// The same, and keeps serde's attributes valid once its derives have moved to a twin of the type.
#[proc_macro_derive(MarkedWithSerde, attributes(cps_marked, serde))]
pub fn marked_with_serde(item: TokenStream) -> TokenStream {
    marked(item)
}
