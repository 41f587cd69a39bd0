//! Builds and checks the project in a folder of its own, with `wrapper` between cargo and rustc.

use super::project::{Features, Project};
use super::wrapper::{IR_FOLDER, MEMBERS, UNITS_AT_BUILD_TIME};
use crate::source::{Failure, failure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Artifact, Message};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A file, a line and a column, which counts from 0.
pub type Place = (PathBuf, usize, usize);

/// What cargo and rustc have said.
#[derive(Default)]
pub struct Said {
    /// rustc's, in full.
    pub errors: Vec<String>,
    /// Those of the macros.
    pub warnings: BTreeSet<(Place, String)>,
    /// Each `pub` of an item that other crates cannot reach.
    pub unreachable: BTreeSet<Place>,
    artifacts: Vec<Artifact>,
}

pub struct Built {
    pub said: Said,
    /// Those of the workspace come first, and have a file of MIR beside them.
    pub ir_files: Vec<PathBuf>,
    /// The files of the workspace that rustc read, each with the name of its crate.
    pub sources: BTreeSet<(PathBuf, String)>,
    /// The first file of each crate that has IR, and whether the crate is the workspace's.
    pub crates: BTreeMap<String, (PathBuf, bool)>,
    /// Whether the runtime was built with segments, if it was built.
    pub has_segments: Option<bool>,
}

/// The name of the crate that a file of IR or MIR is from.
pub fn crate_of(file: &Path) -> String {
    file.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .split('-')
        .next()
        .unwrap_or_default()
        .to_owned()
}

impl Said {
    fn note(&mut self, diagnostic: Diagnostic, root: &Path) {
        // A warning inside one of the user's macros counts for the code that this macro writes.
        let place = diagnostic.spans.iter().find(|span| span.is_primary).and_then(|span| {
            Some((
                root.join(&span.file_name).canonicalize().ok()?,
                span.line_start,
                span.column_start - 1,
            ))
        });
        if matches!(diagnostic.level, DiagnosticLevel::Error | DiagnosticLevel::Ice) {
            self.errors.push(diagnostic.rendered.unwrap_or(diagnostic.message));
        } else if let Some((_, message)) = diagnostic.message.split_once(": cps: ") {
            self.warnings.extend(place.map(|place| (place, message.to_owned())));
        } else if diagnostic.code.is_some_and(|lint| lint.code == "unreachable_pub") {
            self.unreachable.extend(place);
        }
    }
}

impl Project {
    fn folder(&self) -> PathBuf {
        self.metadata.target_directory.join("cps-audit").into()
    }

    fn cargo(&self, command: &str) -> Result<Command, Failure> {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo
            .arg(command)
            .arg("--manifest-path")
            .arg(&self.manifest)
            .arg("--target-dir")
            .arg(self.folder());
        cargo
            .args(self.flags.for_any_command())
            .args(self.flags.target.iter().map(|triple| format!("--target={triple}")));
        cargo.arg("--config=profile.dev.codegen-units=1");
        cargo.arg(format!("--config=profile.dev.build-override.{UNITS_AT_BUILD_TIME}"));
        let members =
            self.metadata.packages.iter().filter_map(|package| package.manifest_path.parent());
        cargo
            .env("RUSTC_WRAPPER", std::env::current_exe().map_err(failure)?)
            .env(IR_FOLDER, self.folder().join("ir"))
            .env(MEMBERS, std::env::join_paths(members).map_err(failure)?)
            .env("CARGO_INCREMENTAL", "0");
        cargo.current_dir(self.manifest.parent().unwrap_or(&self.root));
        Ok(cargo)
    }

    /// Runs a command that compiles.
    fn compile(&self, cargo: &mut Command, features: &Features) -> Result<Said, Failure> {
        cargo.args(self.flags.packages()).args(features.arguments()).arg("--message-format=json");
        let (output, mut said) = (cargo.output().map_err(failure)?, Said::default());
        for message in Message::parse_stream(&output.stdout[..]).flatten() {
            match message {
                Message::CompilerMessage(message) => said.note(message.message, &self.root),
                Message::CompilerArtifact(artifact) => said.artifacts.push(artifact),
                _ => {}
            }
        }
        if !output.status.success() && said.errors.is_empty() {
            said.errors.push(String::from_utf8_lossy(&output.stderr).into_owned());
        }
        Ok(said)
    }

    /// Cargo's progress and errors go to the terminal.
    pub fn build(&self) -> Result<Built, Failure> {
        // rustc only writes IR for what it compiles, so nothing of the workspace may be fresh.
        let members =
            self.metadata.packages.iter().map(|package| format!("--package={}", package.id));
        self.cargo("clean")?.args(members).output().map_err(failure)?;
        let folder = self.folder().join("ir");
        let _ = std::fs::remove_dir_all(&folder);
        let mut build = self.cargo("build")?;
        let said = self.compile(
            build.args(self.flags.targets()).stderr(Stdio::inherit()),
            &self.flags.features,
        )?;
        if !said.errors.is_empty() {
            said.errors.iter().for_each(|error| eprint!("{error}"));
            return Err(failure("the project does not build, so it cannot be audited"));
        }
        let written = std::fs::read_dir(&folder)
            .map_err(|_| failure("cargo built no library or program of this workspace"))?;
        let files = written.flatten().map(|entry| entry.path());
        let mut ir_files: Vec<PathBuf> =
            files.filter(|file| file.extension().is_some_and(|kind| kind == "ll")).collect();
        ir_files.sort();
        let sources = ir_files.iter().flat_map(|file| self.sources_of(file)).collect();
        let (mut crates, mut has_segments) = (BTreeMap::new(), None);
        for artifact in said.artifacts.iter().filter(|artifact| !artifact.target.is_custom_build())
        {
            let name = artifact.target.name.replace('-', "_");
            let is_own = self.metadata.workspace_members.contains(&artifact.package_id);
            let ir = artifact.filenames.iter().find_map(|library| {
                let stem = library.file_stem()?.strip_prefix("lib")?;
                Some(PathBuf::from(library.with_file_name(format!("{stem}.ll"))))
                    .filter(|ir| ir.exists())
            });
            if name == "cps_runtime" {
                let has = |wanted: &str| artifact.features.iter().any(|feature| feature == wanted);
                has_segments = has_segments.max(Some(has(if self.is_for_wasm() {
                    "web"
                } else {
                    "segments"
                })));
            }
            if is_own || ir.is_some() {
                crates.entry(name).or_insert((artifact.target.src_path.clone().into(), is_own));
            }
            ir_files.extend(ir);
        }
        Ok(Built { said, ir_files, sources, crates, has_segments })
    }

    pub fn is_for_wasm(&self) -> bool {
        self.flags.target.as_ref().is_some_and(|triple| triple.starts_with("wasm"))
    }

    /// Reads rustc's list of the files that a crate was made from.
    fn sources_of(&self, ir_file: &Path) -> Vec<(PathBuf, String)> {
        let listed = std::fs::read_to_string(ir_file.with_extension("d")).unwrap_or_default();
        let files = listed
            .lines()
            .filter_map(|line| line.strip_suffix(".rs:"))
            .map(|file| format!("{}.rs", file.replace("\\ ", " ")));
        let files = files.filter_map(|file| self.root.join(file).canonicalize().ok());
        files.filter(|file| self.owns(file)).map(|file| (file, crate_of(ir_file))).collect()
    }

    /// With `has_tests`, the project's tests and examples count too.
    pub fn check(&self, features: &Features, has_tests: bool) -> Result<Said, Failure> {
        let mut check = self.cargo("check")?;
        self.compile(check.args(has_tests.then_some("--all-targets")), features)
    }

    /// The doctests that fail, without their line numbers.
    pub fn failing_doctests(&self, features: &Features) -> Result<Vec<String>, Failure> {
        let mut test = self.cargo("test")?;
        test.args(["--doc", "--no-fail-fast"])
            .args(self.flags.packages())
            .args(features.arguments());
        let output = test.output().map_err(failure)?;
        let name = |line: &str| {
            let name = line.strip_prefix("test ")?.strip_suffix(" ... FAILED")?;
            Some(name.split(" (line ").next()?.trim_end_matches([' ', '-']).to_owned())
        };
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(name).collect())
    }
}
