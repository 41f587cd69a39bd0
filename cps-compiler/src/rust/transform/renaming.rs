//! Gives a new name to each variable whose own would be wrong in a machine.
//!
//! ```text
//! let x = guard(); let x = 1; f(x)    =>    let x_2 = guard(); let x = 1; f(x)
//! ```

use super::protocol::Placement;
use crate::rust::analysis::{CallGroup, Carry, Ownership, frames::carried_into};
use crate::rust::syntax::{Kind, Message, Mode, Refusal, refuse};
use crate::rust::tree::{FlowGraph, Var, VarSet, Variables};

/// A `&mut` register that is used by value might be moved, so each piece gets a reborrow of its
/// own.
pub fn reborrowed_registers(group: &CallGroup, ownership: &Ownership) -> VarSet {
    let all = ownership.all_effects();
    let by_value = all.flat_map(|effects| &effects.by_value).copied();
    by_value
        .filter(|&var| group.is_register(var) && group.variables[var].kind == Kind::Unique)
        .collect()
}

pub fn choose_names(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &mut Variables,
    reborrowed: &VarSet,
    placement: &Placement,
) -> Result<(), Refusal> {
    let mut carried_somewhere = ownership.kept.clone();
    for &block in ownership.order.iter().filter(|&&block| ownership.starts_piece(block)) {
        let all = carried_into(group, flow, ownership, block).into_iter();
        carried_somewhere.extend(all.filter(|(_, how)| *how == Carry::Value).map(|(var, _)| var));
    }
    let selves = group.members.iter().filter_map(|member| member.self_var());
    let selves = selves.filter(|&var| !group.is_register(var));
    let shadowed: Vec<Var> =
        carried_somewhere.into_iter().filter(|&var| variables[var].shadowed).collect();
    selves.chain(shadowed).for_each(|var| variables.rename(var));
    if variables.names.are_hidden && group.mode == Mode::Attribute {
        // A piece binds these again without the use that the user wrote. Lints pass over their
        // hidden names, where `#[allow]` would be an error if the user has forbidden one. In a
        // pattern, the name may even be a constant's.
        let is_rebound = |var: &Var| {
            let variable = &variables[*var];
            variable.mutable
                || variable.starts_empty
                || variable.mentions == 0
                || flow.matched.contains(var)
        };
        let rebound: Vec<Var> =
            variables.ids().filter(|&var| !variables[var].generated).filter(is_rebound).collect();
        rebound.into_iter().for_each(|var| variables.rename(var));
    }
    for register in &group.registers {
        let all: Vec<Var> = register.iter().flatten().copied().collect();
        let name = variables[all[0]].ident.clone();
        let cannot_be_self = placement.host.is_some()
            || placement.can_pause
            || all.iter().any(|var| reborrowed.contains(var));
        let is_everywhere = all.len() == group.members.len()
            && all.iter().all(|&var| variables[var].ident == name && !variables[var].shadowed);
        if !is_everywhere || (name == "self" && cannot_be_self) {
            variables.rename(all[0]);
        }
        let name = variables.name(all[0]).clone();
        all[1..].iter().for_each(|&var| variables[var].renamed = Some(name.clone()));
    }
    let is_lost =
        |&var: &Var| variables[var].named_in_text && *variables.name(var) != variables[var].ident;
    match variables.ids().find(is_lost) {
        Some(var) => refuse(variables[var].ident.span(), Message::NamedInString),
        None => Ok(()),
    }
}
