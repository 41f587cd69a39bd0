//! Environments: linked lists in which each node also points far ahead, so that a lookup takes
//! logarithmic time.

use crate::calculus::term::{Node, Term, Var, nodes};
use cps_runtime::rt::scheme::{Value, release};
use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

/// A pointer whose target is dropped without deep recursion.
pub struct Link<T: 'static>(pub Option<Rc<T>>);

impl<T> Clone for Link<T> {
    fn clone(&self) -> Self {
        Link(self.0.clone())
    }
}

impl<T> Drop for Link<T> {
    fn drop(&mut self) {
        if let Some(last) = self.0.take_if(|target| Rc::strong_count(target) == 1) {
            release(last);
        }
    }
}

pub type Environment = Link<Rib>;

pub enum Slot {
    Value(Var, RefCell<Value>),
    /// A `letrec`. Its closures are made when they are named, so that they form no cycle with this
    /// rib.
    Functions(Term),
}

pub struct Rib {
    pub slot: Slot,
    /// The number of frames that the newest continuation in scope stands for.
    pub pending: u32,
    depth: u32,
    far: Environment,
    pub parent: Environment,
}

/// Ribs that nothing else holds, to be used again. The allocator is several times slower.
#[derive(Default)]
pub struct SpareRibs(Vec<Rc<Rib>>);

impl SpareRibs {
    const MOST: usize = 64;

    /// Drops `environment`, and keeps the ribs that end with it.
    #[inline]
    pub fn keep(&mut self, mut environment: Environment) {
        while self.0.len() < Self::MOST
            && let Some(Rib { slot: Slot::Value(_, value), far, parent, .. }) =
                environment.0.as_mut().and_then(Rc::get_mut)
        {
            (*value.get_mut(), *far) = (Value::VOID, Link(None));
            let parent = parent.0.take();
            self.0.extend(std::mem::replace(&mut environment.0, parent));
        }
    }
}

impl Environment {
    fn depth(&self) -> u32 {
        self.0.as_ref().map_or(0, |rib| rib.depth)
    }

    pub fn pending(&self) -> u32 {
        self.0.as_ref().map_or(0, |rib| rib.pending)
    }

    #[inline]
    pub fn with(self, slot: Slot, pending: u32, spare: &mut SpareRibs) -> Environment {
        let far = self.0.as_ref().and_then(|parent| Some((parent, parent.far.0.as_ref()?)));
        let far = match far {
            Some((parent, next)) if parent.depth - next.depth == next.depth - next.far.depth() => {
                next.far.clone()
            }
            _ => self.clone(),
        };
        let (rib, mut used) =
            (Rib { slot, pending, depth: self.depth() + 1, far, parent: self }, spare.0.pop());
        match used.as_mut().and_then(Rc::get_mut) {
            Some(place) => *place = rib,
            None => used = Some(Rc::new(rib)),
        }
        Link(used)
    }

    /// The innermost first.
    pub fn ribs(&self) -> impl Iterator<Item = &Rib> {
        std::iter::successors(self.0.as_deref(), |rib| rib.parent.0.as_deref())
    }

    pub fn at(&self, depth: u32) -> &Environment {
        let mut here = self;
        while let Some(rib) = here.0.as_ref().filter(|rib| rib.depth > depth) {
            here = if rib.far.depth() >= depth { &rib.far } else { &rib.parent };
        }
        here
    }
}

/// For each variable, the depth of its rib and its index there.
pub struct Addresses {
    first: usize,
    table: Vec<(u32, u32)>,
    /// The ribs of the `let`s of constants that the program starts with. Each is made once, so it
    /// needs no search. The registers of the stage `registerized` are such.
    registers: Vec<Environment>,
    register_count: usize,
}

impl Addresses {
    pub fn new(program: &Term) -> Self {
        let named = |node: &Term| match &**node {
            Node::Var(var) | Node::Set(var, _) if var.name == "_" => Some(var.id),
            _ => None,
        };
        let named: HashSet<usize> = nodes(program).filter_map(named).collect();
        let (mut found, mut pending) = (Vec::new(), vec![(program, 0)]);
        while let Some((term, depth)) = pending.pop() {
            let (mut binders, is_group) = (term.binders(), matches!(**term, Node::Letrec(..)));
            if let Node::Let(var, ..) = &**term
                && var.name == "_"
                && !named.contains(&var.id)
            {
                binders.clear();
                found.push((var.id, (0, 0)));
            }
            found.extend(binders.iter().zip(0..).map(|(var, index)| {
                (var.id, if is_group { (depth + 1, index) } else { (depth + 1 + index, 0) })
            }));
            let inner = depth + if is_group { 1 } else { binders.len() as u32 };
            pending.extend(
                term.children().into_iter().enumerate().map(|(index, child)| {
                    (child, if term.binds_in(index) { inner } else { depth })
                }),
            );
        }
        let first = found.iter().map(|(id, _)| *id).min().unwrap_or(0);
        let mut table = vec![(0, 0); found.iter().map(|(id, _)| id - first + 1).max().unwrap_or(0)];
        found.into_iter().for_each(|(id, address)| table[id - first] = address);
        let mut addresses = Addresses { first, table, registers: Vec::new(), register_count: 0 };
        let mut rest = program;
        while let Node::Let(var, value, body) = &**rest
            && let Node::Const(_) = **value
        {
            addresses.register_count += usize::from(addresses.has_rib(var));
            rest = body;
        }
        addresses
    }

    /// Must be told of each rib that a `let` makes.
    #[inline]
    pub fn note(&mut self, made: &Environment) {
        if self.registers.len() < self.register_count {
            self.registers.push(made.clone());
        }
    }

    /// The part of `environment` that starts with the rib of `var`.
    #[inline]
    pub fn home<'a>(&'a self, var: &Var, environment: &'a Environment) -> &'a Environment {
        let depth = self.of(var).0;
        let register = self.registers.get((depth as usize).wrapping_sub(1));
        register.unwrap_or_else(|| environment.at(depth))
    }

    /// The variable of a sequence has none.
    #[inline]
    pub fn has_rib(&self, var: &Var) -> bool {
        self.of(var).0 > 0
    }

    #[inline]
    pub fn of(&self, var: &Var) -> (u32, u32) {
        self.table[var.id - self.first]
    }
}
