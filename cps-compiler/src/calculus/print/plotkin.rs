//! Plotkin's transform as his paper writes it, where every term becomes a function of `k`.
//!
//! ```text
//! (g a)    =>    (λk.(λk.k g) (λm.(λk.k a) (λn.m n k))) halt
//! ```

use super::printer::quoted;
use crate::calculus::term::*;
use std::collections::BTreeSet;
use std::fmt::Write;

struct Plotkin {
    text: String,
    /// The names for a continuation, an operator and an operand. The program uses none of them.
    k: String,
    m: String,
    n: String,
}

/// Nothing if the program has more than procedures, calls, primitives, `let` and `if`.
pub fn print(program: &Term) -> Option<String> {
    let names = |node: &Term| match &**node {
        Node::Free(name, _) => vec![name.clone()],
        _ => node.binders().iter().map(|var| var.name.clone()).collect(),
    };
    let taken: BTreeSet<String> = nodes(program).flat_map(names).collect();
    let fresh = |stem: &str| {
        std::iter::successors(Some(stem.to_owned()), |name| Some(format!("{name}_")))
            .find(|name| taken.iter().all(|own| own.trim_end_matches(char::is_numeric) != name))
    };
    let mut printer =
        Plotkin { text: String::new(), k: fresh("k")?, m: fresh("m")?, n: fresh("n")? };
    printer.term(program)?;
    Some(printer.text + " halt")
}

fn has_namesake(var: &Var, term: &Term) -> bool {
    let is_namesake = |other: &Var| other != var && other.name == var.name;
    nodes(term).any(|node| matches!(&**node, Node::Var(other) if is_namesake(other)))
}

impl Plotkin {
    fn put(&mut self, text: std::fmt::Arguments<'_>) -> Option<()> {
        self.text.write_fmt(text).ok()
    }

    fn term(&mut self, term: &Term) -> Option<()> {
        let (k, m, n) = (self.k.clone(), self.m.clone(), self.n.clone());
        self.put(format_args!("(λ{k}."))?;
        match &**term {
            Node::Const(value) => self.put(format_args!("{k} {}", quoted(value)))?,
            Node::Var(var) => self.put(format_args!("{k} {}", var.name))?,
            Node::Free(name, _) => self.put(format_args!("{k} {name}"))?,
            // A procedure takes one argument at a time.
            Node::Lambda(_, parameters, body) => {
                let (first, rest) = parameters.split_first().filter(|_| !has_rest(parameters))?;
                self.put(format_args!("{k} (λ{}.", first.name))?;
                self.term(&if rest.is_empty() {
                    body.clone()
                } else {
                    lambda(rest.to_vec(), body.clone())
                })?;
                self.text.push(')');
            }
            Node::Call(callee, arguments, at) => {
                let (last, before) = arguments.split_last()?;
                let operator = if before.is_empty() {
                    callee.clone()
                } else {
                    call(callee.clone(), before.to_vec(), *at)
                };
                self.after(&[(&operator, m.clone()), (last, n.clone())], |this| {
                    this.put(format_args!("{m} {n} {k}"))
                })?;
            }
            Node::Prim(primitive, operands, _) if !operands.is_empty() => {
                let named: Vec<(&Term, String)> = operands
                    .iter()
                    .zip(1..)
                    .map(|(operand, index)| (operand, format!("{n}{index}")))
                    .collect();
                let names = named.iter().map(|(_, name)| &**name).collect::<Vec<_>>().join(" ");
                self.after(&named, |this| {
                    this.put(format_args!("{k} ({} {names})", primitive.name))
                })?;
            }
            Node::If(test, yes, no) => self.after(&[(test, m.clone())], |this| {
                this.put(format_args!("if {m}"))?;
                [yes, no].into_iter().try_for_each(|branch| {
                    this.text += " (";
                    this.term(branch)?;
                    this.put(format_args!(" {k})"))
                })
            })?,
            // A name that is bound twice could be captured, since names are kept as written.
            Node::Let(var, value, body) if !has_namesake(var, body) => {
                self.after(&[(value, var.name.clone())], |this| {
                    this.term(body)?;
                    this.put(format_args!(" {k}"))
                })?;
            }
            _ => return None,
        }
        self.put(format_args!(")"))
    }

    /// Evaluates each term and binds its name, and then does `rest`.
    fn after(
        &mut self,
        terms: &[(&Term, String)],
        rest: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        for (term, name) in terms {
            self.term(term)?;
            self.put(format_args!(" (λ{name}."))?;
        }
        rest(self)?;
        self.put(format_args!("{}", ")".repeat(terms.len())))
    }
}
