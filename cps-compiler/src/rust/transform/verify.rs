//! What must hold after each pass. A fault of the compiler shows here, as a refusal: the attribute
//! then keeps rustc's frames, and `cps!` gives an error in place of a wrong machine.

use super::checks::question_about_variable;
use crate::machine::ir::Machine;
use crate::rust::analysis::{CallGroup, Ownership};
use crate::rust::choice::treatment::{Treatment, treatment};
use crate::rust::syntax::{Message, Refusal, refuse};
use crate::rust::tree::{Assumption, Cont, Exit, FlowGraph, Step, Variables};
use syn::Expr;

fn require(group: &CallGroup, holds: bool, fault: &str) -> Result<(), Refusal> {
    if holds {
        return Ok(());
    }
    refuse(group.members[0].name().span(), Message::FailedOwnCheck(fault.into()))
}

/// Each site leads to members, and each register has a place in each member.
pub fn group(group: &CallGroup) -> Result<(), Refusal> {
    let count = group.members.len();
    for site in &group.sites {
        let is_inside = site.targets.iter().all(|target| target.function < count);
        require(group, is_inside && !site.targets.is_empty(), "a call has no callee")?;
    }
    let is_complete = group.registers.iter().all(|register| register.len() == count);
    require(group, is_complete, "a register leaves out a function")
}

/// Every recursive call has become an exit with the right arguments, and no jump enters a scope.
pub fn flow_graph(
    group: &CallGroup,
    flow: &FlowGraph,
    variables: &Variables,
) -> Result<(), Refusal> {
    for block in flow.reverse_postorder().into_iter().map(|block| &flow.blocks[block]) {
        let mut code: Vec<&Expr> = Vec::new();
        for step in &block.steps {
            match step {
                Step::Run(expr) => code.push(expr),
                Step::Let(local) => code.extend(local.init.as_ref().map(|init| &*init.expr)),
                _ => {}
            }
        }
        match &block.exit {
            Exit::Call { callee, arguments, .. } => {
                let fits = arguments.len() == flow.entries[*callee].parameters.len();
                require(group, fits, "a call has the wrong number of arguments")?;
            }
            Exit::Jump(to, value) => {
                let enters = matches!(
                    to, Cont::Join(join) if flow.joins[*join].scope.len() > block.scope.len()
                );
                require(group, !enters, "a jump enters a scope")?;
                code.push(value);
            }
            Exit::If { condition: expr, .. }
            | Exit::Match { scrutinee: expr, .. }
            | Exit::Diverge(expr) => code.push(expr),
            _ => {}
        }
        let is_call_free = !code.into_iter().any(|expr| variables.tags.has_site(expr));
        require(group, is_call_free, "a recursive call was left native")?;
    }
    Ok(())
}

/// Each assumption has what its treatment needs, so none is passed over in silence.
pub fn assumptions(
    group: &CallGroup,
    all: &[Assumption],
    variables: &Variables,
) -> Result<(), Refusal> {
    let is_checked = |one: &Assumption| match treatment(one, group, variables) {
        Treatment::Covered | Treatment::Close(_) | Treatment::Refuse(_) => true,
        Treatment::AskIf(_) => one.var.is_some(),
        _ if one.witness.is_some() || one.is_in_place => true,
        Treatment::Ask(_) | Treatment::Warn(_) => false,
        // A receiver gets its witness when its call is printed.
        _ => {
            one.var.is_some()
                && (question_about_variable(one.kind).is_some() || !one.later.is_empty())
        }
    };
    require(group, all.iter().all(is_checked), "nothing checks an assumption")
}

/// Each continuation starts a state, and it is known what that owns.
pub fn ownership(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
) -> Result<(), Refusal> {
    let mut resumes = ownership.order.iter().filter_map(|&block| flow.blocks[block].exit.resume());
    require(
        group,
        resumes.all(|resume| ownership.starts_piece(resume.block)),
        "a continuation has no state",
    )?;
    require(group, ownership.unclear.is_empty(), "a variable may or may not be moved")
}

pub fn machine(group: &CallGroup, machine: &Machine) -> Result<(), Refusal> {
    machine.verify().or_else(|fault| require(group, false, &fault))
}
