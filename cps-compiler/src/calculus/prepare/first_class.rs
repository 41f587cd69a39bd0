//! Primitives as values: `car` becomes `(λ (a) (car a))`.
//!
//! `+` takes any number of arguments, and a procedure a fixed number. If the program calls unknown
//! procedures with only one number of arguments, that is the number. Otherwise every procedure is
//! made to take its arguments as one list, as it is in a program with `apply` or a rest parameter,
//! or in one that may call a continuation with no value.

use crate::calculus::free::named_functions;
use crate::calculus::read::expand::{Expanded, operation};
use crate::calculus::term::*;
use std::collections::{BTreeMap, BTreeSet};

pub fn wrap(Expanded { term, first_class }: Expanded) -> Term {
    let captured: BTreeSet<Var> = nodes(&term)
        .filter_map(|node| if let Node::Letcc(_, k, _) = &**node { Some(k.clone()) } else { None })
        .collect();
    let term = if captured.is_empty() { term } else { jumping_with_void(&term, &captured) };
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
    let is_variadic = nodes(&term).any(|node| match &**node {
        Node::Lambda(_, parameters, _) => has_rest(parameters),
        Node::Free(name, _) => name == SPREAD,
        _ => false,
    }) || (arities.contains(&0)
        && has_loose_continuation(&term, &captured, &first_class));
    if first_class.is_empty() && !is_variadic {
        return term;
    }
    let range = |var: &Var| primitive(&var.name).map_or((1, 1), |primitive| primitive.arity);
    arities.extend(first_class.iter().any(|(var, _)| primitive(&var.name).is_none()).then_some(1));
    let fitting =
        |var: &Var| arities.range(range(var).0..=range(var).1).copied().collect::<Vec<_>>();
    let is_open =
        |var: &Var| if is_variadic { range(var).0 < range(var).1 } else { fitting(var).len() > 1 };
    let takes_lists = is_variadic || first_class.iter().any(|(var, _)| is_open(var));
    let direct = directly_called(&term);
    let fixed = |var: &Var, at: Span, count: usize| {
        let parameters: Vec<Var> = (0..count).map(|_| Var::new("a")).collect();
        lambda(parameters.clone(), operation(&var.name, terms(&parameters), at))
    };
    let wrapper = |(var, at): &(Var, Span)| match fitting(var)[..] {
        _ if is_open(var) => {
            let all = Var::new("all");
            let body = if var.name == "error" {
                prim("error-of-list", vec![all.term()], *at)
            } else {
                prim("apply-primitive", vec![symbol(&var.name), all.term()], *at)
            };
            (var.clone(), lambda(vec![all], body))
        }
        ref only => {
            let function = fixed(var, *at, only.first().copied().unwrap_or(range(var).0));
            (var.clone(), if takes_lists { with_lists(&function, &direct) } else { function })
        }
    };
    bind_all(
        first_class.iter().map(wrapper).collect(),
        if takes_lists { with_lists(&term, &direct) } else { term },
    )
}

/// `(k)` gives no value, which only `call-with-values` can tell from void, and that takes lists.
fn jumping_with_void(term: &Term, captured: &BTreeSet<Var>) -> Term {
    fn walk(term: &Term, captured: &BTreeSet<Var>) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Call(k, none, at)
                if none.is_empty() && matches!(&**k, Node::Var(k) if captured.contains(k)) =>
            {
                call(k.clone(), vec![constant(())], *at)
            }
            _ => map(term, &mut |child| walk(child, captured)),
        }
    }
    let spreads = nodes(term).any(|node| matches!(&**node, Node::Free(name, _) if name == SPREAD));
    if spreads { term.clone() } else { walk(term, captured) }
}

/// Whether a continuation is used other than by calling its name, so that any call may be of one.
fn has_loose_continuation(
    term: &Term,
    captured: &BTreeSet<Var>,
    first_class: &[(Var, Span)],
) -> bool {
    let is_captured = |term: &&Term| matches!(&***term, Node::Var(k) if captured.contains(k));
    let passes_one = |node: &Term| {
        let operator = usize::from(matches!(**node, Node::Call(..)));
        node.children()[operator..].iter().any(is_captured)
    };
    first_class.iter().any(|(var, _)| primitive(&var.name).is_none()) || nodes(term).any(passes_one)
}

/// The functions that are only ever called by name, with the right number of arguments.
fn directly_called(program: &Term) -> BTreeSet<Var> {
    let named = nodes(program).flat_map(|node| named_functions(node));
    let arity = |(name, function): (Var, Term)| match &*function {
        Node::Lambda(_, parameters, _) if !name.is_assigned.get() && !has_rest(parameters) => {
            Some((name, (parameters.len(), 0)))
        }
        _ => None,
    };
    let mut other_uses: BTreeMap<Var, (usize, isize)> = named.filter_map(arity).collect();
    for node in nodes(program) {
        let (callee, arguments) = if let Node::Call(callee, arguments, _) = &**node {
            (callee, Some(arguments.len()))
        } else {
            (node, None)
        };
        if let Node::Var(name) = &**callee
            && let Some((arity, count)) = other_uses.get_mut(name)
        {
            *count += arguments.map_or(1, |given| -isize::from(given == *arity));
        }
    }
    other_uses.into_iter().filter(|(_, (_, count))| *count == 0).map(|(name, _)| name).collect()
}

fn with_lists(term: &Term, direct: &BTreeSet<Var>) -> Term {
    let _source = term.translating();
    let mut inner = |child: &Term| with_lists(child, direct);
    let definition = |name: &Var, function: &Term| {
        if direct.contains(name) {
            map(function, &mut |body| with_lists(body, direct))
        } else {
            with_lists(function, direct)
        }
    };
    let all = || Var::new("all");
    match &**term {
        Node::Lambda(_, parameters, body) => {
            let all = all();
            lambda(vec![all.clone()], unpack(parameters, all.term(), inner(body)))
        }
        Node::Let(name, value, body) => bind(name, definition(name, value), inner(body)),
        Node::Letrec(functions, body) => letrec(
            functions
                .iter()
                .map(|(name, function)| (name.clone(), definition(name, function)))
                .collect(),
            inner(body),
        ),
        Node::Call(callee, arguments, at) => match (&**callee, &arguments[..]) {
            (Node::Var(name), _) if direct.contains(name) => map(term, &mut inner),
            // The callee may change its list, so it gets a copy.
            (Node::Free(name, _), [function, list]) if name == SPREAD => call(
                inner(function),
                vec![prim(
                    "apply-primitive",
                    vec![
                        symbol("list"),
                        prim("arguments-from", vec![inner(list), constant(0)], *at),
                    ],
                    *at,
                )],
                *at,
            ),
            _ => call(
                inner(callee),
                vec![prim("list", arguments.iter().map(inner).collect(), *at)],
                *at,
            ),
        },
        Node::Letcc(capture, k, body) => {
            let (raw, all) = (k.renewed(), all());
            let jump =
                call(raw.term(), vec![prim("list->values", vec![all.term()], NOWHERE)], NOWHERE);
            letcc(*capture, &raw, bind(k, lambda(vec![all], jump), inner(body)))
        }
        _ => map(term, &mut inner),
    }
}
