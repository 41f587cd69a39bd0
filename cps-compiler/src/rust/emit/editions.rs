//! Code that differs by the user's edition, which a macro is not told.
//!
//! ```text
//! select(older, newer)    =>    a `macro_rules!` that gives `newer` if `_` is an `expr`
//! ```

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

/// Statements that end in `newer` if `span` is in edition 2024 or later, and otherwise in `older`.
/// Each is one group.
pub fn select(span: Span, older: &TokenStream, newer: &TokenStream) -> TokenStream {
    // Only from edition 2024 on does `_` match an `expr`.
    let selector = quote_spanned! {span=>
        macro_rules! __cps_by_edition {
            ($new:expr, $older:tt, $newer:tt) => { $newer };
            (_, $older:tt, $newer:tt) => { $older };
        }
    };
    let name = Ident::new("__cps_by_edition", span);
    quote!(#selector #name!(_, #older, #newer))
}
