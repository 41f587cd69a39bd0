//! The check of `max_depth` and `max_bytes` with which a function starts, as an expression
//! that the passes can work on.
//!
//! ```text
//! max_depth = 9, on_overflow = None    =>    if !has_room || depth > 9 { return None; }
//! ```

use crate::rust::syntax::rt;
use crate::rust::tree::Function;
use cps_guard_compiler::guard::limits::Limits;
use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Expr, parse_quote};

/// What a function does on entry. `depth` records the call and gives its depth.
pub fn limit_check(
    function: &Function,
    depth: Option<TokenStream>,
    has_room: &TokenStream,
) -> Option<Expr> {
    let [max_depth, on_overflow] = [&function.max_depth, &function.on_overflow]
        .map(|limit| limit.as_ref().map(ToTokens::to_token_stream));
    let limits =
        Limits { function: function.name(), max_depth, on_overflow, rt: rt().into_token_stream() };
    let check = limits.check(depth, has_room)?;
    Some(parse_quote!(#check))
}
