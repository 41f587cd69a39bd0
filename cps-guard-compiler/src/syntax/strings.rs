//! The strings in attributes, some of which hold code.
//!
//! ```text
//! "T: Clone"    =>    the tokens `T: Clone`, at the place of the string
//! ```

use super::tokens::regroup;
use proc_macro2::{Literal, Span, TokenStream, TokenTree};

/// The text of `token`, if it is a string.
pub fn text_of(token: &TokenTree) -> Option<String> {
    let TokenTree::Literal(literal) = token else { return None };
    let written = literal.to_string();
    let inside = written.get(written.find('"')? + 1..written.rfind('"')?)?;
    match written.chars().next()? {
        'r' => Some(inside.to_owned()),
        '"' => unescaped(inside),
        _ => None,
    }
}

fn unescaped(mut rest: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        text.push_str(before);
        let (first, after) = (escape.chars().next()?, escape.get(1..)?);
        let number =
            |digits: &str| char::from_u32(u32::from_str_radix(&digits.replace('_', ""), 16).ok()?);
        let (meant, after) = match first {
            'x' => (number(after.get(..2)?), &after[2..]),
            'u' => {
                after.get(1..)?.split_once('}').map(|(digits, after)| (number(digits), after))?
            }
            '\n' | '\r' => (None, after.trim_start()),
            'n' => (Some('\n'), after),
            'r' => (Some('\r'), after),
            't' => (Some('\t'), after),
            '0' => (Some('\0'), after),
            other => (Some(other), after),
        };
        text.extend(meant);
        rest = after;
    }
    Some(text + rest)
}

/// The code in `token`, if it is a string that holds any.
pub fn code_in(token: &TokenTree) -> Option<TokenStream> {
    Some(placed(text_of(token)?.parse().ok()?, token.span()))
}

fn placed(code: TokenStream, at: Span) -> TokenStream {
    let place = |mut token: TokenTree| {
        if let TokenTree::Group(group) = &token {
            token = regroup(group, placed(group.stream(), at));
        }
        token.set_span(at);
        token
    };
    code.into_iter().map(place).collect()
}

pub fn string(text: &str, at: Span) -> TokenTree {
    let mut literal = Literal::string(text);
    literal.set_span(at);
    literal.into()
}
