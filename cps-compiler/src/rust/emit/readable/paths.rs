//! Shortens the paths that guard generated code against shadowing.
//!
//! ```text
//! ::core::option::Option::Some(x)    =>    Some(x)
//! ```

use crate::names::regroup;
use proc_macro2::{TokenStream, TokenTree};

/// Each path below `::core` that the prelude has a name for. A longer one comes before its start.
const PRELUDE: &[&[&str]] = &[
    &["option", "Option", "Some"],
    &["option", "Option", "None"],
    &["option", "Option"],
    &["result", "Result", "Ok"],
    &["result", "Result", "Err"],
    &["result", "Result"],
    &["clone", "Clone"],
    &["convert", "From"],
    &["default", "Default"],
    &["iter", "Extend"],
    &["iter", "IntoIterator"],
    &["iter", "Iterator"],
    &["mem", "drop"],
    &["cfg"],
    &["unreachable"],
];

/// The number of tokens that `::core::path` takes at the start of `tokens`.
fn length_of(path: &[&str], tokens: &[TokenTree]) -> Option<usize> {
    let wanted: Vec<&str> = ["core"].iter().chain(path).flat_map(|name| [":", ":", name]).collect();
    let fits = |(token, text): (&TokenTree, &&str)| {
        !matches!(token, TokenTree::Group(_)) && token.to_string() == *text
    };
    (tokens.len() >= wanted.len() && tokens.iter().zip(&wanted).all(fits)).then_some(wanted.len())
}

/// `is_free` says whether a name of the prelude still means what it does there.
pub fn shorten(tokens: TokenStream, is_free: &dyn Fn(&str) -> bool) -> TokenStream {
    let (tokens, mut output, mut at): (Vec<TokenTree>, _, _) =
        (tokens.into_iter().collect(), TokenStream::new(), 0);
    while let Some(token) = tokens.get(at) {
        let usable = PRELUDE.iter().filter(|path| is_free(path[path.len() - 1]));
        let length = match token {
            TokenTree::Punct(_) => usable.filter_map(|path| length_of(path, &tokens[at..])).next(),
            _ => None,
        };
        at += length.unwrap_or(1);
        output.extend([match &tokens[at - 1] {
            TokenTree::Group(group) => regroup(group, shorten(group.stream(), is_free)),
            last => last.clone(),
        }]);
    }
    output
}
