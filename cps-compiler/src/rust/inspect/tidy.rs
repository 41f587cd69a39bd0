//! Takes out of an expansion what only a macro needs: paths that guard against shadowing, and
//! Clippy's allowances.
//!
//! ```text
//! #[allow(clippy::let_and_return)] ::core::option::Option::Some(x)    =>    Some(x)
//! ```

use crate::names::regroup;
use crate::rust::emit::readable::paths;
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::punctuated::Punctuated;

/// `source` is the file before expansion.
pub fn tidy(tokens: TokenStream, source: &TokenStream) -> TokenStream {
    let text = source.to_string();
    let has_glob = text.replace("super :: *", "").contains(":: *");
    let is_declared = |name: &str| {
        ["enum", "type", "struct", "trait", "fn"]
            .iter()
            .any(|kind| text.contains(&format!("{kind} {name} ")))
    };
    paths::shorten(without_allowances(tokens), &|name| !has_glob && !is_declared(name))
}

pub fn without_allowances(tokens: TokenStream) -> TokenStream {
    let mut output: Vec<TokenTree> = Vec::new();
    for token in tokens {
        match &token {
            TokenTree::Group(group)
                if output.last().is_some_and(|last| last.to_string() == "#") =>
            {
                match without_clippy(group) {
                    Some(attribute) => output.push(attribute),
                    None => drop(output.pop()),
                }
            }
            TokenTree::Group(group) => {
                output.push(regroup(group, without_allowances(group.stream())))
            }
            _ => output.push(token),
        }
    }
    output.into_iter().collect()
}

/// An attribute, or nothing if it was one of ours that only Clippy reads.
fn without_clippy(brackets: &proc_macro2::Group) -> Option<TokenTree> {
    let is_generated = brackets.span().byte_range().is_empty();
    let list = syn::parse2::<syn::MetaList>(brackets.stream())
        .ok()
        .filter(|list| is_generated && list.path.is_ident("allow"));
    let Some(lints) = list.and_then(|list| {
        list.parse_args_with(Punctuated::<syn::Path, syn::Token![,]>::parse_terminated).ok()
    }) else {
        return Some(brackets.clone().into());
    };
    let mut kept: Vec<&syn::Path> = lints
        .iter()
        .filter(|lint| lint.segments.len() == 1 && !lint.is_ident("unused_macros"))
        .collect();
    let unused: syn::Path = syn::parse_quote!(unused);
    if kept.len() > 4 {
        kept = vec![&unused];
    }
    (!kept.is_empty()).then(|| regroup(brackets, quote!(allow(#(#kept),*))))
}
