//! Where the label of each join and loop is declared: around the last state that every way to it passes.

use super::prepared::Prepared;
use crate::machine::ir::{Machine, Piece, PieceId, Role};
use crate::rust::syntax::types;
use std::collections::BTreeSet;

pub struct Dominators {
    /// For each state, the states that every way to it passes, itself among them.
    all: Vec<BTreeSet<PieceId>>,
    /// For each state, where each jump to it comes from.
    sources: Vec<Vec<PieceId>>,
    roles: Vec<Role>,
}

impl Dominators {
    pub fn new(machine: &Machine, Prepared { states, words, .. }: &Prepared) -> Self {
        let texts = Vec::from_iter(
            states.iter().map(|state| types::text(&state.code).replace(['(', ')', ',', ';'], " ")),
        );
        let sources_of = |to: &Piece| {
            let of = if let Role::Resume { .. } = to.role {
                &words.frame_enum
            } else {
                &words.step_enum
            };
            let name = format!("{of} :: {} ", to.name);
            let count = |text: &String| {
                if let Role::Entry = to.role { 0 } else { text.matches(&name).count() }
            };
            Vec::from_iter(
                texts.iter().enumerate().flat_map(|(from, text)| vec![from; count(text)]),
            )
        };
        let sources = Vec::from_iter(machine.pieces.iter().map(sources_of));
        let mut all = vec![BTreeSet::from_iter(0..states.len()); states.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (id, sources) in sources.iter().enumerate() {
                let shared = sources
                    .iter()
                    .map(|&from| all[from].clone())
                    .reduce(|one, other| &one & &other);
                let mut own = shared.unwrap_or_default();
                own.insert(id);
                has_changed |= std::mem::replace(&mut all[id], own) != all[id];
            }
        }
        Dominators {
            all,
            sources,
            roles: machine.pieces.iter().map(|piece| piece.role.clone()).collect(),
        }
    }

    /// Whether the jump from `from` is the only way into the loop `to`.
    pub fn starts_loop(&self, from: PieceId, to: PieceId) -> bool {
        let from_outside =
            self.sources[to].iter().filter(|&&source| !self.all[source].contains(&to));
        matches!(self.roles[to], Role::LoopHead) && from_outside.eq([&from])
    }

    /// The labels that are declared around the code of `id`, the innermost first.
    pub fn labels_around(&self, id: PieceId) -> Vec<PieceId> {
        let is_next = |&to: &PieceId| {
            self.all[to].contains(&id) && self.all[to].len() == self.all[id].len() + 1
        };
        let has_label = |&to: &PieceId| {
            matches!(self.roles[to], Role::Join | Role::LoopHead) && !self.starts_loop(id, to)
        };
        (0..self.all.len()).filter(is_next).filter(has_label).collect()
    }
}
