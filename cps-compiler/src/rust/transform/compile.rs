//! From a group to a machine: the passes in order, each followed by its verifier.

use super::checks::Checks;
use super::defunctionalize::states::Defunctionalizer;
use super::protocol::{Placement, Protocol};
use super::renaming::{choose_names, reborrowed_registers};
use super::settle::settle;
use super::verify;
use crate::machine::ir::Machine;
use crate::rust::analysis::{CallGroup, Ownership, known_types};
use crate::rust::choice::{addresses, gate};
use crate::rust::syntax::{Edition, Mode, Refusal};
use crate::rust::tree::{BlockId, FlowGraph, Variables};

pub struct CompiledMachine {
    pub machine: Machine,
    pub flow: FlowGraph,
    #[cfg_attr(not(feature = "inspect"), allow(dead_code))]
    pub ownership: Ownership,
    /// The block at which each piece starts.
    pub starts: Vec<BlockId>,
    pub protocol: Protocol,
    pub variables: Variables,
    pub checks: Checks,
}

pub fn compile(
    group: &CallGroup,
    placement: &Placement,
    edition: Edition,
) -> Result<CompiledMachine, Refusal> {
    verify::group(group)?;
    addresses::check_addresses(group)?;
    let mut start = group.variables.clone();
    let protocol = Protocol::new(group, &mut start, placement.host.clone());

    let (flow, ownership, mut variables) = settle(group, &protocol, &start, edition)?;
    verify::flow_graph(group, &flow, &variables)?;
    verify::ownership(group, &flow, &ownership)?;

    known_types::find(group, &flow, &mut variables);
    let mut reborrowed = reborrowed_registers(group, &ownership);
    if variables.facts.is_standalone() && group.is_confirmed() {
        reborrowed.clear();
    }
    choose_names(group, &flow, &ownership, &mut variables, &reborrowed, placement)?;
    let is_gated = group.mode == Mode::Attribute;
    let gate = is_gated.then(|| gate::gate(group, &flow, &ownership, &variables)).transpose()?;

    let mut states = Defunctionalizer::new(group, &flow, &ownership, &mut variables, &protocol);
    states.watch(gate.as_ref(), placement.has_fallback);
    let machine = states.machine(&reborrowed)?;
    verify::machine(group, &machine)?;

    verify::assumptions(group, &states.assumptions, states.variables)?;

    let starts = states.starts();
    let checks = states.checks(&machine, gate, placement);
    Ok(CompiledMachine { machine, flow, ownership, starts, protocol, variables, checks })
}
