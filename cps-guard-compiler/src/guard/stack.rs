//! The option `stack`: the whole function runs on a stack of a stated size.
//!
//! ```text
//! fn f(a: A) { body }    =>    fn f(a: A) { with_stack(BYTES, move || { let a = a; body }) }
//! ```

use super::function::Function;
use super::in_place::must_run_in_place;
use super::wrapper::size_of_stack;
use crate::diagnostics::Warning;
use crate::lints::clippy_allowances;
use crate::syntax::options::{Segments, Stack};
use crate::syntax::signature::{Parameter, allowing_what_is_expected};
use crate::syntax::tokens::{self, names_any};
use crate::syntax::types::closure_output;
use proc_macro2::TokenStream;
use quote::quote;

/// Why the option cannot act on `function`, if it cannot.
pub fn obstacle(function: &Function, segments: Segments) -> Option<Warning> {
    let at = function.options.stack.as_ref()?.at;
    let message = if segments != Segments::Native {
        "this target cannot give a function a larger stack, so `stack` does nothing. Limit the \
        depth of the input, or mark the code that recurses"
    } else if function.tracks_its_caller() {
        "this `#[track_caller]` function would lose its caller's location on another stack, \
        so `stack` does nothing. Put it on a function that this one calls"
    } else if must_run_in_place(function) {
        "the closure that this returns takes its signature from `impl Fn`, so `stack` does \
        nothing. Put it on a function that this one calls"
    } else {
        return None;
    };
    Some(Warning::new(at, message))
}

/// `body` on the stack that the function asks for, if it asks for one.
pub fn reserved(function: &Function, segments: Segments, body: TokenStream) -> TokenStream {
    let Some(stack) = &function.options.stack else { return body };
    let (rt, size, allowances) = (function.runtime(), size_of_stack(), clippy_allowances());
    if obstacle(function, segments).is_some() {
        return quote!(let #size = 0; #body);
    }
    let bytes = bytes(function, stack);
    let declaration = quote!(let #size: ::core::primitive::usize = #bytes;);
    if function.signature.is_async {
        return quote!(#declaration #body);
    }
    // Every parameter moves to the new stack, so that it drops there too.
    let take = |parameter: &Parameter| {
        let (name, conditions) = (&parameter.name, parameter.conditions());
        if parameter.is_receiver() {
            quote!(#conditions let _ = &#name;)
        } else {
            let attributes = allowing_what_is_expected(parameter.attributes_of_variable());
            quote!(#attributes #allowances let #name = #name;)
        }
    };
    let (taken, output) = (
        function.signature.parameters.iter().map(take),
        closure_output(&function.signature.output),
    );
    quote!(#declaration #rt::segments::with_stack(#size, move || -> #output { #(#taken)* #body }))
}

fn bytes(function: &Function, stack: &Stack) -> TokenStream {
    let rt = function.runtime();
    let Some(bytes) = &stack.bytes else { return quote!(#rt::segments::DEFAULT_STACK) };
    // A pattern is only matched in the body, so the size sees its variables through a reference.
    let lend = |parameter: &Parameter| {
        let (pattern, name) = (tokens::stream(&parameter.pattern), &parameter.name);
        let is_used = names_any(&pattern, &tokens::words(bytes));
        (is_used && !parameter.is_named()).then(|| quote!(#[allow(unused)] let #pattern = &#name;))
    };
    let lent = function.signature.parameters.iter().filter_map(lend);
    quote!({ #(#lent)* #bytes })
}
