//! The text of a `.cps` file, in both directions.

use super::forms::{is_path, is_value};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::origin::translating;
use crate::calculus::print::printer::{Document, Printer, annotated};
use crate::calculus::read::datum::{Datum, Shape, read_all};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::{Repr, Value};
use std::collections::HashMap;

const USAGE: &str = "expected (RECORD (field ...) name next), (SELECT index value name next), \
    (OFFSET index value name next), (APP function value ...), (FIX ((name (parameter ...) body) \
    ...) next), (SWITCH value next ...) or (PRIMOP operation (value ...) (name ...) next ...)";

fn value(printer: &Printer, term: &Term) -> String {
    match &**term {
        Node::Var(var) if var.sort == Sort::Label => format!("(LABEL {})", printer.name(var)),
        Node::Var(var) => format!("(VAR {})", printer.name(var)),
        Node::Free(name, _) => format!("(VAR {name})"),
        Node::Const(number @ Value(Repr::Int(_))) => format!("(INT {number})"),
        Node::Const(number @ Value(Repr::Real(_))) => format!("(REAL {number})"),
        Node::Const(text) => format!("(STRING {text})"),
        Node::Prim(step, operands, _) => {
            let index = if let Node::Const(index) = &*operands[0] {
                index.to_string()
            } else {
                String::new()
            };
            format!(
                "({} {index} {})",
                if step.name == "SELECT" { "SELp" } else { "OFFp" },
                value(printer, &operands[1])
            )
        }
        _ => String::new(),
    }
}

pub fn document(printer: &mut Printer, term: &Term) -> Document {
    annotated(term, form_of(printer, term))
}

fn form_of(printer: &mut Printer, term: &Term) -> Document {
    let values = |printer: &Printer, terms: &[Term]| {
        terms
            .iter()
            .map(|term| annotated(term, Document::text(value(printer, term))))
            .collect::<Vec<_>>()
    };
    let list = |printer: &Printer, terms: &[Term]| printer.filled("(", values(printer, terms), ")");
    let step =
        |head: Document, next: Document| head.append(Document::hardline()).append(next).append(")");
    match &**term {
        Node::Call(callee, arguments, _) => printer.filled(
            "(APP ",
            values(printer, &[std::slice::from_ref(callee), arguments].concat()),
            ")",
        ),
        Node::Letrec(functions, body) => printer.binding(&term.binders(), |printer| {
            let define = |(name, function): &(Var, Term)| {
                printer.binding(&function.binders(), |printer| {
                    let head = printer.filled(
                        &format!("({} (", printer.name(name)),
                        printer.names(&function.binders()),
                        ")",
                    );
                    annotated(function, head)
                        .append(printer.indented(2, |printer| {
                            Document::hardline().append(document(printer, function.children()[0]))
                        }))
                        .append(")")
                })
            };
            let definitions = Document::intersperse(
                functions.iter().map(define).collect::<Vec<_>>(),
                Document::hardline(),
            );
            step(
                Document::text("(FIX (")
                    .append(printer.indented(2, |_| Document::hardline().append(definitions)))
                    .append(")"),
                document(printer, body),
            )
        }),
        Node::Let(var, operation, next) => {
            let (head, is_listed) = match &**operation {
                Node::Prim(primitive, operands, _) => match (primitive.name, &operands[..]) {
                    ("RECORD", _) => {
                        (Document::text("(RECORD ").append(list(printer, operands)), false)
                    }
                    ("SELECT" | "OFFSET", [index, whole]) => {
                        let index = if let Node::Const(index) = &**index {
                            index.to_string()
                        } else {
                            String::new()
                        };
                        (
                            Document::text(format!(
                                "({} {index} {}",
                                primitive.name,
                                value(printer, whole)
                            )),
                            false,
                        )
                    }
                    (name, _) => (
                        Document::text(format!("(PRIMOP {name} ")).append(list(printer, operands)),
                        true,
                    ),
                },
                Node::Const(datum) if *datum != Value::VOID => (
                    Document::text(format!(
                        "(PRIMOP quote ((STRING {}))",
                        Value::from(datum.to_string())
                    )),
                    true,
                ),
                _ => (Document::text("(PRIMOP void ()"), true),
            };
            printer.binding(&[var], |printer| {
                let name = if is_listed {
                    format!(" ({})", if var.name == "_" { "" } else { printer.name(var) })
                } else {
                    format!(" {}", printer.name(var))
                };
                step(annotated(operation, head.append(name)), document(printer, next))
            })
        }
        _ => {
            let children = term.children();
            let (head, branches) = match &**children[0] {
                Node::Prim(test, operands, _) => (
                    Document::text(format!("(PRIMOP {} ", test.name))
                        .append(list(printer, operands))
                        .append(" ()"),
                    &children[1..],
                ),
                _ => (
                    Document::text(format!("(SWITCH {}", value(printer, children[0]))),
                    &children[1..children.len() - 1],
                ),
            };
            let each = |printer: &mut Printer| {
                Document::concat(
                    branches
                        .iter()
                        .map(|next| Document::hardline().append(document(printer, next)))
                        .collect::<Vec<_>>(),
                )
            };
            annotated(children[0], head).append(printer.indented(2, each)).append(")")
        }
    }
}

#[derive(Default)]
struct Reader(HashMap<String, Vec<Var>>);

type Read<T = Term> = Result<T, Diagnostic>;

pub fn read(data: &[Datum]) -> Read {
    match data {
        [program] => Reader::default().expression(program),
        _ => fail(
            data.get(1).map_or(NOWHERE, |extra| extra.at),
            "a `.cps` file holds one expression",
        ),
    }
}

fn form(datum: &Datum) -> Option<(&str, &[Datum])> {
    datum.list()?.split_first().and_then(|(head, rest)| Some((head.symbol()?, rest)))
}

fn items(datum: &Datum) -> Read<&[Datum]> {
    datum.list().map_or_else(|| fail(datum.at, "expected a list in brackets"), Ok)
}

impl Reader {
    fn binding<T>(
        &mut self,
        names: &[&Datum],
        inside: impl FnOnce(&mut Self, &[Var]) -> Read<T>,
    ) -> Read<T> {
        let declare = |name: &&Datum| {
            name.symbol()
                .map(|text| (text.to_owned(), Var::new(if text == "_" { "ignored" } else { text })))
                .map_or_else(|| fail(name.at, "expected a name"), Ok)
        };
        let (texts, variables): (Vec<String>, Vec<Var>) =
            names.iter().map(declare).collect::<Read<_>>()?;
        texts
            .iter()
            .zip(&variables)
            .for_each(|(text, var)| self.0.entry(text.clone()).or_default().push(var.clone()));
        let result = inside(self, &variables);
        texts.iter().for_each(|text| drop(self.0.get_mut(text).and_then(Vec::pop)));
        result
    }

    /// `VAR`, `LABEL`, `INT`, `REAL` and `STRING` can be left out.
    fn path(&self, datum: &Datum) -> Read {
        match (&datum.shape, form(datum)) {
            (Shape::Literal(literal), _) if is_value(&constant(literal.clone())) => {
                Ok(constant(literal.clone()))
            }
            (Shape::Symbol(name), _) => Ok(self
                .0
                .get(name)
                .and_then(|all| all.last())
                .map_or_else(|| Term::new(Node::Free(name.clone(), datum.at)), Var::term)),
            (_, Some(("VAR" | "LABEL" | "INT" | "REAL" | "STRING", [inner]))) => self.path(inner),
            (_, Some((step @ ("SELp" | "OFFp"), [index, whole]))) => self.step(
                if step == "SELp" { "SELECT" } else { "OFFSET" },
                index,
                self.path(whole)?,
            ),
            _ => fail(
                datum.at,
                "expected (VAR name), (LABEL name), (INT 1), (REAL 1.5) or (STRING \"text\")",
            ),
        }
    }

    fn step(&self, name: &str, index: &Datum, whole: Term) -> Read {
        let Shape::Literal(number @ Value(Repr::Int(_))) = &index.shape else {
            return fail(index.at, "expected an integer");
        };
        Ok(prim(name, vec![constant(number.clone()), whole], index.at))
    }

    fn values(&self, data: &[Datum], allowed: fn(&Term) -> bool) -> Read<Vec<Term>> {
        let checked = |datum: &Datum| {
            self.path(datum).and_then(|term| {
                if allowed(&term) {
                    Ok(term)
                } else {
                    fail(datum.at, "an access path can only be a field of a `RECORD`")
                }
            })
        };
        data.iter().map(checked).collect()
    }

    fn then(&mut self, name: &Datum, operation: Term, next: &Datum) -> Read {
        self.binding(&[name], |this, own| Ok(bind(&own[0], operation, this.expression(next)?)))
    }

    fn expression(&mut self, datum: &Datum) -> Read {
        let (at, one, _source) = (datum.at, std::slice::from_ref, translating(datum.at));
        match form(datum).unwrap_or_default() {
            ("APP", values @ [_, ..]) => self
                .values(values, is_value)
                .map(|values| call(values[0].clone(), values[1..].to_vec(), at)),
            ("RECORD", [fields, name, next]) => {
                self.then(name, prim("RECORD", self.values(items(fields)?, is_path)?, at), next)
            }
            (step @ ("SELECT" | "OFFSET"), [index, whole, name, next]) => self.then(
                name,
                self.step(step, index, self.values(one(whole), is_value)?.remove(0))?,
                next,
            ),
            ("SWITCH", [key, branches @ ..]) => {
                let key = self.values(one(key), is_value)?.remove(0);
                let branches = branches
                    .iter()
                    .zip(0..)
                    .map(|(next, index)| Ok((Value::from(index), self.expression(next)?)))
                    .collect::<Read<_>>()?;
                Ok(Term::new(Node::Case(
                    key,
                    branches,
                    error("`SWITCH` has no branch for its value", Vec::new(), at),
                )))
            }
            ("FIX", [functions, next]) => {
                let parts = |function| {
                    if let [name, parameters, body] = items(function)? {
                        Ok((name, items(parameters)?, body))
                    } else {
                        fail(function.at, "expected (name (parameter ...) body)")
                    }
                };
                let functions = items(functions)?.iter().map(parts).collect::<Read<Vec<_>>>()?;
                self.binding(
                    &functions.iter().map(|(name, ..)| *name).collect::<Vec<_>>(),
                    |this, names| {
                        let define =
                            |(name, (_, parameters, body)): (&Var, &(_, &[Datum], &Datum))| {
                                this.binding(&parameters.iter().collect::<Vec<_>>(), |this, own| {
                                    Ok((name.clone(), lambda(own.to_vec(), this.expression(body)?)))
                                })
                            };
                        Ok(letrec(
                            names.iter().zip(&functions).map(define).collect::<Read<_>>()?,
                            this.expression(next)?,
                        ))
                    },
                )
            }
            ("PRIMOP", [name, operands, results, next @ ..]) => {
                let operation = operation(name, self.values(items(operands)?, is_value)?, at)?;
                match (items(results)?, next) {
                    ([], [yes, no])
                        if matches!(
                            &*operation, Node::Prim(test, ..) if test.is_test
                        ) =>
                    {
                        Ok(branch(operation, self.expression(yes)?, self.expression(no)?))
                    }
                    ([], [next]) => Ok(then(operation, self.expression(next)?)),
                    ([result], [next]) => self.then(result, operation, next),
                    _ => fail(
                        at,
                        "a `PRIMOP` has at most one result and one continuation, or is a test with \
                         none and two",
                    ),
                }
            }
            _ => fail(at, USAGE),
        }
    }
}

fn operation(name: &Datum, operands: Vec<Term>, at: Span) -> Read {
    let text = operands.first().and_then(|first| {
        if let Node::Const(text) = &**first { String::try_from(text.clone()).ok() } else { None }
    });
    if let (Some("quote"), Some(Ok([datum]))) =
        (name.symbol(), text.and_then(|text| read_all(&text).ok()).map(<[Datum; 1]>::try_from))
    {
        return Ok(constant(datum.quoted()));
    }
    match name
        .symbol()
        .and_then(primitive)
        .filter(|primitive| !matches!(primitive.name, "RECORD" | "SELECT" | "OFFSET"))
    {
        Some(known) if (known.arity.0..=known.arity.1.min(3)).contains(&operands.len()) => {
            Ok(Term::new(Node::Prim(known, operands, at)))
        }
        Some(known) => {
            fail(name.at, format!("`{}` does not take {} operands", known.name, operands.len()))
        }
        None => fail(name.at, "this is not a primitive operation"),
    }
}
