//! What can be read from the tokens of a type in a signature.
//!
//! `syn` reads some types only with its feature `full`, such as `impl Iterator + use<>`. The guard
//! must do the same with that feature and without, so it reads tokens.

use super::tokens::{
    self, find, group, has_mark, ident, is, regroup, split, stream, without_fragments,
};
use super::types::{self, Kind};
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;

pub fn is_never(ty: &TokenStream) -> bool {
    matches!(&without_fragments(&tokens::list(ty))[..], only @ [_] if is(only, 0, "!"))
}

pub fn has_impl_trait(ty: &TokenStream) -> bool {
    tokens::has_word(ty, &["impl"])
}

pub fn kind_of(ty: &TokenStream) -> Kind {
    syn::parse2(inferred(ty)).map_or(Kind::Unknown, |ty| types::kind_of(&ty))
}

/// `ty` with `_` for what cannot be written in a body.
pub fn inferred(ty: &TokenStream) -> TokenStream {
    if is_never(ty) {
        return quote!(_);
    }
    let (all, mut output, mut at) = (tokens::list(ty), TokenStream::new(), 0);
    while let Some(token) = all.get(at) {
        at += 1;
        output.extend(match token {
            TokenTree::Ident(word) if word == "impl" => {
                at = find(&all, at, &[",", ">", ";"]);
                quote!(_)
            }
            TokenTree::Group(group) if has_impl_trait(&group.stream()) => {
                let inside = inferred(&group.stream());
                // The parentheses of `&(impl A + B)` would now be needless.
                let is_around_bounds = tokens::text(&inside) == "_"
                    && group.delimiter() == Delimiter::Parenthesis
                    && (at == 1
                        || ident(all.get(at - 2)).is_none_or(|word| !tokens::is_capitalised(word)));
                if is_around_bounds { inside } else { regroup(group, inside).into() }
            }
            _ => token.clone().into(),
        });
    }
    output
}

/// Like `inferred`, for the result of a closure, which may be `!`.
pub fn closure_output(ty: &TokenStream) -> TokenStream {
    if is_never(ty) { ty.clone() } else { inferred(ty) }
}

/// `ty` without the groups around it.
fn peel(ty: &[TokenTree]) -> Vec<TokenTree> {
    let flat = without_fragments(ty);
    let inside =
        group(flat.first(), Delimiter::Parenthesis).map(|group| tokens::list(&group.stream()));
    match inside {
        Some(inside) if flat.len() == 1 && find(&inside, 0, &[","]) == inside.len() => {
            peel(&inside)
        }
        _ => flat,
    }
}

/// The last name of a path, behind any references.
pub fn head(ty: &[TokenTree]) -> Option<Ident> {
    let ty = peel(ty);
    let end = find(&ty, 0, &["<", "("]);
    ident(ty[..end].last()).cloned()
}

/// The names of the traits, if `ty` is `impl ..`.
pub fn bounds(ty: &[TokenTree]) -> Option<Vec<String>> {
    let ty = peel(ty);
    let bounds = split(ty.get(1..).filter(|_| is(&ty, 0, "impl"))?, "+");
    let name = |bound: &&[TokenTree]| {
        let start = if is(bound, 0, "for") { find(bound, 2, &[">"]) + 1 } else { 0 };
        let is_trait = !is(bound, 0, "'") && !is(bound, 0, "use");
        Some(head(bound.get(start..).filter(|_| is_trait)?)?.to_string())
    };
    Some(bounds.iter().filter_map(name).collect())
}

/// The first generic argument of a path.
pub fn first_argument(ty: &[TokenTree]) -> Option<Vec<TokenTree>> {
    let ty = peel(ty);
    let start = find(&ty, 0, &["<"]) + 1;
    let is_path = ident(ty.first()).is_some() || is(&ty, 0, "::");
    (is_path && start < ty.len()).then(|| ty[start..find(&ty, start, &[",", ">"])].to_vec())
}

/// Whether `ty` has a bound such as `Fn(&str) -> &str`, whose result may borrow from its arguments.
pub fn has_closure_that_lends(ty: &TokenStream) -> bool {
    let all = without_fragments(&tokens::list(ty));
    (0..all.len()).any(|at| match &all[at] {
        TokenTree::Group(group) => has_closure_that_lends(&group.stream()),
        _ if is(&all, at, "->") && at >= 2 && !is(&all, at - 2, "fn") => {
            let result = stream(&all[at + 2..find(&all, at + 2, &[",", ">", "+"])]);
            has_mark(&result, '&') || has_mark(&result, '\'')
        }
        _ => false,
    })
}
