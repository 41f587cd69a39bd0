//! Primitives as values: `car` becomes `(λ (a) (car a))`.
//!
//! `+` takes any number of arguments, and a procedure a fixed number. If the program calls unknown
//! procedures with only one number of arguments, that is the number. Otherwise every procedure is
//! made to take its arguments as one list.

use crate::calculus::free::named_functions;
use crate::calculus::read::expand::{Expanded, operation};
use crate::calculus::term::*;
use std::collections::BTreeSet;

pub fn wrap(Expanded { term, first_class }: Expanded) -> Term {
    if first_class.is_empty() {
        return term;
    }
    let named: BTreeSet<Var> = nodes(&term)
        .flat_map(|node| named_functions(node))
        .map(|(name, _)| name)
        .filter(|name| !name.is_assigned.get())
        .collect();
    let unknown_arity = |node: &Term| match &**node {
        Node::Call(callee, ..)
            if matches!(&**callee, Node::Var(name) if named.contains(name))
                || matches!(**callee, Node::Lambda(..)) =>
        {
            None
        }
        Node::Call(_, arguments, _) => Some(arguments.len()),
        _ => None,
    };
    let mut arities: BTreeSet<usize> = nodes(&term).filter_map(unknown_arity).collect();
    let range = |var: &Var| primitive(&var.name).map_or((1, 1), |primitive| primitive.arity);
    arities.extend(first_class.iter().any(|(var, _)| primitive(&var.name).is_none()).then_some(1));
    let fitting =
        |var: &Var| arities.range(range(var).0..=range(var).1).copied().collect::<Vec<_>>();
    let takes_lists = first_class.iter().any(|(var, _)| fitting(var).len() > 1);
    let fixed = |var: &Var, at: Span, count: usize| {
        let parameters: Vec<Var> = (0..count).map(|_| Var::new("a")).collect();
        lambda(parameters.clone(), operation(&var.name, terms(&parameters), at))
    };
    let wrapper = |(var, at): &(Var, Span)| match fitting(var)[..] {
        [_, _, ..] => {
            let all = Var::new("all");
            let body = if var.name == "error" {
                prim("error", vec![all.term()], *at)
            } else {
                prim("apply-primitive", vec![symbol(&var.name), all.term()], *at)
            };
            (var.clone(), lambda(vec![all], body))
        }
        ref only => {
            let function = fixed(var, *at, only.first().copied().unwrap_or(range(var).0));
            (var.clone(), if takes_lists { with_lists(&function) } else { function })
        }
    };
    bind_all(
        first_class.iter().map(wrapper).collect(),
        if takes_lists { with_lists(&term) } else { term },
    )
}

fn with_lists(term: &Term) -> Term {
    let taking = |parameters: &[Var], body: Term| {
        let all = Var::new("all");
        lambda(vec![all.clone()], unpack(parameters, all.term(), body))
    };
    match &**term {
        Node::Lambda(_, parameters, body) => taking(parameters, with_lists(body)),
        Node::Call(callee, arguments, at) => call(
            with_lists(callee),
            vec![prim("list", arguments.iter().map(with_lists).collect(), *at)],
            *at,
        ),
        Node::Letcc(capture, k, body) => {
            let (raw, value) = (k.renewed(), Var::new("v"));
            letcc(
                *capture,
                &raw,
                bind(
                    k,
                    taking(
                        std::slice::from_ref(&value),
                        call(raw.term(), vec![value.term()], NOWHERE),
                    ),
                    with_lists(body),
                ),
            )
        }
        _ => map(term, &mut with_lists),
    }
}
