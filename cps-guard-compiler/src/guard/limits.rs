//! The check of `max_depth` and `max_bytes` with which a function starts, on every engine.
//!
//! ```text
//! max_depth = 9, on_overflow = None    =>    if !has_room || depth > 9 { return None; }
//! ```

use crate::syntax::options::Options;
use crate::syntax::signature::Signature;
use crate::syntax::tokens::{self, has_word, unraw};
use crate::syntax::{outline::Kind, parser, types};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

pub struct Limits<'a> {
    pub function: &'a Ident,
    pub max_depth: Option<TokenStream>,
    pub on_overflow: Option<TokenStream>,
    /// The path of the runtime.
    pub rt: TokenStream,
}

impl Limits<'_> {
    /// What a function does on entry. `depth` records the call and gives its depth.
    pub fn check(&self, depth: Option<TokenStream>, has_room: &TokenStream) -> Option<TokenStream> {
        let (name, rt) = (unraw(self.function), &self.rt);
        Some(match (depth, &self.max_depth, &self.on_overflow) {
            (None, _, None) => return None,
            (Some(depth), Some(max), Some(value)) => {
                // A refusal of stack must be read in any case, or the next function would find it.
                quote!(if !#has_room || #depth > #rt::limit(#max) { return #value; })
            }
            (Some(depth), Some(max), None) => {
                let span = max.clone().into_iter().next()?.span();
                let panic = quote_spanned!(span=> #rt::too_deep(#name, #rt::limit(#max)));
                quote!(if #depth > #rt::limit(#max) { #panic; })
            }
            (depth, _, value) => {
                let depth = depth.map(|depth| quote!(#depth;));
                let refusal = value.as_ref().map(|value| quote!(if !#has_room { return #value; }));
                quote!({ #depth #refusal })
            }
        })
    }
}

/// `#[async_trait]` and `#[async_recursion]` make an `async fn` return a boxed future before the mark
/// sees it. Its `on_overflow` may still be written as what the future gives, and this converts it.
pub fn overflow_as_a_future(options: &Options, signature: &Signature) -> Option<TokenStream> {
    let (value, output, rt) = (options.on_overflow.as_ref()?, &signature.output, options.runtime());
    let is_boxed = has_word(output, &["Future"])
        && types::head(&tokens::list(output)).is_some_and(|head| head == "Pin");
    // A macro such as `panic!` may have no type to ask about, and a future that is written out needs
    // the type that is expected of it.
    let has_type = ![Kind::Macro, Kind::Vector].contains(&parser::value(value).peel().kind)
        && !has_word(value, &["pin", "boxed", "boxed_local", "async", "default"]);
    (is_boxed && has_type && !signature.is_async)
        .then(|| quote!(#rt::Overflow::new(#value).future()))
}

/// Whether `value`, such as `Err(..)` or `None`, is plainly of another type than `output`.
pub fn is_of_another_type(value: &TokenStream, output: &TokenStream) -> bool {
    let (variant, written) = (parser::value(value), tokens::list(output));
    let variant = if variant.kind == Kind::Call { variant.first() } else { &variant };
    let head = types::head(&written).map(|head| head.to_string()).unwrap_or_default();
    let is_neither = types::is_scalar(output)
        || tokens::is(&written, 0, "&")
        || tokens::is_listed(&head, &["Self", "String", "Vec", "Ordering"]);
    if variant.is_named(&["Err", "Ok"]) {
        is_neither
            || head == "Option"
            || (has_word(output, &["fmt"]) && !has_word(value, &["fmt", "Error", "Ok"]))
    } else {
        variant.is_named(&["None", "Some"]) && (is_neither || head == "Result")
    }
}

/// The members of the cycles that an inherited `on_overflow` cannot be meant for, since none of them
/// could return it. Such a cycle is usually a method that calls another of the same name. It keeps
/// `max_depth`. `differs` says whether a function inherits a value of another type.
pub fn spared_from_overflow(cycles: &[Vec<usize>], differs: &dyn Fn(usize) -> bool) -> Vec<usize> {
    let spared: Vec<&[usize]> = cycles
        .iter()
        .map(Vec::as_slice)
        .filter(|cycle| cycle.iter().all(|&index| differs(index)))
        .collect();
    if spared.len() < cycles.len() { spared.concat() } else { Vec::new() }
}
