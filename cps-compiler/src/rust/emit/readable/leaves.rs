//! The tokens of a text, so that what stands between them can be told from code.

use proc_macro2::{TokenStream, TokenTree};
use std::ops::Range;

/// Adds the bytes of each token and bracket in order. The tokens of a doc comment all have the same.
pub fn leaves(tokens: TokenStream, found: &mut Vec<Range<usize>>) {
    for token in tokens {
        match token {
            TokenTree::Group(group) if !is_doc_comment(&group) => {
                found.push(group.span_open().byte_range());
                leaves(group.stream(), found);
                found.push(group.span_close().byte_range());
            }
            leaf => found.push(leaf.span().byte_range()),
        }
    }
}

fn is_doc_comment(group: &proc_macro2::Group) -> bool {
    group.span().source_text().is_some_and(|text| text.starts_with('/'))
}
