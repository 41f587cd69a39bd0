//! Writes a `.fun` program in continuation-passing style as its lecture notes do. The continuation is
//! the first parameter, each sum has a name, and the last continuation is the identity.
//!
//! `(halt (λ (x k) (k (+ x 1))))` gives `fun k', x . let r = x + 1 in k'(r)`.

use crate::calculus::read::fl::tested;
use crate::calculus::term::*;
use std::collections::BTreeMap;

pub fn transform(program: &Term) -> Term {
    Arranger(BTreeMap::new()).term(program)
}

/// What stands for each variable that is renamed, or is left out.
struct Arranger(BTreeMap<Var, Term>);

fn is_sum(term: &Term) -> bool {
    matches!(&**term, Node::Prim(primitive, ..) if primitive.name == "+")
}

fn is_halt(term: &Term) -> bool {
    matches!(**term, Node::Free(..)) && term.sort() == Sort::Continuation
}

impl Arranger {
    fn renamed(&mut self, old: &Var, name: &str) -> Var {
        let new = Var::of_sort(name, old.sort);
        self.0.insert(old.clone(), new.term());
        new
    }

    fn term(&mut self, term: &Term) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Var(var) => self.0.get(var).unwrap_or(term).clone(),
            Node::Free(..) if is_halt(term) => {
                let value = Var::new("v");
                continuation(vec![value.clone()], value.term())
            }
            Node::Lambda(Sort::User, parameters, body) if !parameters.is_empty() => {
                let mut parameters = parameters.clone();
                parameters.rotate_right(1);
                parameters[0] = self.renamed(&parameters[0], "k'");
                lambda(parameters, self.term(body))
            }
            Node::Call(k, values, at) if k.sort() == Sort::Continuation => {
                let (sum, value) = (Var::new("r"), self.term(tested(&values[0])));
                let given = if is_sum(&value) { sum.term() } else { value.clone() };
                let sent = if is_halt(k) { given } else { call(self.term(k), vec![given], *at) };
                if is_sum(&value) { bind(&sum, value, sent) } else { sent }
            }
            Node::Call(function, arguments, at) => {
                let mut arguments =
                    Vec::from_iter(arguments.iter().map(|argument| self.term(argument)));
                arguments.rotate_right(1);
                call(self.term(function), arguments, *at)
            }
            Node::Let(var, value, body) => {
                if !value.is_atom() && tested(value).is_atom() {
                    let test = self.term(tested(value));
                    self.0.insert(var.clone(), test);
                    return self.term(body);
                }
                let value = self.term(tested(value));
                let is_own = var.at.get() != NOWHERE;
                let var =
                    if is_sum(&value) && !is_own { self.renamed(var, "r") } else { var.clone() };
                bind(&var, value, self.term(body))
            }
            // The notation has no word for the check that a test is a boolean, but its `if` makes one.
            Node::If(test, yes, no) => {
                let test = prim("boolean", vec![self.term(tested(test))], test.origin());
                branch(test, self.term(yes), self.term(no))
            }
            _ => map(term, &mut |child| self.term(child)),
        }
    }
}
