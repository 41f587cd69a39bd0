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

impl Environment {
    fn depth(&self) -> u32 {
        self.0.as_ref().map_or(0, |rib| rib.depth)
    }

    pub fn pending(&self) -> u32 {
        self.0.as_ref().map_or(0, |rib| rib.pending)
    }

    #[inline]
    pub fn with(self, slot: Slot, pending: u32) -> Environment {
        let far = self.0.as_ref().and_then(|parent| Some((parent, parent.far.0.as_ref()?)));
        let far = match far {
            Some((parent, next)) if parent.depth - next.depth == next.depth - next.far.depth() => {
                next.far.clone()
            }
            _ => self.clone(),
        };
        Link(Some(Rc::new(Rib { slot, pending, depth: self.depth() + 1, far, parent: self })))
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
        Addresses { first, table }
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
