//! Gives the variables of a standalone machine the types that rustc has found, so that a frame keeps
//! nothing that has no destructor.
//!
//! ```text
//! let child = node.first_mut(); f(child)    =>    `node` is a `&mut`, and no frame holds it
//! ```

use super::call_group::CallGroup;
use crate::names::span_text;
use crate::rust::syntax::standard_types::{self, Dropping};
use crate::rust::syntax::{Kind, types};
use crate::rust::tree::facts::{Found, Subject};
use crate::rust::tree::{Assumed, FlowGraph, Variables};
use std::hash::{DefaultHasher, Hash, Hasher};

impl CallGroup {
    /// The same for a draft and for the standalone code that follows it.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for member in &self.members {
            (span_text(member.name().span()), types::text(&member.source.block)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Whether its standalone code may take shortcuts that do not always compile.
    pub fn is_confirmed(&self) -> bool {
        let confirmed = &self.variables.facts.confirmed;
        self.members.iter().all(|member| confirmed.contains(&span_text(member.name().span())))
    }
}

pub fn apply(group: &CallGroup, flow: &FlowGraph, variables: &mut Variables) {
    let (facts, fingerprint) = (variables.facts.clone(), group.fingerprint());
    for var in variables.ids() {
        let variable = &mut variables[var];
        let written = variable.ty.clone().map(|mut ty| {
            let is_copy = variable.kind.is_plain() && variable.kind != Kind::Unique;
            standard_types::qualify(&mut ty, &facts.surroundings.declared);
            Found::new(ty, is_copy)
        });
        variable.found =
            facts.known.get(&Subject::Variable(fingerprint, var.0)).cloned().or(written);
        let Some(found) = &variable.found else { continue };
        if !variable.kind.is_plain() && found.dropping == Dropping::Nothing {
            variable.kind = match types::kind_of(&found.ty) {
                Kind::Unknown => Kind::Plain,
                kind => kind,
            };
        }
    }
    // What a call borrows from must be a reference, or else the borrow checker objects.
    let lent = flow.assumptions.iter().filter(|assumption| assumption.kind == Assumed::Reference);
    for var in lent.filter_map(|assumption| assumption.var) {
        if variables[var].found.is_none() && !variables[var].kind.is_plain() {
            variables[var].kind = Kind::Plain;
        }
    }
}
