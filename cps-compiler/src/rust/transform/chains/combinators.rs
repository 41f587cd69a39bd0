//! The combinators of `Option` and `Result`, and `bool::then`, as a `match`.
//!
//! ```text
//! x.map_or(0, |v| f(v))    =>    match x { Some(v) => f(v), None => 0 }
//! ```

use super::fork::Expected;
use super::inliner::Inliner;
use crate::rust::syntax::{Kind, hidden, peel, rt};
use crate::rust::tree::{facts::Subject, spelling};
use proc_macro2::TokenStream;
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
        // Where rustc has told which type it is, that is matched and built by name.
        let (facts, at) = (self.variables.facts.clone(), call.method.span());
        let variants = facts.standard_name(Subject::Receiver, at).map(|carrier| match &*carrier {
            "Option" => (some.clone(), none.clone()),
            _ => (ok.clone(), quote!(#err(#error))),
        });
        let (joined, same, failed) = match variants.clone() {
            Some((present, absent)) => (Some(present), None, absent),
            None => (None, Some(quote!(#shape.same)), quote!(#shape.join(#err(#error)))),
        };
        let join = |body: TokenStream| match &joined {
            Some(present) => quote!(#present(#body)),
            None => quote!(#shape.join(#ok(#body))),
        };
        let same = |body: TokenStream| if same.is_some() { quote!(#same(#body)) } else { body };
        let is_inline = variants.is_some() && spelling::is_inert_constant(arguments[0]);
        let (present, absent) = match (name.as_str(), arguments.len()) {
            ("then", 1) => {
                let body = self.apply_once(function, &[])?;

                // An `if` would end the receiver's temporaries before the closure runs.
                return Some(parse_quote! {
                    match (#receiver) { true => { #some(#body) } false => { #unused #none } }
                });
            }
            ("map", 1) => (self.apply_once(function, &given).map(join)?, quote!(#unused #failed)),
            ("and_then", 1) => {
                (self.apply_once(function, &given).map(same)?, quote!(#unused #failed))
            }
            ("map_or", 2) if is_inline => {
                let default = arguments[0];
                (self.apply_once(function, &given)?, quote!(#unused #default))
            }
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
                let kept = same(quote!(#some(#value)));
                (quote!(if (#body) { #kept } else { #none }), quote!(#unused #none))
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

        let default = (name == "map_or" && !is_inline).then(|| arguments[0]);
        let (rt, eager) = (rt(), default.map(|_| eager));
        let (parts, with, without) = match variants {
            Some((with, without)) if default.is_none() => {
                return Some(parse_quote! {
                    match (#receiver) { #with(#value) => { #present } #without => { #absent } }
                });
            }
            Some((with, without)) => (receiver, quote!(#with(#value)), without),
            None => {
                let receiver = facts.asking(Subject::Receiver, at, receiver);
                let parts = quote!(#rt::split(#receiver));
                (parts, quote!((#shape, #ok(#value))), quote!((#shape, #err(#error))))
            }
        };
        Some(parse_quote!(match (#parts, #default) {
            (#with, #eager) => { #present }
            (#without, #eager) => { #absent }
        }))
    }
}
