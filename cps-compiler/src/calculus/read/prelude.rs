//! Links a program with the library's primitives and the definitions of `prelude.scm` that it uses.
//!
//! ```text
//! (reverse (cdar x))    =>    (letrec ((reverse (λ (items) ..))) (reverse (cdr (car x))))
//! ```

use super::datum::Datum;
use super::expand::{Expanded, Expander, operation};
use super::letrec::arrange;
use super::standard::{Sources, accessor, sources};
use crate::calculus::term::*;
use std::collections::{BTreeMap, BTreeSet};

struct Linker {
    sources: Sources,
    variables: BTreeMap<String, Var>,
    linked: BTreeMap<usize, (Var, Term)>,
    first_class: Vec<(Var, Span)>,
    has_prelude: bool,
}

/// An error in the prelude is shown at the place in the program that first named it.
fn placed(datum: &Datum, at: Span) -> Datum {
    datum.list().map_or_else(
        || Datum { at, ..datum.clone() },
        |items| Datum::of(items.iter().map(|item| placed(item, at)), at),
    )
}

/// Without `has_prelude`, the names that the prelude defines stay free.
pub fn link(Expanded { term, first_class }: Expanded, has_prelude: bool) -> Expanded {
    if nodes(&term).all(|node| !matches!(&**node, Node::Free(name, _) if name != HALT)) {
        return Expanded { term, first_class };
    }
    let mut linker = Linker {
        sources: sources(),
        variables: BTreeMap::new(),
        linked: BTreeMap::new(),
        first_class,
        has_prelude,
    };
    let mut term = linker.link(&term);
    if linker.variables.contains_key("dynamic-wind") {
        term = linker.with_winds(&term);
    }
    // Data comes first, so that the procedures are one group.
    let (mut steps, functions): (Vec<_>, Vec<_>) =
        linker.linked.into_values().partition(|(_, value)| !matches!(**value, Node::Lambda(..)));
    steps.extend(functions);
    term = arrange(steps, term, BTreeSet::new(), NOWHERE);
    let mutates = |name: &str| matches!(name, "set-car!" | "set-cdr!" | "vector-set!");
    if linker.first_class.iter().any(|(var, _)| mutates(&var.name))
        || nodes(&term).any(|node| matches!(&**node, Node::Prim(own, ..) if mutates(own.name)))
    {
        term = reading_at_once(&term);
    }
    Expanded { term, first_class: linker.first_class }
}

/// Where pairs and vectors change, reading one is an effect, which no stage may put off.
fn reading_at_once(term: &Term) -> Term {
    let _source = term.translating();
    let inner = map(term, &mut reading_at_once);
    let Node::Prim(primitive, ..) = &**term else { return inner };
    let readers = [
        "car", "cdr", "list-ref", "list?", "equal?", "length", "vector->list", "vector-copy",
        "list->vector", "list->string", "take-right", "drop-right",
    ];
    let value = Var::new("v");
    if readers.contains(&primitive.name) { bind(&value, inner, value.term()) } else { inner }
}

impl Linker {
    fn link(&mut self, term: &Term) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Call(callee, arguments, at) => {
                let Node::Free(name, _) = &**callee else {
                    return map(term, &mut |child| self.link(child));
                };
                let operands: Vec<Term> =
                    arguments.iter().map(|argument| self.link(argument)).collect();
                match (accessor(name), &operands[..]) {
                    _ if primitive(name).is_some() => operation(name, operands, *at),
                    (Some(steps), [pair]) => {
                        steps.chars().rev().fold(pair.clone(), |pair, step| {
                            prim(&format!("c{step}r"), vec![pair], *at)
                        })
                    }
                    _ => call(
                        self.defined(&format!("{name}/{}", operands.len()), *at)
                            .unwrap_or_else(|| self.link(callee)),
                        operands,
                        *at,
                    ),
                }
            }
            Node::Free(name, at) if primitive(name).is_some() => self.as_a_value(name, *at),
            Node::Free(name, at) if accessor(name).is_some() => {
                let pair = Var::new("pair");
                self.link(&lambda(vec![pair.clone()], call(term.clone(), vec![pair.term()], *at)))
            }
            Node::Free(name, at) => self.defined(name, *at).unwrap_or_else(|| term.clone()),
            _ => map(term, &mut |child| self.link(child)),
        }
    }

    fn as_a_value(&mut self, primitive: &str, at: Span) -> Term {
        let known = self.first_class.iter().position(|(var, _)| var.name == primitive);
        self.first_class.extend(known.is_none().then(|| (Var::new(primitive), at)));
        self.first_class[known.unwrap_or(self.first_class.len() - 1)].0.term()
    }

    /// The variable for a definition of the prelude, which is linked if it was not yet.
    fn defined(&mut self, name: &str, at: Span) -> Option<Term> {
        let (index, source) = self.sources.get(name).filter(|_| self.has_prelude)?;
        if let Some(var) = self.variables.get(name) {
            return Some(var.term());
        }
        let stem = name
            .rsplit_once('/')
            .filter(|(_, count)| !count.is_empty())
            .map_or(name, |(stem, _)| stem);
        let (index, var) = (*index, Var::new(stem));
        let value = Expander::default().expression(&placed(source, at)).ok()?;
        self.variables.insert(name.to_owned(), var.clone());
        let value = self.link(&value);
        self.linked.insert(index, (var.clone(), value));
        Some(var.term())
    }

    /// Makes every jump run the thunks of `dynamic-wind` that lie on its way.
    fn with_winds(&mut self, program: &Term) -> Term {
        let (Some(winds), Some(travel)) =
            (self.defined("current-winds", NOWHERE), self.defined("travel-to-winds", NOWHERE))
        else {
            return program.clone();
        };
        let as_procedure = |(var, at): (Var, Span)| {
            let receiver = Var::new("f");
            let body = operation(&var.name, vec![receiver.term()], at);
            (var, lambda(vec![receiver], body))
        };
        let captures = self
            .first_class
            .extract_if(.., |(var, _)| primitive(&var.name).is_none())
            .map(as_procedure)
            .collect();
        winding(&bind_all(captures, program.clone()), &prim("deref", vec![winds], NOWHERE), &travel)
    }
}

fn winding(term: &Term, winds: &Term, travel: &Term) -> Term {
    let _source = term.translating();
    let (saved, inner) = (Var::new("winds"), map(term, &mut |child| winding(child, winds, travel)));
    let after_travel =
        |there: Term, next: Term| then(call(travel.clone(), vec![there], NOWHERE), next);
    let wound = match &*inner {
        Node::Letcc(capture, k, body) => {
            let (raw, all) = (k.renewed(), Var::of_sort("all", Sort::Rest));
            let jump =
                call(raw.term(), vec![prim("list->values", vec![all.term()], NOWHERE)], NOWHERE);
            let body = if *capture == Capture::Control {
                after_travel(constant(cps_runtime::rt::scheme::Value::NIL), body.clone())
            } else {
                body.clone()
            };
            letcc(
                *capture,
                &raw,
                bind(k, lambda(vec![all], after_travel(saved.term(), jump)), body),
            )
        }
        Node::Try(body, handler) if !handler.resumes => Term::new(Node::Try(
            body.clone(),
            Handler { body: after_travel(saved.term(), handler.body.clone()), ..handler.clone() },
        )),
        _ => return inner,
    };
    bind(&saved, winds.clone(), wound)
}
