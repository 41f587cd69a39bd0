//! Hands each macro the very tokens that the user gave it.
//!
//! ```text
//! dbg!(& n + 1)    =>    dbg!(&n+1)
//! ```
//!
//! rustc remembers the spaces between tokens, and `stringify!` shows them. They are lost when a
//! procedural macro takes a group apart, and kept when it passes the group on whole.

use crate::names::{regroup, span_text};
use cps_guard_compiler::syntax::fragments;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use std::collections::BTreeMap;

/// A use of a macro, or a `macro_rules!`.
#[derive(Clone)]
pub struct Invocation {
    /// The first segment of its path, if there are several.
    pub root: Option<Ident>,
    pub name: Ident,
    pub arguments: Group,
}

/// Tells an invocation from the others, and stays the same in its copies.
pub type Place = (String, String);

impl Invocation {
    /// The one whose arguments are the last of `tokens`.
    fn ending(tokens: &[TokenTree]) -> Option<Invocation> {
        use TokenTree::{Group, Ident, Punct};
        let (mut path, name, bang, arguments) = match tokens {
            [path @ .., Ident(name), Punct(bang), Group(arguments)] => {
                (path, name, bang, arguments)
            }
            [.., Ident(name), Punct(bang), Ident(_), Group(rules)] if name == "macro_rules" => {
                (&[][..], name, bang, rules)
            }
            _ => return None,
        };
        // After a keyword, `!` negates.
        if bang.as_char() != '!' || syn::parse_str::<syn::Ident>(&name.to_string()).is_err() {
            return None;
        }
        let mut root = None;
        while let [rest @ .., Ident(segment), Punct(first), Punct(second)] = path
            && [first.as_char(), second.as_char()] == [':'; 2]
        {
            (path, root) = (rest, Some(segment.clone()));
        }
        Some(Invocation { root, name: name.clone(), arguments: arguments.clone() })
    }

    /// All that `code` holds, also inside one another.
    pub fn all_in(code: TokenStream) -> Vec<Invocation> {
        let (tokens, mut found): (Vec<TokenTree>, _) = (code.into_iter().collect(), Vec::new());
        for (at, token) in tokens.iter().enumerate() {
            if let TokenTree::Group(group) = token {
                found.extend(Invocation::ending(&tokens[..=at]));
                found.extend(Invocation::all_in(group.stream()));
            }
        }
        found
    }

    pub fn place(&self) -> Place {
        (self.name.to_string(), span_text(self.name.span()))
    }
}

/// Whether the two have the same shape, and their tokens the same text and are `alike`.
pub fn are_equal(
    one: TokenStream,
    other: TokenStream,
    alike: &dyn Fn(&TokenTree, &TokenTree) -> bool,
) -> bool {
    let (mut one, mut other) = (one.into_iter(), other.into_iter());
    loop {
        let is_same = match (one.next(), other.next()) {
            (None, None) => return true,
            (Some(TokenTree::Group(one)), Some(TokenTree::Group(other))) => {
                one.delimiter() == other.delimiter()
                    && are_equal(one.stream(), other.stream(), alike)
            }
            (Some(one), Some(other)) => one.to_string() == other.to_string() && alike(&one, &other),
            _ => false,
        };
        if !is_same {
            return false;
        }
    }
}

/// `tokens` with arguments from `written` put back, if there are any such.
fn put_back(tokens: TokenStream, written: &BTreeMap<Place, Vec<Group>>) -> Option<TokenStream> {
    // A name with another span may mean another variable.
    let means_the_same = |one: &TokenTree, other: &TokenTree| {
        !matches!(one, TokenTree::Ident(_)) || span_text(one.span()) == span_text(other.span())
    };
    let (mut tokens, mut has_changed): (Vec<TokenTree>, _) = (tokens.into_iter().collect(), false);
    for at in 0..tokens.len() {
        let TokenTree::Group(group) = &tokens[at] else { continue };
        let is_unchanged = |original: &&Group| {
            let as_read = fragments::keep_grouping(original.stream());
            are_equal(as_read, group.stream(), &means_the_same)
        };
        let original = Invocation::ending(&tokens[..=at])
            .and_then(|invocation| written.get(&invocation.place())?.iter().find(is_unchanged));
        let replacement = original
            .map(|original| original.clone().into())
            .or_else(|| Some(regroup(group, put_back(group.stream(), written)?)));
        if let Some(replacement) = replacement {
            (tokens[at], has_changed) = (replacement, true);
        }
    }
    has_changed.then(|| tokens.into_iter().collect())
}

/// `output`, where each macro whose arguments are unchanged has the group that `input` gave it.
pub fn as_written(output: TokenStream, input: TokenStream) -> TokenStream {
    let mut written = BTreeMap::<Place, Vec<Group>>::new();
    for invocation in Invocation::all_in(input) {
        written.entry(invocation.place()).or_default().push(invocation.arguments);
    }
    if written.is_empty() {
        return output;
    }
    put_back(output.clone(), &written).unwrap_or(output)
}
