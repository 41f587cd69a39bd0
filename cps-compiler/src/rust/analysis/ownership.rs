//! Finds what each continuation owns.
//!
//! A variable that is needed later moves into the frame. One that is not may still have a
//! destructor to run at the end of its scope, so if it has not been moved, its *keeper* takes it: an
//! `Option` that any path can fill or leave empty. A variable that is moved on only some paths must
//! have those paths in the IR; if they are not, the lesson is noted and the group is lowered again.
//!
//! ```text
//! let g = guard(); if c { drop(g) } f(n)    =>    the frame holds an `Option` of `g`
//! ```

use super::effects::{ASSIGNED, EMPTIED, Effects, MOVED, MayMove, SPLIT, UNTOUCHED};
use crate::rust::analysis::effects::raise;
use crate::rust::syntax::standard_types::is_standard;
use crate::rust::tree::{
    BlockId, Cont, Declared, Exit, FlowGraph, Party, Step, Var, VarSet, Variables,
    patterns::bindings,
};
use std::collections::{BTreeMap, BTreeSet};
use syn::Expr;

/// A set of the states that a variable may be in.
pub type State = u8;

pub const OWNED: State = 1;

pub const GONE: State = 2;

/// In its keeper.
pub const KEPT: State = 4;

/// Owned, unless it is a box.
pub const HOLLOW: State = 8;

const IN_PARTS: State = 16;

#[derive(Clone, Default, PartialEq)]
pub struct States(BTreeMap<Var, State>);

impl States {
    pub fn of(&self, var: Var) -> State {
        self.0.get(&var).copied().unwrap_or(GONE)
    }
}

/// The effects of a block's steps, of its exit, and of each arm's pattern.
pub struct BlockEffects {
    pub steps: Vec<Effects>,
    pub exit: Effects,
    pub arms: Vec<Effects>,
}

#[derive(Default)]
pub struct Ownership {
    pub order: Vec<BlockId>,
    pub effects: BTreeMap<BlockId, BlockEffects>,
    /// The first block of the piece that each block is in. A join that two pieces jump to starts a
    /// piece.
    pub piece_of: BTreeMap<BlockId, BlockId>,
    pub live_in: Vec<VarSet>,
    pub at_start: Vec<States>,
    pub at_exit: Vec<States>,
    /// Assignments that must drop the old value from the keeper.
    pub overwrites: BTreeMap<(BlockId, usize), Var>,
    /// The blocks of the arms whose pattern is the split one.
    pub split_arms: BTreeSet<BlockId>,
    pub may_move: BTreeMap<Var, MayMove>,
    /// Variables that count as moved only because of a method's name.
    pub moved_by_name: VarSet,
    /// Variables that a frame leaves out only because of a method's name.
    pub to_verify: VarSet,
    /// Variables that go into a keeper.
    pub kept: VarSet,
    pub lessons: Lessons,
    /// Variables whose state is not known where a frame needs it.
    pub unclear: VarSet,
}

struct Analysis<'a> {
    flow: &'a FlowGraph,
    variables: &'a Variables,
    tracked: &'a VarSet,
    result: Ownership,
}

pub fn analyse(flow: &FlowGraph, variables: &Variables, lessons: &Lessons) -> Ownership {
    let (order, count) = (flow.reverse_postorder(), flow.blocks.len());
    let result = Ownership {
        effects: order.iter().map(|&block| (block, effects_of(flow, variables, block))).collect(),
        piece_of: pieces(flow, &order),
        live_in: vec![VarSet::new(); count],
        at_start: vec![States::default(); count],
        at_exit: vec![States::default(); count],
        lessons: lessons.clone(),
        order,
        ..Ownership::default()
    };
    let mut analysis = Analysis { flow, variables, tracked: &lessons.tracked, result };
    while analysis.liveness_changes() {}
    let mut reached = vec![false; count];
    for entry in &flow.entries {
        reached[entry.block] = true;
        analysis.result.at_start[entry.block] =
            States(entry.parameters.iter().map(|&var| (var, OWNED)).collect());
    }
    while analysis.states_change(&mut reached) {}
    let mut result = analysis.result;
    result.lessons.tracked.extend(&result.unclear);
    result
}

fn effects_of(flow: &FlowGraph, variables: &Variables, block: BlockId) -> BlockEffects {
    let block = &flow.blocks[block];
    let of_step = |step: &Step| match step {
        Step::Run(expr) => Effects::of_value(variables, expr),
        Step::Let(local) => Effects::of(variables, |walker| walker.local(&mut local.clone())),
        Step::Declare(_) | Step::Probe(_) | Step::Raw(_) | Step::Check(_) => Effects::default(),
    };
    let mut arms = Vec::new();
    let exit = Effects::of(variables, |walker| match &block.exit {
        Exit::If { condition, .. } => drop(walker.condition(&mut condition.clone())),
        Exit::Match { scrutinee, arms: all } => {
            let place = walker.place(&mut scrutinee.clone());
            all.iter()
                .filter_map(|arm| arm.guard.clone())
                .for_each(|mut guard| walker.perhaps(&mut guard));
            arms.extend(all.iter().map(|arm| {
                Effects::of(variables, |walker| walker.matched(scrutinee, place, &arm.pattern))
            }));
        }
        Exit::Jump(_, value) | Exit::Leave(value) | Exit::Diverge(value) => {
            walker.value(&mut value.clone())
        }
        Exit::Call { arguments, .. } => {
            arguments.iter().for_each(|&var| walker.value(&mut variables.expr(var)))
        }
        Exit::Park { operand, to, .. } => {
            walker.value(&mut variables.expr(*operand));
            if let Party::Handler(handlers) = to {
                walker.value(&mut variables.expr(*handlers));
            }
        }
        Exit::Reify { .. } => {}
    });
    BlockEffects { steps: block.steps.iter().map(of_step).collect(), exit, arms }
}

fn pieces(flow: &FlowGraph, order: &[BlockId]) -> BTreeMap<BlockId, BlockId> {
    let mut piece_of: BTreeMap<BlockId, BlockId> = BTreeMap::new();
    for &block in order {
        let (piece, exit) = (*piece_of.entry(block).or_insert(block), &flow.blocks[block].exit);
        for next in flow.successors(block) {
            let starts_piece = matches!(
                exit,
                Exit::Jump(Cont::Join(join), _)
                    if flow.joins[*join].is_loop || flow.joins[*join].is_apart
            ) || exit.resume().is_some_and(|resume| resume.block == next)
                || piece_of.get(&next).is_some_and(|&other| other != piece);
            piece_of.insert(next, if starts_piece { next } else { piece });
        }
    }
    piece_of
}

fn before(mut live: VarSet, effects: &Effects) -> VarSet {
    live.retain(|var| !effects.diverges && effects.changes.get(var) != Some(&ASSIGNED));
    live.extend(&effects.reads);
    live
}

impl FlowGraph {
    /// The variables that a step declares, and whether they have a value.
    pub fn declared_by(&self, step: &Step) -> (Vec<Var>, bool) {
        match step {
            Step::Let(local) => (
                bindings(&local.pat).into_iter().map(|(var, _)| var).collect(),
                local.init.is_some(),
            ),
            Step::Declare(Declared::Early(index)) => (self.early[*index].clone(), false),
            _ => (Vec::new(), false),
        }
    }

    /// The variables that are bound on the way from `block` to `next`.
    pub fn bound_on_edge(&self, block: BlockId, next: BlockId) -> Vec<Var> {
        match &self.blocks[block].exit {
            Exit::Match { arms, .. } => arms
                .iter()
                .filter(|arm| arm.block == next)
                .flat_map(|arm| bindings(&arm.pattern))
                .map(|(var, _)| var)
                .collect(),
            Exit::Jump(Cont::Join(join), _) => self.joins[*join].parameters.clone(),
            Exit::Reify { frame, next: body, .. } if *body == next => vec![*frame],
            exit => exit.resume().map(|resume| resume.result).into_iter().collect(),
        }
    }
}

impl Ownership {
    pub fn all_effects(&self) -> impl Iterator<Item = &Effects> {
        self.effects
            .values()
            .flat_map(|block| block.steps.iter().chain([&block.exit]).chain(&block.arms))
    }

    pub fn starts_piece(&self, block: BlockId) -> bool {
        self.piece_of.get(&block) == Some(&block)
    }
}

impl Analysis<'_> {
    /// What is live after each step, and last, after the exit's own expression.
    fn live_after(&self, block: BlockId) -> (VarSet, Vec<VarSet>) {
        let (mut live, effects) = (VarSet::new(), &self.result.effects[&block]);
        for next in self.flow.successors(block) {
            let bound = self.flow.bound_on_edge(block, next);
            live.extend(self.result.live_in[next].iter().filter(|var| !bound.contains(var)));
        }
        let mut after = vec![live.clone()];
        live = before(live, &effects.exit);
        for (step, effects) in self.flow.blocks[block].steps.iter().zip(&effects.steps).rev() {
            after.push(live.clone());
            self.flow.declared_by(step).0.iter().for_each(|var| _ = live.remove(var));
            live = before(live, effects);
        }
        after.reverse();
        (live, after)
    }

    fn liveness_changes(&mut self) -> bool {
        let mut changed = false;
        for block in self.result.order.clone().into_iter().rev() {
            let (live, _) = self.live_after(block);
            changed |= live != self.result.live_in[block];
            self.result.live_in[block] = live;
        }
        changed
    }

    fn apply(&mut self, states: &mut States, effects: &Effects, live: &VarSet) {
        for (&var, &change) in &effects.changes {
            let outcomes = [
                (UNTOUCHED, states.of(var)),
                (MOVED, GONE),
                (ASSIGNED, OWNED),
                (EMPTIED, HOLLOW),
                (SPLIT, IN_PARTS),
            ];
            let state = outcomes
                .iter()
                .filter(|(cause, _)| change & cause != 0)
                .fold(0, |all, (_, state)| all | state);
            states.0.insert(var, if live.contains(&var) { OWNED } else { state });
        }
        for (&var, &level) in effects.may_move.iter().filter(|(var, _)| !live.contains(var)) {
            raise(&mut self.result.may_move, var, level);
        }
        self.result.moved_by_name.extend(&effects.moved_by_name - live);
    }

    fn states_change(&mut self, reached: &mut [bool]) -> bool {
        let (mut changed, all_effects) = (false, self.result.order.clone());
        for block in all_effects {
            let mut states = self.result.at_start[block].clone();
            let (_, live) = self.live_after(block);
            let Some(effects) = self.result.effects.remove(&block) else { continue };
            for (index, (step, effects)) in
                self.flow.blocks[block].steps.iter().zip(&effects.steps).enumerate()
            {
                self.note_overwrites(&states, effects, Some(step), (block, index));
                self.apply(&mut states, effects, &live[index]);
                let (declared, has_value) = self.flow.declared_by(step);
                for &var in &declared {
                    self.bind(&mut states, var, if has_value { OWNED } else { GONE });
                    let source =
                        self.flow.sources.get(&var).filter(|source| live[index].contains(source));
                    self.result
                        .lessons
                        .reusable
                        .extend(source.filter(|&&source| !self.variables[source].mutable));
                }
            }
            self.note_overwrites(&states, &effects.exit, None, (block, 0));
            self.apply(&mut states, &effects.exit, &live[live.len() - 1]);
            for (index, next) in self.flow.successors(block).into_iter().enumerate() {
                let arriving = self.along_edge(
                    block,
                    next,
                    states.clone(),
                    effects.arms.get(index).map(|arm| (index, arm)),
                );
                let known = &mut self.result.at_start[next];
                let merged = match std::mem::replace(&mut reached[next], true) {
                    true => {
                        let all = arriving.0.keys().chain(known.0.keys());
                        States(all.map(|&var| (var, arriving.of(var) | known.of(var))).collect())
                    }
                    false => arriving,
                };
                changed |= std::mem::replace(known, merged) != *known;
            }
            self.result.at_exit[block] = states;
            self.result.effects.insert(block, effects);
        }
        changed
    }

    fn bind(&self, states: &mut States, var: Var, state: State) {
        self.flow.with_remains(var).for_each(|part| _ = states.0.remove(&part));
        states.0.insert(var, state);
    }

    /// Only a statement that assigns a variable once can also drop what its keeper holds.
    fn note_overwrites(
        &mut self,
        states: &States,
        effects: &Effects,
        step: Option<&Step>,
        at: (BlockId, usize),
    ) {
        for &var in &effects.mutated {
            let has_remains =
                self.flow.with_remains(var).skip(1).any(|part| states.of(part) & KEPT != 0);
            if states.of(var) & KEPT != 0 || has_remains {
                match step {
                    Some(Step::Run(Expr::Assign(assign)))
                        if Var::of(&assign.left) == Some(var)
                            && !Effects::of_value(self.variables, &assign.right)
                                .mutated
                                .contains(&var) =>
                    {
                        self.result.overwrites.insert(at, var);
                    }
                    _ => _ = self.result.unclear.insert(var),
                }
            }
        }
    }

    fn along_edge(
        &mut self,
        block: BlockId,
        next: BlockId,
        mut states: States,
        arm: Option<(usize, &Effects)>,
    ) -> States {
        let (source, live) = (&self.flow.blocks[block], self.result.live_in[next].clone());
        let mut scope = &source.scope;
        match (&source.exit, arm) {
            (Exit::Match { scrutinee, arms }, Some((index, effects))) => {
                match (&arms[index].split, Var::of(scrutinee)) {
                    (Some(split), Some(var))
                        if !live.contains(&var) && self.tracked.contains(&var) =>
                    {
                        self.result.split_arms.insert(next);
                        self.result.kept.extend(&split.remains);
                        states.0.extend(
                            split.remains.iter().map(|&part| (part, KEPT)).chain([(var, GONE)]),
                        );
                    }
                    _ => self.apply(&mut states, effects, &live),
                }
            }
            (Exit::Jump(Cont::Join(join), _), _) => scope = &self.flow.joins[*join].scope,
            _ => {}
        }
        let is_jump = matches!(source.exit, Exit::Jump(..));
        let saves = self.result.starts_piece(next);
        if is_jump || saves {
            let is_handler = matches!(source.exit, Exit::Reify { whole: false, .. });
            let carried = self.flow.variables(scope).into_iter().map(|var| match states.of(var) {
                _ if live.contains(&var) => (var, OWNED),
                _ if is_handler => (var, GONE),
                state if saves || self.tracked.contains(&var) => (var, self.stow(var, state)),
                state => (var, state),
            });
            states = States(carried.collect());
        }
        self.flow
            .bound_on_edge(block, next)
            .into_iter()
            .for_each(|var| self.bind(&mut states, var, OWNED));
        states
    }

    /// The state of a variable that is not needed again, once it has been put away.
    fn stow(&mut self, var: Var, state: State) -> State {
        let found = self.variables[var].found.as_ref();
        let is_shell = state == HOLLOW && found.is_some_and(|own| is_standard(&own.ty, &["Box"]));
        if self.variables[var].kind.is_plain() || is_shell {
            return GONE;
        }
        if state & (GONE | HOLLOW) != 0 && self.result.moved_by_name.contains(&var) {
            self.result.to_verify.insert(var);
        }
        match state {
            GONE => return GONE,
            OWNED | HOLLOW => _ = self.result.kept.insert(var),
            _ if state & !(KEPT | GONE) == 0 => {}
            _ => _ = self.result.unclear.insert(var),
        }
        KEPT
    }
}

/// What earlier rounds of ownership analysis found.
#[derive(Default, Clone, PartialEq)]
pub struct Lessons {
    /// Moved on only some paths, so those paths must be explicit.
    pub tracked: VarSet,
    /// Used again after being an operand, so they can be read late.
    pub reusable: VarSet,
}
