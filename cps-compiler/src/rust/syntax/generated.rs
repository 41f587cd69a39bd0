//! The names that generated code uses for the runtime and for its own variables.

use crate::names::regroup;
pub use cps_guard_compiler::syntax::tokens::hidden;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;

/// Stands for the path of the runtime until `restore`.
pub fn rt() -> Ident {
    rt_at(Span::call_site())
}

/// Like `rt`, for a call whose errors should stand at `span`.
pub fn rt_at(span: Span) -> Ident {
    Ident::new("__cpz_rt", span)
}

/// The user's `code` as the macro's own, which lints pass over.
pub fn generated(code: &impl ToTokens) -> TokenStream {
    let respan = |mut token: TokenTree| {
        if let TokenTree::Group(group) = &token {
            token = regroup(group, generated(&group.stream()));
        }
        if token.to_string() != "$crate" {
            token.set_span(token.span().resolved_at(Span::call_site()));
        }
        token
    };
    code.to_token_stream().into_iter().map(respan).collect()
}

/// The item of the runtime that `path` names.
pub fn runtime_item(path: &syn::Path) -> Option<&Ident> {
    (path.segments.len() == 2 && path.segments[0].ident == rt()).then(|| &path.segments[1].ident)
}

/// The lifetime of what a machine that can pause borrows.
pub fn machine_lifetime() -> syn::Lifetime {
    syn::parse_quote!('machine)
}
