//! Steers around a fault of rustc, which loses the index of an array or slice across an `.await`.
//!
//! ```text
//! grid[i][f(n)]    =>    grid[i][At(f(n))]    // if `grid[i]` is an array or a slice
//! ```
//!
//! Indexing through a trait borrows the place first, so no index is left waiting.

use crate::names::has_word;
use crate::rust::analysis::waiting_index::index_across;
use crate::rust::syntax::{exprs, hidden, rt, start_of};
use quote::{quote, quote_spanned};
use syn::Expr;

pub fn borrow_before_waiting(expr: &mut Expr) {
    let waits = |part: &Expr| has_word(part, &["await"]);
    let Some(indexed) = index_across(expr, &waits) else { return };
    let (rt, given, base) = (rt(), hidden("index"), &indexed.expr);
    let index = exprs::take(&mut indexed.index);
    // A built-in index panics at its start, and one through the trait would at its brackets.
    let start = start_of(base).resolved_at(indexed.bracket_token.span.join());
    let units = hidden("units");
    let fail = quote_spanned!(start=> (#units)[#given]);
    *indexed.index = Expr::Verbatim(quote! {
        match (#index) {
            #given => #rt::indexing!(#base, #given).of(#given, |#units, #given| #fail)
        }
    });
}
