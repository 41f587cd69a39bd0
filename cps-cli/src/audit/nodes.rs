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

#[derive(Default)]
pub struct Node {
    /// Without generic arguments.
    pub name: String,
    /// Its place, if it is code that the audit is about.
    pub place: Option<(PathBuf, usize)>,
    pub is_closure: bool,
    /// The item whose mark would protect it, and whether that needs `drop`.
    pub site: Option<(ItemId, bool)>,
    pub protection: Protection,
    /// For a drop: the types that it holds in a way that cannot be emptied, so that they need marks
    /// too.
    pub needs: Vec<ItemId>,
    pub frame_bytes: Option<usize>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: usize,
    pub line: Option<usize>,
    /// Whether it rests on a guess about a `dyn`, a function pointer or a name.
    pub is_possible: bool,
}
