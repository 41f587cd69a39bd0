//! Guards the futures and closures that a body writes, which may recurse after it has returned.
//!
//! ```text
//! Box::new(move |x| f(x))    =>    Box::new(move |x| guard(|| f(x)))
//! ```

use super::captures::guarded_captures;
use super::own_results::is_adaptor;
use super::positions::{Position, Positions, wrapped};
use super::results::Lazy;
use super::wrapper::{Guard, Step};
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{has_word, hidden, names_any};
use crate::syntax::types;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// Guards the futures and closures that a body writes. Their recursion happens when they are
/// polled or called. Without segments they are only counted.
pub struct Deferred<'a> {
    guard: &'a Guard<'a>,
    /// The names of the functions that the body is seen to be recursive with.
    cycle: &'a [Ident],
    positions: Positions<'a>,
    lazy: Lazy,
}

impl<'a> Deferred<'a> {
    pub fn new(guard: &'a Guard<'a>, cycle: &'a [Ident]) -> Deferred<'a> {
        let (positions, lazy) = (Positions::of(&guard.function.body), Lazy::of(guard.function));
        Deferred { guard, cycle, positions, lazy }
    }

    /// The tokens of `node` with its guards, if it has any.
    pub fn guarded(&self, node: &Node) -> Option<TokenStream> {
        let is_at = |position| self.positions.has(node, position);
        let (is_wanted, is_counted) = match node.kind {
            Kind::Token | Kind::Macro | Kind::Const => return None,
            Kind::Async => {
                let is_result = is_at(Position::Result);
                (is_result || is_at(Position::Pin) || names_any(node, self.cycle), is_result)
            }
            Kind::Closure if !node.has("async") => (self.may_nest(node), is_at(Position::Result)),
            _ if self.is_boxed_part(node) => (true, true),
            _ => (false, false),
        };
        let inner = &mut |part: &Node| self.guarded(part);
        let has_limit =
            || self.guard.counter.is_some() || self.guard.outermost_in_place().is_some();
        if !((is_wanted && self.guard.has_segments()) || (is_counted && has_limit())) {
            return node.rewrite(inner);
        }
        if node.kind == Kind::Closure {
            let closure = self.guard.closure(node, is_counted, inner);
            let is_boxed = is_wanted && is_at(Position::Pointer) && self.guard.has_segments();
            let captures = is_boxed.then(|| guarded_captures(self.guard.function, node));
            return Some(match captures.filter(|all| !all.is_empty()) {
                Some(captures) => quote!({ #captures #closure }),
                None => closure,
            });
        }
        let code = node.rewrite(inner).unwrap_or_else(|| node.to_token_stream());
        Some(if node.kind == Kind::Async {
            self.future(&code, is_counted)
        } else {
            self.part(&code)
        })
    }

    fn future(&self, future: &TokenStream, is_result: bool) -> TokenStream {
        let [own, inner] = [Step::Result, Step::Inner].map(|step| self.guard.terms(step));
        // A guard around the whole result does the counting, if there is one.
        let terms = match self.lazy.holds(self.guard.function) {
            _ if !is_result => inner,
            Some(is_guarded_again) => quote!((if #is_guarded_again { #inner } else { #own })),
            None => own,
        };
        quote!(#terms.guard(#future))
    }

    /// Guards a boxed iterator that is only a part of the result, as in `Walk(Box::new(..))`. The
    /// call passes on the type that is expected there, and rustc says whether that is such a box.
    fn part(&self, boxed: &TokenStream) -> TokenStream {
        let function = self.guard.function;
        let (rt, terms, part) =
            (function.runtime(), self.guard.terms(Step::Result), hidden("part"));
        let is_guarded_again = self.lazy.holds(function).unwrap_or_else(|| quote!(false));
        quote! {
            #rt::pass_through(#boxed, |#part| if #is_guarded_again { #part } else {
                #rt::type_at(&#part).ask().is_lazy().guard_box(|| #terms, #part)
            })
        }
    }

    fn is_boxed_part(&self, expr: &Node) -> bool {
        expr.kind == Kind::Call
            && matches!(
                wrapped(expr),
                Some((inner, Position::Pointer))
                    if is_adaptor(inner) && self.positions.has(inner, Position::Result)
            )
    }

    fn may_nest(&self, closure: &Node) -> bool {
        let (output, body) = (&self.guard.function.signature.output, closure.last());
        let is_at = |position| self.positions.has(closure, position);
        // A closure that only borrows cannot outlive the call, unless it borrows nothing of it.
        let may_be_returned = || {
            !types::is_scalar(output)
                && (closure.has("move")
                    || is_at(Position::Constructor)
                    || is_at(Position::Pointer)
                    || has_word(output, &["Fn", "FnMut", "FnOnce", "fn"]))
        };
        // Closures in boxes may call each other, whatever they name.
        (names_any(body, self.cycle) && may_be_returned())
            || (is_at(Position::Pointer) && body.contains(&Node::is_call))
    }
}
