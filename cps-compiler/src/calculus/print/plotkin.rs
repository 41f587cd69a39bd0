//! The notation of papers on the λ-calculus. As on paper, a name is used again unless that would
//! capture a variable.

use super::printer::quoted;
use crate::calculus::free::Free;
use crate::calculus::term::*;
use std::collections::{BTreeMap, BTreeSet};

struct Plotkin {
    text: String,
    /// The names that the source has, without their last digits. The transform's own avoid them.
    stems: BTreeSet<String>,
    unbound: BTreeSet<String>,
    names: BTreeMap<Var, String>,
    free: Free,
}

pub fn print(program: &Term) -> String {
    let unbound =
        |node: &Term| if let Node::Free(name, _) = &**node { Some(name.clone()) } else { None };
    let unbound: BTreeSet<String> = nodes(program).filter_map(unbound).collect();
    let written =
        nodes(program).flat_map(|node| node.binders()).filter(|var| var.at.get() != NOWHERE);
    let stem = |name: &String| name.trim_end_matches(char::is_numeric).to_owned();
    let stems = written.map(|var| &var.name).chain(&unbound).map(stem).collect();
    let mut printer = Plotkin {
        text: String::new(),
        stems,
        unbound,
        names: BTreeMap::new(),
        free: Free::default(),
    };
    printer.term(program);
    printer.text
}

impl Plotkin {
    fn abstraction(&mut self, var: &Var, body: &Term) {
        let mut stem = var.name.trim_end_matches(char::is_numeric).replace('\'', "_");
        let digits = &var.name[var.name.trim_end_matches(char::is_numeric).len()..];
        while var.at.get() == NOWHERE && self.stems.contains(&stem) {
            stem.push('_');
        }
        let (mut name, used) = (stem + digits, self.free.of(body));
        while self.unbound.contains(&name)
            || used.iter().any(|other| self.names.get(other) == Some(&name))
        {
            name.push('_');
        }
        self.text += &format!("(λ{name}.");
        self.names.insert(var.clone(), name);
        self.term(body);
        self.text.push(')');
    }

    fn operands<'a>(&mut self, operands: impl IntoIterator<Item = &'a Term>) {
        for operand in operands {
            self.text.push(' ');
            self.operand(operand);
        }
    }

    fn operand(&mut self, term: &Term) {
        let needs_brackets = !term.children().is_empty() && !matches!(**term, Node::Lambda(..));
        self.text += if needs_brackets { "(" } else { "" };
        self.term(term);
        self.text += if needs_brackets { ")" } else { "" };
    }

    fn term(&mut self, term: &Term) {
        match &**term {
            Node::Const(value) => self.text += &quoted(value),
            Node::Var(var) => self.text += self.names.get(var).unwrap_or(&var.name),
            Node::Free(name, _) => self.text += name,
            Node::Lambda(_, parameters, body) => self.abstraction(&parameters[0], body),
            Node::Let(var, value, body) => {
                self.abstraction(var, body);
                self.operands([value]);
            }
            Node::Call(callee, arguments, _) => {
                if let Node::Call(..) = **callee {
                    self.term(callee)
                } else {
                    self.operand(callee)
                }
                self.operands(arguments);
            }
            other => {
                self.text +=
                    if let Node::Prim(primitive, ..) = other { primitive.name } else { "if" };
                self.operands(other.children());
            }
        }
    }
}
