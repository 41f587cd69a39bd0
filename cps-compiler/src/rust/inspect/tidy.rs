//! Takes out of an expansion what only a macro needs: paths that guard against shadowing, and
//! Clippy's allowances.
//!
//! ```text
//! ::core::option::Option::Some(x)    =>    Some(x)
//! ```

use crate::names::{is_listed, regroup};
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::punctuated::Punctuated;

/// `source` is the file before expansion.
pub fn tidy(tokens: TokenStream, source: &TokenStream) -> TokenStream {
    let text = source.to_string();
    let shadows_prelude = text.replace("super :: *", "").contains(":: *")
        || ["enum Option", "enum Result", "type Result"].iter().any(|words| text.contains(words));
    shorten(tokens, !shadows_prelude)
}

fn shorten(tokens: TokenStream, uses_prelude: bool) -> TokenStream {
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
                output.push(regroup(group, shorten(group.stream(), uses_prelude)))
            }
            TokenTree::Ident(name)
                if uses_prelude
                    && is_listed(
                        &name.to_string(),
                        &["Option", "Result", "Some", "None", "Ok", "Err", "IntoIterator", "Clone"],
                    ) =>
            {
                let text = |token: &TokenTree| match token {
                    TokenTree::Group(_) => " ".to_owned(),
                    _ => token.to_string(),
                };
                let written: String =
                    output.iter().skip(output.len().saturating_sub(8)).map(text).collect();
                if ["::core::option::", "::core::result::", "::core::iter::", "::core::clone::"]
                    .contains(&written.as_str())
                {
                    output.truncate(output.len() - 8);
                } else if (written.ends_with("Option::") || written.ends_with("Result::"))
                    && is_listed(&name.to_string(), &["Some", "None", "Ok", "Err"])
                    && !written.ends_with("::Option::")
                    && !written.ends_with("::Result::")
                {
                    output.truncate(output.len() - 3);
                }
                output.push(token);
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
    let mut kept: Vec<&syn::Path> = lints.iter().filter(|lint| lint.segments.len() == 1).collect();
    let unused: syn::Path = syn::parse_quote!(unused);
    if kept.len() > 4 {
        kept = vec![&unused];
    }
    (!kept.is_empty()).then(|| regroup(brackets, quote!(allow(#(#kept),*))))
}
