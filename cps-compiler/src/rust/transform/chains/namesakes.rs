//! Code that finds out whether a method that was inlined by its name is the standard library's.
//!
//! ```text
//! xs.iter().map(..)    =>    adapted(xs.iter(), |source| source.map(|_| ()))
//! ```

use super::chain::Chain;
use super::inliner::Inliner;
use crate::rust::syntax::{hidden, rt, rt_at};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;

/// An argument that the standard adaptor `name` would take.
fn stand_in(name: &str) -> TokenStream {
    match name {
        "map" | "inspect" => quote!(|_| ()),
        "filter" | "take_while" | "skip_while" => quote!(|_| true),
        "filter_map" | "map_while" | "flat_map" => quote!(|_| ::core::option::Option::Some(())),
        "skip" | "take" => quote!(0),
        "zip" => quote!(0_u8..),
        _ => TokenStream::new(),
    }
}

/// The rest of a call that only a method with the signature of the standard consumer `name` would
/// take. Nothing else can tell an iterator's own method of that name from `Iterator`'s.
fn standard_signature(name: &str) -> Option<TokenStream> {
    let (rt, calls, some) = (rt(), hidden("calls"), quote!(::core::option::Option::Some(())));
    let changing = |parameters: TokenStream, result: TokenStream| {
        quote! {
            |#parameters| { #calls += 1; #result }
        }
    };
    let one = |result| changing(quote!(_), result);
    let two = |result| changing(quote!(_, _), result);
    let (generics, start, function) = match name {
        "any" | "all" | "find" | "position" => (quote!(_), None, one(quote!(true))),
        "for_each" => (quote!(_), None, one(quote!())),
        "reduce" => (quote!(_), None, two(quote!(#rt::never()))),
        "min_by" | "max_by" => (quote!(_), None, two(quote!(::core::cmp::Ordering::Equal))),
        "find_map" | "try_for_each" | "min_by_key" | "max_by_key" => {
            (quote!(_, _), None, one(some))
        }
        "fold" => (quote!(_, _), Some(quote!((),)), two(quote!())),
        "try_fold" => (quote!(_, _, _), Some(quote!((),)), two(some)),
        _ => return None,
    };
    Some(quote!(::<#generics>(#start #function)))
}

/// `iterator`, with a warning unless it is the standard library's. Another may override more than
/// `next`.
pub fn standard(iterator: &TokenStream, span: Span) -> TokenStream {
    let (rt, given, warning) =
        (rt(), hidden("given"), Ident::new("iterator_is_not_standard", span));
    quote! {
        #rt::noted(
            #iterator, |#given| #rt::type_at(&#given).ask().is_standard_iterator().#warning()
        )
    }
}

impl Inliner<'_> {
    /// The source of `chain`, with the check that the first method on it is `Iterator`'s.
    pub fn checked_source(
        &mut self,
        chain: &Chain<'_>,
        source: TokenStream,
        last: &Ident,
    ) -> TokenStream {
        let (rt, given) = (rt(), hidden("given"));
        if matches!(chain.source, Expr::Range(_)) {
            return source;
        }
        let source =
            if chain.only_calls_next(last) { source } else { standard(&source, last.span()) };
        let Some(first) = chain.stages.last() else {
            let Some(rest) = standard_signature(&last.to_string()).filter(|_| !chain.is_reversed)
            else {
                return source;
            };
            let calls = hidden("calls");
            return quote! {
                #rt::noted(
                    #source,
                    |mut #given| { _ = !#rt::void(); let mut #calls = 0_u8; _ = #given.#last #rest; }
                )
            };
        };
        let method = if chain.is_reversed {
            Ident::new("rev", first.method.span())
        } else {
            first.method.clone()
        };
        let (argument, here) = (stand_in(&method.to_string()), rt_at(method.span()));
        quote_spanned!(method.span()=> #here::adapted(#source, |#given| #given.#method(#argument)))
    }
}
