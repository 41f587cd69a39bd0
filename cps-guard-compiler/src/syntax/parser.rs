//! Sorts the tokens of a body into an outline.
//!
//! It only has to find where each expression ends, so it knows no precedence, and it passes over
//! types and patterns. It never fails: a token that it cannot place stays a token.

use super::items;
use super::outline::{Kind, Node};
use super::tokens::{self, braces, find, group, ident, is_listed};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// The longer ones come first.
const OPERATORS: &[&str] = &[
    "<<=", ">>=", "..=", "&&", "||", "==", "!=", "<=", ">=", "+=", "-=", "*=", "/=", "%=", "^=",
    "&=", "|=", "<<", ">>", "..", "+", "-", "*", "/", "%", "^", "&", "|", "<", ">", "=",
];

/// The outline of the statements in `braces`.
pub fn block(braces: &TokenTree) -> Node {
    let mut parts = Vec::new();
    Parser::new(std::slice::from_ref(braces)).body(&mut parts);
    node(Kind::Block, parts)
}

/// The expression that `tokens` start with, its length, and whether each part of it was in place.
pub fn expression(tokens: &[TokenTree]) -> (Node, usize, bool) {
    let mut parser = Parser::new(tokens);
    (parser.expression(), parser.at, parser.is_complete)
}

/// The number of expressions in a list of arguments.
pub fn count_arguments(list: &Group) -> usize {
    inside(list, Kind::List, Parser::element).operands().len()
}

type Parts = Vec<Node>;

/// The outline of `group`, which `step` reads piece by piece.
fn inside(group: &Group, kind: Kind, step: fn(&mut Parser, &mut Parts)) -> Node {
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

fn node(kind: Kind, parts: Parts) -> Node {
    Node { kind, token: None, parts }
}

/// Whether an expression of this kind ends a statement without a semicolon.
pub fn is_braced(expr: &Node) -> bool {
    match expr.kind {
        Kind::Block | Kind::Const | Kind::If | Kind::Match | Kind::Loop | Kind::For => true,
        Kind::Macro => expr.last().token.as_ref().and_then(braces).is_some(),
        Kind::Paren => {
            group(expr.token.as_ref(), Delimiter::None).is_some() && is_braced(expr.first())
        }
        _ => false,
    }
}

struct Parser {
    tokens: Vec<TokenTree>,
    at: usize,
    /// Whether braces here begin the body of an `if` or the like, and so are no struct's.
    is_in_condition: bool,
    is_complete: bool,
}

impl Parser {
    fn new(tokens: &[TokenTree]) -> Parser {
        Parser { tokens: tokens.to_vec(), at: 0, is_in_condition: false, is_complete: true }
    }

    fn next(&self) -> Option<&TokenTree> {
        self.tokens.get(self.at)
    }

    fn sees(&self, ahead: usize, wanted: &str) -> bool {
        tokens::is(&self.tokens, self.at + ahead, wanted)
    }

    fn sees_group(&self, ahead: usize, delimiter: Delimiter) -> bool {
        group(self.tokens.get(self.at + ahead), delimiter).is_some()
    }

    fn sees_block(&self, ahead: usize) -> bool {
        self.tokens.get(self.at + ahead).and_then(braces).is_some()
    }

    fn take(&mut self, count: usize, parts: &mut Parts) {
        for token in self.tokens.iter().skip(self.at).take(count) {
            parts.push(Node { kind: Kind::Token, token: Some(token.clone()), parts: Vec::new() });
        }
        self.at = self.tokens.len().min(self.at + count);
    }

    /// Takes the word or the operator `wanted`, if it is next.
    fn eat(&mut self, wanted: &str, parts: &mut Parts) -> bool {
        let (is_next, is_word) = (self.sees(0, wanted), ident(self.next()).is_some());
        if is_next {
            self.take(if is_word { 1 } else { wanted.len() }, parts);
        }
        is_next
    }

    fn take_until(&mut self, ends: &[&str], parts: &mut Parts) {
        self.take(find(&self.tokens, self.at, ends) - self.at, parts);
    }

    fn generic_arguments(&mut self, parts: &mut Parts) {
        if self.eat("<", parts) {
            self.take_until(&[">"], parts);
            self.take(1, parts);
        }
    }

    fn group(&mut self, kind: Kind, step: fn(&mut Parser, &mut Parts), parts: &mut Parts) {
        if let Some(TokenTree::Group(group)) = self.next() {
            parts.push(inside(group, kind, step));
            self.at += 1;
        }
    }

    fn attributes(&mut self, parts: &mut Parts) {
        while self.sees(0, "#") {
            self.take(2 + usize::from(self.sees(1, "!")), parts);
        }
    }

    fn pattern(&mut self, ends: &[&str]) -> Node {
        let mut parts = Vec::new();
        self.take_until(ends, &mut parts);
        node(Kind::Pattern, parts)
    }

    fn statement(&mut self, parts: &mut Parts) {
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
            parts.push(if is_braced(&first) && !goes_on {
                first
            } else {
                self.expression_from(first)
            });
        }
    }

    /// An argument, an element, or a field of a struct.
    fn element(&mut self, parts: &mut Parts) {
        if self.sees(1, ":") && !self.sees(1, "::") && !self.sees(0, ":") {
            self.take(2, parts);
        } else if self.starts_expression() {
            parts.push(self.expression());
        } else {
            self.attributes(parts);
        }
    }

    fn arm(&mut self, parts: &mut Parts) {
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

    fn starts_expression(&self) -> bool {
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

    fn expression(&mut self) -> Node {
        let first = self.primary();
        self.expression_from(first)
    }

    fn expression_from(&mut self, first: Node) -> Node {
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
    fn primary(&mut self) -> Node {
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

    /// An expression that has a block, or a `let`.
    fn control(&mut self, parts: &mut Parts) -> Option<Kind> {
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

    fn body(&mut self, parts: &mut Parts) {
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

    fn starts_closure(&self) -> bool {
        self.first_bar().is_some()
    }

    fn closure(&mut self, parts: &mut Parts) -> Kind {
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

/// The outline of code that should be one expression, such as the value of an option.
pub fn value(code: &TokenStream) -> Node {
    expression(&tokens::list(code)).0
}
