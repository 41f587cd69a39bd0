//! A-normal form, after Flanagan, Sabry, Duba and Felleisen: every operand is an atom, and the
//! continuation stays implicit in `let`. A conditional that is not in tail position gets a join
//! point, so nothing is copied.

use super::cps::{Meta, in_order, named};
use crate::calculus::term::*;

/// What is left to do with a computation: nothing, or something that names it.
type Context<'a> = Option<Meta<'a>>;

pub fn transform(program: &Term) -> Term {
    normalize(program, None)
}

fn finish(computation: Term, k: Context<'_>) -> Term {
    match k {
        Some(rest) => rest(computation),
        None => computation,
    }
}

fn atom<'a>(term: &'a Term, rest: Meta<'a>) -> Term {
    normalize(
        term,
        Some(Box::new(|value| if value.is_atom() { rest(value) } else { named(value, rest) })),
    )
}

fn normalize<'a>(term: &'a Term, k: Context<'a>) -> Term {
    match &**term {
        Node::Lambda(..) | Node::Letcc(..) => finish(map(term, &mut transform), k),
        Node::Let(var, value, body) => {
            normalize(value, Some(Box::new(|value| bind(var, value, normalize(body, k)))))
        }
        Node::Letrec(functions, body) => letrec(
            functions.iter().map(|(name, function)| (name.clone(), transform(function))).collect(),
            normalize(body, k),
        ),
        Node::If(test, yes, no) => atom(
            test,
            Box::new(|test| {
                let Some(rest) = k else { return branch(test, transform(yes), transform(no)) };
                let (j, value) = (Var::new("j"), Var::new("v"));
                let jump = |arm| atom(arm, Box::new(|value| call(j.term(), vec![value], NOWHERE)));
                bind(
                    &j,
                    lambda(vec![value.clone()], rest(value.term())),
                    branch(test, jump(yes), jump(no)),
                )
            }),
        ),
        _ => in_order(term.children(), atom, Box::new(|values| finish(rebuild(term, values), k))),
    }
}
