//! Bodies with `define`, and `letrec`. Only procedures stay recursive; whatever else is named before its definition
//! becomes an assignment.

use super::datum::Datum;
use super::expand::{Expander, Expansion};
use crate::calculus::fail;
use crate::calculus::term::*;
use std::collections::{BTreeMap, BTreeSet};

/// One part of a body: the name that it defines, the parameters if that is a procedure, and its expressions.
type Part<'a> = (Option<&'a Datum>, Option<&'a [Datum]>, &'a [Datum], Span);

impl Expander {
    fn parts<'a>(&self, body: &'a [Datum], parts: &mut Vec<Part<'a>>) -> Expansion<()> {
        for datum in body {
            match datum.list().and_then(|items| Some((self.keyword(items.first()?)?, &items[1..]))) {
                Some(("begin", inner @ [_, ..])) => self.parts(inner, parts)?,
                Some(("define", [name, value])) if name.symbol().is_some() => {
                    parts.push((Some(name), None, std::slice::from_ref(value), datum.at))
                }
                Some(("define", [head, body @ ..])) if head.list().is_some_and(|head| !head.is_empty()) => {
                    parts.extend(head.list().map(|head| (Some(&head[0]), Some(&head[1..]), body, datum.at)));
                }
                Some(("define", _)) => {
                    return fail(datum.at, "expected (define name value) or (define (name parameter ...) body)");
                }
                _ => parts.push((None, None, std::slice::from_ref(datum), datum.at)),
            }
        }
        Ok(())
    }

    pub(super) fn body(&mut self, body: &[Datum], at: Span) -> Expansion {
        let mut parts = Vec::new();
        self.parts(body, &mut parts)?;
        if parts.is_empty() {
            return fail(at, "this has no body; add an expression");
        }
        // A second definition of a name assigns it.
        let mut seen = BTreeSet::new();
        let names: Vec<&Datum> =
            parts.iter().filter_map(|part| part.0).filter(|name| seen.insert(name.symbol())).collect();
        self.binding(&names, |this, variables| {
            let mut by_name: BTreeMap<_, _> =
                names.iter().map(|name| name.symbol()).zip(variables.iter().map(|var| (var, false))).collect();
            let mut steps = Vec::new();
            for &(name, parameters, value, at) in &parts {
                let value = match parameters {
                    Some(parameters) => this.function(parameters, value, at)?,
                    None => this.expression(&value[0])?,
                };
                steps.push(match name.and_then(|name| by_name.get_mut(&name.symbol())) {
                    Some((var, true)) => (Var::new("_"), set(var, value)),
                    Some((var, is_defined)) => {
                        *is_defined = true;
                        (var.clone(), value)
                    }
                    None => (Var::new("_"), value),
                });
            }
            let last = steps.pop_if(|(var, _)| var.name == "_").map_or_else(|| constant(()), |(_, value)| value);
            Ok(if variables.is_empty() { bind_all(steps, last) } else { arrange(steps, last, at) })
        })
    }
}

/// Binds `steps` in order, where each may name any of the others.
pub fn arrange(steps: Vec<(Var, Term)>, body: Term, at: Span) -> Term {
    let is_function =
        |(var, value): &(Var, Term)| matches!(**value, Node::Lambda(..)) && !var.is_assigned.get() && var.name != "_";
    let groups: Vec<&[(Var, Term)]> = steps.chunk_by(|a, b| is_function(a) && is_function(b)).collect();
    let (mut undefined, mut early): (BTreeSet<&Var>, BTreeSet<Var>) =
        (steps.iter().map(|(var, _)| var).collect(), BTreeSet::new());
    for group in &groups {
        group.iter().filter(|step| is_function(step)).for_each(|(var, _)| _ = undefined.remove(var));
        for node in group.iter().filter(|_| !undefined.is_empty()).flat_map(|(_, value)| nodes(value)) {
            if let Node::Var(var) | Node::Set(var, _) = &**node {
                early.extend(undefined.contains(var).then(|| var.clone()));
            }
        }
        group.iter().for_each(|(var, _)| _ = undefined.remove(var));
    }
    let term = groups.into_iter().rfold(body, |rest, group| {
        let is_recursive = is_function(&group[0]);
        let (assigned, bound): (Vec<_>, Vec<_>) = group.iter().cloned().partition(|(var, _)| early.contains(var));
        let rest = assigned.into_iter().rfold(rest, |rest, (var, value)| then(set(&var, value), rest));
        if is_recursive { letrec(bound, rest) } else { bind_all(bound, rest) }
    });
    if early.is_empty() {
        return term;
    }
    bind_all(
        early.iter().map(|var| (var.clone(), prim("unassigned", Vec::new(), at))).collect(),
        checked(&term, &early, at),
    )
}

fn checked(term: &Term, early: &BTreeSet<Var>, at: Span) -> Term {
    match &**term {
        Node::Var(var) if early.contains(var) => prim("defined", vec![term.clone(), symbol(&var.name)], at),
        _ => map(term, &mut |child| checked(child, early, at)),
    }
}
