//! The `segments` engine: the body stays native, and runs on a new stack segment when the current one is nearly full.
//!
//! ```text
//! fn f(mut a: A) -> R { body }    =>    fn f(a: A) -> R { guard(move || -> R { let mut a = a; return body; }) }
//! ```

use super::finish::CloseMacros;
use super::function::Function;
use super::runtime::limit_check;
use super::syntax::peel;
use super::types;
use super::variables::{Variables, rt};
use super::walk::{VisitMut, visit_mut};
use crate::names::unraw;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Expr;

/// The function's parameters as variables of a closure, so that they drop in their own order, after the locals.
pub fn rebind(function: &Function, variables: &Variables) -> TokenStream {
    let attributes = function.source.sig.inputs.iter().map(|input| match input {
        syn::FnArg::Receiver(receiver) => &receiver.attrs,
        syn::FnArg::Typed(typed) => &typed.attrs,
    });
    let mut prologue = function.prologue.iter();
    let rebind = |(parameter, attributes): (&super::function::Parameter, &Vec<syn::Attribute>)| {
        let (variable, name) = (&variables[parameter.var], variables.name(parameter.var));
        let (given, mutability) = (&variable.ident, variable.mut_token.or(variable.mutable.then(Default::default)));
        let pattern = variable.generated.then(|| prologue.next()).flatten().into_iter().flatten();
        if name == "self" {
            quote!(let _ = &#name;)
        } else {
            quote!(#(#attributes)* #[allow(clippy::redundant_locals, clippy::used_underscore_binding, clippy::no_effect_underscore_binding)] let #mutability #name = #given; #(#pattern)*)
        }
    };
    function.parameters.iter().zip(attributes).map(rebind).collect()
}

/// Guards each `Box::pin(async { .. })`, whose recursion happens when it is polled, after the function has returned.
struct BoxedFutures<'a>(&'a Function);

impl VisitMut for BoxedFutures<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        let boxed = match expr {
            Expr::Call(call) if types::text(&call.func).ends_with("Box :: pin") => call.args.first_mut(),
            Expr::MethodCall(call) if call.method == "boxed" || call.method == "boxed_local" => {
                Some(&mut *call.receiver)
            }
            _ => None,
        };
        if let Some(future) = boxed.filter(|future| matches!(peel(future), Expr::Async(_))) {
            let (rt, name, max_bytes) = (rt(), unraw(self.0.name()), self.0.source.options.byte_limit());
            *future = syn::parse_quote!(#rt::segments::guard_future(#name, #max_bytes, false, ::core::option::Option::None, #future));
        }
    }
}

/// Statements that run the body as it was written, and return. `counter` counts the depth.
pub fn native(
    function: &Function,
    variables: &Variables,
    counter: Option<&Ident>,
    has_room: &TokenStream,
) -> TokenStream {
    let (rt, depth) = (rt(), Ident::new("cps_depth", Span::mixed_site()));
    // A future is counted each time that it is polled.
    let is_async = function.source.sig.asyncness.is_some();
    let enter = counter.filter(|_| !is_async).map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);));
    let counted =
        counter.map(|counter| if is_async { quote!(#rt::Depth::current(&#counter)) } else { quote!(#depth.at(0)) });
    let mut check = limit_check(function, counted, has_room);
    check.iter_mut().for_each(|check| CloseMacros(variables).visit_expr_mut(check));
    let (check, parameters, mut body) = (check.into_iter(), rebind(function, variables), function.source.block.clone());
    BoxedFutures(function).visit_block_mut(&mut body);
    quote!(#enter #parameters #(#check;)* #[allow(unreachable_code, unused_braces, clippy::needless_return, clippy::diverging_sub_expression)] return #body;)
}

/// Whether the function may go on, given `max_bytes`.
pub fn has_room() -> TokenStream {
    let rt = rt();
    quote!(#rt::segments::has_room())
}

/// Runs `code`, which returns the function's result, where there is enough stack.
pub fn guard(function: &Function, code: &TokenStream, counter: Option<&Ident>) -> TokenStream {
    let (rt, name, max_bytes) = (rt(), unraw(function.name()), function.source.options.byte_limit());
    let output = types::inferred(&function.output);
    let forgives = function.on_overflow.is_some();
    if function.source.sig.asyncness.is_some() {
        let counter = counter.map_or_else(
            || quote!(::core::option::Option::None),
            |counter| quote!(::core::option::Option::Some(&#counter)),
        );
        return quote! {
            #rt::segments::guard_future(#name, #max_bytes, #forgives, #counter, async move {
                #rt::unreached!(return #rt::Type::<#output>::new().any());
                #code
            }).await
        };
    }
    let output = if matches!(function.output, syn::Type::Never(_)) { &function.output } else { &output };
    let guarded = quote!(#rt::segments::guard(#name, #max_bytes, #forgives, move || -> #output { #code }));
    // A closure does not pass its caller's location on, so the body runs in place while there is room.
    let can_repeat =
        crate::names::count_ident(code, |ident| ident == "static" || ident == "impl" || ident == "thread_local") == 0;
    if function.has_attribute("track_caller") && can_repeat && !types::has_impl_trait(&function.output) {
        return quote!(if #rt::segments::is_roomy() { #code } #guarded);
    }
    guarded
}
