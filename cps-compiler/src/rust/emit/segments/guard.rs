//! The `segments` engine: the body stays native, and runs on a new stack segment when the current
//! one is nearly full.
//!
//! ```text
//! fn f(mut a: A) -> R { body }
//!     =>    fn f(a: A) -> R { guard(is_roomy(), move || -> R { let mut a = a; body }) }
//! ```

use super::stack;
use crate::names::unraw;
use crate::rust::choice::engine::Cap;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types;
use crate::rust::syntax::walk::VisitMut;
use crate::rust::transform::limits::limit_check;
use crate::rust::tree::closing::CloseMacros;
use crate::rust::tree::function::{Function, Parameter};
use crate::rust::tree::variables::Variables;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Expr;

/// A function whose body runs on segments.
pub struct Guard<'a> {
    pub function: &'a Function,
    pub cap: Cap,
    /// The static that counts the depth.
    pub counter: Option<&'a Ident>,
}

/// What a guarded future or iterator is to the function.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// The body of an `async fn`, which can still give `on_overflow`.
    OwnBody,
    /// What the function returns. It runs in place of a call, and counts as one.
    Result,
    /// Any other. It may run inside the call that made it, which counts already.
    Inner,
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    value.map_or_else(
        || quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

/// The function's parameters as variables of a closure, so that they drop in their own order, after
/// the locals.
fn rebind(function: &Function, variables: &Variables) -> TokenStream {
    let attributes = function.source.sig.inputs.iter().map(|input| match input {
        syn::FnArg::Receiver(receiver) => &receiver.attrs,
        syn::FnArg::Typed(typed) => &typed.attrs,
    });
    let (mut prologue, allowances) = (function.prologue.iter(), clippy_allowances());
    let rebind = |(parameter, attributes): (&Parameter, &Vec<syn::Attribute>)| {
        let (variable, name) = (&variables[parameter.var], variables.name(parameter.var));
        let given = &variable.ident;
        let mutability = variable.mut_token.or(variable.mutable.then(Default::default));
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

/// The body of a function without limits, to stand in the function itself. It takes no more stack
/// than it did, unless the parameters must be bound again.
pub fn in_place(function: &Function, variables: &Variables) -> TokenStream {
    let body = &function.source.block;
    let is_plain = |parameter: &Parameter| {
        let variable = &variables[parameter.var];
        !variable.mutable && !variable.generated && variable.renamed.is_none()
    };
    if function.parameters.iter().all(is_plain) {
        return quote!(match () { () => #body });
    }
    native(function, body, variables, None, &quote!(true))
}

/// Calls the closure that holds the body of `function`. An optimizer would merge a large array into
/// the function's own frame, which is made before the stack is checked.
pub fn call(function: &Function, body: &TokenStream) -> TokenStream {
    let is_short = |length: &Expr| {
        matches!(length, Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. })
            if number.base10_parse::<u8>().is_ok())
    };
    let mut is_large = |part: &Expr| matches!(part, Expr::Repeat(array) if !is_short(&array.len));
    let rt = rt();
    if contains(&function.body, &mut is_large) {
        quote!(#rt::apart(#body))
    } else {
        quote!(#body())
    }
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
    let enter = counter
        .filter(|_| !is_async)
        .map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);));
    let counted = counter.map(|counter| {
        if is_async { quote!(#rt::Depth::current(&#counter)) } else { quote!(#depth.at(0)) }
    });
    let mut check = limit_check(function, counted, has_room);
    check.iter_mut().for_each(|check| CloseMacros(variables).visit_expr_mut(check));
    let (check, parameters) = (check.into_iter(), rebind(function, variables));
    quote!(#enter #parameters #(#check;)*)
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
    pub fn limit(&self, is_own_call: bool) -> TokenStream {
        let (rt, name) = (rt(), unraw(self.function.name()));
        let cap = match self.cap {
            _ if is_own_call && self.function.source.options.max_bytes.is_some() => quote!(NONE),
            Cap::Default => quote!(DEFAULT),
            Cap::Wide => quote!(WIDE),
        };
        let forgives = self.function.on_overflow.is_some();
        quote!(&#rt::Limit { function: #name, cap: #rt::Cap::#cap, forgives: #forgives })
    }

    /// The static that notes where the outermost call began, and `max_bytes`.
    pub fn budget(&self) -> Option<TokenStream> {
        let max_bytes = self.function.source.options.max_bytes.as_ref()?;
        let start = start_of_budget();
        Some(quote!((&#start, #max_bytes)))
    }

    /// An expression for the options under which a future or an iterator runs.
    pub fn terms(&self, step: Step) -> TokenStream {
        let (rt, limit) = (rt(), self.limit(step == Step::OwnBody));
        // Only the function itself can give `on_overflow`, so others leave the check to it.
        let leaves_check = step != Step::OwnBody && self.function.on_overflow.is_some();
        let start = start_of_budget();
        let unlimited = quote!((&#start, ::core::primitive::usize::MAX));
        let budget = optional(self.budget().map(|own| if leaves_check { unlimited } else { own }));
        let is_own_body = step == Step::OwnBody;
        let is_call = step != Step::Inner;
        let depth = optional(self.counter.filter(|_| is_call).map(|counter| quote!(&#counter)));
        let has_stack = is_call && self.function.source.options.stack.is_some();
        let stack = optional(has_stack.then(stack::size));
        quote!((#rt::Terms { limit: *#limit, is_own_body: #is_own_body, max_bytes: #budget, depth: #depth, stack: #stack }))
    }

    /// Statements that check the limits, and end in the value of `block`.
    pub fn native(&self, block: &syn::Block, variables: &Variables) -> TokenStream {
        native(self.function, block, variables, self.counter, &has_room())
    }

    /// The statements that come first in the function.
    pub fn prelude(&self) -> TokenStream {
        let (rt, roomy, start) = (rt(), is_roomy(), start_of_budget());
        let declaration = self.budget().map(|_| quote!(#rt::counter!(#start);));
        let is_async = self.function.source.sig.asyncness.is_some();
        let check = (!is_async).then(|| quote!(let #roomy = #rt::segments::is_roomy();));
        quote!(#declaration #check)
    }

    /// Like `around`, for code that is seldom run and stays out of the function's frame.
    pub fn apart(&self, code: &TokenStream) -> TokenStream {
        let (rt, limit, roomy) = (rt(), self.limit(true), is_roomy());
        let output = types::inferred(&self.function.output);
        let spend = self
            .budget()
            .map(|budget| quote!(let _outermost = #rt::segments::spend(#roomy, #limit, #budget);));
        let output = if matches!(self.function.output, syn::Type::Never(_)) {
            &self.function.output
        } else {
            &output
        };
        quote!({ #spend #rt::segments::apart(#roomy, #limit, move || -> #output { #code }) })
    }

    /// An expression that runs `code`, which ends in the function's result, where there is enough
    /// stack.
    pub fn around(&self, code: &TokenStream) -> TokenStream {
        let (rt, limit, roomy) = (rt(), self.limit(true), is_roomy());
        let (written, output) = (&self.function.output, types::inferred(&self.function.output));
        if self.function.source.sig.asyncness.is_some() {
            // The box lets the function await itself without one.
            let future = quote! {
                #rt::boxed(async move { #rt::unreached!(return #rt::any::<#output>()); #code })
            };
            let terms = self.terms(Step::OwnBody);
            return quote!(#terms.guard(#future).await);
        }
        let output = if matches!(written, syn::Type::Never(_)) { written } else { &output };
        let spend = self
            .budget()
            .map(|budget| quote!(let _outermost = #rt::segments::spend(#roomy, #limit, #budget);));

        let body = hidden("body");
        let direct = call(self.function, &quote!(#body));
        // The direct call comes first and stands here, not in the runtime: rustc limits how often
        // one generic function may occur along a chain of calls, and a cycle can be longer.
        quote!({
            #spend
            let #body = #rt::once(move || -> #output { #code });
            if #roomy { #direct } else { #rt::segments::guard_slowly(#limit, #body) }
        })
    }
}

pub(super) fn start_of_budget() -> Ident {
    Ident::new("CPS_OUTERMOST_CALL", Span::mixed_site())
}
