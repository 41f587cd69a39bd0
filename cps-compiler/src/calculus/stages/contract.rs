//! Contraction of programs in continuation-passing style: beta for what is used once, and eta for
//! continuations.

use crate::calculus::term::*;
use cps_runtime::rt::scheme::VectorKind;
use std::collections::BTreeMap;

struct Contraction {
    uses: BTreeMap<Var, usize>,
    /// Uncontracted terms for the variables that have been removed.
    replaced: BTreeMap<Var, Term>,
    /// How many more redexes may be contracted.
    budget: usize,
    /// Whether the source program's own redexes count.
    is_thorough: bool,
}

fn contracted(term: &Term, budget: usize, is_thorough: bool) -> Term {
    let mut uses = BTreeMap::new();
    for node in nodes(term) {
        if let Node::Var(var) = &**node {
            *uses.entry(var.clone()).or_default() += 1;
        }
    }
    Contraction { uses, replaced: BTreeMap::new(), budget, is_thorough }.term(term)
}

/// Contracts the first `count` administrative redexes.
pub fn administrative(term: &Term, count: usize) -> Term {
    contracted(term, count, false)
}

pub fn all(term: &Term) -> Term {
    contracted(term, usize::MAX, true)
}

impl Contraction {
    fn uses(&self, var: &Var) -> usize {
        self.uses.get(var).copied().unwrap_or(0)
    }

    fn resolved(&self, term: &Term) -> Term {
        match &**term {
            Node::Var(var) => self.replaced.get(var).unwrap_or(term).clone(),
            _ => term.clone(),
        }
    }

    /// Substitutes where that copies no work and no code, and binds otherwise.
    fn bind(&mut self, bindings: Vec<(Var, Term)>, body: &Term) -> Term {
        let mut kept = Vec::new();
        for (var, given) in bindings {
            let value = self.resolved(&given);
            let is_lambda = matches!(*value, Node::Lambda(..));
            let is_shared_datum = matches!(
                &*value,
                Node::Const(datum)
                    if datum.pair().is_some() || datum.text().is_some() || datum.slots(VectorKind::Plain).is_some()
            );
            if value.is_atom()
                && !var.is_assigned.get()
                && !((is_lambda || is_shared_datum) && self.uses(&var) > 1)
            {
                self.replaced.insert(var, value);
            } else {
                kept.push((var, self.term(&given)));
            }
        }
        bind_all(kept, self.term(body))
    }

    fn term(&mut self, term: &Term) -> Term {
        let term = &self.resolved(term);
        let _source = term.translating();
        match &**term {
            Node::Call(callee, arguments, _) => match &*self.resolved(callee) {
                Node::Lambda(sort, parameters, body)
                    if self.budget > 0
                        && parameters.len() == arguments.len()
                        && (self.is_thorough || *sort == Sort::Continuation) =>
                {
                    self.budget -= 1;
                    self.bind(
                        parameters.iter().cloned().zip(arguments.iter().cloned()).collect(),
                        body,
                    )
                }
                _ => map(term, &mut |child| self.term(child)),
            },
            // A procedure that moved into a loop would be made anew each time, which `eq?` can see.
            Node::Let(var, value, body)
                if self.is_thorough
                    && (!matches!(**value, Node::Lambda(Sort::User, ..))
                        || self.uses(var) == 0) =>
            {
                self.bind(vec![(var.clone(), value.clone())], body)
            }
            Node::Lambda(Sort::Continuation, parameters, body) if self.is_thorough => {
                let body = self.term(body);
                let is_parameter =
                    |term: &Term| matches!(&**term, Node::Var(var) if *var == parameters[0]);
                match &*body {
                    Node::Call(k, arguments, _)
                        if matches!(&arguments[..], [only] if is_parameter(only))
                            && matches!(&**k, Node::Var(k) if k.sort == Sort::Continuation) =>
                    {
                        k.clone()
                    }
                    _ => continuation(parameters.clone(), body),
                }
            }
            _ => map(term, &mut |child| self.term(child)),
        }
    }
}
