//! `cps audit`: every recursion in a crate, and the marks that would protect it.
//!
//! `build` has rustc write LLVM IR, `ir` reads the functions out of it, and `graph` links them.
//! `items` finds where a mark can go, and `generics` adds what rustc never instantiated. `cycles`
//! judges, `output` prints, and `fix` writes the marks.

mod build;
mod cycles;
mod fix;
mod generics;
mod graph;
mod ir;
mod items;
mod linker;
mod names;
mod nodes;
mod output;

pub use build::act_as_wrapper;

use crate::source::{Failure, failure};
use build::{CargoFlags, Project};
use cycles::Cycle;
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Audit {
    /// The folder of a crate or workspace, or its Cargo.toml
    path: Option<PathBuf>,
    #[command(flatten)]
    cargo: CargoFlags,
    /// Also list recursion that lies wholly inside a dependency
    #[arg(long)]
    dependencies: bool,
    /// Print the cycles as JSON
    #[arg(long)]
    json: bool,
    /// Accept the cycles in this file, which `--json` wrote
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write the marks into the source
    #[arg(long)]
    fix: bool,
    /// Fix even if there are uncommitted changes
    #[arg(long, requires = "fix")]
    allow_dirty: bool,
    /// Fix even if the folder is not under version control
    #[arg(long, requires = "fix")]
    allow_no_vcs: bool,
}

impl Audit {
    /// The report, and whether every cycle is protected or accepted.
    pub fn run(&self) -> Result<(String, bool), Failure> {
        let baseline =
            self.baseline.as_deref().map(output::Baseline::read).transpose()?.unwrap_or_default();
        let project = Project::open(self.path.as_deref(), &self.cargo, self.dependencies)?;
        if self.fix {
            fix::check_version_control(&project.root, self.allow_dirty, self.allow_no_vcs)?;
        }
        let mut tried = BTreeSet::new();
        loop {
            let mut cycles: Vec<Cycle> = project.find_cycles(&tried)?;
            cycles.iter_mut().for_each(|cycle| cycle.is_accepted = baseline.accepts(cycle));
            let open = || cycles.iter().filter(|cycle| !cycle.is_protected && !cycle.is_accepted);
            let marks: BTreeSet<_> = open().flat_map(|cycle| cycle.marks.iter().cloned()).collect();
            // A mark that was taken back may have a substitute, so this goes on until none is new.
            if self.fix && !marks.is_empty() && fix::apply(&project, &marks)? {
                tried.extend(marks.iter().map(items::Mark::key));
                continue;
            }
            let report = if self.json {
                output::json(&cycles, &project.root)
            } else {
                output::text(&cycles, &project.root)
            };
            return Ok((report, open().next().is_none()));
        }
    }
}

impl Project {
    fn find_cycles(&self, tried: &BTreeSet<items::MarkKey>) -> Result<Vec<Cycle>, Failure> {
        let (mut program, built) = (ir::Program::default(), self.build()?);
        eprintln!("{:>12} the call graph", "Reading");
        for file in &built.ir_files {
            program
                .read(file)
                .map_err(|error| failure(format!("cannot read {}: {error}", file.display())))?;
        }
        let items = items::Items::read(&built.sources);
        let mut graph = graph::Graph::link(program, &items, self);
        generics::add_uninstantiated(&mut graph, &items);
        Ok(cycles::find(&graph, &items, &self.root, tried))
    }
}
