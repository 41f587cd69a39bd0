//! The check of `max_depth` and `max_bytes` with which a function starts, on every engine.
//!
//! ```text
//! max_depth = 9, on_overflow = None    =>    if !has_room || depth > 9 { return None; }
//! ```

use crate::names::unraw;
use crate::rust::syntax::generated::rt;
use crate::rust::tree::function::Function;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, parse_quote};

/// What a function does on entry, on every engine. `depth` records the call and gives its depth.
pub fn limit_check(
    function: &Function,
    depth: Option<TokenStream>,
    has_room: &TokenStream,
) -> Option<Expr> {
    let (name, rt) = (unraw(function.name()), rt());
    let check = match (depth, &function.max_depth, &function.on_overflow) {
        (None, _, None) => return None,
        (Some(depth), Some(max), Some(value)) => {
            // A refusal of stack must be read in any case, or the next function would find it.
            quote!(if !#has_room || #depth > #rt::limit(#max) { return #value; })
        }
        (Some(depth), Some(max), None) => {
            let span = max.to_token_stream().into_iter().next()?.span();
            let panic = quote::quote_spanned!(span=> #rt::too_deep(#name, #rt::limit(#max)));
            quote!(if #depth > #rt::limit(#max) { #panic; })
        }
        (depth, _, value) => {
            let (depth, value) = (depth.into_iter(), value.iter());
            quote!({ #(#depth;)* #(if !#has_room { return #value; })* })
        }
    };
    Some(parse_quote!(#check))
}
