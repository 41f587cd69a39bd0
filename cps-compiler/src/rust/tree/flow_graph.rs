//! A group of functions in continuation-passing style. Code without calls stays as the user wrote
//! it.

use super::assumptions::Assumption;
use super::patterns::Split;
use super::variables::{Var, VarSet};
use proc_macro2::{Span, TokenStream};
use std::collections::BTreeMap;
use syn::{Expr, Pat, Type};

pub type BlockId = usize;

pub type JoinId = usize;

/// A continuation that has a name.
#[derive(Clone, Copy, PartialEq)]
pub enum Cont {
    Return,
    Join(JoinId),
}

/// One entry of the lexical scope.
#[derive(Clone)]
pub enum Declared {
    Var(Var),
    Join(JoinId),
    /// An import or a `macro_rules!`, which each piece of the machine repeats.
    Item(TokenStream),
    /// `FlowGraph::early[index]`.
    Early(usize),
}

pub enum Step {
    Run(Expr),
    Let(syn::Local),
    Declare(Declared),
    /// Finds out whether a call is recursion.
    Probe(Probe),
    /// Generated code that uses no variable of the function.
    Raw(TokenStream),
    /// The same, if it only has rustc check something.
    Check(TokenStream),
}

#[derive(Clone)]
pub struct Probe {
    /// A function that suspends cannot be named in a call, so only the receiver is asked about.
    pub suspends: bool,
    pub callee: usize,
    pub call: Expr,
    /// Indexes the variable that holds the answer, as a type.
    pub answer: usize,
}

pub struct Arm {
    pub pattern: Pat,
    pub guard: Option<Expr>,
    /// The same pattern, written so that it leaves nothing behind in the scrutinee.
    pub split: Option<Split>,
    pub block: BlockId,
}

/// Where a value that is returned arrives.
#[derive(Clone, Copy)]
pub struct Resume {
    pub block: BlockId,
    pub result: Var,
    pub span: Span,
}

pub enum Exit {
    If {
        condition: Expr,
        then: BlockId,
        otherwise: BlockId,
    },
    Match {
        scrutinee: Expr,
        arms: Vec<Arm>,
    },
    Jump(Cont, Expr),
    /// `resume` is absent after `become`. In a tail call, it only returns.
    Call {
        callee: usize,
        arguments: Vec<Var>,
        resume: Option<Resume>,
        is_tail: bool,
    },
    /// Saves a frame and hands `operand` to the host, or to a handler.
    Park {
        to: Party,
        operand: Var,
        resume: Resume,
    },
    /// Binds `frame` to a copy of the continuation `resume`, and goes on at `next`.
    Reify {
        frame: Var,
        resume: Resume,
        whole: bool,
        next: BlockId,
    },
    /// Returns a value that is already wrapped for the frame that awaits it.
    Leave(Expr),
    Diverge(Expr),
}

#[derive(Clone, Copy)]
pub enum Party {
    Host,
    /// Searched from the handlers in this variable.
    Handler(Var),
}

pub struct Block {
    pub member: usize,
    pub steps: Vec<Step>,
    pub exit: Exit,
    /// The scope at the exit.
    pub scope: Vec<Declared>,
}

pub struct Join {
    pub name: &'static str,
    pub span: Span,
    /// More than one arrive as a tuple.
    pub parameters: Vec<Var>,
    pub ty: Option<Type>,
    pub scope: Vec<Declared>,
    pub block: BlockId,
    pub is_loop: bool,
    /// Whether it must be a piece of its own, so that its code can follow the code that settles its
    /// types.
    pub is_apart: bool,
    /// Whether its jumps leave temporaries of a scrutinee that are in no variable.
    pub leaves_temporaries: bool,
}

pub struct Entry {
    pub block: BlockId,
    pub parameters: Vec<Var>,
}

#[derive(Default)]
pub struct FlowGraph {
    pub entries: Vec<Entry>,
    pub blocks: Vec<Block>,
    pub joins: Vec<Join>,
    /// Temporaries that are declared before the block that makes them, because they outlive its
    /// variables.
    pub early: Vec<Vec<Var>>,
    /// What patterns may leave of a variable. These drop when it would.
    pub remains: BTreeMap<Var, Vec<Var>>,
    /// Operands that were copied or moved out of a variable ahead of a call, by the temporary that
    /// took them.
    pub sources: BTreeMap<Var, Var>,
    /// The variables that hold the probes' answers.
    pub answers: Vec<proc_macro2::Ident>,
    /// The blocks that end in a call which a probe decides on, and that probe.
    pub probed_calls: BTreeMap<BlockId, usize>,
    /// The place in the source at which a block starts, for those at which a machine can pause.
    pub landmarks: BTreeMap<BlockId, String>,
    /// Items of the bodies, which exist once.
    pub items: Vec<syn::Item>,
    /// The variables that patterns bind where a constant could also stand.
    pub matched: VarSet,
    pub assumptions: Vec<Assumption>,
    /// The `unsafe` blocks that were taken apart.
    pub unsafe_blocks: Vec<(syn::token::Unsafe, Span)>,
    pub depends_on_edition: bool,
}

impl FlowGraph {
    /// The variables of a scope, in the order of declaration.
    pub fn variables(&self, scope: &[Declared]) -> Vec<Var> {
        let declared = scope.iter().flat_map(|declared| match declared {
            Declared::Var(var) => std::slice::from_ref(var),
            Declared::Early(index) => &self.early[*index][..],
            Declared::Join(_) | Declared::Item(_) => &[],
        });
        declared.flat_map(|&var| self.with_remains(var)).collect()
    }

    pub fn with_remains(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::once(var).chain(self.remains.get(&var).into_iter().flatten().rev().copied())
    }

    pub fn successors(&self, block: BlockId) -> Vec<BlockId> {
        match &self.blocks[block].exit {
            Exit::If { then, otherwise, .. } => vec![*then, *otherwise],
            Exit::Match { arms, .. } => arms.iter().map(|arm| arm.block).collect(),
            Exit::Jump(Cont::Join(join), _) => vec![self.joins[*join].block],
            Exit::Reify { resume, next, .. } => vec![resume.block, *next],
            exit => exit.resume().map(|resume| resume.block).into_iter().collect(),
        }
    }

    /// The blocks that can run, each before those that only it leads to.
    pub fn reverse_postorder(&self) -> Vec<BlockId> {
        let (mut seen, mut finished) = (vec![false; self.blocks.len()], Vec::new());
        let mut pending: Vec<(BlockId, bool)> =
            self.entries.iter().map(|entry| (entry.block, false)).collect();
        while let Some((block, expanded)) = pending.pop() {
            if expanded {
                finished.push(block);
            } else if !std::mem::replace(&mut seen[block], true) {
                pending.push((block, true));
                pending.extend(self.successors(block).into_iter().map(|next| (next, false)));
            }
        }
        finished.reverse();
        finished
    }
}

impl Exit {
    pub fn resume(&self) -> Option<&Resume> {
        match self {
            Exit::Call { resume, .. } => resume.as_ref(),
            Exit::Park { resume, .. } | Exit::Reify { resume, .. } => Some(resume),
            _ => None,
        }
    }
}
