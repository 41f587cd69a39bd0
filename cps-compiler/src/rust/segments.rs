//! The `segments` engine: the body stays native, and runs on a new stack segment when the current one is nearly full.
//!
//! ```text
//! fn f(mut a: A) -> R { body }    =>    fn f(a: A) -> R { guard(is_roomy(), move || -> R { let mut a = a; body }) }
//! ```

use super::finish::CloseMacros;
use super::function::{Function, Parameter};
use super::runtime::limit_check;
use super::syntax::{self, peel};
use super::types;
use super::variables::{Kind, Variables, hidden, rt};
use super::walk::{VisitMut, visit_mut};
use crate::names::{count_ident, unraw};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Expr, Pat, parse_quote};

/// The default cap on a function's native frames. The runtime has the figures.
#[derive(Clone, Copy, PartialEq)]
pub enum Cap {
    Default,
    /// Only the want of a proof keeps the function off the machine, and that must not stop it sooner.
    Wide,
}

/// A function whose body runs on segments.
pub struct Guard<'a> {
    pub function: &'a Function,
    pub cap: Cap,
    /// The static that counts the depth.
    pub counter: Option<&'a Ident>,
}

fn clippy_allowances() -> TokenStream {
    quote!(#[allow(clippy::redundant_locals, clippy::used_underscore_binding, clippy::no_effect_underscore_binding)])
}

/// The function's parameters as variables of a closure, so that they drop in their own order, after the locals.
fn rebind(function: &Function, variables: &Variables) -> TokenStream {
    let attributes = function.source.sig.inputs.iter().map(|input| match input {
        syn::FnArg::Receiver(receiver) => &receiver.attrs,
        syn::FnArg::Typed(typed) => &typed.attrs,
    });
    let (mut prologue, allowances) = (function.prologue.iter(), clippy_allowances());
    let rebind = |(parameter, attributes): (&Parameter, &Vec<syn::Attribute>)| {
        let (variable, name) = (&variables[parameter.var], variables.name(parameter.var));
        let (given, mutability) = (&variable.ident, variable.mut_token.or(variable.mutable.then(Default::default)));
        let pattern = variable.generated.then(|| prologue.next()).flatten().into_iter().flatten();
        if name == "self" {
            quote!(let _ = &#name;)
        } else {
            quote!(#(#attributes)* #allowances let #mutability #name = #given; #(#pattern)*)
        }
    };
    function.parameters.iter().zip(attributes).map(rebind).collect()
}

/// Statements that check the limits, and end in the value of `body`.
pub fn native(
    function: &Function,
    body: &syn::Block,
    variables: &Variables,
    counter: Option<&Ident>,
    has_room: &TokenStream,
) -> TokenStream {
    let entry = entry(function, variables, counter, has_room);
    // The arm ends the temporaries of the body's tail before the parameters drop.
    quote!(#entry match () { () => #body })
}

/// Statements that bind the parameters and check the limits.
pub fn entry(
    function: &Function,
    variables: &Variables,
    counter: Option<&Ident>,
    has_room: &TokenStream,
) -> TokenStream {
    let (rt, depth) = (rt(), hidden("depth"));
    // A future is counted each time that it is polled.
    let is_async = function.source.sig.asyncness.is_some();
    let enter = counter.filter(|_| !is_async).map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);));
    let counted =
        counter.map(|counter| if is_async { quote!(#rt::Depth::current(&#counter)) } else { quote!(#depth.at(0)) });
    let mut check = limit_check(function, counted, has_room);
    check.iter_mut().for_each(|check| CloseMacros(variables).visit_expr_mut(check));
    let (check, parameters) = (check.into_iter(), rebind(function, variables));
    quote!(#enter #parameters #(#check;)*)
}

/// Whether a closure in the body may learn its signature from `-> impl Fn(..)`. Inside a guard it would not.
pub fn must_run_in_place(function: &Function) -> bool {
    let is_closure_trait = |name: &Ident| {
        ["Fn", "FnMut", "FnOnce", "AsyncFn", "AsyncFnMut", "AsyncFnOnce"].iter().any(|word| name == word)
    };
    let written = types::text(&function.output);
    let may_return_a_borrow = written.split_once("->").is_some_and(|(_, result)| result.contains(['&', '\'']));
    let mut needs_signature = |expr: &Expr| match expr {
        Expr::Closure(closure) => {
            closure.inputs.iter().any(|input| may_return_a_borrow || !matches!(input, Pat::Type(_)))
        }
        _ => false,
    };
    types::has_impl_trait(&function.output)
        && count_ident(&function.output, is_closure_trait) > 0
        && syntax::contains(&function.body, &mut needs_signature)
}

/// Whether the function may go on, given `max_bytes`.
pub fn has_room() -> TokenStream {
    let rt = rt();
    quote!(#rt::segments::has_room())
}

/// The variable that says whether the function started inside the window.
pub fn is_roomy() -> Ident {
    hidden("is_roomy")
}

impl Guard<'_> {
    fn limit(&self, is_own_call: bool) -> TokenStream {
        let (rt, name) = (rt(), unraw(self.function.name()));
        let cap = match self.cap {
            _ if is_own_call && self.function.source.options.max_bytes.is_some() => quote!(None),
            Cap::Default => quote!(Default),
            Cap::Wide => quote!(Wide),
        };
        let forgives = is_own_call && self.function.on_overflow.is_some();
        quote!(&#rt::segments::Limit { function: #name, cap: #rt::segments::Cap::#cap, forgives: #forgives })
    }

    /// The static that notes where the outermost call began, and `max_bytes`.
    fn budget(&self) -> Option<TokenStream> {
        let (max_bytes, start) = (self.function.source.options.max_bytes.as_ref()?, start_of_budget());
        Some(quote!((&#start, #max_bytes)))
    }

    /// The statements that come first in the function.
    pub fn prelude(&self) -> TokenStream {
        let (rt, roomy, start) = (rt(), is_roomy(), start_of_budget());
        let declaration = self.budget().map(|_| quote!(#rt::counter!(#start);));
        let is_async = self.function.source.sig.asyncness.is_some();
        let check = (!is_async).then(|| quote!(let #roomy = #rt::segments::is_roomy();));
        quote!(#declaration #check)
    }

    /// The user's body, in which the code that runs after the function has returned is guarded too.
    pub fn body(&self, cycle: &[&Ident]) -> syn::Block {
        let mut body = self.function.source.block.clone();
        Deferred { guard: self, cycle }.visit_block_mut(&mut body);
        body
    }

    /// An expression that runs `code`, which ends in the function's result, where there is enough stack.
    pub fn around(&self, code: &TokenStream) -> TokenStream {
        let (rt, limit, roomy) = (rt(), self.limit(true), is_roomy());
        let (written, output) = (&self.function.output, types::inferred(&self.function.output));
        if self.function.source.sig.asyncness.is_some() {
            let optional = |value: Option<TokenStream>| {
                value.map_or_else(
                    || quote!(::core::option::Option::None),
                    |value| quote!(::core::option::Option::Some(#value)),
                )
            };
            let (budget, counter) = (optional(self.budget()), optional(self.counter.map(|counter| quote!(&#counter))));
            // The box lets the function await itself without one.
            let future = quote!(#rt::boxed(async move { #rt::unreached!(return #rt::any::<#output>()); #code }));
            return quote!(#rt::segments::guard_future(#limit, #budget, #counter, #future).await);
        }
        let output = if matches!(written, syn::Type::Never(_)) { written } else { &output };
        let guarded = |closure: TokenStream| match self.budget() {
            Some(budget) => quote!(#rt::segments::guard_within(#roomy, #limit, #budget, #closure)),
            None => quote!(#rt::segments::guard(#roomy, #limit, #closure)),
        };

        guarded(quote!(move || -> #output { #code }))
    }
}

fn start_of_budget() -> Ident {
    Ident::new("CPS_OUTERMOST_CALL", Span::mixed_site())
}

/// `call(closure)`, where the closure's result has the type that the enclosing function or closure returns. Without
/// that, what it returns would not be coerced, and a closure among that would not learn its parameters' types.
fn with_result_type(closure: &TokenStream, call: &dyn Fn(TokenStream) -> TokenStream) -> TokenStream {
    let (rt, result) = (rt(), hidden("result_type"));
    let call = call(quote!(#rt::segments::returning(#result, #closure)));
    quote!({ let #result = #rt::Type::new(); #rt::unreached!(return #result.any()); #call })
}

/// Guards the futures and closures that a body returns. Their recursion happens when they are polled or called.
struct Deferred<'a> {
    guard: &'a Guard<'a>,
    cycle: &'a [&'a Ident],
}

impl Deferred<'_> {
    fn recurses(&self, code: &Expr) -> bool {
        count_ident(code, |name| self.cycle.contains(&name)) > 0
    }

    fn guard_future(&self, future: &mut Expr) {
        let (rt, limit, none) = (rt(), self.guard.limit(false), quote!(::core::option::Option::None));
        let has_own_cap = self.guard.budget().filter(|_| self.guard.function.on_overflow.is_none());
        let budget = has_own_cap.map_or_else(|| none.clone(), |budget| quote!(::core::option::Option::Some(#budget)));
        *future = parse_quote!(#rt::segments::guard_future(#limit, #budget, #none, #future));
    }

    fn guard_closure(&self, closure: &mut syn::ExprClosure) {
        let (rt, limit, allowances, mut rebound) = (rt(), self.guard.limit(false), clippy_allowances(), Vec::new());
        for (index, input) in closure.inputs.iter_mut().enumerate() {
            let given = hidden(&format!("argument{index}"));
            let pattern = if let Pat::Type(typed) = input { &mut *typed.pat } else { input };
            let pattern = std::mem::replace(pattern, parse_quote!(#given));
            rebound.push(quote!(#allowances let mut #given = #given; let #pattern = #given;));
        }
        let body = &closure.body;
        let guarded = |inner: TokenStream| quote!(#rt::segments::guard(#rt::segments::is_roomy(), #limit, #inner));
        *closure.body =
            Expr::Verbatim(with_result_type(&quote!(|| { #(#rebound)* match () { () => #body } }), &guarded));
    }

    /// A closure that only borrows cannot outlive the call, unless it borrows nothing of it.
    fn may_be_returned(&self, closure: &syn::ExprClosure, is_wrapped: bool) -> bool {
        let output = &self.guard.function.output;
        let names_a_closure =
            count_ident(output, |name| ["Fn", "FnMut", "FnOnce", "fn"].iter().any(|word| name == word)) > 0;
        closure.asyncness.is_none()
            && types::kind_of(output) != Kind::Scalar
            && (closure.capture.is_some() || is_wrapped || names_a_closure)
    }

    fn visit_operand(&mut self, expr: &mut Expr, is_boxed: bool, is_wrapped: bool) {
        if matches!(expr, Expr::Const(_)) {
            return;
        }
        let recurses = matches!(expr, Expr::Closure(_) | Expr::Async(_)) && self.recurses(expr);
        match expr {
            Expr::Call(call) if call.args.len() == 1 => {
                let Expr::Path(syn::ExprPath { path, .. }) = peel(&call.func) else {
                    return visit_mut::visit_expr_mut(self, expr);
                };
                let is_boxed = types::text(path).ends_with("Box :: pin");
                let is_wrapped = path.segments.iter().any(|segment| syntax::is_capitalised(&segment.ident));
                self.visit_operand(&mut call.args[0], is_boxed, is_wrapped);
            }
            Expr::MethodCall(call) if call.args.is_empty() => {
                self.visit_operand(&mut call.receiver, call.method == "boxed" || call.method == "boxed_local", false);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        match expr {
            Expr::Async(_) if is_boxed || recurses => self.guard_future(expr),
            Expr::Closure(closure) if recurses && self.may_be_returned(closure, is_wrapped) => {
                self.guard_closure(closure)
            }
            _ => {}
        }
    }
}

impl VisitMut for Deferred<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.visit_operand(expr, false, false);
    }
}
