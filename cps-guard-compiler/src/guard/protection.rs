//! The whole body of a marked function, which both packages get from here.
//!
//! ```text
//! fn f() { body }    =>    fn f() { <enter the machine, if there is one>; guard(|| body) }
//! ```

use super::body;
use super::deferred::Deferred;
use super::function::Function;
use super::in_place::must_run_in_place;
use super::results::Lazy;
use super::track_caller::Calls;
use super::wrapper::{Guard, start_of_budget};
use crate::diagnostics::Warning;
use crate::syntax::options::Segments;
use crate::syntax::tokens::{self, hidden, unraw};
use crate::syntax::types::closure_output;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// What a function is seen to be recursive with.
pub struct Recursion<'a> {
    /// The function is among them, even if it is not seen to recurse.
    pub cycle: &'a [&'a Function],
    /// Its calls of those. They are only asked for if it has `#[track_caller]`.
    pub calls: &'a dyn Fn() -> Calls,
    /// Whether it makes such a call outside of any closure.
    pub is_direct: &'a dyn Fn() -> bool,
}

pub struct Protected {
    /// The statements of the new body.
    pub body: TokenStream,
    /// Whether they need a plain name for each parameter.
    pub needs_plain_names: bool,
    pub warnings: Vec<Warning>,
}

impl Guard<'_> {
    /// The user's body with guards for the code that runs after it has returned, if there is any.
    fn block(&self, cycle: &[&Function]) -> Option<TokenStream> {
        let names: Vec<Ident> = cycle.iter().map(|member| member.name().clone()).collect();
        Deferred::new(self, &names).guarded(&self.function.body)
    }

    /// The body on segments. `machine` is a statement that may return the result instead.
    pub fn on_segments(
        &self,
        segments: Segments,
        recursion: &Recursion<'_>,
        machine: Option<&TokenStream>,
    ) -> Protected {
        let (function, rt, prelude) = (self.function, self.function.runtime(), self.prelude());
        let (guarded, mut warnings) = (self.block(recursion.cycle), Vec::new());
        // The copy of the body in a machine would make closures without their guards.
        let machine = machine.filter(|_| guarded.is_none());
        let block = guarded.unwrap_or_else(|| function.body.to_token_stream());
        let body = if function.tracks_its_caller() {
            self.tracking_the_caller(
                &block,
                (recursion.cycle, (recursion.calls)()),
                machine,
                &mut warnings,
            )
        } else if must_run_in_place(function) {
            let message = "the closure that this returns takes its signature from `impl Fn`, so \
                the function's own recursion is not protected. Give the closure's parameters \
                their types, or return a `Box<dyn Fn>`";
            warnings.extend(
                (recursion.is_direct)().then(|| Warning::new(function.name().span(), message)),
            );
            let statements = tokens::braces(&tokens::list(&block)[0]).map(|block| block.stream());
            if function.options.max_depth.is_none() {
                return Protected {
                    body: quote!(#prelude #statements),
                    needs_plain_names: false,
                    warnings,
                };
            }
            let entry = body::entry(function, self.counter, &quote!(true));
            quote!(#entry #statements)
        } else {
            let lazy = Lazy::of(function);
            warnings.extend(self.unguarded_result(lazy));
            let guarded = self.guarded_result(lazy, self.around(&self.native(&block)));
            quote!(#machine #guarded)
        };
        let is_web = segments == Segments::Web && !function.signature.is_async;
        let level = is_web.then(|| quote!(let _level = #rt::segments::Level::enter();));
        Protected { body: quote!(#prelude #level #body), needs_plain_names: true, warnings }
    }

    /// For a target without segments: the body with only its limits, if it has any. It needs a
    /// plain name for each parameter.
    pub fn only_limited(&self, cycle: &[&Function]) -> Option<TokenStream> {
        let (function, rt, options) =
            (self.function, self.function.runtime(), &self.function.options);
        if self.counter.is_none() && options.max_bytes.is_none() {
            let block = function.body.to_token_stream();
            return options
                .on_overflow
                .as_ref()
                .map(|_| body::native(function, &block, None, &quote!(true)));
        }
        let block = self.block(cycle).unwrap_or_else(|| function.body.to_token_stream());
        let (has_room, refusal) = self.room_in_place();
        let (native, lazy) =
            (body::native(function, &block, self.counter, &has_room), Lazy::of(function));
        let outermost = self.outermost_in_place().filter(|_| !function.signature.is_async);
        let call = if function.signature.is_async {
            self.guarded_result(lazy, self.around(&quote!(#refusal #native)))
        } else if lazy == Lazy::No || function.tracks_its_caller() {
            quote!(#refusal #native)
        } else {
            let output = closure_output(&function.signature.output);
            self.guarded_result(lazy, quote!(#rt::once(move || -> #output { #refusal #native })()))
        };
        let (declaration, check) =
            (self.declaration_of_budget(), Ident::new("must_have_a_count", function.name().span()));
        let (bytes, max_bytes) = (hidden("max_bytes"), options.max_bytes.iter());
        Some(quote! {
            #declaration #rt::#check(); #(let #bytes: ::core::primitive::usize = #max_bytes;)* #outermost #call
        })
    }

    /// Without segments: whether `max_bytes` lets the call go on, and the statement that panics if
    /// not, where the function has no `on_overflow`.
    fn room_in_place(&self) -> (TokenStream, Option<TokenStream>) {
        let (rt, options, name) =
            (self.function.runtime(), &self.function.options, unraw(self.function.name()));
        if options.max_bytes.is_none() {
            return (quote!(true), None);
        }
        let (start, bytes) = (start_of_budget(), hidden("max_bytes"));
        let has_room = quote!(#rt::in_place::has_room(&#start, #bytes));
        let panic = quote!(if !#has_room { #rt::out_of_memory(#name, #rt::Cap::of(#bytes)); });
        (has_room, options.on_overflow.is_none().then_some(panic))
    }
}
