//! The option `stack`: the whole function runs on a stack of a stated size.
//!
//! ```text
//! fn f(a: A) { body }    =>    fn f(a: A) { with_stack(BYTES, move || { let a = a; body }) }
//! ```

use crate::names::count_ident;
use crate::rust::choice::engine::must_run_in_place;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::types;
use crate::rust::tree::function::Function;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::FnArg;

/// The variable that holds the size.
pub fn size() -> TokenStream {
    hidden("stack").into_token_stream()
}

/// Why the option cannot act on `function`, if it cannot.
pub fn obstacle(function: &Function, has_stacks: bool) -> Option<&'static str> {
    if !has_stacks {
        Some(
            "this target cannot give a function a larger stack, so `stack` does nothing. Limit the \
            depth of the input, or mark the code that recurses",
        )
    } else if function.has_attribute("track_caller") && function.source.sig.asyncness.is_none() {
        Some(
            "this `#[track_caller]` function would lose its caller's location on another stack, \
            so `stack` does nothing. Put it on a function that this one calls",
        )
    } else if must_run_in_place(function) {
        Some(
            "the closure that this returns takes its signature from `impl Fn`, so `stack` does \
            nothing. Put it on a function that this one calls",
        )
    } else {
        None
    }
}

/// The statement that gives `size` its value, if the function has the option.
pub fn declaration(function: &Function, has_stacks: bool) -> Option<TokenStream> {
    let (stack, rt, size) = (function.source.options.stack.as_ref()?, rt(), size());
    let Some(bytes) = &stack.bytes else {
        let bytes = if has_stacks { quote!(#rt::segments::DEFAULT_STACK) } else { quote!(0) };
        return Some(quote!(let #size: ::core::primitive::usize = #bytes;));
    };
    // A pattern is only matched in the body, so the size sees its variables through a reference.
    let lend = |(written, plain): (&FnArg, &FnArg)| {
        let (FnArg::Typed(written), FnArg::Typed(plain)) = (written, plain) else { return None };
        let (pattern, name) = (&written.pat, &plain.pat);
        let is_plain = count_ident(pattern, |word| *word == types::text(name)) > 0;
        let is_used = count_ident(pattern, |word| count_ident(bytes, |used| used == word) > 0) > 0;
        (is_used && !is_plain).then(|| quote!(#[allow(unused)] let #pattern = &#name;))
    };
    let lent = function.source.sig.inputs.iter().zip(&function.plain_sig.inputs).filter_map(lend);
    Some(quote!(let #size: ::core::primitive::usize = { #(#lent)* #bytes };))
}

/// `body` on its stack. Every parameter moves there, so that it drops there too.
pub fn around(function: &Function, body: &TokenStream) -> TokenStream {
    let (rt, size, allowances) = (rt(), size(), clippy_allowances());
    let take = |input: &FnArg| match input {
        FnArg::Receiver(syn::Receiver { self_token, .. }) => quote!(let _ = &#self_token;),
        FnArg::Typed(syn::PatType { attrs, pat, .. }) => {
            quote!(#(#attrs)* #allowances let #pat = #pat;)
        }
    };
    let taken = function.plain_sig.inputs.iter().map(take);
    let output = match &function.output {
        never @ syn::Type::Never(_) => never.clone(),
        output => types::inferred(output),
    };
    quote!(#rt::segments::with_stack(#size, move || -> #output { #(#taken)* #body }))
}
