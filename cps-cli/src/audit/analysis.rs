//! One pass of the audit, from a build to its findings.

use super::baseline::{self, Baseline};
use super::cures::Cures;
use super::cycles::Judge;
use super::findings::{Findings, Status, Unchecked};
use super::items::Items;
use super::library::Library;
use super::marks::MarkKey;
use super::nodes::{Role, reached};
use super::project::Project;
use super::{build, collector, drops, entries, generics, graph, ir, mir, results, targets};
use crate::source::{Failure, failure};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub struct Settings {
    pub baseline: Baseline,
    pub lists_dependencies: bool,
    pub may_break: bool,
    pub requires_limit: bool,
    /// The marks that `--fix` has written, each with its objection if it was taken back.
    pub tried: BTreeMap<MarkKey, Option<String>>,
}

pub fn analyse(project: &Project, settings: &Settings) -> Result<(Findings, Items), Failure> {
    let (built, mut program, mut bodies) = (project.build()?, ir::Program::default(), Vec::new());
    eprintln!("{:>12} the call graph", "Reading");
    let unreadable =
        |file: &Path, error| failure(format!("cannot read {}: {error}", file.display()));
    for file in &built.ir_files {
        program.read(file).map_err(|error| unreadable(file, error))?;
        if let Ok(text) = std::fs::read(file.with_extension("mir")) {
            bodies.append(&mut mir::read(&build::crate_of(file), &String::from_utf8_lossy(&text)));
        }
    }
    // The runtime's macros write parts of a marked type.
    bodies.retain(|body| {
        body.origin.as_ref().is_none_or(|(file, ..)| !graph::is_library(&project.root.join(file)))
    });
    let mut items = collector::read(&built.sources);
    items.learn(&built.said);
    let sources: Vec<_> =
        bodies.iter().map(|body| targets::item_of(body, &items, &project.root)).collect();
    let compiled: BTreeSet<_> = sources.iter().flatten().copied().collect();
    generics::note_expansions(&mut items, &bodies, &sources);
    let would_have_them =
        || !project.is_for_wasm() && Library::of(project, &project.manifest).would_have_segments();
    let has_segments = built.has_segments.unwrap_or_else(would_have_them);

    let has_native_segments = has_segments && !project.is_for_wasm();
    let mut nodes = graph::link(&program, &items, &built, project);
    drops::judge(&mut nodes, &program, &items, has_native_segments);
    results::add(&mut nodes, &program, &items);
    drops::add_uninstantiated(&mut nodes, &items, has_native_segments);
    let unknown_calls =
        generics::add_uninstantiated(&mut nodes, &bodies, sources, &items, &project.root);
    entries::find(&mut nodes, &program, &bodies, &items);

    let users_drops =
        (0..nodes.len()).filter(|&id| nodes[id].is_entry && nodes[id].role == Role::Drop);
    let is_dropped_by_users = reached(&nodes, users_drops, &|_| false);
    let Settings { may_break, tried, .. } = settings;
    let cures = Cures {
        nodes: &nodes,
        items: &items,
        project,
        has_segments,
        may_break: *may_break,
        tried,
        is_dropped_by_users,
    };
    let judge = Judge::new(&cures, settings.lists_dependencies);
    let (mut cycles, recursive) = judge.cycles();
    for cycle in cycles
        .iter_mut()
        .filter(|cycle| cycle.status == Status::Open && settings.baseline.accepts(cycle))
    {
        (cycle.status, cycle.reason) = (Status::Accepted, Some(baseline::REASON.to_owned()));
    }
    let stacks = judge.stacks(&cycles, &recursive);
    let foreign: Vec<_> =
        cycles.extract_if(.., |cycle| cycle.is_foreign && !settings.lists_dependencies).collect();
    let is_left_out = |&id: &usize| {
        items.all[id].signature().is_some()
            && !items.all[id].scope.is_for_tests
            && !compiled.contains(&id)
    };
    let uncompiled_functions = (0..items.all.len()).filter(is_left_out).count();
    let findings = Findings {
        cycles,
        stacks,
        foreign: (
            foreign.len(),
            foreign.iter().filter(|cycle| cycle.status == Status::Open).count(),
        ),
        unchecked: Unchecked {
            unparsed_files: items.unparsed_files,
            uncompiled_functions,
            unknown_calls,
        },
        requires_limit: settings.requires_limit,
    };
    Ok((findings, items))
}
