//! Turns S-expressions into terms: resolves names, and writes the derived forms in terms of the few
//! others.

use super::datatypes::{self, Datatypes};
use super::datum::{Datum, Shape};
use super::keywords::{is_operator, is_reserved, usage};
use super::notes::Notes;
use super::{derived, matching, reentry, refused};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::origin::translating;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::primitives::ANY;
use std::collections::{BTreeSet, HashMap};

pub type Expansion<T = Term> = Result<T, Diagnostic>;

pub struct Expanded {
    pub term: Term,
    /// The primitives that are used as values, and the variable that stands for each.
    pub first_class: Vec<(Var, Span)>,
}

#[derive(Default)]
pub struct Expander {
    scope: HashMap<String, Vec<Var>>,
    /// Which of the names that are about to be bound is a rest parameter.
    rest_at: Option<usize>,
    first_class: Vec<(Var, Span)>,
    pub(super) notes: Notes,
    pub(super) datatypes: Datatypes,
    pub(super) prints_each_value: bool,
    pub(super) is_reentered: bool,
}

pub fn program(data: &[Datum], prints_each_value: bool) -> Expansion<(Expanded, Notes)> {
    if data.is_empty() {
        return fail(NOWHERE, "the program is empty; write an expression");
    }
    let expand = |is_reentered| {
        let mut expander = Expander { prints_each_value, is_reentered, ..Expander::default() };
        let term = expander.body(data, NOWHERE)?;
        Ok((Expanded { term, first_class: expander.first_class }, expander.notes))
    };
    let (plain, notes) = expand(false)?;
    if reentry::is_possible(&plain.term, &plain.first_class) {
        expand(true)
    } else {
        Ok((plain, notes))
    }
}

/// `(name operand ...)`, where `name` is a primitive or captures the continuation.
pub fn operation(name: &str, operands: Vec<Term>, at: Span) -> Term {
    let (least, most) = primitive(name).map_or((1, 1), |primitive| primitive.arity);
    if !(least..=most).contains(&operands.len()) {
        let wanted = if most == ANY { format!("at least {least}") } else { least.to_string() };
        let complaint = error(
            &format!("`{name}` takes {wanted} arguments, but got {}", operands.len()),
            Vec::new(),
            at,
        );
        return operands.into_iter().rfold(complaint, |rest, operand| then(operand, rest));
    }
    match (primitive(name), &operands[..]) {
        (Some(_), [test])
            if name == "boolean" && matches!(&**test, Node::Prim(inner, ..) if inner.is_test) =>
        {
            test.clone()
        }
        (Some(primitive), _) => Term::new(Node::Prim(primitive, operands, at)),
        (None, _) => {
            let capture = if name == "control" {
                Capture::Control
            } else if name.contains("ec") || name.contains("escape") {
                Capture::Escape
            } else {
                Capture::Full
            };
            match &*operands[0] {
                Node::Lambda(_, parameters, body)
                    if parameters.len() == 1
                        && !parameters[0].is_assigned.get()
                        && !has_rest(parameters) =>
                {
                    letcc(capture, &parameters[0], body.clone())
                }
                _ => {
                    let (f, k) = (Var::new("f"), Var::new("k"));
                    bind(
                        &f,
                        operands[0].clone(),
                        letcc(capture, &k, call(f.term(), vec![k.term()], at)),
                    )
                }
            }
        }
    }
}

impl Expander {
    fn lookup(&self, name: &str) -> Option<&Var> {
        self.scope.get(name)?.last()
    }

    /// The form or primitive that `head` names, unless a variable hides it.
    pub(super) fn keyword<'a>(&self, head: &'a Datum) -> Option<&'a str> {
        match &head.shape {
            Shape::Keyword(name) => Some(name),
            Shape::Symbol(name) if self.lookup(name).is_none() && is_reserved(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn free_name<'a>(&self, datum: &'a Datum) -> Option<&'a str> {
        datum.symbol().filter(|name| self.lookup(name).is_none())
    }

    pub(super) fn assigned_again(&self, steps: &[(Var, Term)]) -> BTreeSet<Var> {
        if self.is_reentered { reentry::assigned_again(steps) } else { BTreeSet::new() }
    }

    pub(super) fn binding<T>(
        &mut self,
        names: &[&Datum],
        inside: impl FnOnce(&mut Self, &[Var]) -> Expansion<T>,
    ) -> Expansion<T> {
        let (mut variables, mut seen) = (Vec::new(), std::collections::HashSet::new());
        for name in names {
            match name.symbol() {
                None | Some(".") => return fail(name.at, "expected a name"),
                Some(text) if !seen.insert(text) => {
                    let text = text.trim_end_matches(';');
                    return fail(name.at, format!("`{text}` is bound twice here; rename one"));
                }
                Some(text) => {
                    // A final `#` asks the printer for a number.
                    let text = text.trim_end_matches([';', ' ']);
                    let shown = if text == "_" {
                        "ignored".to_owned()
                    } else {
                        text.strip_suffix('#')
                            .map_or_else(|| text.to_owned(), |stem| format!("{stem}_"))
                    };
                    let var = Var::of_sort(
                        &shown,
                        if Some(variables.len()) == self.rest_at { Sort::Rest } else { Sort::User },
                    );
                    var.at.set(name.at);
                    variables.push(var);
                }
            }
        }
        self.rest_at = None;
        let texts = || names.iter().filter_map(|name| name.symbol());
        texts().zip(&variables).for_each(|(text, var)| {
            self.scope.entry(text.to_owned()).or_default().push(var.clone())
        });
        let result = inside(self, &variables);
        texts().for_each(|text| drop(self.scope.get_mut(text).and_then(Vec::pop)));
        result
    }

    fn all(&mut self, data: &[Datum]) -> Expansion<Vec<Term>> {
        data.iter().map(|datum| self.expression(datum)).collect()
    }

    pub(super) fn function(&mut self, parameters: &[Datum], body: &[Datum], at: Span) -> Expansion {
        let mut names: Vec<&Datum> = parameters.iter().collect();
        if let [.., dot, _] = parameters
            && dot.symbol() == Some(".")
        {
            names.remove(parameters.len() - 2);
            self.rest_at = Some(names.len() - 1);
        }
        self.binding(&names, |this, variables| Ok(lambda(variables.to_vec(), this.body(body, at)?)))
    }

    pub(super) fn expression(&mut self, datum: &Datum) -> Expansion {
        let (at, _source) = (datum.at, translating(datum.at));
        match &datum.shape {
            Shape::Literal(value) => Ok(constant(value.clone())),
            Shape::Vector(_) => datum.check_dots().map(|()| constant(datum.quoted())),
            Shape::List(items) => {
                let Some((head, rest)) = items.split_first() else {
                    return fail(
                        at,
                        "an empty call has no meaning; the empty list is written `'()`",
                    );
                };
                match self.keyword(head) {
                    Some(name) if is_operator(name) => Ok(operation(name, self.all(rest)?, at)),
                    Some(name) if !is_reserved(name) => {
                        Ok(call(self.expression(head)?, self.all(rest)?, at))
                    }
                    Some(name) => match (self.form(name, rest, at)?, usage(name)) {
                        (Some(term), _) => Ok(term),
                        (_, Some(usage)) => fail(at, format!("expected {usage}")),
                        _ => fail(
                            head.at,
                            format!(
                                "`{name}` can only stand in a clause of `cond`, `case` or `try`"
                            ),
                        ),
                    },
                    None => self.unreserved_form(head, rest, at),
                }
            }
            _ => {
                let bound = datum.symbol().and_then(|name| self.lookup(name)).map(Var::term);
                Ok(bound.unwrap_or_else(|| self.unbound(datum.name().unwrap_or_default(), at)))
            }
        }
    }

    /// A call, or a form of a course, whose name is otherwise like any other.
    fn unreserved_form(&mut self, head: &Datum, parts: &[Datum], at: Span) -> Expansion {
        let name = self.free_name(head).unwrap_or_default();
        let rewritten = match (name, refused::form(name)) {
            (_, Some(reason)) => return fail(head.at, reason),
            ("match" | "pmatch", _) => matching::rewrite(name, parts, at)?,
            ("cases", _) => self.datatypes.cases(parts, at)?,
            ("eopl:error", _) => datatypes::complaint(parts, at),
            ("define-datatype", _) => {
                return fail(at, "this can only stand among the definitions of a body");
            }
            _ => match self.continued_primitive(head, parts, at)? {
                Some(term) => return Ok(term),
                None => return Ok(call(self.expression(head)?, self.all(parts)?, at)),
            },
        };
        self.expression(&rewritten)
    }

    /// What `name` means where the program does not bind it.
    pub(super) fn unbound(&mut self, name: &str, at: Span) -> Term {
        if !is_operator(name) {
            return Term::new(Node::Free(name.to_owned(), at));
        }
        let known = self.first_class.iter().position(|(var, _)| var.name == name);
        self.first_class.extend(known.is_none().then(|| (Var::new(name), at)));
        self.first_class[known.unwrap_or(self.first_class.len() - 1)].0.term()
    }

    /// Might's `((cps +) a b k)`, as `(k (+ a b))`.
    fn continued_primitive(
        &mut self,
        head: &Datum,
        parts: &[Datum],
        at: Span,
    ) -> Expansion<Option<Term>> {
        let (Some([cps, name]), [operands @ .., k]) = (head.list(), parts) else { return Ok(None) };
        if cps.symbol() != Some("cps")
            || self.lookup("cps").is_some()
            || name.symbol().and_then(primitive).is_none()
        {
            return Ok(None);
        }
        let operation = Datum::of([name].into_iter().chain(operands).cloned(), at);
        self.expression(&Datum::of([k.clone(), operation], at)).map(Some)
    }

    /// Nothing if the form has the wrong shape.
    fn form(&mut self, name: &str, parts: &[Datum], at: Span) -> Expansion<Option<Term>> {
        if matches!(name, "quote" | "quasiquote") {
            parts.iter().try_for_each(Datum::check_dots)?;
        }
        Ok(Some(match (name, parts) {
            ("quote", [datum]) => constant(datum.quoted()),
            ("lambda" | "λ" | "κ", [parameters, body @ ..]) => match parameters.list() {
                Some(parameters) => self.function(parameters, body, at)?,
                None if parameters.symbol().is_some() => self.function(
                    &[Datum { shape: Shape::Symbol(".".into()), at }, parameters.clone()],
                    body,
                    at,
                )?,
                None => return Ok(None),
            },
            ("ret", [k, values @ ..]) => call(self.expression(k)?, self.all(values)?, at),
            ("if", [test, yes]) => {
                branch(self.expression(test)?, self.expression(yes)?, constant(()))
            }
            ("if", [test, yes, no]) => {
                branch(self.expression(test)?, self.expression(yes)?, self.expression(no)?)
            }
            ("when", [test, body @ ..]) => {
                branch(self.expression(test)?, self.body(body, at)?, constant(()))
            }
            ("unless", [test, body @ ..]) => {
                branch(self.expression(test)?, constant(()), self.body(body, at)?)
            }
            ("begin", []) => constant(()),
            ("begin", _) => self.body(parts, at)?,
            ("and", _) => self
                .all(parts)?
                .into_iter()
                .rev()
                .reduce(|rest, first| branch(first, rest, constant(false)))
                .unwrap_or_else(|| constant(true)),
            ("or", _) => self
                .all(parts)?
                .into_iter()
                .rev()
                .reduce(|rest, first| Self::either(first, rest, None))
                .unwrap_or_else(|| constant(false)),
            ("cond", _) => return self.cond(parts),
            ("case", [key, clauses @ ..]) => return self.case(key, clauses),
            ("let" | "let*" | "letrec" | "letrec*", [_, _, ..]) => {
                return self.let_form(name, parts, at);
            }
            ("set!", [target, value]) => {
                match (
                    target.symbol().map(|name| (name, self.lookup(name).cloned())),
                    self.expression(value)?,
                ) {
                    (Some((_, Some(var))), value) => set(&var, value),
                    (Some((name, None)), value) => then(
                        value,
                        then(
                            Term::new(Node::Free(name.to_owned(), target.at)),
                            error("only a variable of the program can be assigned", Vec::new(), at),
                        ),
                    ),
                    (None, _) => return Ok(None),
                }
            }
            ("letcc" | "let/cc", [k, body @ ..]) => {
                operation("call/cc", vec![self.function(std::slice::from_ref(k), body, at)?], at)
            }
            ("throw", [value, k]) => {
                let value = self.expression(value)?;
                let k = self.expression(k)?;
                let thrown = Var::new("v");
                self.notes.throws.insert(at);
                if value.is_atom() || k.is_atom() {
                    call(k, vec![value], at)
                } else {
                    bind(&thrown, value, call(k, vec![thrown.term()], at))
                }
            }
            ("raise", [value]) => {
                Term::new(Node::Raise(symbol("exception"), self.expression(value)?, false, at))
            }
            ("raise" | "interrupt", [tag, value]) if tag.symbol().is_some() => {
                Term::new(Node::Raise(
                    constant(tag.quoted()),
                    self.expression(value)?,
                    name == "interrupt",
                    at,
                ))
            }
            ("try", [body, clause]) => {
                let (tag, variable, handler, kind) = match clause.list() {
                    Some([kind, variable, handler @ ..]) if self.keyword(kind) == Some("catch") => {
                        (None, variable, handler, None)
                    }
                    Some([kind, tag, variable, handler @ ..])
                        if matches!(kind.symbol(), Some("handle" | "resume"))
                            && tag.symbol().is_some() =>
                    {
                        (Some(tag.quoted()), variable, handler, kind.symbol())
                    }
                    _ => return Ok(None),
                };
                let body = self.expression(body)?;
                let (parameter, handler) = self.binding(&[variable], |this, bound| {
                    Ok((bound[0].clone(), this.body(handler, clause.at)?))
                })?;
                Term::new(Node::Try(
                    body,
                    Handler {
                        name: tag,
                        resumes: kind == Some("resume"),
                        parameter,
                        body: handler,
                    },
                ))
            }
            _ => {
                if let ("let-values" | "let*-values", Some(bindings)) =
                    (name, parts.first().and_then(Datum::list))
                {
                    let values = bindings.iter().filter_map(|binding| binding.list()?.last());
                    self.notes.awaited.extend(values.map(|value| value.at));
                }
                return derived::rewrite(name, parts, &|head| self.keyword(head), at)?
                    .map(|datum| self.expression(&datum))
                    .transpose();
            }
        }))
    }
}
