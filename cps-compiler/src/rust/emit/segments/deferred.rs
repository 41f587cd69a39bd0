//! Guards the futures and closures that a body writes, which may recurse after it has returned.
//!
//! ```text
//! Box::new(move |x| f(x))    =>    Box::new(move |x| guard(|| f(x)))
//! ```

use super::captures::guarded_captures;
use super::guard::{Guard, Step};
use super::own_results::is_adaptor;
use super::positions::{Position, Positions, around_argument};
use super::results::Lazy;
use crate::names::count_ident;
use crate::rust::syntax::exprs;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types::{self, Kind};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use proc_macro2::Ident;
use quote::quote;
use syn::{Expr, parse_quote};

impl Guard<'_> {
    /// The user's body, in which the code that runs after the function has returned is guarded too,
    /// and whether there is any. Without segments it is only counted.
    pub fn body(&self, cycle: &[&Ident], has_segments: bool) -> (syn::Block, bool) {
        let mut body = self.function.source.block.clone();
        let (positions, lazy) = (Positions::of(&mut body), Lazy::of(self.function));
        let mut deferred =
            Deferred { guard: self, cycle, has_segments, positions, lazy, has_changed: false };
        deferred.visit_block_mut(&mut body);
        let has_changed = deferred.has_changed;
        (body, has_changed)
    }
}

/// Guards the futures and closures that a body writes. Their recursion happens when they are
/// polled or called.
struct Deferred<'a> {
    guard: &'a Guard<'a>,
    cycle: &'a [&'a Ident],
    has_segments: bool,
    positions: Positions,
    lazy: Lazy,
    has_changed: bool,
}

impl Deferred<'_> {
    fn recurses(&self, code: &Expr) -> bool {
        count_ident(code, |name| self.cycle.contains(&name)) > 0
    }

    fn guard_future(&self, future: &mut Expr, is_result: bool) {
        let [own, inner] = [Step::Result, Step::Inner].map(|step| self.guard.terms(step));
        // A guard around the whole result does the counting, if there is one.
        let terms = match self.lazy.holds(self.guard.function) {
            _ if !is_result => inner,
            Some(is_guarded_again) => quote!((if #is_guarded_again { #inner } else { #own })),
            None => own,
        };
        *future = parse_quote!(#terms.guard(#future));
    }

    /// Guards a boxed iterator that is only a part of the result, as in `Walk(Box::new(..))`. The
    /// call passes on the type that is expected there, and rustc says whether that is such a box.
    fn guard_part(&self, boxed: &mut Expr) {
        let (rt, terms, part) = (rt(), self.guard.terms(Step::Result), hidden("part"));
        let is_guarded_again =
            self.lazy.holds(self.guard.function).unwrap_or_else(|| quote!(false));
        *boxed = parse_quote! {
            #rt::pass_through(#boxed, |#part| if #is_guarded_again { #part } else {
                #rt::type_at(&#part).ask().is_lazy().guard_box(|| #terms, #part)
            })
        };
    }

    fn is_boxed_part(&self, expr: &Expr) -> bool {
        let Expr::Call(call) = expr else { return false };
        around_argument(&call.func) == Some(Position::Pointer)
            && (call.args.len() == 1 && self.positions.has(&call.args[0], Position::Result))
            && matches!(&call.args[0], Expr::MethodCall(last) if is_adaptor(&last.method))
    }

    fn may_nest(&self, closure: &syn::ExprClosure, is_at: &dyn Fn(Position) -> bool) -> bool {
        let output = &self.guard.function.output;
        let is_closure_type =
            |name: &Ident| ["Fn", "FnMut", "FnOnce", "fn"].iter().any(|word| name == word);
        // A closure that only borrows cannot outlive the call, unless it borrows nothing of it.
        let may_be_returned = types::kind_of(output) != Kind::Scalar
            && (closure.capture.is_some()
                || [Position::Constructor, Position::Pointer].into_iter().any(is_at)
                || count_ident(output, is_closure_type) > 0);
        // Closures in boxes may call each other, whatever they name.
        let mut is_call = |part: &Expr| match part {
            Expr::Call(call) => !exprs::is_constructor(&call.func),
            _ => matches!(part, Expr::MethodCall(_) | Expr::Macro(_)),
        };
        (may_be_returned && self.recurses(&closure.body))
            || (is_at(Position::Pointer) && contains(&closure.body, &mut is_call))
    }
}

impl VisitMut for Deferred<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_at = |position| self.positions.has(expr, position);
        let (is_result, is_boxed) = (is_at(Position::Result), is_at(Position::Pointer));
        let has_count = self.guard.counter.is_some();
        let (is_wanted, is_counted) = match &*expr {
            Expr::Const(_) => return,
            Expr::Async(_) => (is_at(Position::Pin) || is_result || self.recurses(expr), is_result),
            Expr::Closure(closure) if closure.asyncness.is_none() => {
                (self.may_nest(closure, &is_at), is_result)
            }
            _ => (self.is_boxed_part(expr), self.is_boxed_part(expr)),
        };
        let captures = match &*expr {
            Expr::Closure(closure) if is_wanted && is_boxed && self.has_segments => {
                Some(guarded_captures(self.guard.function, closure)).filter(|all| !all.is_empty())
            }
            _ => None,
        };
        visit_mut::visit_expr_mut(self, expr);
        if !((is_wanted && self.has_segments) || (is_counted && has_count)) {
            return;
        }
        self.has_changed = true;
        match expr {
            Expr::Closure(closure) => self.guard.closure(closure, is_result, self.has_segments),
            Expr::Async(_) => self.guard_future(expr, is_result),
            _ => self.guard_part(expr),
        }
        if let Some(captures) = captures {
            *expr = Expr::Verbatim(quote!({ #captures #expr }));
        }
    }
}
