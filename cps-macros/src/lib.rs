//! The procedural macros of [`cps-dsl`](https://docs.rs/cps-dsl). Depend on that crate, not on this
//! one.
#![forbid(unsafe_code)]

#[cfg(feature = "calculus")]
use cps_compiler::calculus;
use cps_compiler::rust::Segments;
use proc_macro::{Span, TokenStream};
use std::path::PathBuf;

/// Where the macro is used, and where its input ends. They differ if a `macro_rules!` passed it on.
fn files_of(input: &TokenStream) -> Vec<PathBuf> {
    let end = input.clone().into_iter().last().map(|token| token.span());
    let mut files: Vec<PathBuf> =
        end.into_iter().chain([Span::call_site()]).filter_map(|span| span.local_file()).collect();
    files.dedup();
    files
}

fn mark(options: TokenStream, item: TokenStream, segments: Segments) -> TokenStream {
    let files = files_of(&item);
    cps_compiler::rust::expand_stack_safe(options.into(), item.into(), segments, files).into()
}

#[proc_macro]
pub fn cps(input: TokenStream) -> TokenStream {
    let files = files_of(&input);
    cps_compiler::rust::expand_cps(input.into(), files).into()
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

#[cfg(feature = "calculus")]
#[proc_macro]
pub fn fun(input: TokenStream) -> TokenStream {
    calculus::macros::expand_program(input.into(), calculus::Syntax::Fun).into()
}

#[cfg(feature = "calculus")]
#[proc_macro]
pub fn fl(input: TokenStream) -> TokenStream {
    calculus::macros::expand_program(input.into(), calculus::Syntax::Fl).into()
}

/// The attribute on a type hands over to a derive, which sees the fields after `#[cfg]` has acted.
#[proc_macro_derive(Marked, attributes(cps_marked))]
pub fn marked(item: TokenStream) -> TokenStream {
    cps_compiler::rust::expand_marked_type(item.into()).into()
}

/// The same, and keeps serde's attributes valid once its derives have moved to a mirror of the type.
#[proc_macro_derive(MarkedWithSerde, attributes(cps_marked, serde))]
pub fn marked_with_serde(item: TokenStream) -> TokenStream {
    marked(item)
}
