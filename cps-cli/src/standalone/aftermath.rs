//! Has rustc build the new text as the user will, and finds what is still wrong with it.

use super::rustc::Rustc;
use crate::audit::ir::{Program, UseKind};
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

#[derive(Default)]
pub struct Aftermath {
    /// What rustc now rejects, as it does a lint that the crate denies or forbids.
    pub errors: Vec<String>,
    /// The functions of each cycle of native calls that a rewritten function is still part of.
    pub cycles: Vec<Vec<String>>,
}

/// `names` are those of the rewritten functions. Generic code only shows where the crate uses it.
pub fn aftermath(rustc: &mut Rustc, [before, after]: [&str; 2], names: &[String]) -> Aftermath {
    let mut program = Program::default();
    match rustc.build(after) {
        Ok(code) => _ = program.read(&code),
        Err(errors) if rustc.build(before).is_ok() => {
            return Aftermath { errors, cycles: Vec::new() };
        }
        Err(_) => return Aftermath::default(),
    }
    let calls = program.functions.iter().enumerate().flat_map(|(caller, function)| {
        function.uses.iter().filter_map(move |used| match used.kind {
            UseKind::Call(callee) => Some((caller as u32, callee as u32)),
            _ => None,
        })
    });
    let graph = DiGraph::<(), ()>::from_edges(calls);
    let is_rewritten = |id: &usize| {
        let function = &program.functions[*id];
        function.place.as_ref().is_some_and(|(file, _)| rustc.is_the_file(file))
            && names.iter().any(|name| function.name.rsplit("::").next() == Some(name))
    };
    let cycles = tarjan_scc(&graph)
        .into_iter()
        .filter(|all| all.len() > 1 || graph.contains_edge(all[0], all[0]));
    let cycles = cycles.map(|all| Vec::from_iter(all.into_iter().map(|node| node.index())));
    let in_words = |all: Vec<usize>| {
        let (mut own, others): (Vec<usize>, Vec<usize>) = all.into_iter().partition(is_rewritten);
        let is_ours = !own.is_empty();
        own.extend(others);
        is_ours.then(|| own.into_iter().map(|id| program.functions[id].name.clone()).collect())
    };
    Aftermath { errors: Vec::new(), cycles: cycles.filter_map(in_words).collect() }
}
