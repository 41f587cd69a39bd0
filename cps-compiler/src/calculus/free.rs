//! Free variables, and lambda lifting: a function that is bound by name gets the variables that it
//! needs as arguments.

use super::term::{Node, Sort, Term, Var, nodes};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

pub type Vars = BTreeSet<Var>;

/// Remembers its answers by address, so the terms must outlive it.
#[derive(Default)]
pub struct Free(HashMap<*const Node, Rc<Vars>>);

impl Free {
    /// Labels are not variables.
    pub fn of(&mut self, term: &Term) -> Rc<Vars> {
        if let Some(known) = self.0.get(&term.address()) {
            return known.clone();
        }
        let mut free: Vars = term
            .children()
            .into_iter()
            .flat_map(|child| Rc::unwrap_or_clone(self.of(child)))
            .collect();
        if let Node::Var(var) | Node::Set(var, _) = &**term {
            free.extend((var.sort != Sort::Label).then(|| var.clone()));
        }
        term.binders().into_iter().for_each(|bound| _ = free.remove(bound));
        self.0.entry(term.address()).or_insert(Rc::new(free)).clone()
    }
}

/// The functions that `node` binds by name.
pub fn named_functions(node: &Node) -> Vec<(Var, Term)> {
    match node {
        Node::Letrec(functions, _) => functions.clone(),
        Node::Let(var, value, _) if matches!(**value, Node::Lambda(..)) => {
            vec![(var.clone(), value.clone())]
        }
        _ => Vec::new(),
    }
}

pub struct Known {
    pub function: Term,
    /// The variables of its surroundings that it needs, itself or through the functions that it
    /// names.
    pub needs: Vec<Var>,
}

impl Known {
    pub fn arity(&self) -> usize {
        self.function.binders().len()
    }
}

pub struct Lifting {
    free: Free,
    pub known: BTreeMap<Var, Known>,
}

impl Lifting {
    /// `program` has no assignments. Only the functions that are `chosen` count as known.
    pub fn new(program: &Term, chosen: impl Fn(&Var) -> bool) -> Self {
        let mut lifting = Lifting { free: Free::default(), known: BTreeMap::new() };
        for mut functions in nodes(program).map(|node| named_functions(node)) {
            functions.retain(|(name, _)| chosen(name));
            for (name, function) in &functions {
                lifting
                    .known
                    .insert(name.clone(), Known { function: function.clone(), needs: Vec::new() });
            }
            let mut grew = !functions.is_empty();
            while std::mem::take(&mut grew) {
                for (name, function) in functions.iter().rev().chain(&functions) {
                    let needs = lifting.needs(function);
                    lifting.known.entry(name.clone()).and_modify(|known| {
                        grew |= std::mem::replace(&mut known.needs, needs).len() < known.needs.len()
                    });
                }
            }
        }
        lifting
    }

    pub fn needs(&mut self, term: &Term) -> Vec<Var> {
        let free = self.free.of(term);
        let each = free.iter().flat_map(|var| {
            self.known.get(var).map_or(std::slice::from_ref(var), |known| &known.needs)
        });
        each.cloned().collect::<Vars>().into_iter().collect()
    }

    /// The function that `callee` names, if it takes that many arguments.
    pub fn callee<'a>(&self, callee: &'a Term, arguments: usize) -> Option<(&'a Var, &Known)> {
        let Node::Var(name) = &**callee else { return None };
        self.known.get(name).filter(|known| known.arity() == arguments).map(|known| (name, known))
    }
}

/// Gives lifted code variables of its own in place of those that it takes from outside.
#[derive(Default, Clone)]
pub struct Renaming(BTreeMap<Var, Var>);

impl Renaming {
    pub fn fresh(needs: &[Var]) -> (Renaming, Vec<Var>) {
        let own: Vec<Var> = needs.iter().map(Var::renewed).collect();
        (Renaming(needs.iter().cloned().zip(own.iter().cloned()).collect()), own)
    }

    pub fn term(&self, var: &Var) -> Term {
        self.0.get(var).unwrap_or(var).term()
    }

    pub fn terms(&self, variables: &[Var]) -> Vec<Term> {
        variables.iter().map(|var| self.term(var)).collect()
    }
}
