//! Finds the parameters that a native function can borrow, so that no count changes for them.
//!
//! ```text
//! (define (last l) (if (null? (cdr l)) (car l) (last (cdr l))))    =>    fn Last(l: &Value)
//! ```
//!
//! A parameter is borrowed only if every caller has to keep the value anyway. So nothing lives
//! longer than it would on the machine.

use super::functions::{Callee, Functions};
use crate::calculus::free::{Vars, named_functions};
use crate::calculus::term::{Node, Term, Var, nodes};
use cps_runtime::rt::scheme::primitives::Purity;
use std::collections::BTreeMap;

/// A function, and the index of one of its variables.
type Parameter = (usize, usize);

pub struct Lending {
    is_lent: Vec<Vec<bool>>,
    /// A reference into a pair would not outlast `set-car!`.
    are_pairs_constant: bool,
}

struct Search<'a> {
    functions: &'a Functions,
    lending: &'a Lending,
    /// For the function at hand: the parameter that a variable is, or is a part of.
    roots: BTreeMap<Var, Parameter>,
    /// The parameters that can only be borrowed if the key is.
    dependents: BTreeMap<Parameter, Vec<Parameter>>,
    owned: Vec<Parameter>,
}

impl Lending {
    pub fn of(functions: &Functions) -> Lending {
        let (mut numbers, mut are_pairs_constant) = (Vars::new(), true);
        for node in nodes(&functions.all[0].body) {
            let Node::Prim(primitive, operands, _) = &**node else { continue };
            are_pairs_constant &= !matches!(primitive.name, "set-car!" | "set-cdr!");
            // A number is faster in registers than behind a reference.
            if primitive.purity == Purity::Arithmetic
                || matches!(primitive.name, "=" | "<" | ">" | "<=" | ">=" | "zero?")
            {
                numbers.extend(operands.iter().filter_map(variable).cloned());
            }
        }
        let is_lent = functions.all.iter().map(|own| vec![true; own.variables.len()]).collect();
        let mut lending = Lending { is_lent, are_pairs_constant };
        let (roots, dependents, owned) = Default::default();
        let mut search = Search { functions, lending: &lending, roots, dependents, owned };
        for (index, function) in functions.all.iter().enumerate() {
            let is_always_owned = index == 0 || function.code.is_some() || function.is_join;
            search.roots =
                function.variables.iter().cloned().zip((0..).map(|at| (index, at))).collect();
            let owned =
                search.roots.iter().filter(|(var, _)| is_always_owned || numbers.contains(var));
            search.owned.extend(owned.map(|(_, parameter)| parameter));
            if !function.is_join {
                search.walk(&function.body);
            }
        }
        let Search { mut dependents, mut owned, .. } = search;
        while let Some(parameter @ (function, at)) = owned.pop() {
            lending.is_lent[function][at] = false;
            owned.extend(dependents.remove(&parameter).unwrap_or_default());
        }
        lending
    }

    pub fn is_lent(&self, function: usize, at: usize) -> bool {
        self.is_lent[function][at]
    }

    /// The variable that `value` is, or is a lasting part of.
    pub fn whole_of<'a>(&self, value: &'a Term) -> Option<&'a Var> {
        match &**value {
            Node::Prim(primitive, operands, _) if matches!(primitive.name, "car" | "cdr") => {
                variable(&operands[0]).filter(|_| self.are_pairs_constant)
            }
            _ => variable(value),
        }
    }
}

fn variable(term: &Term) -> Option<&Var> {
    if let Node::Var(var) = &**term { Some(var) } else { None }
}

impl Search<'_> {
    fn walk(&mut self, term: &Term) {
        match &**term {
            Node::Let(name, lambda, body) if !named_functions(term).is_empty() => {
                self.walk(body);
                if self.functions.all[self.functions.named(name)].is_join {
                    self.walk(lambda.children()[0]);
                }
            }
            Node::Letrec(_, body) => self.walk(body),
            Node::Let(var, value, body) => {
                if matches!(**value, Node::Call(..)) {
                    self.call(value, &self.functions.needs(body));
                }
                let root = self.lending.whole_of(value).and_then(|whole| self.roots.get(whole));
                self.roots.extend(root.copied().map(|root| (var.clone(), root)));
                self.walk(body);
            }
            Node::If(_, yes, no) => [yes, no].into_iter().for_each(|branch| self.walk(branch)),
            _ => self.call(term, &Vars::new()),
        }
    }

    fn call(&mut self, term: &Term, used_later: &Vars) {
        let Node::Call(callee, arguments, _) = &**term else { return };
        let Callee::Known(function, atoms) = self.functions.callee(callee, arguments) else {
            return;
        };
        for (at, atom) in atoms.iter().enumerate() {
            let lasts = match (&**atom, self.functions.named_by(atom)) {
                (_, Some(procedure)) => self.functions.all[procedure].captures == 0,
                (Node::Var(var), _) => used_later.contains(var),
                (other, _) => matches!(other, Node::Const(_)),
            };
            match variable(atom).and_then(|var| self.roots.get(var)) {
                _ if lasts => {}
                Some(root) => self.dependents.entry(*root).or_default().push((function, at)),
                None => self.owned.push((function, at)),
            }
        }
    }
}
