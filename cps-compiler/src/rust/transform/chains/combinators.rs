//! The combinators of `Option` and `Result`, and `bool::then`, as a `match`.
//!
//! ```text
//! x.map_or(0, |v| f(v))    =>    match x { Some(v) => f(v), None => 0 }
//! ```

use super::fork::Expected;
use super::inliner::Inliner;
use crate::rust::syntax::{Kind, hidden, peel, rt};
use quote::{ToTokens, quote};
use syn::{Expr, ExprMethodCall, parse_quote};

impl Inliner<'_> {
    pub fn combinator(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let name = call.method.to_string();
        let receiver = match &mut self.fork {
            Some(fork) => {
                fork.restart();
                fork.source(1, if name == "then" { Expected::Bool } else { Expected::Carrier })
            }
            None => call.receiver.to_token_stream(),
        };
        let value = self.item();
        let error = self.variable("error", false, Kind::Unknown);
        let shape = self.variable("shape", false, Kind::Plain);
        let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
        let some = quote!(::core::option::Option::Some);
        let none = quote!(::core::option::Option::None);
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let function = *arguments.last()?;
        let takes_error = |function: &Expr| {
            matches!(
                peel(function), Expr::Closure(closure) if closure.inputs.len() == 1
            )
        };
        let on_error = |this: &mut Self, function: &Expr| {
            this.apply_once(function, &[quote!(#error)][..usize::from(takes_error(function))])
        };
        let unused = self.drop_captures(function);
        let given = [quote!(#value)];
        let eager = self.variable("default", false, Kind::Unknown);
        let (present, absent) = match (name.as_str(), arguments.len()) {
            ("then", 1) => {
                let body = self.apply_once(function, &[])?;

                // An `if` would end the receiver's temporaries before the closure runs.
                return Some(parse_quote! {
                    match (#receiver) { true => { #some(#body) } false => { #unused #none } }
                });
            }
            ("map", 1) => (
                self.apply_once(function, &given).map(|body| quote!(#shape.join(#ok(#body))))?,
                quote!(#unused #shape.join(#err(#error))),
            ),
            ("and_then", 1) => (
                self.apply_once(function, &given).map(|body| quote!(#shape.same(#body)))?,
                quote!(#unused #shape.join(#err(#error))),
            ),
            ("map_or", 2) => (self.apply_once(function, &given)?, quote!(#unused #eager)),
            ("map_or_else", 2) => {
                // The closure that is not called outlives the one that is.
                let bodies = [
                    (self.apply_once(function, &given)?, arguments[0]),
                    (on_error(self, arguments[0])?, function),
                ];
                let arms = bodies.map(|(body, other)| {
                    let moves = match self.uncalled(other) {
                        Some(closure) => {
                            let kept = hidden("uncalled");
                            quote!(let #kept = #closure;)
                        }
                        None => self.take_captures(other).0,
                    };
                    let result = self.variable("result", false, Kind::Unknown);
                    if moves.is_empty() {
                        body
                    } else {
                        quote!(#moves let #result = #body; #result)
                    }
                });
                arms.into()
            }
            ("is_some_and" | "is_ok_and" | "is_none_or", 1) => {
                let otherwise = name == "is_none_or";
                (self.apply_once(function, &given)?, quote!(#unused #otherwise))
            }
            ("filter", 1) => {
                let body = self.apply_once(function, &[quote!(&#value)])?;
                (
                    quote!(if (#body) { #shape.same(#some(#value)) } else { #none }),
                    quote!(#unused #none),
                )
            }
            ("unwrap_or_else", 1) => (quote!(#unused #value), on_error(self, function)?),
            ("or_else", 1) => (
                if takes_error(function) {
                    quote!(#unused #ok(#value))
                } else {
                    quote!(#unused #some(#value))
                },
                on_error(self, function)?,
            ),
            ("ok_or_else", 1) => (
                quote!(#unused #ok(#value)),
                self.apply_once(function, &[]).map(|body| quote!(#err(#body)))?,
            ),
            ("map_err", 1) => (
                quote!(#unused #ok(#value)),
                self.apply_once(function, &[quote!(#error)]).map(|body| quote!(#err(#body)))?,
            ),
            _ => return None,
        };

        let default = (name == "map_or").then(|| arguments[0]).into_iter();
        let rt = rt();
        let parts = quote!(#rt::split(#receiver));
        let eager = (name == "map_or").then_some(eager);
        Some(parse_quote!(match (#parts, #(#default)*) {
            ((#shape, #ok(#value)), #eager) => { #present }
            ((#shape, #err(#error)), #eager) => { #absent }
        }))
    }
}
