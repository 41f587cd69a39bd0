//! Bindings that may name each other, as nested `letrec` and `let`.

use crate::calculus::term::*;
use std::collections::BTreeSet;

/// Binds `steps` in order, where each may name any of the others. The variables in `shared` are made
/// first and then assigned, as are those that are named too early.
pub fn arrange(steps: Vec<(Var, Term)>, body: Term, mut shared: BTreeSet<Var>, at: Span) -> Term {
    let is_function = |(var, value): &(Var, Term)| {
        matches!(**value, Node::Lambda(..)) && !var.is_assigned.get() && var.name != "_"
    };
    let groups: Vec<&[(Var, Term)]> =
        steps.chunk_by(|a, b| is_function(a) && is_function(b)).collect();
    let (mut undefined, mut early): (BTreeSet<&Var>, BTreeSet<Var>) =
        (steps.iter().map(|(var, _)| var).collect(), BTreeSet::new());
    for group in &groups {
        group
            .iter()
            .filter(|step| is_function(step))
            .for_each(|(var, _)| _ = undefined.remove(var));
        for node in
            group.iter().filter(|_| !undefined.is_empty()).flat_map(|(_, value)| nodes(value))
        {
            if let Node::Var(var) | Node::Set(var, _) = &**node {
                early.extend(undefined.contains(var).then(|| var.clone()));
            }
        }
        group.iter().for_each(|(var, _)| _ = undefined.remove(var));
    }
    shared.extend(early.iter().cloned());
    let term = groups.into_iter().rfold(body, |rest, group| {
        let is_recursive = is_function(&group[0]);
        let (assigned, bound): (Vec<_>, Vec<_>) =
            group.iter().cloned().partition(|(var, _)| shared.contains(var));
        let rest =
            assigned.into_iter().rfold(rest, |rest, (var, value)| then(set(&var, value), rest));
        if is_recursive { letrec(bound, rest) } else { bind_all(bound, rest) }
    });
    if shared.is_empty() {
        return term;
    }
    bind_all(
        shared.iter().map(|var| (var.clone(), prim("unassigned", Vec::new(), at))).collect(),
        checked(&term, &early),
    )
}

fn checked(term: &Term, early: &BTreeSet<Var>) -> Term {
    let _source = term.translating();
    match &**term {
        Node::Var(var) if early.contains(var) => {
            prim("defined", vec![term.clone(), symbol(&var.name)], term.origin())
        }
        _ => map(term, &mut |child| checked(child, early)),
    }
}
