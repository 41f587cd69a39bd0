//! The functions of a program after lambda lifting, and what each call calls.

use crate::calculus::free::{Lifting, Vars, named_functions};
use crate::calculus::term::{Node, Sort, Term, Var};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

pub struct Function {
    pub name: String,
    /// The variables of its surroundings that it needs, and then its own parameters.
    pub variables: Vec<Var>,
    pub captures: usize,
    pub body: Term,
    /// Its index among those that are used as values.
    pub code: Option<usize>,
    /// Whether it is only the place where the branches of a conditional meet.
    pub is_join: bool,
}

impl Function {
    pub fn arity(&self) -> usize {
        self.variables.len() - self.captures
    }
}

pub enum Callee {
    /// A function, and an atom for each of its variables.
    Known(usize, Vec<Term>),
    /// The index of the call's arity, and the procedure with its arguments.
    Unknown(usize, Vec<Term>),
}

pub struct Functions {
    /// The program itself comes first.
    pub all: Vec<Function>,
    /// The numbers of arguments that procedures are called with.
    pub arities: Vec<usize>,
    /// The functions that are used as values, by their codes.
    pub escaping: Vec<usize>,
    by_name: BTreeMap<Var, usize>,
    by_address: HashMap<*const Node, usize>,
    lifting: RefCell<Lifting>,
}

impl Functions {
    /// `program` is in A-normal form, and has no assignments.
    pub fn of(program: &Term, parameters: &[Var]) -> Functions {
        let main = Function {
            name: "main".to_owned(),
            variables: parameters.to_vec(),
            captures: 0,
            body: program.clone(),
            code: None,
            is_join: false,
        };
        let mut functions = Functions {
            all: vec![main],
            arities: Vec::new(),
            escaping: Vec::new(),
            by_name: BTreeMap::new(),
            by_address: HashMap::new(),
            lifting: RefCell::new(Lifting::new(program, |_| true)),
        };
        functions.collect(program);
        functions
    }

    fn add(&mut self, name: &str, needs: Vec<Var>, lambda: &Term) -> usize {
        self.all.push(Function {
            name: name.to_owned(),
            captures: needs.len(),
            variables: needs.into_iter().chain(lambda.binders().into_iter().cloned()).collect(),
            body: lambda.children()[0].clone(),
            code: None,
            is_join: lambda.sort() == Sort::Label,
        });
        self.all.len() - 1
    }

    fn collect(&mut self, term: &Term) {
        let named = named_functions(term);
        for (name, lambda) in &named {
            let needs = self.lifting.get_mut().known[name].needs.clone();
            let index = self.add(&name.name, needs, lambda);
            self.by_name.insert(name.clone(), index);
        }
        named.iter().for_each(|(_, lambda)| self.collect(lambda.children()[0]));
        match &**term {
            Node::Let(.., body) | Node::Letrec(_, body) if !named.is_empty() => self.collect(body),
            Node::Call(callee, arguments, _) => {
                if self.known(callee, arguments.len()).is_none() {
                    let is_new = !self.arities.contains(&arguments.len());
                    self.arities.extend(is_new.then_some(arguments.len()));
                    self.collect(callee);
                }
                arguments.iter().for_each(|argument| self.collect(argument));
            }
            Node::Lambda(.., body) => {
                let index = self.add("lambda", self.needs(term).into_iter().collect(), term);
                self.by_address.insert(term.address(), index);
                self.let_escape(index);
                self.collect(body);
            }
            Node::Var(_) => self.named_by(term).into_iter().for_each(|own| self.let_escape(own)),
            _ => term.children().into_iter().for_each(|child| self.collect(child)),
        }
    }

    fn let_escape(&mut self, index: usize) {
        if self.all[index].code.is_none() {
            self.all[index].code = Some(self.escaping.len());
            self.escaping.push(index);
        }
    }

    /// The function that an atom stands for.
    pub fn named_by(&self, atom: &Term) -> Option<usize> {
        match &**atom {
            Node::Var(name) => self.by_name.get(name).copied(),
            _ => self.by_address.get(&atom.address()).copied(),
        }
    }

    pub fn named(&self, name: &Var) -> usize {
        self.by_name[name]
    }

    fn known(&self, callee: &Term, arguments: usize) -> Option<usize> {
        let Node::Var(name) = &**callee else { return None };
        self.by_name.get(name).copied().filter(|&index| self.all[index].arity() == arguments)
    }

    pub fn callee(&self, callee: &Term, arguments: &[Term]) -> Callee {
        let arguments = arguments.iter().cloned();
        if let Some(index) = self.known(callee, arguments.len()) {
            let Function { variables, captures, .. } = &self.all[index];
            let needs = variables[..*captures].iter().map(Var::term);
            return Callee::Known(index, needs.chain(arguments).collect());
        }
        let arity = self.arities.iter().position(|&arity| arity == arguments.len());
        Callee::Unknown(arity.unwrap_or(0), [callee.clone()].into_iter().chain(arguments).collect())
    }

    /// The variables that a part of the program uses, itself or through the functions that it names.
    pub fn needs(&self, term: &Term) -> Vars {
        self.lifting.borrow_mut().needs(term).into_iter().collect()
    }
}
