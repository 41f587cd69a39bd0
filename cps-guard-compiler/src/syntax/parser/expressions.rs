//! Operands with the operators, casts and suffixes between and after them.

use super::cursor::{Parser, Parts, inside, node};
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, ident, is_listed};
use proc_macro2::{Delimiter, Group, TokenTree};

/// The longer ones come first.
const OPERATORS: &[&str] = &[
    "<<=", ">>=", "..=", "&&", "||", "==", "!=", "<=", ">=", "+=", "-=", "*=", "/=", "%=", "^=",
    "&=", "|=", "<<", ">>", "..", "+", "-", "*", "/", "%", "^", "&", "|", "<", ">", "=",
];

impl Parser {
    pub fn starts_expression(&self) -> bool {
        match self.next() {
            Some(TokenTree::Punct(_)) if self.sees(0, "#") => self.starts_closure(),
            Some(TokenTree::Punct(punct)) => {
                "-!*&|<'".contains(punct.as_char()) || self.sees(0, "::") || self.sees(0, "..")
            }
            Some(TokenTree::Ident(word)) => !is_listed(&word.to_string(), &["as", "else", "in"]),
            other => other.is_some(),
        }
    }

    /// Whether a value follows a word or an operator that may also stand alone.
    fn has_operand(&self) -> bool {
        self.starts_expression() && !(self.is_in_condition && self.sees_block(0))
    }

    pub fn expression(&mut self) -> Node {
        let first = self.primary();
        self.expression_from(first)
    }

    pub fn expression_from(&mut self, first: Node) -> Node {
        let mut parts = vec![self.suffixes(first)];
        loop {
            if self.sees(0, "as") {
                let mut cast: Parts = parts.pop().into_iter().collect();
                self.take(1, &mut cast);
                self.simple_type(&mut cast);
                parts.push(node(Kind::Cast, cast));
                continue;
            }
            let operator = OPERATORS.iter().find(|operator| self.sees(0, operator));
            let Some(operator) = operator.filter(|_| !self.sees(0, "=>")) else { break };
            self.take(operator.len(), &mut parts);
            if *operator != ".." || self.has_operand() {
                parts.push(self.operand());
            }
        }
        if parts.len() == 1 { parts.remove(0) } else { node(Kind::Binary, parts) }
    }

    /// The type of a cast, after which an operator may follow.
    fn simple_type(&mut self, parts: &mut Parts) {
        let prefixes = ["&", "*", "mut", "const", "dyn", "unsafe", "impl"];
        loop {
            if self.sees(0, "'") {
                self.take(2, parts);
            } else if self.eat("for", parts) {
                self.generic_arguments(parts);
            } else if self.eat("extern", parts) {
                self.take(usize::from(!self.sees(0, "fn")), parts);
            } else if !prefixes.iter().any(|prefix| self.eat(prefix, parts)) {
                break;
            }
        }
        self.eat("::", parts);
        let is_named = loop {
            let is_named = ident(self.next()).is_some() && !self.sees(0, "_");
            let starts_bracket = self.sees(0, "<");
            self.take(usize::from(!starts_bracket), parts);
            if starts_bracket || (is_named && !self.sees(0, "<=") && !self.sees(0, "<<=")) {
                self.generic_arguments(parts);
            }
            if !self.eat("::", parts) {
                break is_named;
            }
        };
        if is_named && self.sees(0, "!") && !self.sees(0, "!=") {
            self.take(2, parts);
        } else if is_named && self.sees_group(0, Delimiter::Parenthesis) {
            self.take(1, parts);
            if self.eat("->", parts) {
                self.simple_type(parts);
            }
        }
    }

    fn operand(&mut self) -> Node {
        let first = self.primary();
        self.suffixes(first)
    }

    fn suffixes(&mut self, mut base: Node) -> Node {
        loop {
            let mut parts = vec![base];
            let kind = if self.eat("?", &mut parts) {
                Kind::Try
            } else if self.sees(0, ".") && !self.sees(0, "..") {
                self.member(&mut parts)
            } else if self.sees_group(0, Delimiter::Parenthesis) {
                self.group(Kind::List, Parser::element, &mut parts);
                Kind::Call
            } else if self.sees_group(0, Delimiter::Bracket) {
                self.group(Kind::List, Parser::element, &mut parts);
                Kind::Index
            } else {
                return parts.remove(0);
            };
            base = node(kind, parts);
        }
    }

    fn member(&mut self, parts: &mut Parts) -> Kind {
        let (is_await, is_named) =
            (self.sees(1, "await"), ident(self.tokens.get(self.at + 1)).is_some());
        self.take(2, parts);
        if self.eat("::", parts) {
            self.generic_arguments(parts);
        }
        if is_await {
            Kind::Await
        } else if is_named && self.sees_group(0, Delimiter::Parenthesis) {
            self.group(Kind::List, Parser::element, parts);
            Kind::MethodCall
        } else {
            Kind::Field
        }
    }

    /// An expression without the suffixes and operators after it.
    pub fn primary(&mut self) -> Node {
        let mut parts = Vec::new();
        let kind = if self.starts_closure() {
            self.closure(&mut parts)
        } else if self.sees(0, "#") {
            self.attributes(&mut parts);
            parts.push(self.operand());
            Kind::Unary
        } else if let Some(kind) = self.prefixed(&mut parts).or_else(|| self.control(&mut parts)) {
            kind
        } else if !self.starts_expression() {
            self.is_complete = false;
            Kind::Literal
        } else if let Some(TokenTree::Group(group)) = self.next().filter(|_| !self.starts_path()) {
            let group = group.clone();
            self.at += 1;
            return grouped(&group);
        } else if self.starts_path() {
            self.path(&mut parts)
        } else {
            self.is_complete &= matches!(self.next(), Some(TokenTree::Literal(_)));
            self.take(1, &mut parts);
            Kind::Literal
        };
        node(kind, parts)
    }

    fn starts_path(&self) -> bool {
        let is_struct = self.sees_group(1, Delimiter::Brace) && !self.is_in_condition;
        let is_macro = self.sees(1, "!") && !self.sees(1, "!=");
        let is_fragment = self.sees_group(0, Delimiter::None) && !self.sees_block(0);
        (is_fragment && (self.sees(1, "::") || is_macro || is_struct))
            || ident(self.next()).is_some()
            || self.sees(0, "<")
            || self.sees(0, "::")
    }

    fn path(&mut self, parts: &mut Parts) -> Kind {
        self.eat("::", parts);
        loop {
            if self.sees(0, "<") {
                self.generic_arguments(parts)
            } else {
                self.take(1, parts)
            }
            if !self.eat("::", parts) {
                break;
            }
        }
        let has_arguments = matches!(self.tokens.get(self.at + 1), Some(TokenTree::Group(_)));
        let is_vector =
            tokens::follows(&self.tokens, self.at, "vec") && self.sees_group(1, Delimiter::Bracket);
        if has_arguments && self.eat("!", parts) {
            self.group(Kind::List, Parser::element, parts);
            if is_vector { Kind::Vector } else { Kind::Macro }
        } else if self.sees_group(0, Delimiter::Brace) && !self.is_in_condition {
            self.group(Kind::List, Parser::element, parts);
            Kind::Struct
        } else {
            Kind::Path
        }
    }

    /// An expression that starts with an operator, or with a word that a value may follow.
    fn prefixed(&mut self, parts: &mut Parts) -> Option<Kind> {
        if self.eat("&", parts) {
            if self.sees(0, "raw") && (self.sees(1, "const") || self.sees(1, "mut")) {
                self.take(2, parts);
            }
            self.eat("mut", parts);
            parts.push(self.operand());
            return Some(Kind::Reference);
        }
        if ["-", "!", "*"].iter().any(|operator| self.eat(operator, parts)) {
            parts.push(self.operand());
            return Some(Kind::Unary);
        }
        let kind = if self.eat("..=", parts) || self.eat("..", parts) {
            Kind::Binary
        } else if self.eat("return", parts) {
            Kind::Return
        } else if ["break", "continue", "become", "yield"].iter().any(|word| self.eat(word, parts))
        {
            self.take(if self.sees(0, "'") && !self.sees(2, ":") { 2 } else { 0 }, parts);
            Kind::Jump
        } else {
            return None;
        };
        if self.has_operand() {
            parts.push(self.expression());
        }
        Some(kind)
    }
}

/// The expression that is a group in parentheses or brackets, or a fragment.
fn grouped(group: &Group) -> Node {
    let mut whole = match group.delimiter() {
        Delimiter::Bracket => return inside(group, Kind::Array, Parser::element),
        Delimiter::Parenthesis => inside(group, Kind::Tuple, Parser::element),
        _ => inside(group, Kind::List, Parser::statement),
    };
    if matches!(&whole.parts[..], [only] if !matches!(only.kind, Kind::Token | Kind::Item | Kind::Let))
    {
        whole.kind = Kind::Paren;
    }
    whole
}
