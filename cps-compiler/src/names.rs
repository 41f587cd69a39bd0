//! Readable names for generated code that cannot collide with the user's, even once printed without
//! hygiene.

pub use cps_guard_compiler::syntax::tokens::{
    each_token, has_word, is_listed, regroup, replace_idents, unraw,
};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use std::collections::{HashMap, HashSet};

/// Every name that one pass leaves for another holds this, and no input may.
const RESERVED: &str = "__cpz";

/// The first name in `tokens` that a pass would take for one of its own.
pub fn reserved_in(tokens: &TokenStream) -> Option<Span> {
    if !tokens.to_string().contains(RESERVED) {
        return None;
    }
    let mut found = None;
    each_token(tokens.clone(), &mut |token| {
        // This finds the variables that a string names too.
        let names = Names::avoiding(token.clone().into()).taken;
        if !matches!(token, TokenTree::Group(_)) && names.iter().any(|name| name.contains(RESERVED))
        {
            found = found.or(Some(token.span()));
        }
    });
    found
}

#[derive(Clone, Default)]
pub struct Names {
    taken: HashSet<String>,
    last_suffix: HashMap<String, usize>,
    /// Whether new variables get names that no constant of the user's has, and that no lint looks
    /// at.
    pub are_hidden: bool,
    /// The same for new types. Those have no hygiene, so a macro of the user's could come to mean one.
    pub hides_types: bool,
}

impl Names {
    pub fn avoiding(tokens: TokenStream) -> Self {
        let mut names = Names::default();
        each_token(tokens, &mut |token| match token {
            TokenTree::Ident(ident) => drop(names.taken.insert(unraw(ident))),
            // A format string can name a variable that appears nowhere else.
            TokenTree::Literal(text) => {
                names.taken.extend(
                    text.to_string().split('{').skip(1).map(|rest| leading_word(rest).to_owned()),
                );
            }
            _ => {}
        });
        names
    }

    pub fn fresh_text(&mut self, wanted: &str) -> String {
        let is_hidden =
            self.are_hidden && !wanted.starts_with(char::is_uppercase) && !wanted.starts_with("__");
        let wanted = &if is_hidden {
            format!("_cps_{}", wanted.trim_start_matches("_cps_").trim_matches('_'))
        } else if self.hides_types && wanted.starts_with(char::is_uppercase) {
            format!("__Cps{wanted}")
        } else {
            wanted.to_owned()
        };
        let mut name = wanted.clone();
        let separator = if wanted.starts_with(char::is_uppercase) { "" } else { "_" };
        while is_keyword(&name) || !self.taken.insert(name.clone()) {
            let suffix = self.last_suffix.entry(wanted.to_owned()).or_insert(1);
            *suffix += 1;
            name = format!("{wanted}{separator}{suffix}");
        }
        name
    }

    pub fn fresh(&mut self, wanted: &str) -> Ident {
        Ident::new(&self.fresh_text(wanted), Span::mixed_site())
    }

    pub fn label(&mut self, wanted: &str) -> syn::Lifetime {
        syn::Lifetime { apostrophe: Span::mixed_site(), ident: self.fresh(wanted) }
    }
}

fn is_keyword(name: &str) -> bool {
    const KEYWORDS: &[&str] = &[
        "_", "Self", "abstract", "as", "async", "await", "become", "box", "break", "const",
        "continue", "crate", "do", "dyn", "else", "enum", "extern", "false", "final", "fn", "for",
        "gen", "if", "impl", "in", "let", "loop", "macro", "match", "mod", "move", "mut",
        "override", "priv", "pub", "ref", "return", "self", "static", "struct", "super", "trait",
        "true", "try", "type", "typeof", "unsafe", "unsized", "use", "virtual", "where", "while",
        "yield",
    ];
    is_listed(name, KEYWORDS)
}

pub fn leading_word(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())]
}

pub fn camel_case(name: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters.next().map(|first| first.to_uppercase().chain(letters).collect::<String>())
    };
    let joined: String = name.split('_').filter_map(capitalised).collect();
    if joined.starts_with(char::is_alphabetic) { joined } else { format!("V{joined}") }
}

pub fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

pub fn count_ident(tokens: &impl quote::ToTokens, mut wanted: impl FnMut(&Ident) -> bool) -> usize {
    let mut count = 0;
    each_token(tokens.to_token_stream(), &mut |token| {
        count += usize::from(matches!(token, TokenTree::Ident(ident) if wanted(ident)));
    });
    count
}

/// Stable Rust can only compare spans by their `Debug` text.
pub fn span_text(span: proc_macro2::Span) -> String {
    format!("{span:?}")
}
