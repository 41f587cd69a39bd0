//! Guards the drop of a boxed closure that another one captures and calls.
//!
//! ```text
//! move |x| k(x)    =>    { let k = <k, dropped under a guard>; move |x| k(x) }
//! ```
//!
//! rustc says whether the variable holds such a closure. Any other stays as it is.

use super::function::Function;
use crate::lints::clippy_allowances;
use crate::syntax::outline::{Binding, Node};
use crate::syntax::parser::count_arguments;
use crate::syntax::tokens::{follows, group, has_word, hidden, list};
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;

/// The runtime tells the kinds of closure apart for this many parameters.
const MOST_ARGUMENTS: usize = 5;

/// For each use of `name` in `tokens`, the number of arguments if it is a call. It reads tokens, so
/// that it sees into macros, and takes a string that may name the variable for another use.
fn uses(tokens: &[TokenTree], name: &Ident, found: &mut Vec<Option<usize>>) {
    let arity =
        |index: usize| group(tokens.get(index + 1), Delimiter::Parenthesis).map(count_arguments);
    for (index, token) in tokens.iter().enumerate() {
        let is_member = follows(tokens, index, ".") || follows(tokens, index, "::");
        match token {
            TokenTree::Ident(word) if word == name => {
                found.push(arity(index).filter(|_| !is_member))
            }
            TokenTree::Group(group) if *name == group.stream().to_string() => {
                found.push(arity(index))
            }
            TokenTree::Group(group) => uses(&list(&group.stream()), name, found),
            TokenTree::Literal(text) if text.to_string().contains(&format!("{{{name}")) => {
                found.push(None)
            }
            _ => {}
        }
    }
}

/// Statements that stand before `closure`, which is written in `function`.
pub fn guarded_captures(function: &Function, closure: &Node) -> TokenStream {
    let all = function.bindings();
    // A macro of the function's own may use a variable unseen.
    if !closure.has("move") || has_word(&function.body, &["macro_rules"]) {
        return TokenStream::new();
    }
    // Another type can only stand in for a variable that the closure owns and only calls.
    let guard = |(index, Binding { name, .. }): (usize, &Binding)| {
        let mut found = Vec::new();
        uses(&list(closure), name, &mut found);
        let arity = found.first().copied().flatten().filter(|&arity| arity <= MOST_ARGUMENTS)?;
        let is_named = |other: &Binding| other.name == *name;
        (found.iter().all(|&other| other == Some(arity))
            && all.iter().position(is_named) == Some(index)
            && all.iter().all(|other| !is_named(other) || !other.is_mutable))
        .then(|| capture(name, arity, &function.runtime()))
    };
    all.iter().enumerate().filter_map(guard).collect()
}

fn capture(name: &Ident, arity: usize, rt: &TokenStream) -> TokenStream {
    let (allowances, held) = (clippy_allowances(), hidden("held"));
    let given: Vec<Ident> = (0..arity).map(|index| hidden(&index.to_string())).collect();
    let units = given.iter().map(|_| quote!(()));
    quote! {
        #allowances
        let #name = {
            use #rt::{IsOther as _, IsShared as _};
            #rt::type_at(&#name).ask().way_to_capture()
        }
        .capture(
            #name,
            #rt::Type::<#rt::Box<dyn ::core::ops::FnOnce(#(#units),*)>>::new(),
            |#held| #rt::Box::new(move |#(#given),*| #held.take()(#(#given),*)),
        );
    }
}
