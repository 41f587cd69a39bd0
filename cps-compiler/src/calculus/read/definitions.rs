//! Bodies with `define`, and `letrec`. Only procedures stay recursive; whatever else is named
//! before its definition becomes an assignment.

use super::datum::Datum;
use super::expand::{Expander, Expansion};
use super::letrec::arrange;
use super::{derived, standard};
use crate::calculus::diagnostic::fail;
use crate::calculus::term::*;
use std::collections::{BTreeMap, BTreeSet};

/// One part of a body: the name that it defines, the parameters if that is a procedure, and its
/// expressions.
type Part<'a> = (Option<&'a Datum>, Option<&'a [Datum]>, &'a [Datum], Span);

impl Expander {
    fn parts<'a>(&self, body: &'a [Datum], parts: &mut Vec<Part<'a>>) -> Expansion<()> {
        for datum in body {
            match datum.list().and_then(|items| Some((self.keyword(items.first()?)?, &items[1..])))
            {
                Some(("begin", inner @ [_, ..])) => self.parts(inner, parts)?,
                Some(("define", [name, value])) if name.symbol().is_some() => {
                    parts.push((Some(name), None, std::slice::from_ref(value), datum.at))
                }
                Some(("define", [head, body @ ..]))
                    if head.list().is_some_and(|head| !head.is_empty()) =>
                {
                    parts.extend(
                        head.list().map(|head| (Some(&head[0]), Some(&head[1..]), body, datum.at)),
                    );
                }
                Some(("define", _)) => {
                    return fail(
                        datum.at,
                        "expected (define name value) or (define (name parameter ...) body)",
                    );
                }
                _ => parts.push((None, None, std::slice::from_ref(datum), datum.at)),
            }
        }
        Ok(())
    }

    /// At the top level, a standard name keeps its meaning until its definition has run, as in
    /// `(define old-apply apply) (define (apply f x) ..)`.
    fn redefine_standard_names(&mut self, steps: &mut Vec<(Var, Term)>) {
        let (mut reached, mut procedures) = (BTreeSet::new(), BTreeMap::new());
        let mut earlier = Vec::new();
        for (var, value) in steps.iter_mut() {
            let mut running = Vec::new();
            if reached.contains(var) && standard::is_defined(&var.name) {
                earlier.push((var.clone(), self.unbound(&var.name, var.at.get())));
                (*value, *var) = (set(var, value.clone()), Var::new("_"));
            }
            match **value {
                Node::Lambda(..) => _ = procedures.insert(var.clone(), value.clone()),
                _ => running.push(value.clone()),
            }
            while let Some(code) = running.pop() {
                for node in nodes(&code) {
                    if let Node::Var(named) = &**node {
                        reached.insert(named.clone());
                        running.extend(procedures.remove(named));
                    }
                }
            }
        }
        steps.splice(..0, earlier);
    }

    pub(super) fn body(&mut self, body: &[Datum], at: Span) -> Expansion {
        let is_derived = |datum: &Datum| {
            datum
                .list()
                .and_then(|items| self.keyword(items.first()?))
                .is_some_and(derived::defines)
        };
        let is_curried = |datum: &Datum| {
            let Some([define, head, ..]) = datum.list() else { return false };
            let name = head.list().and_then(<[Datum]>::first);
            self.keyword(define) == Some("define") && name.and_then(Datum::list).is_some()
        };
        if body.iter().any(|datum| is_derived(datum) || is_curried(datum)) {
            let rewrite = |datum: &Datum| {
                if is_derived(datum) || is_curried(datum) {
                    derived::definitions(datum)
                } else {
                    Ok(vec![datum.clone()])
                }
            };
            let body = body.iter().map(rewrite).collect::<Expansion<Vec<_>>>()?.concat();
            return self.body(&body, at);
        }
        let mut parts = Vec::new();
        self.parts(body, &mut parts)?;
        if parts.is_empty() {
            return fail(at, "this has no body; add an expression");
        }
        // A second definition of a name assigns it.
        let mut seen = BTreeSet::new();
        let names: Vec<&Datum> = parts
            .iter()
            .filter_map(|part| part.0)
            .filter(|name| seen.insert(name.symbol()))
            .collect();
        self.binding(&names, |this, variables| {
            let mut by_name: BTreeMap<_, _> = names
                .iter()
                .map(|name| name.symbol())
                .zip(variables.iter().map(|var| (var, false)))
                .collect();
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
            if at == NOWHERE {
                this.redefine_standard_names(&mut steps);
            }
            let last = steps
                .pop_if(|(var, _)| var.name == "_")
                .map_or_else(|| constant(()), |(_, value)| value);
            Ok(if variables.is_empty() { bind_all(steps, last) } else { arrange(steps, last, at) })
        })
    }
}
