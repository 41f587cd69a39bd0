//! `sum`, `product` and `collect` without the runtime, where rustc has told what they end in.
//!
//! ```text
//! .collect::<Result<Vec<_>, _>>()
//!     =>    match item { Ok(item) => items.push(item), Err(error) => break 'chain Err(error) }
//! ```

use super::inliner::Inliner;
use super::loops::{Loop, Tenure};
use crate::names::{count_ident, is_listed};
use crate::rust::syntax::standard_types::{self, standard};
use crate::rust::syntax::{Kind, rt, types};
use crate::rust::tree::Var;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Type;

/// What is built, behind each `Option` and `Result`, and the names of those from the outside in.
pub fn unwrapped(mut outcome: &Type) -> (&Type, Vec<String>) {
    let mut wrappers = Vec::new();
    while let Some((name, parts)) = standard(outcome)
        && is_listed(&name, &["Option", "Result"])
    {
        wrappers.push(name);
        outcome = parts[0];
    }
    (outcome, wrappers)
}

/// The first value of a sum or a product, which for a sum of floats is the negative zero.
fn neutral(method: &str, number: &Type) -> Option<TokenStream> {
    let is_float = is_listed(&types::text(number), &["f32", "f64"]);
    Some(match method {
        _ if standard_types::is_standard(number, &["Duration"]) => {
            quote!(= ::core::time::Duration::ZERO)
        }
        _ if types::kind_of(number) != Kind::Scalar => return None,
        "sum" if is_float => quote!(: #number = -0.0),
        "sum" => quote!(: #number = 0),
        _ if is_float => quote!(: #number = 1.0),
        _ => quote!(: #number = 1),
    })
}

impl Inliner<'_> {
    /// Like `consumer`. `written` is the type in the turbofish, or `_`.
    pub fn plain_sink(
        &mut self,
        method: &str,
        outcome: &Type,
        [written, expected]: [&TokenStream; 2],
        Loop { item, state, done, iterator, tenure, .. }: &Loop,
    ) -> Option<[TokenStream; 3]> {
        let (rt, (built, wrappers)) = (rt(), unwrapped(outcome));
        let items: Vec<Ident> =
            [item.clone()].into_iter().chain(wrappers.iter().map(|_| self.item())).collect();
        let (inner, name) = (items.last()?, standard(built).map(|(name, _)| name));
        let extend = quote!(::core::iter::Extend::extend(&mut #state, [#inner]););
        let (start, mut step, mut finish) = match (method, name.as_deref()) {
            ("sum", _) => (neutral(method, built)?, quote!(#state += #inner;), quote!(#state)),
            ("product", _) => (neutral(method, built)?, quote!(#state *= #inner;), quote!(#state)),
            (_, Some(table @ ("HashMap" | "HashSet"))) => {
                let table = format_ident!("{table}");
                let expected = if wrappers.is_empty() { expected.clone() } else { quote!(0) };
                let start = quote! {
                    = ::std::collections::#table::with_capacity_and_hasher(
                        #expected, ::core::default::Default::default()
                    )
                };
                (start, extend, quote!(#state))
            }
            (_, None | Some("String" | "LinkedList")) => {
                (quote!(= ::core::default::Default::default()), extend, quote!(#state))
            }
            (_, Some(name)) => {
                let converted = quote!(::core::iter::FromIterator::from_iter(#state));
                let finish = if name == "Vec" { quote!(#state) } else { converted };
                (quote!(= #rt::Vec::new()), quote!(#state.push(#inner);), finish)
            }
        };
        let is_number = is_listed(method, &["sum", "product"]);
        if is_number {
            self.variables[Var::of_ident(state)?].kind = Kind::Plain;
        }
        let (some, ok) = (quote!(::core::option::Option::Some), quote!(::core::result::Result::Ok));
        let success = |wrapper: &String| if wrapper == "Option" { &some } else { &ok };
        let wrap = |outer: &[String], value: TokenStream| {
            outer.iter().map(success).rfold(value, |value, success| quote!(#success(#value)))
        };
        // What was gathered drops after the source, as it does in the standard library.
        let end = (*tenure == Tenure::Accumulator).then(|| quote!(#rt::discard(#iterator);));
        for (depth, wrapper) in wrappers.iter().enumerate().rev() {
            let error = self.variable("error", false, Kind::Unknown);
            let failure = match wrapper.as_str() {
                "Option" => quote!(::core::option::Option::None),
                _ => quote!(::core::result::Result::Err(#error)),
            };
            let (outer, inner, success) = (&items[depth], &items[depth + 1], success(wrapper));
            let stop = wrap(&wrappers[..depth], failure.clone());
            step = quote! {
                match #outer {
                    #success(#inner) => { #step }
                    #failure => { #end break #done (#stop) }
                }
            };
        }
        finish = wrap(&wrappers, finish);
        let is_implied = |word: &Ident| {
            is_listed(&word.to_string(), &["_", "Option", "Result"])
                || (word == "Vec" && name.as_deref() == Some("Vec"))
        };
        if !is_number && count_ident(written, |word| !is_implied(word)) > 0 {
            finish = quote!(::core::convert::identity::<#written>(#finish));
        }
        Some([quote!(let mut #state #start;), step, finish])
    }
}
