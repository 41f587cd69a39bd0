//! Plotkin's transform. The continuation is always a term, so every step leaves an administrative
//! redex.
//!
//! `(g a)` gives `((λ (f) ((λ (e) (f e halt)) a)) g)`.

use super::cps::{procedure, reified, send};
use crate::calculus::term::*;

pub fn transform(program: &Term) -> Term {
    convert(program, halt())
}

fn convert(term: &Term, k: Term) -> Term {
    let _source = term.translating();
    match &**term {
        Node::Lambda(..) => send(k, procedure(term, convert)),
        Node::Call(.., at) => operands(term, |mut values| {
            let callee = values.remove(0);
            call(callee, [values, vec![k]].concat(), *at)
        }),
        Node::Prim(..) | Node::Set(..) => operands(term, |values| send(k, rebuild(term, values))),
        Node::If(test, yes, no) => shared(k, |k| {
            let value = Var::new("test");
            convert(
                test,
                continuation(
                    vec![value.clone()],
                    branch(value.term(), convert(yes, k.clone()), convert(no, k)),
                ),
            )
        }),
        Node::Let(var, value, body) => {
            convert(value, continuation(vec![var.clone()], convert(body, k)))
        }
        Node::Letrec(functions, body) => letrec(
            functions
                .iter()
                .map(|(name, function)| (name.clone(), procedure(function, convert)))
                .collect(),
            convert(body, k),
        ),
        Node::Letcc(capture, var, body) => shared(k, |k| {
            let body = convert(body, if *capture == Capture::Control { halt() } else { k.clone() });
            send(continuation(vec![var.clone()], body), reified(k))
        }),
        _ => send(k, term.clone()),
    }
}

/// Evaluates the children of `term` in order, each with a continuation that names its value.
fn operands(term: &Term, last: impl FnOnce(Vec<Term>) -> Term) -> Term {
    let children = term.children();
    let name = |index: usize| {
        Var::new(if index == 0 && matches!(**term, Node::Call(..)) { "f" } else { "e" })
    };
    let names: Vec<Var> = (0..children.len()).map(name).collect();
    children.into_iter().zip(&names).rfold(last(terms(&names)), |rest, (child, name)| {
        convert(child, continuation(vec![name.clone()], rest))
    })
}

/// A continuation that is used twice is bound once, or the output would grow exponentially.
fn shared(k: Term, body: impl FnOnce(Term) -> Term) -> Term {
    if !matches!(*k, Node::Lambda(..)) {
        return body(k);
    }
    let name = Var::continuation("j");
    send(continuation(vec![name.clone()], body(name.term())), k)
}
