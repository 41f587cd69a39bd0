//! What the method that ends an iterator chain does with each item.
//!
//! ```text
//! .any(|k| f(k))    =>    if f(item) { break 'chain true; }
//! ```

use super::inliner::{Inliner, branches_of};
use super::loops::Loop;
use crate::rust::syntax::{rt, rt_at};
use crate::rust::tree::facts::Subject;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{Expr, ExprMethodCall};

impl Inliner<'_> {
    /// The statements before the loop, those for each `item`, and the result if the loop is not
    /// left through `done`.
    pub fn consumer(
        &mut self,
        call: &ExprMethodCall,
        names @ Loop { item, state, done, outcome, .. }: &Loop,
        expected: &TokenStream,
    ) -> Option<[TokenStream; 3]> {
        let facts = self.variables.facts.clone();
        let (rt, name) = (rt(), call.method.to_string());
        let next = self.item();
        let some = quote!(::core::option::Option::Some);
        let none = quote!(::core::option::Option::None);
        let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
        let (stop, first, arguments): (_, _, Vec<&Expr>) =
            (self.item(), self.item(), call.args.iter().collect());
        let mut applied = |function: &Expr, given: &[TokenStream]| self.apply(function, given);
        Some(match (name.as_str(), &arguments[..]) {
            ("sum" | "product" | "collect" | "unzip", []) => {
                let how = match name.as_str() {
                    "sum" => quote!(Summing),
                    "product" => quote!(Multiplying),
                    _ => quote!(Collecting),
                };
                let written: Vec<_> = call.turbofish.iter().flat_map(|given| &given.args).collect();
                let result = match written[..] {
                    [whole] if self.fork.is_none() => quote!(#whole),
                    [_, _, left, right] => quote!((#left, #right)),
                    _ => quote!(_),
                };
                let (span, here) = (call.method.span(), rt_at(call.method.span()));
                if let Some(found) = facts.of(Subject::Outcome, span) {
                    return self.plain_sink(&name, &found.ty, [&result, expected], names);
                }
                let start =
                    quote_spanned!(span=> #here::gather::<#rt::#how, _, #result>(#expected));
                let finish = quote!(#rt::Gather::finish(#state));
                let (leave, finish) = match outcome {
                    Some(outcome) => {
                        (quote!({ #outcome = #stop; break #done }), quote!(#outcome = #finish;))
                    }
                    None => (quote!(break #done #stop), finish),
                };
                let step = quote! {
                    #state = match #rt::Gather::step(#state, #item) {
                        #rt::Continue(#next) => #next,
                        #rt::Break(#stop) => #leave
                    };
                };
                [quote!(let mut #state = #start;), step, finish]
            }
            ("count", []) => [
                quote!(let mut #state = 0usize;),
                quote!(#rt::discard(#item); #state += 1;),
                quote!(#state),
            ],
            ("min" | "max" | "last", []) => {
                let keep = quote::format_ident!("keep_{name}");
                [
                    quote!(let mut #state = #none;),
                    quote!(#state = #rt::#keep(#state, #item);),
                    quote!(#state),
                ]
            }
            ("min_by_key" | "max_by_key", [function]) => {
                let body = applied(function, &[quote!(&#item)])?;
                let keep = quote::format_ident!("keep_{name}");
                let step = quote!(let #next = #body; #state = #rt::#keep(#state, (#next, #item)););
                [quote!(let mut #state = #none;), step, quote!(#rt::without_key(#state))]
            }
            ("reduce" | "min_by" | "max_by", [function]) => {
                let body = if name == "reduce" {
                    applied(function, &[quote!(#stop), quote!(#next)])?
                } else {
                    let order = applied(function, &[quote!(&#stop), quote!(&#next)])?;
                    let pick = quote::format_ident!("{name}");
                    quote!(#rt::#pick(#order, #stop, #next))
                };
                let step = quote!(#state = #some(match #rt::paired(#state, #item) {
                    (#some(#stop), #next) => #body,
                    (#none, #first) => #first,
                }););
                [quote!(let mut #state = #none;), step, quote!(#state)]
            }
            ("next", []) => [TokenStream::new(), quote!(break #done (#some(#item));), none],
            ("nth", [index]) => {
                let index = self.argument(index);
                let step = quote!(if #state == 0 { break #done (#some(#item)); } #state -= 1;);
                [quote!(let mut #state: usize = #index;), step, none]
            }
            ("for_each", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [TokenStream::new(), quote!(let () = #body;), quote!(())]
            }
            ("fold", [start, function]) => {
                let body = applied(function, &[quote!(#state), quote!(#item)])?;
                let start = self.argument(start);
                [quote!(let mut #state = #start;), quote!(#state = #body;), quote!(#state)]
            }
            ("try_fold" | "try_for_each", [start @ .., function])
                if start.len() == usize::from(name == "try_fold") =>
            {
                let body = applied(function, &[quote!(#state), quote!(#item)][1 - start.len()..])?;
                let start = start.first().map_or_else(|| quote!(()), |start| self.argument(start));
                let carrier = facts.standard_name(Subject::Outcome, call.method.span());
                let (step, finish) = match carrier.and_then(|name| branches_of(&name, &stop)) {
                    Some([goes_on, stops, _]) => (
                        quote! {
                            match (#body) { #goes_on(#next) => #next, #stops => break #done (#stops) }
                        },
                        quote!(#goes_on(#state)),
                    ),
                    None => (
                        quote! {
                            match #rt::proceed(#body) {
                                #ok(#next) => #next,
                                #err(#stop) => break #done #stop
                            }
                        },
                        quote!(#rt::Try::from_output(#state)),
                    ),
                };
                [quote!(let mut #state = #start;), quote!(#state = #step;), finish]
            }
            ("any" | "all", [function]) => {
                let (body, wanted) = (applied(function, &[quote!(#item)])?, name == "any");
                let (negation, otherwise) = ((!wanted).then(|| quote!(!)), !wanted);
                [
                    TokenStream::new(),
                    quote!(if #negation(#body) { break #done #wanted; }),
                    quote!(#otherwise),
                ]
            }
            ("find", [function]) => {
                let body = applied(function, &[quote!(&#item)])?;
                [TokenStream::new(), quote!(if (#body) { break #done (#some(#item)); }), none]
            }
            ("position", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [
                    quote!(let mut #state = 0usize;),
                    quote!(if (#body) { break #done (#some(#state)); } #state += 1;),
                    none,
                ]
            }
            ("find_map", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [
                    TokenStream::new(),
                    quote! {
                        match (#body) { #some(#next) => break #done (#some(#next)), #none => {} }
                    },
                    none,
                ]
            }
            _ => return None,
        })
    }
}
