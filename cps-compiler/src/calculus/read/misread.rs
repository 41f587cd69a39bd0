//! Notices a program in an infix notation that is about to be read as Scheme, where `1 + 20` is
//! three expressions and gives 20.

use super::datum::{Datum, Shape, read_all};
use super::{fl, fun, infix, lambda_notation};
use crate::calculus::diagnostic::Diagnostic;
use crate::calculus::term::{NOWHERE, Node, Span, nodes};
use crate::names::is_listed;

const OPERATORS: &[&str] = &["+", "-", "*", "/", "=", "==", "<", ">", "<=", ">=", ":="];
const KEYWORDS: &[&str] = &[".", "fun", "let", "in", "if", "then", "try", "handle"];

/// An operator after a number, as in `(1 + 20)`, outside quoted data.
fn after_a_number(datum: &Datum) -> Option<Span> {
    match datum.list()? {
        [Datum { shape: Shape::Literal(_), .. }, operator, _, ..] => {
            operator.symbol().filter(|name| is_listed(name, OPERATORS)).map(|_| operator.at)
        }
        [head, ..] => after_a_number(head),
        [] => None,
    }
}

/// An operator between two expressions of a body, as in `(define (f n) n + 1)`.
fn in_a_body(datum: &Datum) -> Option<Span> {
    let items = datum.list()?;
    let body = match items.first().and_then(Datum::name) {
        Some("quote" | "quasiquote") => return None,
        Some("define" | "lambda" | "λ" | "let" | "let*" | "letrec") => {
            items.get(3..items.len() - 1)
        }
        _ => None,
    };
    let is_operator = |own: &&Datum| own.symbol().is_some_and(|name| is_listed(name, OPERATORS));
    let own = body.unwrap_or_default().iter().find(is_operator).map(|operator| operator.at);
    own.or_else(|| items.iter().find_map(in_a_body))
}

fn sign(data: &[Datum]) -> Option<Span> {
    let is_between = |datum: &&Datum| {
        datum.symbol().is_some_and(|name| is_listed(name, OPERATORS) || is_listed(name, KEYWORDS))
    };
    data.split_last()?.1.iter().find(is_between).map(|datum| datum.at).or_else(|| {
        data.iter().find_map(|datum| after_a_number(datum).or_else(|| in_a_body(datum)))
    })
}

pub fn warning(text: &str) -> Option<Diagnostic> {
    let infix =
        || [&fun::NOTATION, &fl::NOTATION].into_iter().find_map(|own| infix::read(text, own).ok());
    let operation = || {
        nodes(&infix()?)
            .find_map(|node| if let Node::Prim(.., at) = **node { Some(at) } else { None })
    };
    // Without spaces, as in `1+20`, a sum is one name or a name and a signed number.
    let is_terse = |data: &[Datum]| {
        data.first().is_some_and(|first| first.list().is_none())
            && data
                .iter()
                .any(|datum| datum.symbol().is_some_and(|name| name.starts_with(char::is_numeric)))
    };
    let at = match read_all(text) {
        _ if lambda_notation::is_used_in(text) => operation(),
        Ok(data) => sign(&data).or_else(|| is_terse(&data).then(operation)?),
        Err(_) => infix().map(|_| NOWHERE),
    }?;
    let message = "this looks like infix, but is read as Scheme, which puts an operator first; the \
        notations `.fun` and `.fl` are infix";
    Some(Diagnostic { at, message: message.to_owned() })
}
