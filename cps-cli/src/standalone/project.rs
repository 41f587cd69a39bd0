//! Finds out how cargo compiles the crate that a file is part of. Cargo runs this program in place of
//! rustc, and it records the command.

use super::rustc::Invocation;
use crate::audit::Features;
use crate::source::{Failure, failure};
use cargo_metadata::MetadataCommand;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// Names the folder for the records, and so tells this program that cargo runs it.
const RECORDS: &str = "CPS_STANDALONE_RECORDS";

/// The options that say what comes of a compilation, and whether each has its value apart.
const OUTPUTS: &[&str] =
    &["--emit", "--error-format", "--json", "--out-dir", "--diagnostic-width", "--color"];

pub struct Crate {
    pub invocation: Invocation,
    pub root: PathBuf,
    /// The folder that version control must have.
    pub workspace: PathBuf,
}

/// If cargo has run this program in place of rustc, records the command and runs it.
pub fn act_as_recorder() -> Option<ExitCode> {
    let folder = PathBuf::from(std::env::var_os(RECORDS)?);
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (rustc, given) = arguments.split_first()?;
    let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        Some((name.into_string().ok()?, value.into_string().ok()?))
    };
    let environment = Vec::from_iter(std::env::vars_os().filter_map(text));
    let record = json!({ "command": arguments, "environment": environment, "folder": std::env::current_dir().ok() });
    let is_wanted = std::env::var_os("CARGO_PRIMARY_PACKAGE").is_some();
    let saved = if is_wanted {
        std::fs::write(folder.join(std::process::id().to_string()), record.to_string())
    } else {
        Ok(())
    };
    Some(match saved.and_then(|()| Command::new(rustc).args(given).status()) {
        Ok(status) => ExitCode::from(status.code().unwrap_or(1) as u8),
        Err(error) => {
            eprintln!("error: cannot run rustc: {error}");
            ExitCode::FAILURE
        }
    })
}

fn read(record: &Path) -> Option<Invocation> {
    let record: Value = serde_json::from_slice(&std::fs::read(record).ok()?).ok()?;
    let mut given =
        serde_json::from_value::<Vec<String>>(record["command"].clone()).ok()?.into_iter();
    let (program, mut arguments) = (given.next()?.into(), Vec::new());
    while let Some(argument) = given.next() {
        match argument.split_once('=') {
            Some((name, _)) if OUTPUTS.contains(&name) => {}
            None if OUTPUTS.contains(&argument.as_str()) => drop(given.next()),
            _ if argument.starts_with("incremental=") => drop(arguments.pop()),
            _ => arguments.push(argument),
        }
    }
    let mut environment: Vec<(String, String)> =
        serde_json::from_value(record["environment"].clone()).ok()?;
    // The first is a pipe to a cargo that has ended.
    environment.retain(|(name, _)| name != "CARGO_MAKEFLAGS" && name != RECORDS);
    Some(Invocation {
        program,
        arguments,
        environment,
        folder: record["folder"].as_str()?.into(),
        replaced: None,
    })
}

/// Whether rustc reads `file` for that crate. It lists the files before it finds most errors.
fn has_file(invocation: &Invocation, file: &Path, scratch: &Path) -> bool {
    let list = scratch.join("files.d");
    let _ = std::fs::remove_file(&list);
    let mut command = invocation.command(&invocation.program);
    let _ =
        command.args(&invocation.arguments).arg("--emit=dep-info").arg("-o").arg(&list).output();
    let listed = std::fs::read_to_string(list).unwrap_or_default();
    let mut files = listed.lines().filter_map(|line| line.strip_suffix(':'));
    files.any(|own| {
        invocation.folder.join(own.replace("\\ ", " ")).canonicalize().is_ok_and(|own| own == file)
    })
}

/// The crate that has `file`, whose path is canonical, if a cargo project has one.
pub fn crate_of(file: &Path, features: &Features) -> Result<Option<Crate>, Failure> {
    let Some(manifest) =
        file.ancestors().map(|folder| folder.join("Cargo.toml")).find(|own| own.is_file())
    else {
        return Ok(None);
    };
    let folder = manifest.parent().unwrap_or(file);
    let metadata = MetadataCommand::new()
        .manifest_path(&manifest)
        .current_dir(folder)
        .no_deps()
        .exec()
        .map_err(failure)?;
    let is_own = |package: &&cargo_metadata::Package| {
        package.manifest_path.canonicalize().is_ok_and(|path| path == manifest)
    };
    let Some(package) = metadata.packages.iter().find(is_own) else { return Ok(None) };
    let (records, scratch) =
        (tempfile::tempdir().map_err(failure)?, tempfile::tempdir().map_err(failure)?);
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        command
            .args(arguments)
            .args(["--quiet", "--package", &package.id.repr])
            .current_dir(folder);
        command.arg("--target-dir").arg(metadata.target_directory.join("cps-standalone"));
        command
    };
    // Cargo only runs rustc for what is not up to date.
    cargo(&["clean"]).output().map_err(failure)?;
    let mut errors = None;
    for targets in [None, Some("--all-targets")] {
        let mut build = cargo(&["build", "--keep-going", "--message-format=short"]);
        build.args(targets).args(features.arguments()).env(RECORDS, records.path());
        build.env("RUSTC_WORKSPACE_WRAPPER", std::env::current_exe().map_err(failure)?);
        let built = build.output().map_err(failure)?;
        errors = errors.or((!built.status.success()).then_some(built.stderr));
        let recorded = std::fs::read_dir(records.path()).map_err(failure)?.flatten();
        let mut all = Vec::from_iter(recorded.filter_map(|record| read(&record.path())));
        all.sort_by_key(|own| {
            (
                own.arguments.iter().any(|own| own == "--test"),
                own.option("--crate-type") == Some("bin"),
            )
        });
        let Some(mut invocation) = all.into_iter().find(|own| has_file(own, file, scratch.path()))
        else {
            continue;
        };
        let start = invocation.folder.canonicalize().map_err(failure)?;
        let root = invocation
            .arguments
            .iter()
            .find(|own| own.ends_with(".rs"))
            .map(PathBuf::from)
            .unwrap_or_default();
        let below = file.strip_prefix(&start).ok().filter(|_| root.is_relative());
        let outside = || {
            failure(format!(
                "{} lies outside the folder of its workspace, where the checks cannot run",
                file.display()
            ))
        };
        invocation.replaced = Some(below.ok_or_else(outside)?.to_owned());
        return Ok(Some(Crate {
            invocation,
            root: start.join(root),
            workspace: metadata.workspace_root.into(),
        }));
    }
    match errors {
        Some(errors) => Err(Failure::Program(format!(
            "error: the checks cannot run, since the project does not build\n{}",
            String::from_utf8_lossy(&errors).trim_end()
        ))),
        None => Ok(None),
    }
}
