//! Gives the fragments of `macro_rules!` their parentheses.
//!
//! ```text
//! 2 * $weight    with `1 + 1`    =>    2 * (1 + 1)
//! ```
//!
//! A fragment arrives in an invisible group, which rustc ignores once a procedural macro has passed
//! it on. Parentheses go only where precedence needs them, so that `stringify!`, attributes and
//! literals see what they saw before.

use super::types;
use crate::names::regroup;
use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};
use syn::{Expr, Type};

/// How tightly a fragment holds together.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Atom,
    /// `a.b`, which a call would turn into a method call.
    Field,
    /// `-a` or `&a`, which anything after the operand would split.
    Prefix,
    /// `if` or `match`, which would end a statement that goes on.
    Braced,
    Loose,
    /// `dyn A + B`, which a `&` would split.
    Bounds,
}

fn shape(fragment: TokenStream) -> Shape {
    let Ok(expr) = syn::parse2::<Expr>(fragment.clone()) else {
        return match syn::parse2::<Type>(fragment) {
            Ok(
                Type::TraitObject(syn::TypeTraitObject { bounds, .. })
                | Type::ImplTrait(syn::TypeImplTrait { bounds, .. }),
            ) if bounds.len() > 1 => Shape::Bounds,
            _ => Shape::Atom,
        };
    };
    match expr {
        Expr::Group(inner) => shape(quote::ToTokens::to_token_stream(&inner.expr)),
        Expr::Field(_) => Shape::Field,
        Expr::Unary(_) | Expr::Reference(_) | Expr::RawAddr(_) => Shape::Prefix,
        Expr::Lit(literal) if types::text(&literal).starts_with('-') => Shape::Prefix,
        Expr::If(_) | Expr::Match(_) | Expr::Block(_) | Expr::Unsafe(_) | Expr::Loop(_) => {
            Shape::Braced
        }
        Expr::Assign(_) | Expr::Binary(_) | Expr::Break(_) | Expr::Cast(_) | Expr::Closure(_) => {
            Shape::Loose
        }
        Expr::Range(_) | Expr::Return(_) | Expr::Struct(_) => Shape::Loose,
        _ => Shape::Atom,
    }
}

/// The operator that `tokens` start with.
fn operator(tokens: &[TokenTree]) -> String {
    let mut text = String::new();
    for token in tokens {
        let TokenTree::Punct(punct) = token else { break };
        text.push(punct.as_char());
        if punct.spacing() == Spacing::Alone {
            break;
        }
    }
    text
}

/// The operator that `tokens` end with.
fn last_operator(tokens: &[TokenTree]) -> String {
    let is_joint = |token: &&TokenTree| {
        matches!(
            token, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint
        )
    };
    let Some((TokenTree::Punct(_), earlier)) = tokens.split_last() else { return String::new() };
    operator(&tokens[earlier.len() - earlier.iter().rev().take_while(is_joint).count()..])
}

fn needs_parentheses(shape: Shape, before: &[TokenTree], after: &[TokenTree]) -> bool {
    let (previous, next) = (last_operator(before), operator(after));
    let opens = |wanted: Delimiter| {
        matches!(
            after.first(), Some(TokenTree::Group(group)) if group.delimiter() == wanted
        )
    };
    let is_word = |token: Option<&TokenTree>, word: &str| {
        matches!(
            token, Some(TokenTree::Ident(ident)) if ident == word
        )
    };
    let selects = (next.starts_with('.') && !next.starts_with("..")) || next.starts_with('?');
    let ends = after.is_empty() || next.starts_with([',', ';']) || next.starts_with("=>");
    let follows_mut = is_word(before.last(), "mut");
    match shape {
        Shape::Atom => false,
        Shape::Field => opens(Delimiter::Parenthesis),
        Shape::Prefix => selects || opens(Delimiter::Parenthesis) || opens(Delimiter::Bracket),
        // After a word it is the body of a function, a loop or a branch.
        Shape::Braced => {
            let starts_statement = before.is_empty() || [";", "=>"].contains(&previous.as_str());
            starts_statement
                && !ends
                && (!next.is_empty() && next != "#" || is_word(after.first(), "as"))
        }
        Shape::Loose => {
            !ends || follows_mut || !["", ",", ";", ":", "=", "=>"].contains(&previous.as_str())
        }
        Shape::Bounds => {
            follows_mut
                || previous.ends_with('&')
                || matches!(before.last(), Some(TokenTree::Ident(_)))
                    && operator(&before[before.len().saturating_sub(2)..]) == "'"
        }
    }
}

pub fn keep_grouping(tokens: TokenStream) -> TokenStream {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let rewrite = |(at, token): (usize, &TokenTree)| {
        let TokenTree::Group(group) = token else { return token.clone() };
        let inside = keep_grouping(group.stream());
        let is_fragment = group.delimiter() == Delimiter::None;
        if !is_fragment
            || !needs_parentheses(shape(inside.clone()), &tokens[..at], &tokens[at + 1..])
        {
            return regroup(group, inside);
        }
        let mut parenthesised = Group::new(Delimiter::Parenthesis, inside);
        parenthesised.set_span(group.span());
        parenthesised.into()
    };
    tokens.iter().enumerate().map(rewrite).collect()
}
