//! Bodies with `define`, and `letrec`. Only procedures stay recursive; whatever else is named
//! before its definition becomes an assignment.

use super::datum::Datum;
use super::expand::{Expander, Expansion};
use super::letrec::arrange;
use super::{derived, standard};
use crate::calculus::diagnostic::fail;
use crate::calculus::origin::translating;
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

    /// `body` with `define` alone, if it has other forms that define.
    fn with_plain_definitions(&mut self, body: &[Datum]) -> Expansion<Option<Vec<Datum>>> {
        let mut rewritten = Vec::new();
        for datum in body {
            let (head, parts) = datum.list().and_then(<[Datum]>::split_first).unzip();
            let name = parts.and_then(|parts| parts.first()?.list()?.first());
            let form = head.and_then(|head| self.keyword(head).or(self.free_name(head)));
            if matches!(form, Some("define-datatype" | "define-record-type")) {
                self.notes.types.push(datum.at);
            }
            rewritten.push(match form {
                Some("define-datatype") => Some(self.datatypes.define(datum)?),
                Some("define") if name.and_then(Datum::list).is_some() => {
                    Some(derived::definitions(datum)?)
                }
                Some(form) if derived::defines(form) => Some(derived::definitions(datum)?),
                _ => None,
            });
        }
        let is_changed = rewritten.iter().any(Option::is_some);
        let each = |(plain, datum): (Option<Vec<Datum>>, &Datum)| {
            plain.unwrap_or_else(|| vec![datum.clone()])
        };
        Ok(is_changed.then(|| rewritten.into_iter().zip(body).flat_map(each).collect()))
    }

    pub(super) fn body(&mut self, body: &[Datum], at: Span) -> Expansion {
        if let Some(plain) = self.with_plain_definitions(body)? {
            return self.body(&plain, at);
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
            let prints = this.prints_each_value && at == NOWHERE;
            for (&(name, parameters, value, at), count) in parts.iter().zip(1..) {
                let _source = translating(at);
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
                    None if prints && count < parts.len() => {
                        (Var::new("_"), prim("print-result", vec![value], at))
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
            let shared = this.assigned_again(&steps);
            Ok(if variables.is_empty() {
                bind_all(steps, last)
            } else {
                arrange(steps, last, shared, at)
            })
        })
    }
}
