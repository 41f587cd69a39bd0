//! Guards the futures and closures that a body writes, which may recurse after it has returned.
//!
//! ```text
//! Box::new(move |x| f(x))    =>    Box::new(move |x| guard(|| f(x)))
//! ```

use super::captures::guarded_captures;
use super::guard::{Guard, Step};
use super::results::Lazy;
use crate::names::count_ident;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::exprs::{self, path_ends_with, peel};
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::results::each_result;
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types::{self, Kind};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, Pat, parse_quote};

impl Guard<'_> {
    /// The user's body, in which the code that runs after the function has returned is guarded too,
    /// and whether there is any. Without segments it is only counted.
    pub fn body(&self, cycle: &[&Ident], has_segments: bool) -> (syn::Block, bool) {
        let mut body = self.function.source.block.clone();
        let mut results = Vec::new();
        each_result(&mut body, &mut |result| results.push(std::ptr::from_ref(result)));
        let lazy = Lazy::of(self.function);
        let mut deferred =
            Deferred { guard: self, cycle, has_segments, results, lazy, has_changed: false };
        deferred.visit_block_mut(&mut body);
        let has_changed = deferred.has_changed;
        (body, has_changed)
    }
}

/// `call(closure)`, where the closure's result has the type that the enclosing function or closure
/// returns. Without that, what it returns would not be coerced, and a closure among that would not
/// learn its parameters' types.
fn with_result_type(
    closure: &TokenStream,
    call: &dyn Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let (rt, result) = (rt(), hidden("result_type"));
    let call = call(quote!(#rt::segments::returning(#result, #closure)));
    quote!({ let #result = #rt::Type::new(); #rt::unreached!(return #result.any()); #call })
}

/// Guards the futures and closures that a body writes. Their recursion happens when they are
/// polled or called.
struct Deferred<'a> {
    guard: &'a Guard<'a>,
    cycle: &'a [&'a Ident],
    has_segments: bool,
    /// The expressions whose values the function returns. They are only compared.
    results: Vec<*const Expr>,
    lazy: Lazy,
    has_changed: bool,
}

/// What stands around an expression.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Around {
    Nothing,
    /// `Some(..)`, `Parser::new(..)` and the like.
    Constructor,
    /// `Box::new(..)`, or the same for `Rc` or `Arc`.
    Pointer,
    /// `Box::pin(..)` or `.boxed()`.
    Pin,
}

impl Deferred<'_> {
    fn recurses(&self, code: &Expr) -> bool {
        count_ident(code, |name| self.cycle.contains(&name)) > 0
    }

    fn guard_future(&mut self, future: &mut Expr, is_result: bool) {
        let [own, inner] = [Step::Result, Step::Inner].map(|step| self.guard.terms(step));
        // A guard around the whole result does the counting, if there is one.
        let terms = match self.lazy.holds(self.guard.function) {
            _ if !is_result => inner,
            Some(is_guarded_again) => quote!((if #is_guarded_again { #inner } else { #own })),
            None => own,
        };
        *future = parse_quote!(#terms.guard(#future));
        self.has_changed = true;
    }

    fn guard_closure(&mut self, closure: &mut syn::ExprClosure, is_result: bool) {
        let (rt, depth) = (rt(), hidden("depth"));
        let counter = self.guard.counter.filter(|_| is_result).into_iter();
        let count = quote!(#(let #depth = #rt::Depth::enter(&#counter); #depth.at(0);)*);
        self.has_changed = true;
        if !self.has_segments {
            let body = &closure.body;
            *closure.body = Expr::Verbatim(quote!({ #count match () { () => #body } }));
            return;
        }
        let limit = self.guard.limit(false);
        let allowances = clippy_allowances();
        let mut rebound = Vec::new();
        for (index, input) in closure.inputs.iter_mut().enumerate() {
            let given = hidden(&format!("argument{index}"));
            let pattern = if let Pat::Type(typed) = input { &mut *typed.pat } else { input };
            let pattern = std::mem::replace(pattern, parse_quote!(#given));
            rebound.push(quote!(#allowances let mut #given = #given; let #pattern = #given;));
        }
        let body = &closure.body;
        let guarded = |inner: TokenStream| {
            quote! {
                #rt::segments::guard(#rt::segments::is_roomy(), #limit, #inner)
            }
        };
        *closure.body = Expr::Verbatim(with_result_type(
            &quote!(|| { #count #(#rebound)* match () { () => #body } }),
            &guarded,
        ));
    }

    /// A closure that only borrows cannot outlive the call, unless it borrows nothing of it.
    fn may_be_returned(&self, closure: &syn::ExprClosure, around: Around) -> bool {
        let output = &self.guard.function.output;
        let names_a_closure = count_ident(output, |name| {
            ["Fn", "FnMut", "FnOnce", "fn"].iter().any(|word| name == word)
        }) > 0;
        types::kind_of(output) != Kind::Scalar
            && (closure.capture.is_some() || around > Around::Nothing || names_a_closure)
    }

    /// Closures in boxes may call each other, whatever they name.
    fn may_nest(&self, closure: &syn::ExprClosure, around: Around) -> bool {
        let mut is_call = |part: &Expr| match part {
            Expr::Call(call) => !exprs::is_constructor(&call.func),
            _ => matches!(part, Expr::MethodCall(_) | Expr::Macro(_)),
        };
        closure.asyncness.is_none()
            && ((self.recurses(&closure.body) && self.may_be_returned(closure, around))
                || (around == Around::Pointer && contains(&closure.body, &mut is_call)))
    }

    fn visit_operand(&mut self, expr: &mut Expr, around: Around) {
        let is_result = self.results.contains(&std::ptr::from_ref(expr));
        let is_counted = is_result && self.guard.counter.is_some();
        let is_wanted = match &*expr {
            Expr::Const(_) => return,
            Expr::Async(_) => around == Around::Pin || is_result || self.recurses(expr),
            Expr::Closure(closure) => {
                self.may_nest(closure, around) || (is_counted && closure.asyncness.is_none())
            }
            _ => false,
        };
        let captures = match &*expr {
            Expr::Closure(closure)
                if is_wanted && self.has_segments && around == Around::Pointer =>
            {
                guarded_captures(self.guard.function, closure)
            }
            _ => TokenStream::new(),
        };
        match expr {
            Expr::Call(call) if call.args.len() == 1 => {
                let inner = around_argument(&call.func);
                self.visit_expr_mut(&mut call.func);
                self.visit_operand(&mut call.args[0], inner);
            }
            Expr::MethodCall(call) if call.args.is_empty() => {
                let is_boxed = call.method == "boxed" || call.method == "boxed_local";
                let inner = if is_boxed { Around::Pin } else { Around::Nothing };
                self.visit_operand(&mut call.receiver, inner);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        match expr {
            _ if !(is_wanted && (self.has_segments || is_counted)) => {}
            Expr::Closure(closure) => self.guard_closure(closure, is_result),
            _ => self.guard_future(expr, is_result),
        }
        if !captures.is_empty() {
            *expr = Expr::Verbatim(quote!({ #captures #expr }));
        }
    }
}

/// What a call of `function` puts around its only argument.
fn around_argument(function: &Expr) -> Around {
    let Expr::Path(syn::ExprPath { path, .. }) = peel(function) else { return Around::Nothing };
    if path_ends_with(function, &["Box", "pin"]) {
        Around::Pin
    } else if ["Box", "Rc", "Arc"].iter().any(|name| path_ends_with(function, &[name, "new"])) {
        Around::Pointer
    } else if path.segments.iter().any(|segment| exprs::is_capitalised(&segment.ident)) {
        Around::Constructor
    } else {
        Around::Nothing
    }
}

impl VisitMut for Deferred<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.visit_operand(expr, Around::Nothing);
    }
}
