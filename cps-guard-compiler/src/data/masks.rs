//! Hides the constant expressions in a type from `syn`.
//!
//! ```text
//! struct A([u8; if X { 1 } else { 2 }]);    =>    struct A([u8; __cps_masked!(if X { 1 } else { 2 })]);
//! ```
//!
//! Without its feature `full`, `syn` reads only simple expressions. It does not look into a macro.

use crate::syntax::tokens::{self, follows, is, regroup, stream};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;
use syn::{DeriveInput, Result};

fn masked(code: &TokenStream, is_outermost: bool) -> TokenStream {
    let all = tokens::list(code);
    let mask = |(at, token): (usize, &TokenTree)| {
        let TokenTree::Group(group) = token else { return token.clone() };
        let inside = tokens::list(&group.stream());
        let is_body = is_outermost && at + 1 == all.len();
        let is_argument = !is_body && ["<", ",", "="].iter().any(|mark| follows(&all, at, mark));
        let start = match group.delimiter() {
            Delimiter::Brace if is_argument => Some(0),
            Delimiter::Bracket => {
                (0..inside.len()).find(|&at| is(&inside, at, ";")).map(|at| at + 1)
            }
            _ => None,
        };
        let (shown, hidden) = inside.split_at(start.unwrap_or(inside.len()));
        let (shown, hidden) =
            (masked(&stream(shown), false), start.map(|_| quote!(__cps_masked!(#(#hidden)*))));
        regroup(group, quote!(#shown #hidden))
    };
    all.iter().enumerate().map(mask).collect()
}

pub fn parse(item: TokenStream) -> Result<DeriveInput> {
    syn::parse2(item.clone()).or_else(|_| syn::parse2(masked(&item, true)))
}

/// `code`, which is made from what `parse` gave, with the user's expressions back in it.
pub fn unmasked(code: TokenStream) -> TokenStream {
    if !tokens::has_word(&code, &["__cps_masked"]) {
        return code;
    }
    let (all, mut output, mut at) = (tokens::list(&code), TokenStream::new(), 0);
    while let Some(token) = all.get(at) {
        match (token, all.get(at + 2)) {
            (TokenTree::Ident(name), Some(TokenTree::Group(hidden))) if name == "__cps_masked" => {
                output.extend(hidden.stream());
                at += 2;
            }
            (TokenTree::Group(group), _) => {
                output.extend([regroup(group, unmasked(group.stream()))])
            }
            _ => output.extend([token.clone()]),
        }
        at += 1;
    }
    output
}
