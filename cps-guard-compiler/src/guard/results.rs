//! Guards the iterator or future that a function returns, whatever code has made it.
//!
//! ```text
//! fn f() -> Box<dyn Iterator> { body }    =>    fn f() -> Box<dyn Iterator> { Box::new(guard(body)) }
//! ```
//!
//! rustc says whether the result is such a thing, so an alias hides nothing, and a trait of the
//! user's with the same name is left alone.

use super::function::Function;
use super::own_results::may_return_own_result;
use super::positions::results;
use super::wrapper::{Guard, Step};
use crate::diagnostics::Warning;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, hidden, is_listed, names_any};
use crate::syntax::types::{bounds, has_impl_trait, inferred, is_never, is_scalar, named, parts};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// How the result of a function may need a guard.
#[derive(Clone, Copy, PartialEq)]
pub enum Lazy {
    No,
    /// It may be a boxed iterator or future, which keeps its type under the guard.
    MaybeBoxed,
    /// It has `impl Iterator` or `impl Future` in it, and the guard becomes the hidden type.
    Opaque {
        question: &'static str,
        is_wrapped: bool,
    },
    /// The same, but the guard cannot be the hidden type, so only a box is guarded.
    OpaqueAsItIs,
}

const ITERATORS: &[&str] =
    &["Iterator", "DoubleEndedIterator", "ExactSizeIterator", "FusedIterator"];
/// The other traits that the runtime's guard has if what it holds does.
const KEPT: &[&str] =
    &["Clone", "Debug", "Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe", "Sized"];

/// The bounds of `impl ..`, alone or as the first argument of `Option` or `Result`, and whether it
/// is the latter.
fn opaque(output: &TokenStream) -> Option<(Vec<String>, bool)> {
    let alone = bounds(&tokens::list(output)).map(|bounds| (bounds, false));
    alone.or_else(|| {
        Some((bounds(&named(output).map(|_| tokens::list(&parts(output).first()))?)?, true))
    })
}

/// Whether a call of the function by its path stands in an argument of a named function, which may
/// box the result.
fn passes_on_own_result(function: &Function) -> bool {
    let is_own = |part: &Node| {
        part.kind == Kind::Call && part.first().name().as_ref() == Some(function.name())
    };
    function.body.contains(&|part| {
        part.kind == Kind::Call && !part.first().is_constructor() && part.last().contains(&is_own)
    })
}

fn has_box(function: &Function) -> bool {
    let is_boxing = |word: &Ident| {
        let word = word.to_string();
        word == "dyn" || word.contains("Box") || word.starts_with("boxed")
    };
    tokens::words(&function.body).iter().any(is_boxing)
}

impl Lazy {
    pub fn of(function: &Function) -> Lazy {
        let output = &function.signature.output;
        if is_scalar(output) || is_never(output) || tokens::is(&tokens::list(output), 0, "&") {
            return Lazy::No;
        }
        // A future that the body writes is guarded where it stands, which needs no second box.
        if results(&function.body).iter().all(|result| result.kind == Kind::Async) {
            return Lazy::No;
        }
        if !has_impl_trait(output) {
            return Lazy::MaybeBoxed;
        }
        let Some((bounds, is_wrapped)) = opaque(output) else { return Lazy::No };
        let (question, traits) = if bounds.iter().any(|name| name == "Future") {
            ("is_future", &["Future"][..])
        } else {
            ("is_iterator", ITERATORS)
        };
        if !bounds.iter().any(|name| is_listed(name, traits)) {
            return Lazy::No;
        }
        let is_kept = |name: &String| is_listed(name, traits) || is_listed(name, KEPT);
        // Only a box lets the hidden type hold itself, and a guard would slow a tight loop down.
        let may_nest = function.is_marked
            || function.options.max_depth.is_some()
            || function.options.stack.is_some()
            || has_box(function)
            || passes_on_own_result(function);
        if !may_nest {
            Lazy::No
        } else if bounds.iter().all(is_kept) && !may_return_own_result(function) {
            Lazy::Opaque { question, is_wrapped }
        } else {
            Lazy::OpaqueAsItIs
        }
    }

    /// An expression that says whether the result gets a guard, unless it never does.
    pub fn holds(self, function: &Function) -> Option<TokenStream> {
        let (rt, output) = (function.runtime(), inferred(&function.signature.output));
        match self {
            Lazy::No | Lazy::OpaqueAsItIs => None,
            Lazy::MaybeBoxed => Some(quote!(#rt::Type::<#output>::new().ask().is_lazy().holds())),
            Lazy::Opaque { .. } => Some(quote!(true)),
        }
    }
}

impl Guard<'_> {
    /// An expression for the result of `call`, under a guard if it needs one.
    pub fn guarded_result(&self, lazy: Lazy, call: TokenStream) -> TokenStream {
        let (rt, terms, result) = (self.function.runtime(), hidden("terms"), hidden("result"));
        let ask = quote!(#rt::type_at(&#result).ask());
        let guarded = match lazy {
            Lazy::No | Lazy::OpaqueAsItIs => return call,
            Lazy::MaybeBoxed => quote!(#ask.is_lazy().guard_box(#terms, #result)),
            Lazy::Opaque { question, is_wrapped } => {
                let question = format_ident!("{question}");
                if is_wrapped {
                    let question = format_ident!("{question}_inside");
                    quote!(#ask.#question().guard_inside(#terms, #result))
                } else {
                    quote!(#ask.#question().guard_opaque(#terms, #result))
                }
            }
        };
        let own = self.terms(Step::Result);
        // Most results need no guard, and the closure keeps the terms out of their debug frames.
        // `max_bytes` may name a parameter, so it is read before the body takes those.
        let own = if self.budget().is_some() {
            quote!({ let #terms = #own; move || #terms })
        } else {
            quote!(|| #own)
        };
        quote!({ let #terms = #own; let #result = #call; #guarded })
    }

    /// The warning for a result that may recurse and cannot be guarded. Only a trait object lets
    /// an `impl Trait` hold itself.
    pub fn unguarded_result(&self, lazy: Lazy) -> Option<Warning> {
        let (function, name) = (self.function, self.function.name());
        let message = "the `impl Trait` that this returns is not protected, since it has a bound \
            that a guard lacks, or may be passed on from a recursive call. Return a \
            `Box<dyn Iterator>` or a `Pin<Box<dyn Future>>`";
        (lazy == Lazy::OpaqueAsItIs
            && (has_box(function) || passes_on_own_result(function))
            && names_any(&function.body, std::slice::from_ref(name)))
        .then(|| Warning::new(name.span(), message))
    }
}
