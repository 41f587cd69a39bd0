//! Gives the fragments of `macro_rules!` their parentheses.
//!
//! ```text
//! 2 * $weight    with `1 + 1`    =>    2 * (1 + 1)
//! ```
//!
//! A fragment arrives in an invisible group, which rustc ignores once a procedural macro has passed
//! it on. Parentheses go only where precedence needs them, so that `stringify!`, attributes and
//! literals see what they saw before.

use super::outline::Kind;
use super::parser;
use super::tokens::{self, find, is, regroup, without_fragments};
use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

/// After these words, `!` negates, or starts a macro whose arguments the guard may rewrite.
const BEFORE_A_VALUE: &[&str] = &["if", "while", "match", "in", "return", "break", "mut", "vec"];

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

fn shape(fragment: &TokenStream) -> Shape {
    let tokens = tokens::list(fragment);
    if let Some(inner) =
        tokens::group(tokens.first(), Delimiter::None).filter(|_| tokens.len() == 1)
    {
        return shape(&inner.stream());
    }
    let (expr, length, is_complete) = parser::expression(&tokens);
    if !is_complete || length < tokens.len() {
        let tokens = without_fragments(&tokens);
        let has_bounds = (is(&tokens, 0, "dyn") || is(&tokens, 0, "impl"))
            && find(&tokens, 0, &["+"]) < tokens.len();
        return if has_bounds { Shape::Bounds } else { Shape::Atom };
    }
    match expr.kind {
        Kind::Field => Shape::Field,
        Kind::Unary | Kind::Reference => Shape::Prefix,
        Kind::Literal if tokens::text(fragment).starts_with('-') => Shape::Prefix,
        Kind::If | Kind::Match | Kind::Block | Kind::Loop => Shape::Braced,
        Kind::Binary | Kind::Jump | Kind::Cast | Kind::Closure | Kind::Return | Kind::Struct => {
            Shape::Loose
        }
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
    grouped(&tokens, true).unwrap_or(tokens)
}

/// Like `keep_grouping`, for a caller that passes the arguments of each macro on whole. rustc then
/// still knows the fragments in them.
pub fn keep_grouping_outside_macros(tokens: TokenStream) -> TokenStream {
    grouped(&tokens, false).unwrap_or(tokens)
}

/// `code` with its parentheses, if it needs any.
fn grouped(code: &TokenStream, enters_macros: bool) -> Option<TokenStream> {
    let (written, mut output, mut has_changed) = (tokens::list(code), Vec::new(), false);
    for (at, token) in written.iter().enumerate() {
        output.push(token.clone());
        let TokenTree::Group(group) = token else { continue };
        let follows_a_name = || {
            at >= 2
                && tokens::ident(written.get(at - 2))
                    .is_some_and(|word| !tokens::is_listed(&word.to_string(), BEFORE_A_VALUE))
        };
        let is_fragment = group.delimiter() == Delimiter::None;
        if !enters_macros && !is_fragment && tokens::follows(&written, at, "!") && follows_a_name()
        {
            continue;
        }
        let changed = grouped(&group.stream(), enters_macros);
        let inside = changed.clone().unwrap_or_else(|| group.stream());
        if is_fragment && needs_parentheses(shape(&inside), &written[..at], &written[at + 1..]) {
            let mut parenthesised = Group::new(Delimiter::Parenthesis, inside);
            parenthesised.set_span(group.span());
            (output[at], has_changed) = (parenthesised.into(), true);
        } else if changed.is_some() {
            (output[at], has_changed) = (regroup(group, inside), true);
        }
    }
    has_changed.then(|| tokens::stream(&output))
}
