//! The notations of `.fun` and `.fl`, with as few brackets as read back.

use super::printer::{Document, Printer, annotated};
use crate::calculus::read::fl::{LEVELS, tested};
use crate::calculus::settings::Syntax;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;

/// How tightly a form binds. The operators of `LEVELS` lie between `OPEN` and `APPLICATION`.
type Level = usize;

/// A form that takes in all that follows it.
const OPEN: Level = 0;
const APPLICATION: Level = LEVELS.len() + 1;
const ATOM: Level = APPLICATION + 1;

fn text(text: &str) -> Document {
    Document::text(text.to_owned())
}

fn literal(value: &Value) -> String {
    match (bool::try_from(value.clone()), value.length()) {
        (Ok(truth), _) => truth.to_string(),
        (_, Some(_)) => format!("({})", Vec::from_iter(value.items().map(literal)).join(", ")),
        _ => value.to_string(),
    }
}

impl Printer {
    pub(super) fn infix(&mut self, term: &Term) -> Document {
        self.at_level(term, OPEN)
    }

    fn at_level(&mut self, term: &Term, least: Level) -> Document {
        let (level, document) = self.plain_infix(tested(term));
        annotated(
            term,
            if level < least { text("(").append(document).append(")") } else { document },
        )
    }

    fn below(&mut self, head: Document, term: &Term, level: Level) -> Document {
        head.append(self.indented(2, |this| Document::line().append(this.at_level(term, level))))
            .group()
    }

    fn in_brackets(&mut self, parts: &[Term]) -> Document {
        let parts = self.indented(2, |this| {
            let parts = Vec::from_iter(parts.iter().map(|part| this.infix(part)));
            Document::intersperse(parts, text(",").append(Document::softline()))
        });
        text("(").append(parts).append(")").group()
    }

    fn function(&mut self, parameters: &[Var], mut body: &Term) -> Document {
        let mut all = Vec::from_iter(parameters);
        while let (Node::Lambda(_, more, inner), Syntax::Fl) = (&**body, self.syntax) {
            all.extend(more);
            body = inner;
        }
        self.binding(&all, |this| {
            let names = Vec::from_iter(all.iter().map(|var| this.name(var)));
            let head = match this.syntax {
                Syntax::Fl => format!("λ{}.", names.join(" ")),
                _ if names.is_empty() => "fun () .".to_owned(),
                _ => format!("fun {} .", names.join(", ")),
            };
            this.below(text(&head), body, OPEN)
        })
    }

    fn infix_operation(&mut self, name: &str, operands: &[Term]) -> (Level, Document) {
        let level = LEVELS.iter().position(|names| names.contains(&name)).map(|index| index + 1);
        let mut prefixed = |prefix: &str, operand| {
            (APPLICATION, text(prefix).append(self.at_level(operand, ATOM)))
        };
        match (name, operands, level) {
            ("list-ref", [tuple, index], _) => {
                let index = if let Node::Const(index) = &**index {
                    i64::try_from(index.clone()).ok()
                } else {
                    None
                };
                prefixed(&index.map_or("#□ ".to_owned(), |index| format!("#{} ", index + 1)), tuple)
            }
            ("newref", [value], _) => prefixed("ref ", value),
            ("deref", [place], _) => prefixed("!", place),
            ("without-tags", [value], _) => prefixed("untag ", value),
            ("error", ..) => (ATOM, text("error")),
            ("setref", [place, value], _) => {
                let head = self.at_level(place, OPEN + 1).append(" :=");
                (OPEN, self.below(head, value, OPEN))
            }
            (_, [left, right], Some(level)) => {
                let head = self.at_level(left, level).append(format!(" {name}"));
                (level, self.below(head, right, level + 1))
            }
            _ => (ATOM, self.in_brackets(operands)),
        }
    }

    fn plain_infix(&mut self, term: &Term) -> (Level, Document) {
        let open = match &**term {
            Node::Const(value) => {
                let own = literal(value);
                return (if own.starts_with('-') { OPEN + 1 } else { ATOM }, text(&own));
            }
            Node::Var(var) => return (ATOM, text(self.name(var))),
            Node::Free(name, _) => return (ATOM, text(name)),
            Node::Prim(primitive, operands, _) => {
                return self.infix_operation(primitive.name, operands);
            }
            Node::Call(callee, arguments, _) => {
                let callee = self.at_level(callee, APPLICATION);
                let whole = match &arguments[..] {
                    [only] if self.syntax == Syntax::Fl => self.below(callee, only, ATOM),
                    _ => callee.append(self.in_brackets(arguments)),
                };
                return (APPLICATION, whole);
            }
            Node::Letcc(_, k, body) => {
                return (
                    ATOM,
                    text("C").append(self.in_brackets(&[lambda(vec![k.clone()], body.clone())])),
                );
            }
            Node::Lambda(_, parameters, body) => self.function(parameters, body),
            Node::Let(var, assignment, _) if var.name == "_" => {
                return self.plain_infix(assignment);
            }
            Node::Let(var, value, body) => {
                let value = self.indented(2, |this| Document::line().append(this.infix(value)));
                self.binding(&[var], |this| {
                    let head = text(&format!("let {} =", this.name(var)))
                        .append(value)
                        .append(" in")
                        .group();
                    head.append(Document::line()).append(this.infix(body)).group()
                })
            }
            Node::If(test, yes, no) => {
                let parts = [("if", test), ("then", yes), ("else", no)]
                    .map(|(word, part)| self.below(text(word), part, OPEN));
                Document::intersperse(parts, Document::line()).group()
            }
            Node::Raise(name, value, resumes, _) => {
                let name = if let Node::Const(name) = &**name { name.symbol_name() } else { None };
                let word = if *resumes { "interrupt" } else { "raise" };
                self.below(text(&format!("{word} {}", name.unwrap_or("□"))), value, OPEN)
            }
            Node::Try(body, Handler { name, resumes, parameter, body: handler }) => {
                let name = name.as_ref().and_then(Value::symbol_name).unwrap_or_default();
                let (word, body) = (
                    if *resumes { "resume" } else { "handle" },
                    self.below(text("try"), body, OPEN + 1),
                );
                let clause = self.binding(&[parameter], |this| {
                    this.below(
                        text(&format!("{word} ({name} {})", this.name(parameter))),
                        handler,
                        OPEN,
                    )
                });
                body.append(Document::line()).append(clause).group()
            }
            _ => return (ATOM, self.scheme(term)),
        };
        (OPEN, open)
    }
}
