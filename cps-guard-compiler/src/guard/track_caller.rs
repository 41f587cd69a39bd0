//! The guard of a `#[track_caller]` function, which must not run in a closure.
//!
//! ```text
//! #[track_caller] fn f() { body }    =>    fn f() { if can_stay { body } else { guard(|| body) } }
//! ```
//!
//! A closure does not pass its caller's location on. So a native body stays in the function itself
//! for as long as there is any room, and a machine runs there from the first level. A function that
//! recurses without a machine gets a warning. Where that rests on the name of a method, rustc is
//! asked what the receiver is.

use super::function::Function;
use super::wrapper::Guard;
use crate::diagnostics::Warning;
use crate::syntax::options::Package;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::parser;
use crate::syntax::tokens::{has_word, hidden, is, stream, without_fragments};
use crate::syntax::types::has_impl_trait;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

/// What is known of the calls that a function makes within its cycle.
#[derive(Clone, Copy, PartialEq)]
pub enum Calls {
    None,
    /// There are this many, and each is that of a method on a receiver whose type is not known.
    Uncertain(usize),
    Likely,
}

/// The variable whose type says whether a machine keeps the location.
pub fn is_location_kept() -> Ident {
    hidden("is_location_kept")
}

/// An expression whose type says whether the receiver of `call` leads to the `self` of `callee`.
fn route(call: &Node, method: &Ident, callee: &Function) -> Option<TokenStream> {
    let (rt, own) = (callee.runtime(), callee.signature.receiver()?);
    let written = without_fragments(if own.ty().is_empty() { &own.pattern } else { own.ty() });
    let start = usize::from(is(&written, 0, "&")) + if is(&written, 1, "'") { 2 } else { 0 };
    let (passing, start) = match start {
        0 => (quote!(move), 0),
        _ if is(&written, start, "mut") => (quote!(mut), start + 1),
        _ => (quote!(ref), start),
    };
    let target = if own.ty().is_empty() { quote!(Self) } else { stream(&written[start..]) };
    let arguments = call.arguments().into_iter().enumerate().map(|(index, argument)| {
        let name = hidden(&index.to_string());
        if argument.is_place() {
            quote!(#name = #argument)
        } else {
            quote!(#name = if true { #rt::any() } else { #rt::never() })
        }
    });
    // With the macro's own span, lints pass over the probe.
    let (receiver, mut method) = (call.first(), method.clone());
    method.set_span(method.span().resolved_at(Span::call_site()));
    Some(quote!(#rt::reaches!(#passing #target, #receiver, #method(#(#arguments),*))))
}

/// Puts a question in front of each call of a method that has the name of one in the cycle.
struct Questions<'a> {
    cycle: &'a [&'a Function],
    count: usize,
}

impl Questions<'_> {
    fn asking(&mut self, node: &Node) -> Option<TokenStream> {
        let inside = node.rewrite(&mut |part| self.asking(part));
        let Some(method) = node.name().filter(|_| node.kind == Kind::MethodCall) else {
            return inside;
        };
        let is_named = |callee: &&&Function| {
            *callee.name() == method
                && callee.signature.parameters.len() == node.arguments().len() + 1
        };
        let (is_kept, mut questions) = (is_location_kept(), TokenStream::new());
        for callee in self.cycle.iter().filter(is_named) {
            let warning = warning(callee, method.span());
            questions.extend(
                route(node, &method, callee)
                    .map(|route| quote!((#route).not().or(#is_kept).#warning();)),
            );
        }
        if questions.is_empty() {
            return inside;
        }
        self.count += 1;
        let (rt, call) =
            (self.cycle[0].runtime(), inside.unwrap_or_else(|| node.to_token_stream()));
        Some(quote!(#rt::after({ #questions }, #call)))
    }
}

/// The runtime's method that warns if the answer is no.
fn warning(function: &Function, at: Span) -> Ident {
    let is_guard = function.options.package == Package::Guard;
    Ident::new(if is_guard { "location_is_lost_on_segments" } else { "location_is_lost" }, at)
}

pub const LOSES_LOCATION: &str = "only a machine keeps the location of `#[track_caller]` at any \
    depth, and this function cannot have one (`cps explain` says why). Pass `Location::caller()` \
    to a recursive helper instead";

fn lost_location(function: &Function) -> Warning {
    let message = if function.options.package == Package::Guard {
        "this `#[track_caller]` function loses its caller's location on a new stack segment. Pass \
        `Location::caller()` to a recursive helper instead, or depend on `cps-dsl`, whose machine \
        can keep it"
    } else {
        LOSES_LOCATION
    };
    Warning::new(function.name().span(), message)
}

impl Guard<'_> {
    /// The body of the function, whose own is `block`.
    pub fn tracking_the_caller(
        &self,
        block: &TokenStream,
        (cycle, calls): (&[&Function], Calls),
        machine: Option<&TokenStream>,
        warnings: &mut Vec<Warning>,
    ) -> TokenStream {
        let (function, rt, native) = (self.function, self.function.runtime(), self.native(block));
        // The body stands in the function twice, so what it declares would exist twice.
        if has_word(&native, &["static", "impl", "thread_local"])
            || has_impl_trait(&function.signature.output)
        {
            let message = "this `#[track_caller]` function would lose its caller's location on a \
                new stack segment, so it is not protected. Pass `Location::caller()` to a \
                recursive helper instead";
            warnings.push(Warning::new(function.name().span(), message));
            return native;
        }
        let (is_kept, stay) = (is_location_kept(), hidden("stay"));
        let answer = if machine.is_some() { quote!(_) } else { quote!(#rt::No) };
        let mut questions = Questions { cycle, count: 0 };
        let asking = questions.asking(&parser::value(block));
        let asked =
            if questions.count == 0 { Calls::None } else { Calls::Uncertain(questions.count) };
        let is_settled = calls == asked && !function.is_marked;
        let in_place = asking
            .filter(|_| is_settled)
            .map_or_else(|| native.clone(), |asking| self.native(&asking));
        let warning = warning(function, function.name().span());
        let check = (!is_settled && machine.is_some()).then(|| quote!(#is_kept.#warning();));
        if !is_settled && machine.is_none() && (calls != Calls::None || function.is_marked) {
            warnings.push(lost_location(function));
        }
        let guarded = self.around(&native);
        quote! {
            let (#stay, #is_kept) = (#rt::segments::stay(), #rt::Type::<#answer>::new());
            if #stay.is_some() { #machine #check #in_place } else { #guarded }
        }
    }
}
