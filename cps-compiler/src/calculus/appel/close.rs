//! Closure conversion, after Appel and Jim. A call of a known function passes its free variables as
//! extra arguments. A function that escapes gets a record of them, with its code at offset 0, and
//! is called with that record.

use crate::calculus::free::{Lifting, Renaming};
use crate::calculus::term::*;
use std::collections::BTreeMap;

struct Conversion {
    lifting: Lifting,
    functions: Vec<(Var, Term)>,
    labels: BTreeMap<Var, Var>,
    /// The code in the closures of each function that escapes.
    entries: BTreeMap<Var, Var>,
}

pub fn close(program: &Term) -> Term {
    // `halt` is passed around like any continuation, so it needs a closure too.
    let (finish, value) = (Var::continuation("finish"), Var::new("v"));
    let program = letrec(
        vec![(
            finish.clone(),
            continuation(vec![value.clone()], call(halt(), vec![value.term()], NOWHERE)),
        )],
        naming_halt(program, &finish),
    );
    let lifting = Lifting::new(&program, |_| true);
    let labels = lifting
        .known
        .keys()
        .map(|name| (name.clone(), Var::of_sort(&name.name, Sort::Label)))
        .collect();
    let mut conversion =
        Conversion { lifting, functions: Vec::new(), labels, entries: BTreeMap::new() };
    let main = conversion.expression(&program, &Renaming::default());
    letrec(conversion.functions, main)
}

fn naming_halt(term: &Term, finish: &Var) -> Term {
    match &**term {
        Node::Free(name, _) if name == HALT => finish.term(),
        _ => map(term, &mut |child| naming_halt(child, finish)),
    }
}

pub fn select(index: usize, record: Term, at: Span) -> Term {
    prim("SELECT", vec![constant(index), record], at)
}

impl Conversion {
    fn entry(&mut self, name: &Var) -> Term {
        let known = &self.lifting.known[name];
        let make = || {
            let _source = known.function.translating();
            let entry = Var::of_sort(&format!("{}-code", name.name), Sort::Label);
            let closure = Var::of_sort("closure", name.sort);
            let (_, needs) = Renaming::fresh(&known.needs);
            let parameters = Vec::from_iter(
                known.function.binders().iter().map(|own| Var::of_sort("a", own.sort)),
            );
            let fields = needs
                .iter()
                .zip(1..)
                .map(|(var, index)| (var.clone(), select(index, closure.term(), NOWHERE)))
                .collect();
            let body = bind_all(
                fields,
                call(
                    self.labels[name].term(),
                    terms(&[parameters.clone(), needs].concat()),
                    NOWHERE,
                ),
            );
            self.functions.push((
                entry.clone(),
                lambda_of_sort(Sort::Label, [vec![closure], parameters].concat(), body),
            ));
            entry
        };
        self.entries.entry(name.clone()).or_insert_with(make).term()
    }

    /// A value or an operation on values, with a step in `closures` for each function among them.
    fn operands(&mut self, term: &Term, outer: &Renaming, closures: &mut Vec<(Var, Term)>) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Var(name) if self.lifting.known.contains_key(name) => {
                let closure = Var::of_sort(&format!("{}-closure", name.name), name.sort);
                let fields = outer.terms(&self.lifting.known[name].needs);
                closures.push((
                    closure.clone(),
                    prim("RECORD", [vec![self.entry(name)], fields].concat(), NOWHERE),
                ));
                closure.term()
            }
            Node::Var(var) => outer.term(var),
            _ => map(term, &mut |child| self.operands(child, outer, closures)),
        }
    }

    fn expression(&mut self, term: &Term, outer: &Renaming) -> Term {
        let _source = term.translating();
        let mut steps = Vec::new();
        let rest = match &**term {
            Node::Letrec(functions, body) => {
                for (name, function) in functions {
                    let _source = function.translating();
                    let (inner, own) = Renaming::fresh(&self.lifting.known[name].needs);
                    let body = self.expression(function.children()[0], &inner);
                    self.functions.push((
                        self.labels[name].clone(),
                        lambda_of_sort(
                            function.sort(),
                            function.binders().into_iter().cloned().chain(own).collect(),
                            body,
                        ),
                    ));
                }
                self.expression(body, outer)
            }
            Node::Call(callee, arguments, at) if !matches!(**callee, Node::Free(_, NOWHERE)) => {
                let given: Vec<Term> = arguments
                    .iter()
                    .map(|argument| self.operands(argument, outer, &mut steps))
                    .collect();
                if let Some((name, known)) = self.lifting.callee(callee, given.len()) {
                    call(self.labels[name].term(), [given, outer.terms(&known.needs)].concat(), *at)
                } else {
                    let closure = self.operands(callee, outer, &mut steps);
                    let code = Var::new("code");
                    bind(
                        &code,
                        select(0, closure.clone(), *at),
                        call(code.term(), [vec![closure], given].concat(), *at),
                    )
                }
            }
            Node::Let(..) | Node::If(..) | Node::Case(..) => {
                let convert = |(index, child)| {
                    if index == 0 {
                        self.operands(child, outer, &mut steps)
                    } else {
                        self.expression(child, outer)
                    }
                };
                rebuild(term, term.children().into_iter().enumerate().map(convert).collect())
            }
            _ => term.clone(),
        };
        bind_all(steps, rest)
    }
}
