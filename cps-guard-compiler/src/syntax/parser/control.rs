//! The expressions that hold a block or declare variables: branches, loops, `let` and closures.

use super::cursor::{Parser, Parts, node};
use crate::syntax::outline::Kind;
use crate::syntax::tokens::find;
use proc_macro2::Delimiter;

impl Parser {
    /// An expression that has a block, or a `let`.
    pub fn control(&mut self, parts: &mut Parts) -> Option<Kind> {
        if self.sees(0, "'") && self.sees(2, ":") {
            self.take(3, parts);
        } else if self.sees_group(0, Delimiter::None) && self.sees(1, ":") && !self.sees(1, "::") {
            self.take(2, parts);
        }
        let kind = if self.eat("let", parts) {
            return Some(self.binding(parts));
        } else if self.eat("if", parts) {
            self.condition(parts);
            self.body(parts);
            if self.eat("else", parts) {
                parts.push(self.primary());
            }
            return Some(Kind::If);
        } else if self.eat("match", parts) {
            self.condition(parts);
            self.group(Kind::List, Parser::arm, parts);
            return Some(Kind::Match);
        } else if self.eat("while", parts) {
            self.condition(parts);
            Kind::Loop
        } else if self.eat("for", parts) {
            parts.push(self.pattern(&["in"]));
            self.take(1, parts);
            self.condition(parts);
            Kind::For
        } else if self.eat("loop", parts) {
            Kind::Loop
        } else if self.sees_block(1) && self.eat("const", parts) {
            Kind::Const
        } else if self.starts_future() && self.eat("async", parts) {
            self.eat("move", parts);
            Kind::Async
        } else if !parts.is_empty()
            || self.sees_group(0, Delimiter::Brace)
            || self.eat("unsafe", parts)
        {
            Kind::Block
        } else {
            return None;
        };
        self.body(parts);
        Some(kind)
    }

    /// In the edition of 2015, `async` may be a variable before the body of an `if` or the like.
    fn starts_future(&self) -> bool {
        self.sees(1, "move") || (self.sees_block(1) && (!self.is_in_condition || self.sees(2, ".")))
    }

    pub fn body(&mut self, parts: &mut Parts) {
        self.is_complete &= self.sees_block(0);
        if self.sees_block(0) {
            self.group(Kind::List, Parser::statement, parts);
        }
    }

    fn condition(&mut self, parts: &mut Parts) {
        let outer = std::mem::replace(&mut self.is_in_condition, true);
        parts.push(self.expression());
        self.is_in_condition = outer;
    }

    fn binding(&mut self, parts: &mut Parts) -> Kind {
        parts.push(self.pattern(&[":", "=", ";"]));
        self.take_until(&["=", ";"], parts);
        if self.eat("=", parts) {
            parts.push(self.expression());
        }
        if self.eat("else", parts) {
            self.body(parts);
        }
        Kind::Let
    }

    /// Where the parameters begin, if a closure starts here.
    fn first_bar(&self) -> Option<usize> {
        let mut ahead = 0;
        while self.sees(ahead, "#") {
            ahead += 2;
        }
        if self.sees(ahead, "for") && self.sees(ahead + 1, "<") {
            ahead = find(&self.tokens, self.at + ahead + 2, &[">"]) + 1 - self.at;
        }
        for word in ["const", "static", "async", "move"] {
            ahead += usize::from(self.sees(ahead, word));
        }
        self.sees(ahead, "|").then_some(ahead)
    }

    pub fn starts_closure(&self) -> bool {
        self.first_bar().is_some()
    }

    pub fn closure(&mut self, parts: &mut Parts) -> Kind {
        self.take(self.first_bar().unwrap_or(0) + 1, parts);
        while self.next().is_some() && !self.eat("|", parts) {
            let mut own = Vec::new();
            self.attributes(&mut own);
            own.push(self.pattern(&[":", ",", "|"]));
            self.take_until(&[",", "|"], &mut own);
            parts.push(node(Kind::Parameter, own));
            self.eat(",", parts);
        }
        if self.eat("->", parts) {
            self.take_until(&["{"], parts);
            parts.push(self.primary());
        } else {
            parts.push(self.expression());
        }
        Kind::Closure
    }
}
