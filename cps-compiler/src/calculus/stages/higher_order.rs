//! Danvy and Filinski's transform. The continuation is a function of the compiler, so
//! administrative redexes are reduced as the compiler runs. A call needs a term, and gets a wrapper
//! even in tail position.
//!
//! `(g a)` gives `(g a (λ (rv) (halt rv)))`.

use super::cps::{Meta, anchored, call_with, in_order, named, procedure, reflect, reified, send};
use crate::calculus::term::*;

pub fn transform(program: &Term) -> Term {
    returning(program, halt())
}

fn returning(term: &Term, k: Term) -> Term {
    let _source = term.translating();
    convert(term, Box::new(|value| send(k, value)))
}

fn convert<'a>(term: &'a Term, k: Meta<'a>) -> Term {
    let (k, _source) = (anchored(k), term.translating());
    match &**term {
        Node::Lambda(..) => k(procedure(term, returning)),
        _ if term.is_atom() => k(term.clone()),
        Node::Call(.., at) => in_order(
            term.children(),
            convert,
            Box::new(|values| call_with(values, reflect("rv", k), *at)),
        ),
        Node::If(test, yes, no) => convert(
            test,
            Box::new(|test| {
                shared(k, |j| branch(test, returning(yes, j.clone()), returning(no, j)))
            }),
        ),
        Node::Let(var, value, body) => {
            convert(value, Box::new(|value| bind(var, value, convert(body, k))))
        }
        Node::Letrec(functions, body) => letrec(
            functions
                .iter()
                .map(|(name, function)| (name.clone(), procedure(function, returning)))
                .collect(),
            convert(body, k),
        ),
        Node::Letcc(capture, var, body) => shared(k, |j| {
            bind(
                var,
                reified(j.clone()),
                returning(body, if *capture == Capture::Control { halt() } else { j }),
            )
        }),
        _ => in_order(term.children(), convert, Box::new(|values| named(rebuild(term, values), k))),
    }
}

/// A continuation that is used twice is bound once.
fn shared(k: Meta<'_>, body: impl FnOnce(Term) -> Term) -> Term {
    let j = Var::continuation("j");
    bind(&j, reflect("rv", k), body(j.term()))
}
