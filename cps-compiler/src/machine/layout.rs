//! Orders the pieces in the text. Each comes after one that builds its fields, so that rustc knows
//! their types; and as many jumps as possible go forward, because those are a `break` and need no
//! dispatch.

use crate::machine::ir::{Machine, PieceId, Role, Transfer};

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Piece(PieceId),
    /// The code that pops a frame.
    Return,
}

pub struct Layout {
    /// What follows the entries, outside the arms of `Place::Return`.
    pub order: Vec<Place>,
    /// For each piece, its index in `order` or that of the `Place::Return` that holds it. Entries
    /// have none.
    pub position: Vec<Option<usize>>,
    pub return_position: usize,
    /// The pieces that are reached from an entry or from further down, through the `Step` enum.
    pub dispatched: Vec<PieceId>,
}

/// Nested blocks compile faster than a `match`, but rustc's stack ends at about twice this depth.
const MAX_NESTING: usize = 420;

impl Layout {
    /// With `can_pause`, every loop head is a state that can be stored.
    pub fn new(machine: &Machine, can_pause: bool) -> Self {
        let pieces = &machine.pieces;
        let sorted = reverse_postorder(machine);
        let is_resume = |piece: PieceId| matches!(pieces[piece].role, Role::Resume { .. });
        let first_resume =
            sorted.iter().position(|&piece| is_resume(piece)).unwrap_or(sorted.len());

        let mut built_early = vec![false; pieces.len()];
        let early = (0..machine.entries().count()).chain(sorted[..first_resume].iter().copied());
        early
            .for_each(|piece| successors(machine, piece).for_each(|next| built_early[next] = true));

        let mut order: Vec<Place> =
            sorted[..first_resume].iter().map(|&piece| Place::Piece(piece)).collect();
        let mut position = vec![None; pieces.len()];
        sorted[..first_resume]
            .iter()
            .enumerate()
            .for_each(|(index, &piece)| position[piece] = Some(index));
        order.push(Place::Return);
        for &piece in &sorted[first_resume..] {
            if is_resume(piece) && built_early[piece] {
                position[piece] = Some(first_resume);
                successors(machine, piece).for_each(|next| built_early[next] = true);
            } else {
                position[piece] = Some(order.len());
                order.push(Place::Piece(piece));
            }
        }

        let mut layout =
            Layout { order, position, return_position: first_resume, dispatched: Vec::new() };
        let mut dispatched = vec![false; pieces.len()];
        for (from, piece) in pieces.iter().enumerate() {
            for transfer in &piece.transfers {
                if let Transfer::Jump(target) = transfer {
                    let to = target.piece;
                    dispatched[to] |= from != to && !layout.is_forward(from, layout.position[to]);
                    dispatched[to] |= can_pause && matches!(pieces[to].role, Role::LoopHead);
                }
            }
        }
        let is_dispatched = |&piece: &PieceId| {
            dispatched[piece] || (layout.is_flat() && layout.position[piece] != Some(first_resume))
        };
        layout.dispatched = sorted.into_iter().filter(is_dispatched).collect();
        layout
    }

    /// Whether every piece is an arm of one `match`.
    pub fn is_flat(&self) -> bool {
        self.order.len() > MAX_NESTING
    }

    pub fn is_forward(&self, from: PieceId, to: Option<usize>) -> bool {
        !self.is_flat() && self.position[from].is_some() && self.position[from] < to
    }

    /// The continuations whose code stands in the arms of `Place::Return`, builders first.
    pub fn frames_in_order(&self, machine: &Machine) -> Vec<PieceId> {
        let is_resume =
            |&piece: &PieceId| matches!(machine.pieces[piece].role, Role::Resume { .. });
        reverse_postorder(machine).into_iter().filter(is_resume).collect()
    }
}

/// The joins and continuations that `piece` builds.
fn successors(machine: &Machine, piece: PieceId) -> impl Iterator<Item = PieceId> {
    let targets = machine.pieces[piece].transfers.iter().flat_map(Transfer::targets);
    targets
        .map(|target| target.piece)
        .filter(|&next| !matches!(machine.pieces[next].role, Role::Entry))
}

/// Everything but the entries. Joins are visited first, so that they come last, as they do in the
/// source.
fn reverse_postorder(machine: &Machine) -> Vec<PieceId> {
    let entries = machine.entries().count();
    let (mut seen, mut finished) = (vec![false; machine.pieces.len()], Vec::new());
    let mut pending: Vec<(PieceId, bool)> = (0..entries).map(|entry| (entry, false)).collect();
    while let Some((piece, expanded)) = pending.pop() {
        if expanded {
            finished.push(piece);
        } else if !std::mem::replace(&mut seen[piece], true) {
            pending.push((piece, true));
            let mut next: Vec<PieceId> = successors(machine, piece).collect();
            next.sort_by_key(|&next| match machine.pieces[next].role {
                Role::Join => 2,
                Role::Resume { .. } => 1,
                _ => 0,
            });
            pending.extend(next.into_iter().map(|next| (next, false)));
        }
    }
    finished.into_iter().rev().filter(|&piece| piece >= entries).collect()
}
