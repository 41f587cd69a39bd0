//! Keeps flat closures small. Each continuation lists the values that wait for it, so `n` values
//! that wait at once would give output of size `n²`. Here every `WIDTH` of them go into a list, and
//! every `WIDTH` of those lists into another.

use super::anf;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;
use cps_runtime::rt::scheme::primitives::Purity;
use std::collections::BTreeMap;

/// A program in which fewer values wait at once is not changed.
const MANY: usize = 200;
const WIDTH: usize = 12;

#[derive(Default)]
struct Bundler {
    width: usize,
    uses_ahead: BTreeMap<Var, usize>,
    /// The bundle that holds a variable, and its index there.
    places: BTreeMap<Var, (Var, usize)>,
    has_bundled: bool,
}

/// The variables in scope that are in no bundle: first the program's own, then the bundles of
/// those, and so on.
type Loose = Vec<Vec<Var>>;

/// `program` has no assignments.
pub fn transform(program: &Term) -> Term {
    let normal = anf::transform(&narrowed(program));
    bundled(&normal, MANY).and_then(|_| bundled(&normal, WIDTH)).unwrap_or_else(|| program.clone())
}

/// A primitive with many operands would fetch them all from their bundles at once, so it gets them
/// as one list.
fn narrowed(term: &Term) -> Term {
    match &**term {
        Node::Prim(primitive, operands, at)
            if operands.len() >= MANY && primitive.purity != Purity::Effect =>
        {
            let cons = |rest, first| prim("cons", vec![narrowed(first), rest], NOWHERE);
            let list = operands.iter().rfold(constant(Value::NIL), cons);
            prim("apply-primitive", vec![symbol(primitive.name), list], *at)
        }
        _ => map(term, &mut narrowed),
    }
}

fn bundled(normal: &Term, width: usize) -> Option<Term> {
    let mut bundler = Bundler { width, ..Bundler::default() };
    for node in nodes(normal) {
        if let Node::Var(var) = &**node {
            *bundler.uses_ahead.entry(var.clone()).or_default() += 1;
        }
    }
    Some(bundler.walk(normal, &Loose::new())).filter(|_| bundler.has_bundled)
}

impl Bundler {
    fn fetch(&self, var: &Var) -> Term {
        let item = |(bundle, index): &(Var, usize)| {
            prim("list-ref", vec![self.fetch(bundle), constant(*index)], NOWHERE)
        };
        self.places.get(var).map_or_else(|| var.term(), item)
    }

    fn walk(&mut self, term: &Term, loose: &Loose) -> Term {
        match &**term {
            Node::Var(var) => {
                self.uses_ahead.entry(var.clone()).and_modify(|uses| *uses -= 1);
                self.fetch(var)
            }
            // A function that keeps its name can be called directly.
            Node::Let(var, value, body) if !matches!(**value, Node::Lambda(..)) => {
                bind(var, self.walk(value, loose), self.with(var, 0, loose.clone(), body))
            }
            // The value of a conditional arrives as the parameter of its join point.
            Node::Lambda(_, parameters, body) if parameters.len() == 1 => {
                rebuild(term, vec![self.with(&parameters[0], 0, loose.clone(), body)])
            }
            _ => map(term, &mut |child| self.walk(child, loose)),
        }
    }

    /// Walks `body` with one more loose variable.
    fn with(&mut self, var: &Var, level: usize, mut loose: Loose, body: &Term) -> Term {
        loose.resize(loose.len().max(level + 1), Vec::new());
        loose[level].push(var.clone());
        loose[0].retain(|var| self.uses_ahead.get(var).is_some_and(|&uses| uses > 0));
        if loose[level].len() < self.width {
            return self.walk(body, &loose);
        }
        let (bundle, members) = (Var::new("waiting"), std::mem::take(&mut loose[level]));
        self.has_bundled = true;
        self.places.extend(
            members.iter().enumerate().map(|(index, var)| (var.clone(), (bundle.clone(), index))),
        );
        let body = self.with(&bundle, level + 1, loose, body);
        members.iter().for_each(|var| _ = self.places.remove(var));
        bind(&bundle, prim("list", terms(&members), NOWHERE), body)
    }
}
