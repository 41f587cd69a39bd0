//! Repeats the CPS transform until ownership analysis has nothing more to teach it.
//!
//! ```text
//! if c { drop(g) } f(n)    =>    a second round gives that `if` a join, where `g` is put away
//! ```

use super::cps::lowering::lower;
use super::protocol::Protocol;
use crate::rust::analysis::ownership::{Lessons, analyse};
use crate::rust::analysis::{CallGroup, Ownership, found_types, frames::carried};
use crate::rust::choice::treatment::{Treatment, treatment};
use crate::rust::syntax::{Edition, Message, Refusal, refuse};
use crate::rust::tree::{Exit, FlowGraph, Var, Variables};

/// Lowers and analyses until the analysis has nothing more to teach.
pub fn settle(
    group: &CallGroup,
    protocol: &Protocol,
    start: &Variables,
    edition: Edition,
) -> Result<(FlowGraph, Ownership, Variables), Refusal> {
    // Temporaries are numbered anew in each round, so lessons leave them out. Their paths are
    // explicit anyway.
    let mut lessons = Lessons::default();
    loop {
        let mut variables = start.clone();
        let mut flow = lower(group, protocol, &mut variables, &lessons, edition)?;
        let mut ownership = analyse(&flow, &variables, &lessons);
        let mut learnt = ownership.lessons.clone();
        let is_temporary = |var: &Var| start.ids().all(|known| known != *var);
        learnt.tracked.retain(|var| !is_temporary(var));
        learnt.reusable.retain(|var| !is_temporary(var));
        if learnt != lessons {
            lessons = learnt;
            continue;
        }
        if !ownership.unclear.is_empty() {
            lessons.tracked.extend(ownership.unclear.iter().filter(|var| is_temporary(var)));
            ownership = analyse(&flow, &variables, &lessons);
        }
        for assumption in &flow.assumptions {
            match treatment(assumption, group, &variables) {
                // An unclear move is reported before this one.
                Treatment::Refuse(Message::MacroInOperand) if !ownership.unclear.is_empty() => {}
                Treatment::Refuse(message) => return refuse(assumption.span, message),
                _ => {}
            }
        }
        if let Some(&var) = ownership.unclear.first() {
            let name = if variables[var].generated {
                group.members[0].name()
            } else {
                &variables[var].ident
            };
            return refuse(name.span(), Message::UnclearMove(variables.describe(var)));
        }
        if variables.facts.is_standalone() {
            found_types::apply(group, &flow, &mut variables);
            lessons.tracked.retain(|&var| !variables[var].kind.is_plain());
            ownership = analyse(&flow, &variables, &lessons);
        }
        if drop_empty_tail_frames(&mut flow, &ownership) {
            ownership = analyse(&flow, &variables, &lessons);
        }
        return Ok((flow, ownership, variables));
    }
}

fn drop_empty_tail_frames(flow: &mut FlowGraph, ownership: &Ownership) -> bool {
    let mut changed = false;
    for &block in &ownership.order {
        let Exit::Call { resume: Some(resume), is_tail: true, .. } = flow.blocks[block].exit else {
            continue;
        };
        if carried(flow, ownership, resume.block, &flow.blocks[block].scope).is_empty()
            && let Exit::Call { resume, .. } = &mut flow.blocks[block].exit
        {
            (*resume, changed) = (None, true);
        }
    }
    changed
}
