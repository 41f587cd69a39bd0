//! The parser's place among the tokens of one group, and the ways to look ahead and to go on.

use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, braces, find, group, ident};
use proc_macro2::{Delimiter, Group, TokenTree};

pub type Parts = Vec<Node>;

/// The outline of `group`, which `step` reads piece by piece.
pub fn inside(group: &Group, kind: Kind, step: fn(&mut Parser, &mut Parts)) -> Node {
    let (mut parser, mut parts) = (Parser::new(&tokens::list(&group.stream())), Vec::new());
    while parser.next().is_some() {
        let start = parser.at;
        step(&mut parser, &mut parts);
        if parser.at == start {
            parser.take(1, &mut parts);
        }
    }
    Node { kind, token: Some(group.clone().into()), parts }
}

pub fn node(kind: Kind, parts: Parts) -> Node {
    Node { kind, token: None, parts }
}

pub struct Parser {
    pub tokens: Vec<TokenTree>,
    pub at: usize,
    /// Whether braces here begin the body of an `if` or the like, and so are no struct's.
    pub is_in_condition: bool,
    pub is_complete: bool,
}

impl Parser {
    pub fn new(tokens: &[TokenTree]) -> Parser {
        Parser { tokens: tokens.to_vec(), at: 0, is_in_condition: false, is_complete: true }
    }

    pub fn next(&self) -> Option<&TokenTree> {
        self.tokens.get(self.at)
    }

    pub fn sees(&self, ahead: usize, wanted: &str) -> bool {
        tokens::is(&self.tokens, self.at + ahead, wanted)
    }

    pub fn sees_group(&self, ahead: usize, delimiter: Delimiter) -> bool {
        group(self.tokens.get(self.at + ahead), delimiter).is_some()
    }

    pub fn sees_block(&self, ahead: usize) -> bool {
        self.tokens.get(self.at + ahead).and_then(braces).is_some()
    }

    pub fn take(&mut self, count: usize, parts: &mut Parts) {
        for token in self.tokens.iter().skip(self.at).take(count) {
            parts.push(Node { kind: Kind::Token, token: Some(token.clone()), parts: Vec::new() });
        }
        self.at = self.tokens.len().min(self.at + count);
    }

    /// Takes the word or the operator `wanted`, if it is next.
    pub fn eat(&mut self, wanted: &str, parts: &mut Parts) -> bool {
        let (is_next, is_word) = (self.sees(0, wanted), ident(self.next()).is_some());
        if is_next {
            self.take(if is_word { 1 } else { wanted.len() }, parts);
        }
        is_next
    }

    pub fn take_until(&mut self, ends: &[&str], parts: &mut Parts) {
        self.take(find(&self.tokens, self.at, ends) - self.at, parts);
    }

    pub fn generic_arguments(&mut self, parts: &mut Parts) {
        if self.eat("<", parts) {
            self.take_until(&[">"], parts);
            self.take(1, parts);
        }
    }

    pub fn group(&mut self, kind: Kind, step: fn(&mut Parser, &mut Parts), parts: &mut Parts) {
        if let Some(TokenTree::Group(group)) = self.next() {
            parts.push(inside(group, kind, step));
            self.at += 1;
        }
    }

    pub fn attributes(&mut self, parts: &mut Parts) {
        while self.sees(0, "#") {
            self.take(2 + usize::from(self.sees(1, "!")), parts);
        }
    }

    pub fn pattern(&mut self, ends: &[&str]) -> Node {
        let mut parts = Vec::new();
        self.take_until(ends, &mut parts);
        node(Kind::Pattern, parts)
    }
}
