//! What each piece receives.

use super::Carry;
use crate::machine::Slot;
use crate::names::{camel_case, unraw};
use crate::rust::group::Group;
use crate::rust::ownership::{KEPT, Ownership};
use crate::rust::program::{BlockId, Declared, Exit, JoinId, Party, Program, Resume};
use crate::rust::types;
use crate::rust::variables::{Kind, Var, Variables};
use quote::ToTokens;

/// How a piece begins.
pub enum Start<'a> {
    Entry(&'a [Var]),
    Join(JoinId),
    /// The block that saves the frame, and a word for what it waits for.
    Resume(BlockId, Resume, String),
}

impl<'a> Start<'a> {
    pub fn of(program: &'a Program, group: &Group, block: BlockId) -> Self {
        if let Some(member) = program.entries.iter().position(|entry| entry.block == block) {
            return Start::Entry(&program.entries[member].parameters);
        }
        let resumed = program.blocks.iter().enumerate().find_map(|(from, other)| {
            let what = match &other.exit {
                _ if other.exit.resume()?.block != block => return None,
                Exit::Call { callee, .. } => camel_case(&unraw(group.members[*callee].name())),
                Exit::Park { to: Party::Host, .. } => "Suspend".to_owned(),
                Exit::Park { .. } => "Interrupt".to_owned(),
                _ => "Capture".to_owned(),
            };
            Some(Start::Resume(from, *other.exit.resume()?, what))
        });
        resumed.unwrap_or_else(|| Start::Join(program.joins.iter().position(|join| join.block == block).unwrap_or(0)))
    }

    pub fn scope(&self, program: &'a Program) -> &'a [Declared] {
        match self {
            Start::Entry(..) => &[],
            Start::Join(join) => &program.joins[*join].scope,
            Start::Resume(from, ..) => &program.blocks[*from].scope,
        }
    }
}

/// What the piece that starts at `block` receives of `scope`.
pub fn carried(program: &Program, ownership: &Ownership, block: BlockId, scope: &[Declared]) -> Vec<(Var, Carry)> {
    let carry = |var: Var| match ownership.at_start[block].of(var) {
        _ if ownership.live_in[block].contains(&var) => Some((var, Carry::Value)),
        state => (state & KEPT != 0).then_some((var, Carry::Twin)),
    };
    program.variables(scope).into_iter().filter_map(carry).collect()
}

/// Parameters that are written with the same type share a type parameter, so that large cycles need few.
pub fn slot(group: &Group, variables: &Variables, var: Var) -> Slot {
    if let (Kind::Scalar, Some(ty)) = (variables[var].kind, &variables[var].ty) {
        return Slot::Known(ty.to_token_stream());
    }
    let of_parameter = group.members.iter().find_map(|member| {
        let index = member.parameters.iter().position(|parameter| parameter.var == var)?;
        let ty = types::text(&member.parameters[index].ty);
        let earlier = member.parameters[..index].iter().filter(|other| types::text(&other.ty) == ty).count();
        Some(format!("parameter {earlier} {ty}"))
    });
    Slot::Inferred(of_parameter.unwrap_or_else(|| format!("variable {}", var.0)))
}
