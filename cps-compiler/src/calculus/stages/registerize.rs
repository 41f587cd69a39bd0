//! Registers and the trampoline, after Friedman and Wand. In a first-order program in tail form no
//! call returns, so one set of variables can hold every function's parameters, and a call is a
//! jump.

use crate::calculus::term::*;
use std::collections::BTreeMap;

/// The functions of a first-order program, and where it starts.
pub fn functions_of(program: &Term) -> (&[(Var, Term)], &Term) {
    if let Node::Letrec(functions, main) = &**program { (functions, main) } else { (&[], program) }
}

struct Registers {
    of_parameter: BTreeMap<Var, Var>,
    of_function: BTreeMap<Var, Vec<Var>>,
    /// For the trampoline: the function to run next, and the program's value.
    counter: Option<(Var, Var)>,
}

pub fn transform(program: &Term, is_trampolined: bool) -> Term {
    let (functions, main) = functions_of(program);
    let counter = is_trampolined.then(|| (Var::new("pc"), Var::new("answer")));
    let mut this =
        Registers { of_parameter: BTreeMap::new(), of_function: BTreeMap::new(), counter };
    let mut all = BTreeMap::new();
    for (name, function) in functions {
        // Parameters with the same name share a register.
        let mut repeats: BTreeMap<&str, usize> = BTreeMap::new();
        for parameter in function.binders() {
            let repeat =
                *repeats.entry(&parameter.name).and_modify(|count| *count += 1).or_default();
            let register: &Var = all.entry((parameter.name.clone(), repeat)).or_insert_with(|| {
                Var::of_sort(
                    if parameter.name == "_" { "ignored" } else { &parameter.name },
                    parameter.sort,
                )
            });
            this.of_parameter.insert(parameter.clone(), register.clone());
            this.of_function.entry(name.clone()).or_default().push(register.clone());
        }
    }
    let mut jumps: Vec<_> = functions
        .iter()
        .map(|(name, function)| {
            let _source = function.translating();
            let body = this.tail(function.children()[0]);
            (name.clone(), lambda_of_sort(function.sort(), Vec::new(), body))
        })
        .collect();
    let (mut main, mut registers): (_, Vec<Var>) = (this.tail(main), all.into_values().collect());
    if let Some((pc, answer)) = this.counter {
        let driver = Var::new("trampoline");
        let bounce =
            then(call(pc.term(), Vec::new(), NOWHERE), call(driver.term(), Vec::new(), NOWHERE));
        let body = branch(pc.term(), bounce, answer.term());
        jumps.push((driver.clone(), lambda_of_sort(Sort::Label, Vec::new(), body)));
        main = then(main, call(driver.term(), Vec::new(), NOWHERE));
        registers.extend([pc, answer]);
    }
    bind_all(
        registers.into_iter().map(|register| (register, constant(false))).collect(),
        letrec(jumps, main),
    )
}

impl Registers {
    fn simple(&self, term: &Term) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Var(var) => self.of_parameter.get(var).unwrap_or(var).term(),
            _ => map(term, &mut |child| self.simple(child)),
        }
    }

    fn tail(&self, term: &Term) -> Term {
        let _source = term.translating();
        match (&**term, &self.counter) {
            (Node::Call(callee, arguments, at), _) => {
                let jump = self.counter.as_ref().map_or_else(
                    || call(callee.clone(), Vec::new(), *at),
                    |(pc, _)| set(pc, callee.clone()),
                );
                let registers =
                    if let Node::Var(name) = &**callee { self.of_function.get(name) } else { None };
                self.load(registers.map_or(&[], Vec::as_slice), arguments, jump)
            }
            (Node::If(..) | Node::Let(..) | Node::Case(..), _) => {
                let children = term.children().into_iter().enumerate();
                rebuild(
                    term,
                    children
                        .map(
                            |(index, child)| {
                                if index == 0 { self.simple(child) } else { self.tail(child) }
                            },
                        )
                        .collect(),
                )
            }
            (_, Some((pc, answer))) => {
                then(set(answer, self.simple(term)), set(pc, constant(false)))
            }
            (_, None) => self.simple(term),
        }
    }

    /// Assigns in parallel: a register that a later argument reads is written last, from a
    /// temporary.
    fn load(&self, registers: &[Var], arguments: &[Term], jump: Term) -> Term {
        let values: Vec<Term> = arguments.iter().map(|argument| self.simple(argument)).collect();
        let mut last_read: BTreeMap<&Var, usize> = BTreeMap::new();
        for (index, value) in values.iter().enumerate() {
            last_read.extend(nodes(value).filter_map(|node| {
                if let Node::Var(var) = &**node { Some((var, index)) } else { None }
            }));
        }
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for (index, (register, value)) in registers.iter().zip(&values).enumerate() {
            if matches!(&**value, Node::Var(var) if var == register) {
                continue;
            } else if last_read.get(register).is_some_and(|&read| read > index) {
                let temporary = Var::new(&format!("next-{}", register.name));
                last.push((Var::new("_"), set(register, temporary.term())));
                first.push((temporary, value.clone()));
            } else {
                first.push((Var::new("_"), set(register, value.clone())));
            }
        }
        bind_all(first, bind_all(last, jump))
    }
}
