//! What each state of the machine receives.
//!
//! ```text
//! let g = guard(); let m = n + 1; f(n) + m    =>    the frame holds `m`, and `g` to drop it
//! ```

use super::call_group::CallGroup;
use super::ownership::{KEPT, Ownership};
use crate::names::{camel_case, unraw};
use crate::rust::tree::{BlockId, Declared, Exit, FlowGraph, JoinId, Party, Resume, Var};

/// How a piece begins.
pub enum Start<'a> {
    Entry(&'a [Var]),
    Join(JoinId),
    /// The block that saves the frame, and a word for what it waits for.
    Resume(BlockId, Resume, String),
}

impl<'a> Start<'a> {
    pub fn of(flow: &'a FlowGraph, group: &CallGroup, block: BlockId) -> Self {
        if let Some(member) = flow.entries.iter().position(|entry| entry.block == block) {
            return Start::Entry(&flow.entries[member].parameters);
        }
        let resumed = flow.blocks.iter().enumerate().find_map(|(from, other)| {
            let what = match &other.exit {
                _ if other.exit.resume()?.block != block => return None,
                Exit::Call { callee, .. } => camel_case(&unraw(group.members[*callee].name())),
                Exit::Park { to: Party::Host, .. } => "Suspend".to_owned(),
                Exit::Park { .. } => "Interrupt".to_owned(),
                _ => "Capture".to_owned(),
            };
            Some(Start::Resume(from, *other.exit.resume()?, what))
        });
        resumed.unwrap_or_else(|| {
            Start::Join(flow.joins.iter().position(|join| join.block == block).unwrap_or(0))
        })
    }

    pub fn scope(&self, flow: &'a FlowGraph) -> &'a [Declared] {
        match self {
            Start::Entry(..) => &[],
            Start::Join(join) => &flow.joins[*join].scope,
            Start::Resume(from, ..) => &flow.blocks[*from].scope,
        }
    }
}

/// What the piece that starts at `block` receives of `scope`.
pub fn carried(
    flow: &FlowGraph,
    ownership: &Ownership,
    block: BlockId,
    scope: &[Declared],
) -> Vec<(Var, Carry)> {
    let carry = |var: Var| match ownership.at_start[block].of(var) {
        _ if ownership.live_in[block].contains(&var) => Some((var, Carry::Value)),
        state => (state & KEPT != 0).then_some((var, Carry::Keeper)),
    };
    flow.variables(scope).into_iter().filter_map(carry).collect()
}

/// The same, of the scope that the piece starts in.
pub fn carried_into(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    block: BlockId,
) -> Vec<(Var, Carry)> {
    carried(flow, ownership, block, Start::of(flow, group, block).scope(flow))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Carry {
    Value,
    Keeper,
}
