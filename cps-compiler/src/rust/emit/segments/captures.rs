//! Guards the drop of a boxed closure that another one captures and calls.
//!
//! ```text
//! move |x| k(x)    =>    { let k = <k, dropped under a guard>; move |x| k(x) }
//! ```
//!
//! rustc says whether the variable holds such a closure. Any other stays as it is.

use crate::names::count_ident;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::exprs::is_capitalised;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::tree::function::Function;
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Expr, ExprClosure, Pat};

/// The runtime tells the kinds of closure apart for this many parameters.
const MOST_ARGUMENTS: usize = 5;

#[derive(Default)]
struct Bindings(Vec<syn::PatIdent>);

impl VisitMut for Bindings {
    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        if let Pat::Ident(binding) = pattern {
            self.0.push(binding.clone());
        }
        visit_mut::visit_pat_mut(self, pattern);
    }
}

/// Every variable that `function` declares.
pub fn bindings(function: &Function) -> Vec<syn::PatIdent> {
    let mut bindings = Bindings::default();
    bindings.visit_block_mut(&mut function.source.block.clone());
    for input in &function.source.sig.inputs {
        if let syn::FnArg::Typed(typed) = input {
            bindings.visit_pat_mut(&mut typed.pat.clone());
        }
    }
    bindings.0.retain(|binding| !is_capitalised(&binding.ident));
    bindings.0
}

/// For each use of `name` in `tokens`, the number of arguments if it is a call. It reads tokens, so
/// that it sees into macros, and takes a string that may name the variable for another use.
fn uses(tokens: TokenStream, name: &Ident, found: &mut Vec<Option<usize>>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let arity = |index: usize| {
        let TokenTree::Group(list) = tokens.get(index + 1)? else { return None };
        let arguments = Punctuated::<Expr, syn::Token![,]>::parse_terminated.parse2(list.stream());
        Some(arguments.ok()?.len()).filter(|_| list.delimiter() == Delimiter::Parenthesis)
    };
    for (index, token) in tokens.iter().enumerate() {
        let before = |back: usize| Some(tokens.get(index.checked_sub(back)?)?.to_string());
        let is_member =
            before(1).is_some_and(|mark| mark == "." || (mark == ":" && before(2) == before(1)));
        match token {
            TokenTree::Ident(word) if word == name => {
                found.push(arity(index).filter(|_| !is_member))
            }
            TokenTree::Group(group) if *name == group.stream().to_string() => {
                found.push(arity(index))
            }
            TokenTree::Group(group) => uses(group.stream(), name, found),
            TokenTree::Literal(text) if text.to_string().contains(&format!("{{{name}")) => {
                found.push(None)
            }
            _ => {}
        }
    }
}

/// Statements that stand before `closure`, which is written in `function`.
pub fn guarded_captures(function: &Function, closure: &ExprClosure) -> TokenStream {
    let all = bindings(function);
    // A macro of the function's own may use a variable unseen.
    if closure.capture.is_none()
        || count_ident(&function.source.block, |word| word == "macro_rules") > 0
    {
        return TokenStream::new();
    }
    // Another type can only stand in for a variable that the closure owns and only calls.
    let guard = |(index, syn::PatIdent { ident: name, .. }): (usize, &syn::PatIdent)| {
        let mut found = Vec::new();
        uses(closure.to_token_stream(), name, &mut found);
        let arity = found.first().copied().flatten().filter(|&arity| arity <= MOST_ARGUMENTS)?;
        let is_named = |other: &syn::PatIdent| other.ident == *name;
        (found.iter().all(|&other| other == Some(arity))
            && all.iter().position(is_named) == Some(index)
            && all.iter().all(|other| !is_named(other) || other.mutability.is_none()))
        .then(|| capture(name, arity))
    };
    all.iter().enumerate().filter_map(guard).collect()
}

fn capture(name: &Ident, arity: usize) -> TokenStream {
    let (rt, allowances, held) = (rt(), clippy_allowances(), hidden("held"));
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
