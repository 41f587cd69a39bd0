//! The phases in order, for the functions of one module.

use crate::names::Names;
use crate::rust::analysis::{CallGraph, Targets, cycles::spare_helpers};
use crate::rust::emit::module::{ModuleEmitter, Replacement};
use crate::rust::emit::session::Session;
use crate::rust::syntax::{Mode, Source};
use crate::rust::transform::chains::helpers;
use crate::rust::tree::function::resolve;
use proc_macro2::TokenStream;

/// Gives the replacement of each function, and items that stand beside them.
pub fn compile(
    session: &mut Session,
    sources: Vec<Source>,
    names: Names,
) -> (Vec<Replacement>, TokenStream) {
    let mode = session.mode;

    // `tree`: each binding gets an id.
    let (mut functions, mut variables) = resolve(sources, names, mode);
    variables.facts = session.facts.clone();

    // `analysis`: what each call may mean, and so which functions form cycles.
    let mut graph = CallGraph::new(&Targets::new(&functions, &variables, mode));
    let followed = helpers::follow(&mut functions, &mut variables, &graph, mode);
    if !followed.is_empty() {
        graph = CallGraph::new(&Targets::new(&functions, &variables, mode));
    }
    spare_helpers(&mut functions, &graph);
    let targets = Targets::new(&functions, &variables, mode);

    // For each cycle, `choice` picks the engine, `transform::compile` makes a machine if that is
    // wanted, and `emit` writes the code.
    let mut module = ModuleEmitter::new(session, &targets, &variables);
    followed.iter().for_each(|&helper| module.replacements[helper].is_copied = true);
    match mode {
        Mode::Cps => module.for_cps(&graph),
        Mode::Attribute => module.for_attribute(&graph),
    }
    module.warn_of_changed_macros();
    (module.replacements, module.items)
}
