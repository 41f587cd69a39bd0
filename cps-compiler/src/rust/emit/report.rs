//! What the compiler decided, for the command line.

use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Engine, Refusal};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::Function;
use proc_macro2::Span;

#[cfg_attr(not(feature = "inspect"), allow(dead_code))]
#[derive(Default)]
pub struct Report {
    /// The name of each function of the group, and where it stands.
    pub functions: Vec<(String, Span)>,
    /// Absent if `cps!` refused the group.
    pub engine: Option<Engine>,
    /// What keeps it off the machine.
    pub obstacle: Option<Refusal>,
    /// What the types must satisfy for any engine to protect it.
    pub protected_if: Vec<String>,
    pub machine: Option<(CallGroup, CompiledMachine)>,
    /// Whether it is left as it was written.
    pub is_unprotected: bool,
}

pub fn names<'a>(functions: impl IntoIterator<Item = &'a Function>) -> Vec<(String, Span)> {
    functions
        .into_iter()
        .map(|function| (function.qualified_name(), function.name().span()))
        .collect()
}

impl Report {
    fn of(functions: Vec<(String, Span)>) -> Self {
        Report { functions, ..Report::default() }
    }

    pub fn of_engine<'a>(
        functions: impl IntoIterator<Item = &'a Function>,
        engine: Engine,
    ) -> Self {
        Report { engine: Some(engine), ..Report::of(names(functions)) }
    }

    pub fn refused<'a>(
        functions: impl IntoIterator<Item = &'a Function>,
        engine: Option<Engine>,
        obstacle: &Refusal,
    ) -> Self {
        Report { engine, obstacle: Some(obstacle.clone()), ..Report::of(names(functions)) }
    }

    pub fn unprotected(functions: Vec<(String, Span)>, reason: Refusal) -> Self {
        Report { obstacle: Some(reason), is_unprotected: true, ..Report::of(functions) }
    }

    pub fn of_machine(group: &CallGroup, compiled: CompiledMachine) -> Self {
        Report {
            machine: Some((group.clone(), compiled)),
            ..Report::of_engine(&group.members, Engine::Machine)
        }
    }
}
