//! The things that a group is a list of: statements, arguments, fields and arms.

use super::cursor::{Parser, Parts, node};
use crate::syntax::items;
use crate::syntax::outline::Kind;

impl Parser {
    pub fn statement(&mut self, parts: &mut Parts) {
        let item = items::length_in_a_body(&self.tokens[self.at..]);
        if item > 0 {
            let mut tokens = Vec::new();
            self.take(item, &mut tokens);
            parts.push(node(Kind::Item, tokens));
        } else if self.sees(0, "#") {
            self.take(2 + usize::from(self.sees(1, "!")), parts);
        } else {
            self.like_a_statement(parts);
        }
    }

    /// A statement or an arm's value, which a closing brace may end.
    fn like_a_statement(&mut self, parts: &mut Parts) {
        if self.starts_expression() {
            let first = self.primary();
            let goes_on = self.sees(0, "?") || (self.sees(0, ".") && !self.sees(0, ".."));
            parts.push(if first.is_braced() && !goes_on {
                first
            } else {
                self.expression_from(first)
            });
        }
    }

    /// An argument, an element, or a field of a struct.
    pub fn element(&mut self, parts: &mut Parts) {
        if self.sees(1, ":") && !self.sees(1, "::") && !self.sees(0, ":") {
            self.take(2, parts);
        } else if self.starts_expression() {
            parts.push(self.expression());
        } else {
            self.attributes(parts);
        }
    }

    pub fn arm(&mut self, parts: &mut Parts) {
        self.attributes(parts);
        let mut own = vec![self.pattern(&["if", "=>"])];
        if self.eat("if", &mut own) {
            own.push(self.expression());
        }
        if self.eat("=>", &mut own) {
            self.like_a_statement(&mut own);
        }
        parts.push(node(Kind::Arm, own));
        self.eat(",", parts);
    }
}
