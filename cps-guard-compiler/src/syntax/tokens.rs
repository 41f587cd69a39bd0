//! Questions about tokens, and ways to rewrite them.

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::ToTokens;

pub fn list(code: &dyn ToTokens) -> Vec<TokenTree> {
    code.to_token_stream().into_iter().collect()
}

pub fn stream(tokens: &[TokenTree]) -> TokenStream {
    tokens.iter().cloned().collect()
}

pub fn text(code: &dyn ToTokens) -> String {
    code.to_token_stream().to_string()
}

pub fn is_listed(word: &str, words: &[&str]) -> bool {
    words.contains(&word)
}

pub fn unraw(ident: &Ident) -> String {
    ident.to_string().trim_start_matches("r#").to_owned()
}

pub fn is_capitalised(ident: &Ident) -> bool {
    ident.to_string().starts_with(char::is_uppercase)
}

/// A variable of generated code that is the same wherever it is named.
pub fn hidden(name: &str) -> Ident {
    Ident::new(&format!("_cps_{name}"), Span::mixed_site())
}

pub fn ident(token: Option<&TokenTree>) -> Option<&Ident> {
    if let Some(TokenTree::Ident(ident)) = token { Some(ident) } else { None }
}

pub fn group(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<&Group> {
    match token {
        Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

/// Whether the tokens from `at` on start with `wanted`, which is one word or one operator.
pub fn is(tokens: &[TokenTree], at: usize, wanted: &str) -> bool {
    if let Some(word) = ident(tokens.get(at)) {
        return word == wanted;
    }
    wanted.chars().enumerate().all(|(index, mark)| match tokens.get(at + index) {
        Some(TokenTree::Punct(punct)) if punct.as_char() == mark => {
            index + 1 == wanted.len() || punct.spacing() == Spacing::Joint
        }
        _ => false,
    })
}

/// Whether `wanted` stands just before `at`.
pub fn follows(tokens: &[TokenTree], at: usize, wanted: &str) -> bool {
    let length = if wanted.starts_with(char::is_alphabetic) { 1 } else { wanted.len() };
    at >= length && is(tokens, at - length, wanted)
}

/// The first place from `start` on where one of `ends` stands outside angle brackets, or else the
/// end of the tokens. It is for types and patterns, in which `<` always opens a bracket. `"{"` is a
/// group in braces.
pub fn find(tokens: &[TokenTree], start: usize, ends: &[&str]) -> usize {
    let (mut at, mut depth) = (start, 0usize);
    while at < tokens.len() {
        let is_here = |end: &&str| match *end {
            "{" => braces(&tokens[at]).is_some(),
            "(" => group(tokens.get(at), Delimiter::Parenthesis).is_some(),
            ":" => is(tokens, at, ":") && !is(tokens, at, "::"),
            _ => is(tokens, at, end),
        };
        if depth == 0 && ends.iter().any(is_here) {
            return at;
        }
        depth += usize::from(is(tokens, at, "<"));
        depth = depth.saturating_sub(usize::from(is(tokens, at, ">")));
        // The parts of these operators mean nothing on their own.
        let whole = ["..=", "::", "->", "=>"].into_iter().find(|operator| is(tokens, at, operator));
        at += whole.map_or(1, str::len);
    }
    tokens.len()
}

/// The parts of a list of types or patterns, without the empty ones.
pub fn split<'a>(tokens: &'a [TokenTree], separator: &str) -> Vec<&'a [TokenTree]> {
    let (mut parts, mut at) = (Vec::new(), 0);
    while at < tokens.len() {
        let end = find(tokens, at, &[separator]);
        if end > at {
            parts.push(&tokens[at..end]);
        }
        at = end + separator.len();
    }
    parts
}

/// The group in braces that `token` is, perhaps as a fragment of a `macro_rules!`.
pub fn braces(token: &TokenTree) -> Option<Group> {
    match &without_fragments(std::slice::from_ref(token))[..] {
        [only] => group(Some(only), Delimiter::Brace).cloned(),
        _ => None,
    }
}

/// `tokens` with the contents of each invisible group in its place, for reading only.
pub fn without_fragments(tokens: &[TokenTree]) -> Vec<TokenTree> {
    let mut flat = Vec::new();
    for token in tokens {
        match group(Some(token), Delimiter::None) {
            Some(fragment) => flat.append(&mut without_fragments(&list(&fragment.stream()))),
            None => flat.push(token.clone()),
        }
    }
    flat
}

/// Visits every token that is not a group.
pub fn each_token(tokens: TokenStream, visit: &mut dyn FnMut(&TokenTree)) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => each_token(group.stream(), visit),
            token => visit(&token),
        }
    }
}

/// Every identifier in `code`, in order.
pub fn words(code: &dyn ToTokens) -> Vec<Ident> {
    let mut words = Vec::new();
    each_token(code.to_token_stream(), &mut |token| words.extend(ident(Some(token)).cloned()));
    words
}

/// Whether `code` has one of the identifiers `wanted`.
pub fn has_word(code: &dyn ToTokens, wanted: &[&str]) -> bool {
    words(code).iter().any(|word| is_listed(&word.to_string(), wanted))
}

/// Whether `code` has one of `names`.
pub fn names_any(code: &dyn ToTokens, names: &[Ident]) -> bool {
    words(code).iter().any(|word| names.contains(word))
}

/// Whether `code` has the punctuation `mark`.
pub fn has_mark(code: &dyn ToTokens, mark: char) -> bool {
    let mut found = false;
    each_token(code.to_token_stream(), &mut |token| {
        found |= matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark);
    });
    found
}

/// Replaces the identifiers for which `replace` has an answer.
pub fn replace_idents(
    tokens: TokenStream,
    replace: &mut dyn FnMut(&Ident) -> Option<TokenStream>,
) -> TokenStream {
    let mut output = Vec::new();
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                output.push(regroup(&group, replace_idents(group.stream(), replace)))
            }
            TokenTree::Ident(ident) => match replace(&ident) {
                Some(replacement) => output.append(&mut list(&replacement)),
                None => output.push(ident.into()),
            },
            token => output.push(token),
        }
    }
    stream(&output)
}

/// `group` with other contents.
pub fn with_contents(group: &Group, contents: TokenStream) -> Group {
    let mut new = Group::new(group.delimiter(), contents);
    new.set_span(group.span());
    new
}

pub fn regroup(group: &Group, contents: TokenStream) -> TokenTree {
    with_contents(group, contents).into()
}

/// Where `code` begins.
pub fn span_of(code: &dyn ToTokens) -> Span {
    list(code).first().map_or_else(Span::call_site, TokenTree::span)
}
