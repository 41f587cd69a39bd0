//! The user's body, as it stands in a closure.
//!
//! ```text
//! fn f(mut a: A) { body }    =>    let mut a = a; <check the limits>; match () { () => body }
//! ```
//!
//! A closure drops what it has captured in an order of its own, and captures only what its body
//! names. So each parameter is declared again as a variable, in order, as rustc does for an
//! `async fn`.

use super::function::Function;
use super::limits::Limits;
use crate::lints::clippy_allowances;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::signature::Parameter;
use crate::syntax::tokens::{hidden, text};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// The function's parameters as variables of a closure, so that they drop in their own order, after
/// the locals.
fn rebind(function: &Function) -> TokenStream {
    let allowances = clippy_allowances();
    let rebind = |parameter: &Parameter| {
        let (name, pattern, attributes) =
            (&parameter.name, &parameter.pattern, parameter.attributes_of_variable());
        if parameter.is_receiver() {
            return quote!(#attributes let _ = &#name;);
        }
        // What a pattern leaves behind drops with the whole value, which needs its own place.
        let whole = (!parameter.is_named()).then(|| {
            let conditions = parameter.conditions();
            quote!(#conditions #allowances let mut #name = #name;)
        });
        quote!(#whole #attributes #allowances let #(#pattern)* = #name;)
    };
    function.signature.parameters.iter().map(rebind).collect()
}

/// Statements that bind the parameters and check the limits.
pub fn entry(function: &Function, counter: Option<&Ident>, has_room: &TokenStream) -> TokenStream {
    let (rt, depth, options) = (function.runtime(), hidden("depth"), &function.options);
    // A future is counted each time that it is polled.
    let is_async = function.signature.is_async;
    let enter = counter
        .filter(|_| !is_async)
        .map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);));
    let counted = counter.map(|counter| {
        if is_async { quote!(#rt::Depth::current(&#counter)) } else { quote!(#depth.at(0)) }
    });
    let (max_depth, on_overflow) = (options.max_depth.clone(), options.on_overflow.clone());
    let limits = Limits { function: function.name(), max_depth, on_overflow, rt };
    let (check, parameters) =
        (limits.check(counted, has_room).map(|check| quote!(#check;)), rebind(function));
    quote!(#enter #parameters #check)
}

/// Statements that check the limits, and end in the value of `block`.
pub fn native(
    function: &Function,
    block: &TokenStream,
    counter: Option<&Ident>,
    has_room: &TokenStream,
) -> TokenStream {
    let entry = entry(function, counter, has_room);
    // The arm ends the temporaries of the body's tail before the parameters drop.
    quote!(#entry match () { () => #block })
}

/// The body of a function without limits, to stand in the function itself. It takes no more stack
/// than it did, unless the parameters must be bound again.
pub fn unguarded(function: &Function) -> TokenStream {
    let block = &function.body;
    let is_plain = |parameter: &Parameter| parameter.is_named() && !parameter.is_mutable();
    if function.signature.parameters.iter().all(is_plain) {
        return quote!(match () { () => #block });
    }
    native(function, &quote!(#block), None, &quote!(true))
}

/// Calls the closure that holds the body of `function`. An optimizer would merge a large array into
/// the function's own frame, which is made before the stack is checked.
pub fn call(function: &Function, closure: &TokenStream) -> TokenStream {
    let is_short = |length: &Node| text(length).trim_end_matches("usize").parse::<u8>().is_ok();
    let is_large =
        |part: &&Node| part.kind == Kind::Array && part.has(";") && !is_short(part.last());
    let rt = function.runtime();
    if function.body.all_outside(&[]).iter().any(is_large) {
        quote!(#rt::apart(#closure))
    } else {
        quote!(#closure())
    }
}
