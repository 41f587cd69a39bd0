//! Guards the iterator or future that a function returns, whatever code has made it.
//!
//! ```text
//! fn f() -> Box<dyn Iterator> { body }    =>    fn f() -> Box<dyn Iterator> { Box::new(guard(body)) }
//! ```
//!
//! rustc says whether the result is such a thing, so an alias hides nothing, and a trait of the
//! user's with the same name is left alone.

use super::guard::{Guard, Step, start_of_budget};
use super::own_results::may_return_own_result;
use crate::names::{count_ident, is_listed};
use crate::rust::syntax::diagnostics::Warning;
use crate::rust::syntax::exprs;
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::results::each_result;
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types::{self, Kind};
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, Type, TypeParamBound};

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
fn opaque(output: &Type) -> Option<(Vec<String>, bool)> {
    let name = |bound: &TypeParamBound| match bound {
        TypeParamBound::Trait(bound) => {
            bound.path.segments.last().map(|last| last.ident.to_string())
        }
        _ => None,
    };
    match types::peel(output) {
        Type::ImplTrait(bounds) => Some((bounds.bounds.iter().filter_map(name).collect(), false)),
        Type::Path(path) => {
            let syn::PathArguments::AngleBracketed(list) = &path.path.segments.last()?.arguments
            else {
                return None;
            };
            let syn::GenericArgument::Type(first) = list.args.first()? else { return None };
            opaque(first).filter(|(_, is_wrapped)| !is_wrapped).map(|(bounds, _)| (bounds, true))
        }
        _ => None,
    }
}

/// Whether a call of the function by its path stands in an argument of a named function, which may box the result.
fn passes_on_own_result(function: &Function) -> bool {
    let name = function.name().to_string();
    let names_it = |given: &Expr| {
        contains(
            given,
            &mut |part| matches!(part, Expr::Call(call) if exprs::path_ends_with(&call.func, &[&name])),
        )
    };
    let body = exprs::block_expr(function.source.block.clone());
    contains(
        &body,
        &mut |part| matches!(part, Expr::Call(call) if !exprs::is_constructor(&call.func) && call.args.iter().any(names_it)),
    )
}

fn has_box(function: &Function) -> bool {
    let is_boxing = |word: &Ident| {
        let word = word.to_string();
        word == "dyn" || word.contains("Box") || word.starts_with("boxed")
    };
    count_ident(&function.source.block, is_boxing) > 0
}

impl Lazy {
    pub fn of(function: &Function) -> Lazy {
        let output = &function.output;
        if types::kind_of(output) != Kind::Unknown || matches!(output, Type::Never(_)) {
            return Lazy::No;
        }
        // A future that the body writes is guarded where it stands, which needs no second box.
        let (mut body, mut are_all_written) = (function.source.block.clone(), true);
        each_result(&mut body, &mut |result| are_all_written &= matches!(result, Expr::Async(_)));
        if are_all_written {
            return Lazy::No;
        }
        if !types::has_impl_trait(output) {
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
        let may_nest = matches!(function.source.owner, Owner::Unseen)
            || function.max_depth.is_some()
            || function.source.options.stack.is_some()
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
        let (rt, output) = (rt(), types::inferred(&function.output));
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
        let (rt, terms, result) = (rt(), hidden("terms"), hidden("result"));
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

    /// For a target without segments: `code`, with what it returns counted for `max_depth`.
    pub fn only_counted(&self, code: &TokenStream) -> TokenStream {
        let (rt, start, lazy) = (rt(), start_of_budget(), Lazy::of(self.function));
        let declaration = self.budget().map(|_| quote!(#rt::counter!(#start);));
        let output = types::inferred(&self.function.output);
        let call = if self.function.source.sig.asyncness.is_some() {
            self.around(code)
        } else if lazy == Lazy::No || self.function.has_attribute("track_caller") {
            return quote!(#declaration #code);
        } else {
            quote!(#rt::once(move || -> #output { #code })())
        };
        let counted = self.guarded_result(lazy, call);
        quote!(#declaration #counted)
    }

    /// The warning for a result that may recurse and cannot be guarded. Only a trait object lets
    /// an `impl Trait` hold itself.
    pub fn unguarded_result(&self, lazy: Lazy) -> Option<Warning> {
        let (function, name) = (self.function, self.function.name());
        let has = |test: &dyn Fn(&Ident) -> bool| count_ident(&function.source.block, test) > 0;
        let message = "the `impl Trait` that this returns is not protected, since it has a bound \
            that a guard lacks, or may be passed on from a recursive call. Return a \
            `Box<dyn Iterator>` or a `Pin<Box<dyn Future>>`";
        (lazy == Lazy::OpaqueAsItIs
            && (has_box(function) || passes_on_own_result(function))
            && has(&|word| word == name))
        .then(|| Warning::new(name.span(), message))
    }
}
