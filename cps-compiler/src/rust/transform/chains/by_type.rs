//! Keeps a chain as it was written where its types are not the standard library's: its source may
//! only share the names of their methods, or its result may have a `FromIterator` of its own. Its
//! calls then stay native, with a warning.
//!
//! ```text
//! table.get(n).and_then(|m| f(m))
//!     =>    match table.get(n) { x => if <x is an Option> { <a match> } else { x.and_then(|m| f(m)) } }
//! ```
//!
//! Both branches must type-check for every type. So where the source is not standard, the inlined
//! code runs over a stand-in, and its closures take their types from a copy of the written chain.

use super::fork::{Application, Expected, Fork, Sharing, as_written};
use super::inliner::Inliner;
use crate::names::is_listed;
use crate::rust::syntax::{VisitMut, hidden, rt, rt_at};
use crate::rust::tree::closing::closed_copy;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprMethodCall, Pat, parse_quote};

/// The result of these has the type that the context asks for.
const GATHERING: &[&str] = &["sum", "product", "collect"];

/// The variable whose type becomes `Yes` if a chain stays as it was written.
pub fn has_own_chain() -> Ident {
    hidden("has_own_chain")
}

/// A closure that only tells the types that it is given and must give.
fn stub(Application { parameters, result, .. }: &Application) -> TokenStream {
    let rt = rt();
    let names: Vec<Ident> = (0..parameters.len()).map(|at| hidden(&at.to_string())).collect();
    quote!(|#(#names),*| { _ = !#rt::void(); #(#parameters.of(&#names);)* #result.any() })
}

/// Code that gives `result` the type that `pattern` shows, if it shows one.
fn shown_by(pattern: Option<&Pat>, result: &Ident) -> Option<TokenStream> {
    match pattern? {
        Pat::TupleStruct(syn::PatTupleStruct { path, .. })
        | Pat::Struct(syn::PatStruct { path, .. }) => {
            Some(quote!(if let #path { .. } = #result.any() {}))
        }
        _ => None,
    }
}

impl Inliner<'_> {
    /// `pattern` is that of the `let` which the chain is the value of.
    pub fn either_way(&mut self, last: &ExprMethodCall, pattern: Option<&Pat>) -> Option<Expr> {
        if !self.context.may_stay_native {
            return None;
        }
        self.fork = Some(Fork::of(last));
        let inlined = self.chain_or_combinator(last);
        let (fork, mut inlined) = (self.fork.take()?, inlined?);
        let (count, expected, sharing) = fork.source?;
        if !fork.fits_in_a_branch(count, sharing, &self.variables.tags) {
            return None;
        }
        self.forked.push(last.method.clone());
        self.visit_expr_mut(&mut inlined);
        let mut source = (*fork.methods[count - 1].receiver).clone();
        self.visit_expr_mut(&mut source);

        let (rt, span) = (rt(), last.method.span());
        let [given, source_type, result, copy, is_standard, is_inlined] =
            ["source", "source_type", "result_type", "copy", "is_standard", "is_inlined"]
                .map(hidden);
        let (first, found, again) = match sharing {
            Sharing::Place | Sharing::LentPlace => {
                (quote!(()), quote!(#rt::type_of!(#source)), quote!((#source)))
            }
            Sharing::Value => {
                (quote!(#source), quote!(#rt::type_at(&#given)), quote!(({ #given })))
            }
            Sharing::LentValue => (
                quote!(&mut ::core::option::Option::Some(#source)),
                quote!(#rt::type_held(#given)),
                quote!(#rt::taken(#given)),
            ),
        };
        let as_written = |_: Option<&Application>, argument: &Expr| {
            as_written(argument, &self.variables.tags).into_token_stream()
        };
        let as_stub = |used: Option<&Application>, argument: &Expr| {
            used.map_or_else(|| as_written(None, &closed_copy(argument, self.variables)), stub)
        };
        let written = fork.chain_on(again.clone(), count, &as_written);
        let is_value = matches!(sharing, Sharing::Value | Sharing::LentValue);
        let named = closed_copy(&source, self.variables);
        let stubbed = if is_value { quote!(#given) } else { quote!((#named)) };
        let stubbed = fork.chain_on(stubbed, count, &as_stub);
        let (copy_type, has_own_chain) = (hidden("copy_type"), has_own_chain());
        let any_source = is_value.then(|| quote!(let mut #given = #source_type.any();));
        // A value that the method only borrows would have lived to the end of the statement.
        let here = rt_at(span);
        let is_consumed = is_value
            .then(|| quote_spanned!(span=> #here::must_consume(#source_type.and(#copy_type));));

        let question = match expected {
            Expected::Iterator => quote!(is_iterator),
            Expected::Carrier => quote!(is_carrier),
            Expected::Bool => quote!(is_bool),
        };
        // On an iterator these two give a type that holds the closure, and so is not the stub's.
        let is_lazy = expected == Expected::Carrier
            && is_listed(&last.method.to_string(), &["map", "filter"]);
        let stubbed =
            if is_lazy { quote!(#source_type.ask().#question().cast(#stubbed)) } else { stubbed };
        let gathers = is_listed(&last.method.to_string(), GATHERING);
        let (both, value) = if gathers {
            let both = quote!(#is_standard.also(#result.ask().is_sink()));
            (both, quote!(#is_inlined.built(#result, #inlined)))
        } else {
            (quote!(#is_standard), quote!(#is_inlined.cast(#inlined)))
        };
        let types =
            fork.applications.iter().flat_map(|used| used.parameters.iter().chain([&used.result]));
        let types: Vec<&Ident> = types.chain([&result, &copy_type]).collect();
        let (shown, warning) = (shown_by(pattern, &result), Ident::new("chain_is_standard", span));
        // The first branch takes on the type that the context expects, in time for the question.
        Some(parse_quote! {
            match (#first, #rt::Type::new()) {
                (#given, #source_type) => {
                    #source_type.equals(#found);
                    #(let #types = #rt::Type::new();)*
                    if false { #shown #result.any() } else {
                        #rt::unreached! {
                            #any_source
                            let #copy = || { _ = !#rt::void(); #result.is(#stubbed); };
                            #copy_type.of(&#copy)
                        };
                        let #is_standard = #source_type.ask().#question();
                        let #is_inlined = #both;
                        if #is_inlined.holds() { _ = !#is_inlined.assume(); #value } else {
                            _ = !#is_inlined.not().assume();
                            #is_inlined.#warning();
                            #is_inlined.not().note_in(#has_own_chain);
                            #is_consumed
                            #written
                        }
                    }
                }
            }
        })
    }
}
