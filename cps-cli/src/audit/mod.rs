//! `cps audit`: every recursion in a crate, and the marks that would protect it.
//!
//! `analysis` runs the steps in order. `build` and `wrapper` have rustc write LLVM IR and MIR, which
//! `ir` and `mir` read, and `collector` reads the source. `graph` links the functions, and `drops`,
//! `results` and `generics` add what the IR does not show. `cycles` judges, with the marks of `cures`
//! and the stacks of `containment`. `output` prints, and `fix` writes the marks.

mod analysis;
mod baseline;
mod build;
mod collector;
mod containment;
mod cures;
mod cycles;
mod drops;
mod entries;
mod findings;
mod fix;
mod generics;
mod graph;
pub mod ir;
mod items;
mod library;
mod linker;
mod marks;
mod mir;
mod names;
mod nodes;
mod old_syntax;
mod output;
mod project;
mod resolver;
mod results;
mod search;
mod targets;
mod wrapper;

pub use project::Features;
pub use wrapper::act_as_wrapper;

use crate::files::check_version_control;
use crate::source::Failure;
use analysis::{Settings, analyse};
use findings::{Findings, Status};
use library::Library;
use marks::Mark;
use output::Format;
use project::{CargoFlags, Project};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Audit {
    /// The folder of a crate or workspace, or its Cargo.toml
    path: Option<PathBuf>,
    /// Also list recursion that lies wholly inside a dependency
    #[arg(long)]
    dependencies: bool,
    /// Print the cycles as JSON
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// How to print the findings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Fail on a cycle of functions that has no `max_depth`
    #[arg(long)]
    require_limit: bool,
    /// Allow marks that change what users of a public type can write
    #[arg(long)]
    breaking: bool,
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
    #[command(flatten)]
    cargo: CargoFlags,
}

/// The marks that cure open cycles, or once there are none, the stacks that contain the others.
fn next_marks(findings: &Findings) -> BTreeSet<Mark> {
    let open = findings.cycles.iter().filter(|cycle| cycle.status == Status::Open);
    let marks: BTreeSet<Mark> = open.flat_map(|cycle| cycle.marks.iter().cloned()).collect();
    if marks.is_empty() { findings.stacks.iter().cloned().collect() } else { marks }
}

impl Audit {
    /// The report, and whether the audit has passed.
    pub fn run(&self) -> Result<(String, bool), Failure> {
        let mut settings = Settings {
            baseline: self
                .baseline
                .as_deref()
                .map(baseline::Baseline::read)
                .transpose()?
                .unwrap_or_default(),
            lists_dependencies: self.dependencies,
            may_break: self.breaking,
            requires_limit: self.require_limit,
            tried: Default::default(),
        };
        let mut project = Project::open(self.path.as_deref(), &self.cargo)?;
        let findings = if self.fix {
            self.fixed(&mut project, &mut settings)?
        } else {
            analyse(&project, &settings)?.0
        };
        let report =
            output::print(if self.json { Format::Json } else { self.format }, &findings, &project);
        Ok((report, findings.cycles.iter().all(|cycle| !findings.fails_for(cycle))))
    }

    /// Writes marks until none is new, since one that was taken back may have a substitute.
    fn fixed(&self, project: &mut Project, settings: &mut Settings) -> Result<Findings, Failure> {
        check_version_control(
            &project.root,
            Path::new("Cargo.toml"),
            self.allow_dirty,
            self.allow_no_vcs,
        )?;
        // Marks behind a feature only show what they protect when it is on.
        let own = project
            .package_of(&project.manifest)
            .and_then(|_| Library::of(project, &project.manifest).feature);
        if let Some(feature) = own {
            eprintln!(
                "{:>12} the feature `{feature}`, without which the marks do nothing",
                "Using"
            );
            project.flags.features.features.push(feature);
        }
        let mut checks = None;
        loop {
            let (findings, mut items) = analyse(project, settings)?;
            let mut marks = next_marks(&findings);
            if marks.is_empty() || !fix::has_libraries(project, &marks) {
                return Ok(findings);
            }
            let checks = match &mut checks {
                Some(checks) => checks,
                None => {
                    let first = checks.insert(fix::Checks::new(project)?);
                    settings.tried.extend(
                        first.exported_elsewhere(&mut items).into_iter().filter(|_| !self.breaking),
                    );
                    first
                }
            };
            marks.retain(|mark| !settings.tried.contains_key(&mark.key()));
            settings.tried.append(&mut fix::apply(project, checks, &marks)?);
        }
    }
}
