//! What the transforms have in common.

use crate::calculus::origin;
use crate::calculus::term::*;

/// The rest of the program as a function of the compiler, which is given a term for a value.
pub type Meta<'a, T = Term> = Box<dyn FnOnce(T) -> Term + 'a>;

/// `rest` runs in the middle of the translation of a part, but what it builds belongs to the source
/// that is being translated now.
pub fn anchored<'a, T: 'a>(rest: Meta<'a, T>) -> Meta<'a, T> {
    let source = origin::current();
    Box::new(move |value| {
        let _source = origin::translating(source);
        rest(value)
    })
}

pub fn send(k: Term, value: Term) -> Term {
    call(k, vec![value], NOWHERE)
}

/// A procedure takes its continuation as one more parameter.
pub fn procedure(function: &Term, convert: impl FnOnce(&Term, Term) -> Term) -> Term {
    let Node::Lambda(_, parameters, body) = &**function else { return function.clone() };
    let (k, _source) = (Var::continuation("k"), function.translating());
    lambda([&parameters[..], std::slice::from_ref(&k)].concat(), convert(body, k.term()))
}

/// A captured continuation is called like a procedure, so it takes a continuation of its own, and
/// ignores it.
pub fn reified(k: Term) -> Term {
    let value = Var::new("v");
    lambda(vec![value.clone(), Var::continuation("k")], send(k, value.term()))
}

/// Turns the compiler's function into a term, which a call needs.
pub fn reflect(name: &str, rest: Meta<'_>) -> Term {
    let value = Var::new(name);
    continuation(vec![value.clone()], rest(value.term()))
}

/// Computes `value` now, and goes on with its name.
pub fn named(value: Term, rest: Meta<'_>) -> Term {
    let name = Var::new(if matches!(*value, Node::Set(..)) { "done" } else { "v" });
    bind(&name, value, rest(name.term()))
}

/// Converts `terms` from left to right with `convert`, and gives `rest` their values.
pub fn in_order<'a>(
    terms: Vec<&'a Term>,
    convert: impl Fn(&'a Term, Meta<'a>) -> Term + Copy + 'a,
    rest: Meta<'a, Vec<Term>>,
) -> Term {
    fn step<'a>(
        mut terms: std::vec::IntoIter<&'a Term>,
        mut values: Vec<Term>,
        convert: impl Fn(&'a Term, Meta<'a>) -> Term + Copy + 'a,
        rest: Meta<'a, Vec<Term>>,
    ) -> Term {
        let Some(next) = terms.next() else { return rest(values) };
        let with_value = move |value| {
            values.push(value);
            step(terms, values, convert, rest)
        };
        convert(next, Box::new(with_value))
    }
    step(terms.into_iter(), Vec::new(), convert, rest)
}

/// `(callee argument ... k)` from the values of a call's children.
pub fn call_with(mut values: Vec<Term>, k: Term, at: Span) -> Term {
    let callee = values.remove(0);
    values.push(k);
    call(callee, values, at)
}
