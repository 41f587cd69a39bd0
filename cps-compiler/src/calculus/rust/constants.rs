//! Writes the constants of a program as Rust.

use cps_runtime::rt::scheme::{Object, Repr, Value};
use proc_macro2::TokenStream;
use quote::quote;

/// An expression that builds a constant.
pub fn datum(value: &Value) -> TokenStream {
    match (&value.0, value.object()) {
        (Repr::Int(whole), _) => quote!(Value::from(#whole)),
        (Repr::Real(bits), _) => match f64::from_bits(*bits) {
            real if real.is_finite() => quote!(Value::from(#real)),
            _ => quote!(Value::from(f64::from_bits(#bits))),
        },
        (Repr::Char(code), _) => {
            let character = char::from_u32(*code as u32).unwrap_or_default();
            quote!(Value::character(#character))
        }
        (_, Some(Object::Vector(_, items))) => {
            let items: Vec<TokenStream> = items.borrow().iter().map(datum).collect();
            quote!(Value::vector([#(#items),*].into()))
        }
        (Repr::True, _) => quote!(Value::from(true)),
        (Repr::False, _) => quote!(Value::from(false)),
        (Repr::Nil, _) => quote!(Value::NIL),
        (_, Some(Object::Rational(above, below))) => {
            quote!(Value::new(rt::Object::Rational(#above, #below)))
        }
        (_, Some(Object::Text(text))) => quote!(Value::from(#text)),
        (_, Some(Object::Pair(..))) => {
            let end =
                std::iter::successors(Some(value), |rest| Some(rest.pair()?.1)).last().map(datum);
            let items = value.items().map(datum);
            quote!(Value::list([#(#items),*].into_iter(), #end))
        }
        _ => value
            .symbol_name()
            .map_or_else(|| quote!(Value::VOID), |name| quote!(Value::symbol(#name))),
    }
}
