//! Friedman and Wand's transform from CPS-IN to CPS-OUT. An expression that calls no procedure is
//! *simple*, and stays nested where it is.
//!
//! `(h (f x) -(44,y) (g y))` gives `(f x proc (v1) (g y proc (v2) (h v1 -(44,y) v2 halt)))`.

use super::cps::{Meta, anchored, call_with, in_order, procedure, reified, send};
use crate::calculus::prepare::boxes;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::primitives::Purity;
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
struct Transform<'t> {
    /// A simple expression can fail. It may wait for a later call only if no effect could show the
    /// difference.
    may_delay: bool,
    follows_book: bool,
    /// The calls that get no continuation, if captured continuations take none.
    throws: Option<&'t BTreeSet<Span>>,
}

pub fn has_effect(node: &Node) -> bool {
    matches!(node, Node::Set(..) | Node::Letcc(..))
        || matches!(node, Node::Prim(primitive, ..) if primitive.purity == Purity::Effect)
}

pub fn transform(program: &Term) -> Term {
    Transform::new(program).tail(program, halt())
}

/// Within the book's grammar of CPS-OUT. `throws` are the calls that were written as `throw`, where no
/// other call can be of a continuation.
pub fn as_in_book(program: &Term, throws: Option<&BTreeSet<Span>>) -> Term {
    let program = boxes::convert(program);
    with_answers(
        &Transform { follows_book: true, throws, ..Transform::new(&program) }
            .tail(&program, halt()),
    )
}

/// What `print` or `setref` answers.
fn answer(effect: &Node) -> Option<i64> {
    let Node::Prim(primitive, ..) = effect else { return None };
    [("print", 38), ("setref", 23)]
        .into_iter()
        .find(|(name, _)| *name == primitive.name)
        .map(|(_, answer)| answer)
}

/// The book's `printk` and `setrefk` have no value, so a `let` after them names it.
fn with_answers(term: &Term) -> Term {
    let term = map(term, &mut with_answers);
    match (&*term, term.children().first().and_then(|first| answer(first))) {
        (Node::Let(var, effect, body), Some(answer)) if var.name != "_" => {
            then(effect.clone(), bind(var, constant(answer), body.clone()))
        }
        _ => term.clone(),
    }
}

/// The printer numbers these `v1`, `v2`, ...
fn numbered() -> Var {
    Var::new("v#")
}

impl<'t> Transform<'t> {
    fn new(program: &Term) -> Self {
        Transform {
            may_delay: !nodes(program).any(|node| has_effect(node)),
            follows_book: false,
            throws: None,
        }
    }

    fn tail(self, term: &Term, k: Term) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Call(.., at) if self.throws.is_some_and(|throws| throws.contains(at)) => {
                self.operands(term, Box::new(|values| rebuild(term, values)))
            }
            Node::Call(.., at) => self.operands(term, Box::new(|values| call_with(values, k, *at))),
            Node::If(test, yes, no) => shared(k, |k| {
                self.simple(
                    test,
                    Box::new(|test| branch(test, self.tail(yes, k.clone()), self.tail(no, k))),
                )
            }),
            Node::Let(var, value, body) if is_serious(value) => {
                self.tail(value, continuation(vec![var.clone()], self.tail(body, k)))
            }
            Node::Let(var, value, body) => {
                self.operation(value, Box::new(|value| bind(var, value, self.tail(body, k))))
            }
            Node::Letrec(functions, body) => {
                let functions = functions.iter().map(|(name, function)| {
                    (name.clone(), procedure(function, |body, k| self.tail(body, k)))
                });
                letrec(functions.collect(), self.tail(body, k))
            }
            Node::Letcc(capture, var, body) => shared(k, |k| {
                bind(
                    var,
                    if self.throws.is_some() { k.clone() } else { reified(k.clone()) },
                    self.tail(body, if *capture == Capture::Control { halt() } else { k }),
                )
            }),
            _ => self.simple(
                term,
                Box::new(|value| match &*k {
                    Node::Lambda(_, parameters, body) => bind(&parameters[0], value, body.clone()),
                    _ => send(k, value),
                }),
            ),
        }
    }

    /// Gives `rest` a simple expression for the value of `term`.
    fn simple<'a>(self, term: &'a Term, rest: Meta<'a>) -> Term
    where
        't: 'a,
    {
        let (rest, _source) = (anchored(rest), term.translating());
        let name =
            if self.follows_book && answer(term).is_some() { Var::new("v") } else { numbered() };
        match &**term {
            _ if is_serious(term) => {
                self.tail(term, continuation(vec![name.clone()], rest(name.term())))
            }
            _ if has_effect(term) => {
                self.operation(term, Box::new(move |effect| bind(&name, effect, rest(name.term()))))
            }
            _ => self.operation(term, rest),
        }
    }

    fn operation<'a>(self, term: &'a Term, rest: Meta<'a>) -> Term
    where
        't: 'a,
    {
        match &**term {
            Node::Lambda(..) => rest(procedure(term, |body, k| self.tail(body, k))),
            _ => self.operands(term, Box::new(|values| rest(rebuild(term, values)))),
        }
    }

    fn operands<'a>(self, term: &'a Term, rest: Meta<'a, Vec<Term>>) -> Term
    where
        't: 'a,
    {
        let is_quiet = |child: &&Term| child.is_atom() || matches!(***child, Node::Var(_));
        let last = term.children().into_iter().rfind(|child| !is_quiet(child));
        let pending = last.unwrap_or(term).address();
        let operand = move |child: &'a Term, rest: Meta<'a>| {
            let with_value = move |value: Term| match numbered() {
                _ if self.may_delay
                    || value.is_atom()
                    || last.is_none()
                    || std::ptr::eq(pending, &**child) =>
                {
                    rest(value)
                }
                name => bind(&name, value, rest(name.term())),
            };
            self.simple(child, Box::new(with_value))
        };
        in_order(term.children(), operand, rest)
    }
}

fn is_serious(term: &Term) -> bool {
    matches!(
        **term,
        Node::Call(..) | Node::If(..) | Node::Let(..) | Node::Letrec(..) | Node::Letcc(..)
    )
}

/// A continuation that is used twice is bound once.
fn shared(k: Term, body: impl FnOnce(Term) -> Term) -> Term {
    let j = Var::continuation("j");
    if matches!(*k, Node::Lambda(..)) { bind(&j, k, body(j.term())) } else { body(k) }
}
