//! The syntax of the EOPL reader, for terms without exceptions.

use super::printer::{Document, Printer, annotated, quoted};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::{Object, Value};

impl Printer {
    fn operation(&mut self, name: &str, operands: &[Term], continuation: Option<Term>) -> Document {
        let operands = self.indented(2, |this| {
            let all: Vec<Document> =
                operands.iter().chain(&continuation).map(|operand| this.eopl(operand)).collect();
            Document::intersperse(all, Document::text(",").append(Document::softline_()))
        });
        Document::text(format!("{name}(")).append(operands).append(")").group()
    }

    /// `head`, and then `term` on the same line or indented on the next.
    fn hanging(&mut self, head: Document, term: &Term) -> Document {
        head.append(self.indented(2, |this| Document::line().append(this.eopl(term)))).group()
    }

    pub(super) fn eopl(&mut self, term: &Term) -> Document {
        annotated(term, self.plain_eopl(term))
    }

    fn plain_eopl(&mut self, term: &Term) -> Document {
        let text = |text: &str| Document::text(text.to_owned());
        match &**term {
            Node::Const(value) if *value == Value::VOID => text("void()"),
            Node::Const(value) if *value == Value::NIL => text("emptylist"),
            Node::Const(value) if matches!(value.object(), Some(Object::Rational(..))) => {
                text(&format!("'{value}"))
            }
            Node::Const(value) => text(&quoted(value)),
            Node::Var(var) => text(self.name(var)),
            Node::Free(name, _) => text(name),
            Node::Lambda(.., body) => self.binding(&term.binders(), |this| {
                this.hanging(this.filled("proc (", this.names(&term.binders()), ")"), body)
            }),
            Node::Call(..) => {
                let parts = self.indented(2, |this| {
                    Document::intersperse(
                        term.children().into_iter().map(|part| this.eopl(part)).collect::<Vec<_>>(),
                        Document::softline(),
                    )
                });
                text("(").append(parts).append(")").group()
            }
            Node::Prim(primitive, operands, _) => self.operation(
                if primitive.name == "<" {
                    "less?"
                } else if primitive.name == ">" {
                    "greater?"
                } else {
                    primitive.name
                },
                operands,
                None,
            ),
            Node::If(test, yes, no) => {
                let test = match &**test {
                    Node::Prim(primitive, operands, _) if primitive.name == "boolean" => {
                        self.eopl(&operands[0])
                    }
                    Node::Prim(primitive, ..) if primitive.is_test => self.eopl(test),
                    Node::Free(_, NOWHERE) => self.eopl(test),
                    _ => self.operation("true?", std::slice::from_ref(test), None),
                };
                let (yes, no) = (self.hanging(text("then"), yes), self.hanging(text("else"), no));
                text("if ")
                    .append(test)
                    .append(Document::line())
                    .append(yes)
                    .append(Document::line())
                    .append(no)
                    .group()
            }
            Node::Let(var, value, body) => match &**value {
                Node::Prim(effect, operands, _)
                    if matches!(effect.name, "print" | "setref") && var.name == "_" =>
                {
                    let effect = annotated(
                        value,
                        self.operation(&format!("{}k", effect.name), operands, None),
                    );
                    effect.append(";").append(Document::line()).append(self.eopl(body)).group()
                }
                Node::Prim(effect, operands, _)
                    if matches!(effect.name, "print" | "newref" | "deref" | "setref")
                        && self.passes_continuations =>
                {
                    self.operation(
                        &format!("{}k", effect.name),
                        operands,
                        Some(continuation(vec![var.clone()], body.clone())),
                    )
                }
                _ => {
                    let value = self.indented(2, |this| Document::line().append(this.eopl(value)));
                    self.binding(&[var], |this| {
                        text(&format!("let {} =", this.name(var)))
                            .append(value)
                            .group()
                            .append(Document::line())
                            .append("in ")
                            .append(this.eopl(body))
                            .group()
                    })
                }
            },
            Node::Letrec(functions, body) => self.binding(&term.binders(), |this| {
                let define = |this: &mut Self, (name, function): &(Var, Term)| {
                    let head = |this: &Self| {
                        this.filled(
                            &format!("{}(", this.name(name)),
                            this.names(&function.binders()),
                            ") =",
                        )
                    };
                    Document::line().append(this.binding(&function.binders(), |this| {
                        this.hanging(head(this), function.children()[0])
                    }))
                };
                let definitions = this.indented(2, |this| {
                    Document::concat(
                        functions.iter().map(|function| define(this, function)).collect::<Vec<_>>(),
                    )
                });
                text("letrec")
                    .append(definitions)
                    .append(Document::line())
                    .append("in ")
                    .append(this.eopl(body))
                    .group()
            }),
            Node::Set(var, value) => {
                self.hanging(text(&format!("set {} =", self.name(var))), value)
            }
            Node::Letcc(Capture::Control, k, body) => {
                self.operation("control", &[lambda(vec![k.clone()], body.clone())], None)
            }
            Node::Letcc(_, k, body) => self.binding(&[k], |this| {
                this.hanging(text(&format!("letcc {} in", this.name(k))), body)
            }),
            _ => self.scheme(term),
        }
    }
}
