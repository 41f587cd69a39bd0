//! The procedural macros of [`cps-guard`](https://docs.rs/cps-guard). Depend on that crate, not on
//! this one.
#![forbid(unsafe_code)]

use cps_guard_compiler::syntax::options::Segments;
use cps_guard_compiler::{attribute, data};
use proc_macro::TokenStream;

fn mark(options: TokenStream, item: TokenStream, segments: Segments) -> TokenStream {
    attribute::expand(&options.into(), &item.into(), segments).into()
}

#[proc_macro_attribute]
pub fn stack_safe(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Native)
}

/// A macro is not told the target or the features, so `cps-guard` chooses among the three.
#[proc_macro_attribute]
pub fn stack_safe_without_segments(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Absent)
}

#[proc_macro_attribute]
pub fn stack_safe_on_the_web(options: TokenStream, item: TokenStream) -> TokenStream {
    mark(options, item, Segments::Web)
}

/// The attribute on a type hands over to a derive, which sees the fields after `#[cfg]` has acted.
#[proc_macro_derive(Marked, attributes(cps_marked))]
pub fn marked(item: TokenStream) -> TokenStream {
    data::expand_marked_type(item.into()).into()
}

/// The same, and keeps serde's attributes valid once its derives have moved to a mirror of the type.
#[proc_macro_derive(MarkedWithSerde, attributes(cps_marked, serde))]
pub fn marked_with_serde(item: TokenStream) -> TokenStream {
    marked(item)
}
