//! A-normal form, after Flanagan, Sabry, Duba and Felleisen: every operand is an atom, and the
//! continuation stays implicit in `let`. A conditional that is not in tail position gets a join
//! point, so nothing is copied.

use super::cps::{Meta, anchored, in_order, named};
use super::eopl::has_effect;
use crate::calculus::term::*;

/// What is left to do with a computation: nothing, or something that names it.
type Context<'a> = Option<Meta<'a>>;

#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    None,
    /// An operation without effects stays nested, unless that would put it after an effect.
    AmongSimpleOperands,
    Everywhere,
}

pub fn transform(program: &Term) -> Term {
    Nesting::None.normalize(program, None)
}

/// As in Friedman and Wand's book, where simple operands stay nested.
pub fn as_in_book(program: &Term) -> Term {
    let has_effects = nodes(program).any(|node| has_effect(node));
    if has_effects { Nesting::AmongSimpleOperands } else { Nesting::Everywhere }
        .normalize(program, None)
}

fn finish(computation: Term, k: Context<'_>) -> Term {
    match k {
        Some(rest) => rest(computation),
        None => computation,
    }
}

fn is_simple(term: &Term) -> bool {
    match &**term {
        Node::Prim(_, operands, _) => !has_effect(term) && operands.iter().all(is_simple),
        other => other.is_atom() || matches!(other, Node::Var(_)),
    }
}

impl Nesting {
    /// Gives `rest` an atom for the value of `term`, or a simple expression if that may wait.
    fn operand<'a>(self, term: &'a Term, may_wait: bool, rest: Meta<'a>) -> Term {
        let (rest, _source) = (anchored(rest), term.translating());
        let name = move |value: Term| {
            let stays =
                value.is_atom() || ((may_wait || self == Nesting::Everywhere) && is_simple(&value));
            if stays { rest(value) } else { named(value, rest) }
        };
        self.normalize(term, Some(Box::new(name)))
    }

    fn normalize<'a>(self, term: &'a Term, k: Context<'a>) -> Term {
        let (k, _source) = (k.map(anchored), term.translating());
        let (whole, nests) = (move |term: &Term| self.normalize(term, None), self != Nesting::None);
        match &**term {
            Node::Lambda(..) | Node::Letcc(..) => finish(map(term, &mut |child| whole(child)), k),
            Node::Let(var, value, body) => self.normalize(
                value,
                Some(Box::new(move |value| bind(var, value, self.normalize(body, k)))),
            ),
            Node::Letrec(functions, body) => letrec(
                functions.iter().map(|(name, function)| (name.clone(), whole(function))).collect(),
                self.normalize(body, k),
            ),
            Node::If(test, yes, no) => self.operand(
                test,
                nests,
                Box::new(move |test| {
                    let Some(rest) = k else { return branch(test, whole(yes), whole(no)) };
                    let (j, value) = (Var::new("j"), Var::new("v"));
                    let jump = |arm| {
                        self.operand(
                            arm,
                            nests,
                            Box::new(|value| call(j.term(), vec![value], NOWHERE)),
                        )
                    };
                    bind(
                        &j,
                        lambda_of_sort(Sort::Label, vec![value.clone()], rest(value.term())),
                        branch(test, jump(yes), jump(no)),
                    )
                }),
            ),
            _ => {
                let may_wait = nests && term.children().into_iter().all(is_simple);
                let operand = move |child, rest| self.operand(child, may_wait, rest);
                in_order(
                    term.children(),
                    operand,
                    Box::new(|values| finish(rebuild(term, values), k)),
                )
            }
        }
    }
}
