//! Builds the project in a folder of its own, with this program between cargo and rustc.

use crate::source::{Failure, failure};
use cargo_metadata::{Metadata, MetadataCommand};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

/// Names the folder for the IR, and so tells this program that cargo runs it in place of rustc.
const IR_FOLDER: &str = "CPS_AUDIT_IR";

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Cargo's options")]
pub struct CargoFlags {
    /// Audit only this package
    #[arg(short, long, value_name = "SPEC")]
    package: Vec<String>,
    /// Audit every package of the workspace
    #[arg(long)]
    workspace: bool,
    /// Turn these features on
    #[arg(short = 'F', long)]
    features: Vec<String>,
    #[arg(long)]
    all_features: bool,
    #[arg(long)]
    no_default_features: bool,
    /// Audit tests, examples and benchmarks too
    #[arg(long)]
    all_targets: bool,
    /// Judge for this target
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    #[arg(long, value_name = "PATH", conflicts_with = "path")]
    manifest_path: Option<PathBuf>,
    #[arg(long)]
    offline: bool,
    #[arg(long)]
    locked: bool,
}

impl CargoFlags {
    fn for_metadata(&self) -> Vec<String> {
        let switches = [(self.offline, "--offline"), (self.locked, "--locked")];
        switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, name)| name.to_owned()).collect()
    }

    fn for_build(&self) -> Vec<String> {
        let switches = [
            (self.workspace, "--workspace"),
            (self.all_features, "--all-features"),
            (self.no_default_features, "--no-default-features"),
        ];
        let mut flags = self.for_metadata();
        flags.extend(
            switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, name)| name.to_owned()),
        );
        flags.extend(self.package.iter().map(|name| format!("--package={name}")));
        flags.extend(self.features.iter().map(|names| format!("--features={names}")));
        flags.extend(self.target.iter().map(|triple| format!("--target={triple}")));
        flags
    }
}

pub struct Project {
    pub root: PathBuf,
    pub metadata: Metadata,
    pub has_dependencies: bool,
    manifest: PathBuf,
    flags: CargoFlags,
    folder: PathBuf,
}

pub struct Checked {
    /// rustc's first.
    pub error: Option<String>,
    /// Those of the macros.
    pub warnings: Vec<String>,
}

pub struct Built {
    pub ir_files: Vec<PathBuf>,
    /// The files of the workspace that rustc read, each with the name of its crate.
    pub sources: BTreeSet<(PathBuf, String)>,
}

impl Project {
    pub fn open(
        path: Option<&Path>,
        flags: &CargoFlags,
        has_dependencies: bool,
    ) -> Result<Project, Failure> {
        let given = flags.manifest_path.as_deref().or(path).unwrap_or(Path::new("."));
        let given = given
            .canonicalize()
            .map_err(|error| failure(format!("cannot open {}: {error}", given.display())))?;
        let found = given
            .ancestors()
            .map(|folder| folder.join("Cargo.toml"))
            .find(|manifest| manifest.is_file());
        let manifest = if given.is_file() { Some(given.clone()) } else { found };
        let manifest = manifest.ok_or_else(|| {
            failure(format!("there is no Cargo.toml in {} or above it", given.display()))
        })?;
        let metadata = MetadataCommand::new()
            .manifest_path(&manifest)
            .current_dir(manifest.parent().unwrap_or(&given))
            .no_deps()
            .other_options(flags.for_metadata())
            .exec()
            .map_err(failure)?;
        let folder = metadata
            .target_directory
            .join(if has_dependencies { "cps-audit-all" } else { "cps-audit" })
            .into();
        Ok(Project {
            root: metadata.workspace_root.clone().into(),
            metadata,
            has_dependencies,
            manifest,
            flags: flags.clone(),
            folder,
        })
    }

    /// Whether `file` is the user's own.
    pub fn owns(&self, file: &Path) -> bool {
        file.starts_with(&self.root) && !file.starts_with(&self.metadata.target_directory)
    }

    fn cargo(&self, command: &str) -> Command {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo
            .arg(command)
            .arg("--manifest-path")
            .arg(&self.manifest)
            .arg("--target-dir")
            .arg(&self.folder);
        cargo.current_dir(self.manifest.parent().unwrap_or(&self.root)).stdout(Stdio::null());
        cargo
    }

    /// Cargo's progress and errors go to the terminal.
    pub fn build(&self) -> Result<Built, Failure> {
        let ir = self.folder.join("ir");
        let io = |error: std::io::Error| {
            failure(format!("cannot build in {}: {error}", self.folder.display()))
        };
        // rustc only writes IR for what it compiles, so nothing that is audited may be fresh.
        let mut clean = self.cargo("clean");
        let members = self.metadata.packages.iter().filter(|_| !self.has_dependencies);
        clean
            .arg("--quiet")
            .args(members.map(|package| format!("--package={}", package.id)))
            .args(self.flags.for_metadata());
        clean
            .args(self.flags.target.iter().map(|triple| format!("--target={triple}")))
            .stderr(Stdio::null())
            .status()
            .map_err(io)?;
        let _ = std::fs::remove_dir_all(&ir);
        let wrapper =
            if self.has_dependencies { "RUSTC_WRAPPER" } else { "RUSTC_WORKSPACE_WRAPPER" };
        let mut build = self.cargo("build");
        build.args(self.flags.for_build()).args(self.flags.all_targets.then_some("--all-targets"));
        build
            .env(wrapper, std::env::current_exe().map_err(io)?)
            .env(IR_FOLDER, &ir)
            .env("CARGO_INCREMENTAL", "0");
        if !build.status().map_err(io)?.success() {
            return Err(failure("the project does not build, so it cannot be audited"));
        }
        let written = std::fs::read_dir(&ir)
            .map_err(|_| failure("cargo built no library or program of this workspace"))?;
        let mut ir_files: Vec<PathBuf> = written
            .flatten()
            .map(|entry| entry.path())
            .filter(|file| file.extension().is_some_and(|extension| extension == "ll"))
            .collect();
        ir_files.sort();
        Ok(Built {
            sources: ir_files.iter().flat_map(|file| self.sources_of(file)).collect(),
            ir_files,
        })
    }

    /// Reads rustc's list of the files that a crate was made from.
    fn sources_of(&self, ir_file: &Path) -> Vec<(PathBuf, String)> {
        let stem = ir_file.file_stem().unwrap_or_default().to_string_lossy();
        let name = stem.split('-').next().unwrap_or_default();
        let listed = std::fs::read_to_string(ir_file.with_extension("d")).unwrap_or_default();
        let files = listed
            .lines()
            .filter_map(|line| line.strip_suffix(".rs:"))
            .map(|file| format!("{}.rs", file.replace("\\ ", " ")));
        let files = files.filter_map(|file| self.root.join(file).canonicalize().ok());
        files.filter(|file| self.owns(file)).map(|file| (file, name.to_owned())).collect()
    }

    /// With `has_tests`, the project's tests and examples count too.
    pub fn check(&self, has_tests: bool) -> Result<Checked, Failure> {
        let mut check = self.cargo("check");
        check
            .args(self.flags.for_build())
            .args((has_tests || self.flags.all_targets).then_some("--all-targets"));
        let output = check.args(["--quiet", "--message-format=short"]).output().map_err(failure)?;
        let said = String::from_utf8_lossy(&output.stderr);
        let is_error = |line: &&str| line.starts_with("error") || line.contains(": error");
        let error = said.lines().find(is_error).unwrap_or("cargo check failed");
        let warnings =
            said.lines().filter_map(|line| Some(line.split_once(": cps: ")?.1.to_owned()));
        Ok(Checked {
            error: (!output.status.success()).then(|| error.to_owned()),
            warnings: warnings.collect(),
        })
    }
}

/// If cargo has run this program in place of rustc, runs rustc with the flags for the audit.
pub fn act_as_wrapper() -> Option<ExitCode> {
    let folder = PathBuf::from(std::env::var_os(IR_FOLDER)?);
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let (rustc, given) = arguments.split_first()?;
    Some(run_rustc(Command::new(rustc).args(given), given, &folder).unwrap_or_else(|error| {
        eprintln!("error: cannot run rustc: {error}");
        ExitCode::FAILURE
    }))
}

fn run_rustc(rustc: &mut Command, given: &[OsString], folder: &Path) -> std::io::Result<ExitCode> {
    let after = |flag: &str| {
        given
            .iter()
            .skip_while(|argument| *argument != flag)
            .nth(1)
            .and_then(|value| value.to_str())
    };
    let status =
        |status: std::process::ExitStatus| ExitCode::from(status.code().unwrap_or(1) as u8);
    let is_audited = |name: &&str| {
        !name.starts_with("build_script_")
            && after("--out-dir").is_some()
            && std::env::var_os("CARGO_PKG_NAME").is_some()
    };
    let (Some(name), Some(out)) = (after("--crate-name").filter(is_audited), after("--out-dir"))
    else {
        return rustc.status().map(status);
    };
    let suffix = given
        .iter()
        .find_map(|argument| argument.to_str()?.strip_prefix("extra-filename="))
        .unwrap_or_default();
    let (stem, own) = (format!("{name}{suffix}"), folder.join(format!("{name}{suffix}")));
    std::fs::create_dir_all(folder)?;
    rustc.arg("--emit=llvm-ir").args(
        [
            "opt-level=0",
            "debuginfo=1",
            "link-dead-code",
            "symbol-mangling-version=v0",
            "codegen-units=1",
            "remark=prologepilog",
        ]
        .map(|option| format!("-C{option}")),
    );
    let mut child = rustc.stderr(Stdio::piped()).spawn()?;
    // LLVM's remarks give the size of each frame. Cargo must not show them.
    let mut frames = std::io::BufWriter::new(std::fs::File::create(own.with_extension("frames"))?);
    for line in child.stderr.take().map(BufReader::new).into_iter().flat_map(BufRead::lines) {
        let line = line?;
        match line.split_once("prologepilog (analysis): ") {
            Some((_, remark)) => {
                writeln!(frames, "{}", remark.split('"').next().unwrap_or_default())?
            }
            None => eprintln!("{line}"),
        }
    }
    let ended = child.wait()?;
    let written = Path::new(out).join(stem);
    if ended.success()
        && std::fs::rename(written.with_extension("ll"), own.with_extension("ll")).is_ok()
    {
        std::fs::copy(written.with_extension("d"), own.with_extension("d"))?;
    }
    Ok(status(ended))
}
