//! The combinators of `Option` and `Result`, and `bool::then`, as a `match`.

use super::{Inliner, captured};
use crate::names::replace_idents;
use crate::rust::effects::Effects;
use crate::rust::syntax::peel;
use crate::rust::tags::has_site;
use crate::rust::variables::{Kind, Var, rt};
use crate::rust::{methods, resolve};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, parse_quote};

impl Inliner<'_> {
    /// The variables that a closure may have moved into itself.
    fn owned_by(&self, function: &Expr) -> Vec<Var> {
        let Expr::Closure(closure) = peel(function) else { return Vec::new() };
        let effects = Effects::of_value(self.variables, &closure.body);
        let taken = &(&effects.by_value | &effects.guessed) & &captured(function);
        taken.into_iter().filter(|&var| !self.variables[var].kind.is_plain()).collect()
    }

    /// Like `apply`. What the closure took drops when it returns, even on a path that does not use it.
    fn apply_once(&mut self, function: &Expr, arguments: &[TokenStream]) -> Option<TokenStream> {
        let (mut code, mut moves) = (self.apply(function, arguments)?, TokenStream::new());
        for var in self.owned_by(function) {
            let variable = &self.variables[var];
            // A variable that can change may be `Copy`, and then the closure changes the original.
            if variable.mutable || variable.named_in_text || variable.ident == "self" {
                continue;
            }
            let (outer, inner) = (self.variables.mark(var), self.variable("taken", false, self.variables[var].kind));
            code = replace_idents(code, &mut |ident| (Var::of_ident(ident) == Some(var)).then(|| quote!(#inner)));
            moves.extend(quote!(let #inner = #outer;));
        }
        Some(if moves.is_empty() { code } else { quote!({ #moves #code }) })
    }

    pub(super) fn combinator(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let (rt, receiver, name) = (rt(), &call.receiver, call.method.to_string());
        let (value, error, shape) =
            (self.item(), self.variable("error", false, Kind::Unknown), self.variable("shape", false, Kind::Plain));
        let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
        let (some, none) = (quote!(::core::option::Option::Some), quote!(::core::option::Option::None));
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let function = *arguments.last()?;
        let takes_error =
            |function: &Expr| matches!(peel(function), Expr::Closure(closure) if closure.inputs.len() == 1);
        let on_error = |this: &mut Self, function: &Expr| {
            this.apply_once(function, &[quote!(#error)][..usize::from(takes_error(function))])
        };
        // A closure that is not called drops what it took.
        let skipped = |this: &mut Self, function: &Expr| {
            let owned: Vec<Ident> = this.owned_by(function).into_iter().map(|var| this.variables.mark(var)).collect();
            this.doubt = this.doubt.or(owned.first().map(|_| call.method.span()));
            quote!(#(#rt::discard(#owned);)*)
        };
        let (unused, given, eager) =
            (skipped(self, function), [quote!(#value)], self.variable("default", false, Kind::Unknown));
        let (present, absent) = match (name.as_str(), arguments.len()) {
            ("then", 1) => {
                let body = self.apply_once(function, &[])?;
                self.doubt = self
                    .doubt
                    .or((resolve::kind_of(receiver, self.variables) != Kind::Scalar).then(|| call.method.span()));
                // An `if` would end the receiver's temporaries before the closure runs.
                return Some(parse_quote!(match (#receiver) { true => { #some(#body) } false => { #unused #none } }));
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
                let (body, other) = (self.apply_once(function, &given)?, skipped(self, arguments[0]));
                (quote!(#other #body), on_error(self, arguments[0]).map(|body| quote!(#unused #body))?)
            }
            ("is_some_and" | "is_ok_and" | "is_none_or", 1) => {
                let otherwise = name == "is_none_or";
                (self.apply_once(function, &given)?, quote!(#unused #otherwise))
            }
            ("filter", 1) => {
                let body = self.apply_once(function, &[quote!(&#value)])?;
                (quote!(if (#body) { #shape.same(#some(#value)) } else { #none }), quote!(#unused #none))
            }
            ("unwrap_or_else", 1) => (quote!(#unused #value), on_error(self, function)?),
            ("or_else", 1) => (
                if takes_error(function) { quote!(#unused #ok(#value)) } else { quote!(#unused #some(#value)) },
                on_error(self, function)?,
            ),
            ("ok_or_else", 1) => {
                (quote!(#unused #ok(#value)), self.apply_once(function, &[]).map(|body| quote!(#err(#body)))?)
            }
            ("map_err", 1) => (
                quote!(#unused #ok(#value)),
                self.apply_once(function, &[quote!(#error)]).map(|body| quote!(#err(#body)))?,
            ),
            _ => return None,
        };
        if !methods::is_option(receiver)
            && !(has_site(receiver) && (self.output.starts_with("Option") || self.output.starts_with("Result")))
        {
            self.doubt.get_or_insert(call.method.span());
        }
        let default = (name == "map_or").then(|| arguments[0]).into_iter();
        let eager = (name == "map_or").then_some(eager);
        Some(parse_quote!(match (#rt::split(#receiver), #(#default)*) {
            ((#shape, #ok(#value)), #eager) => { #present }
            ((#shape, #err(#error)), #eager) => { #absent }
        }))
    }
}
