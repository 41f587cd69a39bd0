//! The syntax of the Scheme reader.

use super::printer::{Document, Printer, annotated, quoted};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;

impl Printer {
    /// `(head part ...)`, on one line or with each part on its own.
    fn form(&mut self, head: Document, parts: impl FnOnce(&mut Self) -> Vec<Document>) -> Document {
        let parts = self.indented(2, |this| {
            Document::concat(parts(this).into_iter().map(|part| Document::line().append(part)))
        });
        Document::text("(").append(head).append(parts).append(")").group()
    }

    fn each<'a>(&mut self, terms: impl IntoIterator<Item = &'a Term>) -> Vec<Document> {
        terms.into_iter().map(|term| self.scheme(term)).collect()
    }

    /// Small operands stay on the line of their operator.
    fn application(&mut self, head: Document, operands: &[Term]) -> Document {
        let (small, rest) = operands
            .split_at(operands.iter().take_while(|operand| operand.children().is_empty()).count());
        let head = Document::concat(
            std::iter::once(head).chain(
                self.each(small)
                    .into_iter()
                    .map(|operand| Document::line().append(operand).group().nest(2)),
            ),
        );
        self.form(head, |this| this.each(rest))
    }

    fn sequence(&mut self, mut term: &Term) -> Vec<Document> {
        let mut steps = Vec::new();
        while let Node::Let(var, first, rest) = &**term
            && var.name == "_"
            && !self.follows_might
        {
            steps.push(self.scheme(first));
            term = rest;
        }
        steps.push(self.scheme(term));
        steps
    }

    fn definition(&mut self, var: &Var, value: impl FnOnce(&mut Self) -> Document) -> Document {
        self.form(Document::text(self.name(var).to_owned()), |this| vec![value(this)])
    }

    /// `(let* (definition ...) body)`, for as many `let`s as follow each other.
    fn lets(&mut self, term: &Term, mut definitions: Vec<Document>) -> Document {
        match &**term {
            Node::Let(var, value, body)
                if var.name != "_" && (definitions.is_empty() || !self.follows_might) =>
            {
                let value =
                    self.indented(4, |this| this.scheme(value)).nest(-(4.min(self.room) as isize));
                self.binding(&[var], |this| {
                    definitions.push(this.definition(var, |_| value));
                    this.lets(body, definitions)
                })
            }
            _ => self.with_definitions(
                if definitions.len() > 1 { "let*" } else { "let" },
                definitions,
                term,
            ),
        }
    }

    fn with_definitions(
        &mut self,
        keyword: &str,
        definitions: Vec<Document>,
        body: &Term,
    ) -> Document {
        let definitions = self.indented(keyword.len() + 3, |_| {
            Document::intersperse(definitions, Document::line()).group()
        });
        self.form(Document::text(format!("{keyword} (")).append(definitions).append(")"), |this| {
            this.sequence(body)
        })
    }

    pub(super) fn scheme(&mut self, term: &Term) -> Document {
        let document = self.follows_might.then(|| self.as_might_writes(term)).flatten();
        annotated(term, document.unwrap_or_else(|| self.plain_scheme(term)))
    }

    /// `((cps +) a b k)` and `(set-then! x value next)`, where the term has such a form.
    fn as_might_writes(&mut self, term: &Term) -> Option<Document> {
        let (effect, k) = match &**term {
            Node::Call(k, arguments, _) if arguments.len() == 1 && k.is_atom() => {
                (&arguments[0], k.clone())
            }
            Node::Let(var, value, body) => match &**value {
                Node::Set(target, value)
                    if !nodes(body)
                        .any(|node| matches!(&**node, Node::Var(used) if used == var)) =>
                {
                    return Some(self.form(
                        Document::text(format!("set-then! {}", self.name(target))),
                        |this| this.each([value, body]),
                    ));
                }
                _ => (value, continuation(vec![var.clone()], body.clone())),
            },
            _ => return None,
        };
        let Node::Prim(primitive, operands, _) = &**effect else { return None };
        Some(self.application(
            Document::text(format!("(cps {})", primitive.name)),
            &[&operands[..], &[k]].concat(),
        ))
    }

    fn plain_scheme(&mut self, term: &Term) -> Document {
        let text = |text: &str| Document::text(text.to_owned());
        match &**term {
            Node::Const(value) if *value == Value::VOID => text("(void)"),
            Node::Const(value) => text(&quoted(value)),
            Node::Var(var) => text(self.name(var)),
            Node::Free(name, NOWHERE) => text(name),
            Node::Free(name, _) => text(&Value::symbol(name).to_string()),
            Node::Lambda(sort, _, body) => self.binding(&term.binders(), |this| {
                let head = this.filled(
                    if this.is_partitioned && *sort == Sort::Continuation {
                        "κ ("
                    } else {
                        "λ ("
                    },
                    this.names(&term.binders()),
                    ")",
                );
                this.form(head, |this| this.sequence(body))
            }),
            Node::Call(callee, arguments, _) => {
                let returns = self.is_partitioned
                    && callee.sort() == Sort::Continuation
                    && !term.is_administrative();
                let head = text(if returns { "ret " } else { "" })
                    .append(self.indented(1, |this| this.scheme(callee)));
                self.application(head, arguments)
            }
            Node::Prim(primitive, operands, _) => self.application(text(primitive.name), operands),
            Node::If(test, yes, no) => {
                let head = text("if ").append(self.indented(4, |this| this.scheme(test)));
                self.form(head, |this| this.each([yes, no]))
            }
            Node::Let(var, first, rest) if var.name == "_" && self.follows_might => {
                self.form(text("begin"), |this| this.each([first, rest]))
            }
            Node::Let(var, ..) if var.name == "_" => {
                self.form(text("begin"), |this| this.sequence(term))
            }
            Node::Let(..) => self.lets(term, Vec::new()),
            Node::Letrec(functions, body) => self.binding(&term.binders(), |this| {
                let reserved = 9.min(this.room);
                this.room -= reserved;
                let definitions = functions
                    .iter()
                    .map(|(name, function)| this.definition(name, |this| this.scheme(function)))
                    .collect();
                this.room += reserved;
                this.with_definitions("letrec", definitions, body)
            }),
            Node::Set(var, value) => {
                self.form(text(&format!("set! {}", self.name(var))), |this| this.each([value]))
            }
            Node::Case(key, branches, other) => {
                let head = text("case ").append(self.scheme(key));
                let clauses = branches
                    .iter()
                    .map(|(key, body)| (format!("({key})"), body))
                    .chain([("else".to_owned(), other)]);
                self.form(head, |this| {
                    clauses
                        .map(|(key, body)| this.form(text(&key), |this| this.sequence(body)))
                        .collect()
                })
            }
            Node::Letcc(Capture::Control, k, body) => self
                .form(text("control"), |this| this.each([&lambda(vec![k.clone()], body.clone())])),
            Node::Letcc(_, k, body) => self.binding(&[k], |this| {
                this.form(text(&format!("letcc {}", this.name(k))), |this| this.sequence(body))
            }),
            Node::Raise(name, value, resumes, _) => {
                let name = if let Node::Const(name) = &**name {
                    name.to_string()
                } else {
                    "□".to_owned()
                };
                self.form(
                    text(&format!("{} {name}", if *resumes { "interrupt" } else { "raise" })),
                    |this| this.each([value]),
                )
            }
            Node::Try(body, handler) => self.form(text("try"), |this| {
                let kind = handler.name.as_ref().map_or_else(
                    || "catch".to_owned(),
                    |name| format!("{} {name}", if handler.resumes { "resume" } else { "handle" }),
                );
                let clause = |this: &mut Self| {
                    this.form(text(&format!("{kind} {}", this.name(&handler.parameter))), |this| {
                        this.sequence(&handler.body)
                    })
                };
                vec![this.scheme(body), this.binding(&[&handler.parameter], clause)]
            }),
        }
    }
}
