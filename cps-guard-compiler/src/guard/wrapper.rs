//! The check of the stack, and the closure that moves to a new segment when the current one is
//! nearly full.
//!
//! ```text
//! fn f(a: A) -> R { body }    =>    fn f(a: A) -> R { guard(is_roomy(), move || -> R { body }) }
//! ```

use super::body;
use super::function::Function;
use crate::syntax::tokens::{hidden, unraw};
use crate::syntax::types::{closure_output, inferred};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

/// The default cap on a function's native frames. The runtime has the figures.
#[derive(Clone, Copy, PartialEq)]
pub enum Cap {
    Default,
    /// The function could have the smaller frames of a machine, and must not be stopped sooner for
    /// the want of one.
    Wide,
    /// There are no segments, and so only `max_bytes` is a cap.
    InPlace,
}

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
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

/// The variable that says whether the function started inside the window.
pub fn is_roomy() -> Ident {
    hidden("is_roomy")
}

/// The variable that holds the value of the option `stack`.
pub fn size_of_stack() -> TokenStream {
    hidden("stack").into_token_stream()
}

/// The static that notes where the outermost call began.
pub fn start_of_budget() -> Ident {
    Ident::new("CPS_OUTERMOST_CALL", Span::mixed_site())
}

impl Guard<'_> {
    pub fn has_segments(&self) -> bool {
        self.cap != Cap::InPlace
    }

    pub fn limit(&self, is_own_call: bool) -> TokenStream {
        let (rt, name, options) =
            (self.function.runtime(), unraw(self.function.name()), &self.function.options);
        let cap = match self.cap {
            _ if is_own_call && options.max_bytes.is_some() => quote!(NONE),
            Cap::Default | Cap::InPlace => quote!(DEFAULT),
            Cap::Wide => quote!(WIDE),
        };
        let forgives = options.on_overflow.is_some();
        quote!(&#rt::Limit { function: #name, cap: #rt::Cap::#cap, forgives: #forgives })
    }

    /// The static that notes where the outermost call began, and `max_bytes`.
    pub fn budget(&self) -> Option<TokenStream> {
        let (max_bytes, start) = (self.function.options.max_bytes.as_ref()?, start_of_budget());
        Some(quote!((&#start, #max_bytes)))
    }

    pub fn declaration_of_budget(&self) -> Option<TokenStream> {
        let (rt, start) = (self.function.runtime(), start_of_budget());
        self.budget().map(|_| quote!(#rt::counter!(#start);))
    }

    /// Without segments: the statement that notes where the outermost call begins.
    pub fn outermost_in_place(&self) -> Option<TokenStream> {
        let (rt, start) = (self.function.runtime(), start_of_budget());
        let budget = self.budget().filter(|_| !self.has_segments());
        budget.map(|_| quote!(let _outermost = #rt::in_place::Outermost::enter(&#start);))
    }

    /// An expression for the options under which a future or an iterator runs.
    pub fn terms(&self, step: Step) -> TokenStream {
        let (rt, options) = (self.function.runtime(), &self.function.options);
        let (is_own_body, is_call) = (step == Step::OwnBody, step != Step::Inner);
        let (limit, start) = (self.limit(is_own_body), start_of_budget());
        // Only the function itself can give `on_overflow`, so others leave the check to it.
        let leaves_check = !is_own_body && options.on_overflow.is_some();
        let unlimited = quote!((&#start, ::core::primitive::usize::MAX));
        let budget = optional(self.budget().map(|own| if leaves_check { unlimited } else { own }));
        let depth = optional(self.counter.filter(|_| is_call).map(|counter| quote!(&#counter)));
        let is_in_place = !self.has_segments();
        let stack = optional((is_call && options.stack.is_some()).then(size_of_stack));
        quote! {
            (#rt::Terms {
                limit: *#limit, is_own_body: #is_own_body, is_in_place: #is_in_place,
                max_bytes: #budget, depth: #depth, stack: #stack
            })
        }
    }

    /// Statements that check the limits, and end in the value of `block`.
    pub fn native(&self, block: &TokenStream) -> TokenStream {
        let rt = self.function.runtime();
        body::native(self.function, block, self.counter, &quote!(#rt::segments::has_room()))
    }

    /// The statements that come first in the function.
    pub fn prelude(&self) -> TokenStream {
        let (rt, roomy, declaration) =
            (self.function.runtime(), is_roomy(), self.declaration_of_budget());
        let is_async = self.function.signature.is_async;
        let check = (!is_async).then(|| quote!(let #roomy = #rt::segments::is_roomy();));
        quote!(#declaration #check)
    }

    fn spend(&self) -> Option<TokenStream> {
        let (rt, limit, roomy, budget) =
            (self.function.runtime(), self.limit(true), is_roomy(), self.budget()?);
        Some(quote!(let _outermost = #rt::segments::spend(#roomy, #limit, #budget);))
    }

    /// Like `around`, for code that is seldom run and stays out of the function's frame.
    pub fn apart(&self, code: &TokenStream) -> TokenStream {
        let (rt, limit, roomy) = (self.function.runtime(), self.limit(true), is_roomy());
        let (output, spend) = (closure_output(&self.function.signature.output), self.spend());
        quote!({ #spend #rt::segments::apart(#roomy, #limit, move || -> #output { #code }) })
    }

    /// The body of an `async fn`, which ends in `code`, as a future of its own.
    fn future(&self, code: &TokenStream) -> TokenStream {
        let (rt, output) = (self.function.runtime(), inferred(&self.function.signature.output));
        // The box lets the function await itself without one.
        quote!(#rt::boxed(async move { #rt::unreached!(return #rt::any::<#output>()); #code }))
    }

    /// An expression that runs `code`, which ends in the function's result, where there is enough
    /// stack.
    pub fn around(&self, code: &TokenStream) -> TokenStream {
        let (rt, limit, roomy) = (self.function.runtime(), self.limit(true), is_roomy());
        if self.function.signature.is_async {
            let (terms, future) = (self.terms(Step::OwnBody), self.future(code));
            return quote!(#terms.guard(#future).await);
        }
        let (output, spend) = (closure_output(&self.function.signature.output), self.spend());
        let closure = hidden("body");
        let direct = body::call(self.function, &quote!(#closure));
        // The direct call comes first and stands here, not in the runtime: rustc limits how often
        // one generic function may occur along a chain of calls, and a cycle can be longer.
        quote!({
            #spend
            let #closure = #rt::once(move || -> #output { #code });
            if #roomy { #direct } else { #rt::segments::guard_slowly(#limit, #closure) }
        })
    }
}
