//! A function of the call graph, and its calls.

use super::items::ItemId;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Protection {
    #[default]
    None,
    /// It runs on a machine or on `pinned`, which takes over its direct calls only.
    Engine,
    /// It checks the stack or its depth, which protects every cycle through it.
    Guard,
}

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Role {
    #[default]
    Function,
    Closure,
    /// A method that a derive writes.
    Derive,
    Drop,
    /// A step of an iterator or a future that a function has put in a box.
    Result,
}

#[derive(Default)]
pub struct Node {
    /// Without generic arguments.
    pub name: String,
    /// Its place, unless it is the standard library's or the runtime's.
    pub place: Option<(PathBuf, usize)>,
    /// Whether it is the workspace's.
    pub is_own: bool,
    pub role: Role,
    /// The item whose mark would protect it.
    pub site: Option<ItemId>,
    pub protection: Protection,
    /// Whether `max_depth` counts it.
    pub is_limited: bool,
    /// Whether all that it calls runs on a stack of a stated size.
    pub reserves_stack: bool,
    /// Whether code that the audit does not see may call it.
    pub is_entry: bool,
    /// For a drop: its calls that a mark on the type does not always protect.
    pub held: Vec<Held>,
    pub frame_bytes: Option<usize>,
    pub edges: Vec<Edge>,
    /// What it may come to run in other ways, such as the methods of a trait object that it makes.
    /// These close no cycles.
    pub handed: Vec<usize>,
}

/// A field that the destructor of a marked type cannot empty.
pub struct Held {
    pub drop: usize,
    /// The types in it, which need marks too. There are none to mark in a trait object.
    pub needs: Option<Vec<ItemId>>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: usize,
    pub line: Option<usize>,
    /// Whether it rests on a guess about a `dyn`, a function pointer or a name.
    pub is_possible: bool,
}

impl Node {
    pub fn callees(&self) -> impl Iterator<Item = usize> {
        self.edges.iter().map(|edge| edge.to).chain(self.handed.iter().copied())
    }
}

/// For each node, whether `starts` lead to it. Nothing is followed out of a node that `stops`.
pub fn reached(
    nodes: &[Node],
    starts: impl IntoIterator<Item = usize>,
    stops: &dyn Fn(usize) -> bool,
) -> Vec<bool> {
    let (mut is_reached, mut pending) = (vec![false; nodes.len()], Vec::from_iter(starts));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id], true) && !stops(id) {
            pending.extend(nodes[id].callees());
        }
    }
    is_reached
}
