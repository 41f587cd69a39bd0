//! Sorts the tokens of a body into an outline.
//!
//! It only has to find where each expression ends, so it knows no precedence, and it passes over
//! types and patterns. It never fails: a token that it cannot place stays a token.

mod control;
mod cursor;
mod expressions;
mod lists;

use super::outline::{Kind, Node};
use super::tokens;
use cursor::{Parser, inside, node};
use proc_macro2::{Group, TokenStream, TokenTree};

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

/// The outline of code that should be one expression, such as the value of an option.
pub fn value(code: &TokenStream) -> Node {
    expression(&tokens::list(code)).0
}
