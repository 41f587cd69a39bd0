//! Writes marks into the source, and takes back those that break the build.

use super::build::{Checked, Project};
use super::items::Mark;
use crate::source::{Failure, failure};
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub fn check_version_control(
    root: &Path,
    allows_dirty: bool,
    allows_none: bool,
) -> Result<(), Failure> {
    let git = |arguments: &[&str]| {
        Command::new("git")
            .args(arguments)
            .current_dir(root)
            .output()
            .ok()
            .filter(|output| output.status.success())
    };
    match git(&["status", "--porcelain", "--", ".", ":!target", ":!Cargo.lock"])
        .filter(|_| git(&["check-ignore", "Cargo.toml"]).is_none())
    {
        _ if allows_none => Ok(()),
        None => Err(failure(format!(
            "{} is not under git, so the changes could not be undone; pass `--allow-no-vcs` to \
                fix it anyway",
            root.display()
        ))),
        Some(status) if status.stdout.is_empty() || allows_dirty => Ok(()),
        Some(status) => Err(failure(format!(
            "there are uncommitted changes; commit them, or pass `--allow-dirty`\n{}",
            String::from_utf8_lossy(&status.stdout).trim_end()
        ))),
    }
}

/// `text` with the marks, which are in source order.
fn marked(text: &str, marks: &[&Mark], krate: &str) -> String {
    let (mut result, body) = (text.to_owned(), text.strip_prefix('\u{feff}').unwrap_or(text));
    let mut last = None;
    // A mark with `drop` sorts after the same one without, and stands for both.
    for mark in marks.iter().rev().filter(|mark| last.replace(mark.at) != Some(mark.at)) {
        let mut lines = body.split_inclusive('\n');
        let start: usize = lines.by_ref().take(mark.at.line - 1).map(str::len).sum();
        let line = lines.next().unwrap_or_default();
        let before: String = line.chars().take(mark.at.column).collect();
        let ending = if line.ends_with("\r\n") || (!line.ends_with('\n') && body.contains("\r\n")) {
            "\r\n"
        } else {
            "\n"
        };
        let inserted = match mark {
            Mark { is_addition: true, .. } => "(drop)".to_owned(),
            _ if before.trim().is_empty() => format!("{}{ending}{before}", mark.text(krate)),
            _ => format!("{} ", mark.text(krate)),
        };
        result.insert_str(text.len() - body.len() + start + before.len(), &inserted);
    }
    result
}

/// The file is replaced in one step, so an interruption leaves the old text or the new.
fn replace(file: &Path, text: &str) -> std::io::Result<()> {
    if std::fs::read_to_string(file)? == text {
        return Ok(());
    }
    let mut draft = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().set_permissions(std::fs::metadata(file)?.permissions())?;
    draft.persist(file).map(drop).map_err(|error| error.error)
}

struct Fixer<'a> {
    project: &'a Project,
    /// The text of each file before any mark, and the name under which its crate knows the library.
    originals: BTreeMap<PathBuf, (String, String)>,
    has_tests: bool,
    /// The macros' warnings before any new mark.
    warnings: Vec<String>,
    kept: BTreeSet<&'a Mark>,
}

impl<'a> Fixer<'a> {
    fn write(&self, marks: &BTreeSet<&Mark>) -> Result<(), Failure> {
        self.originals.iter().try_for_each(|(file, (text, krate))| {
            let own: Vec<&Mark> = marks.iter().copied().filter(|mark| mark.file == *file).collect();
            replace(file, &marked(text, &own, krate))
                .map_err(|error| failure(format!("cannot write {}: {error}", file.display())))
        })
    }

    /// What is wrong with the marks that are written. One that earns a warning does not protect.
    fn objection(&self) -> Result<Option<String>, Failure> {
        let Checked { error, warnings } = self.project.check(self.has_tests)?;
        let new = warnings.iter().find(|warning| !self.warnings.contains(warning));
        let warning = new.or(warnings.get(self.warnings.len()));
        let error = error.map(|error| format!("which breaks the build: {error}"));
        Ok(error.or_else(|| warning.map(|warning| format!("which earns a warning: {warning}"))))
    }

    /// Keeps the marks if they build, and else tries each half.
    fn try_marks(&mut self, marks: &[&'a Mark]) -> Result<(), Failure> {
        self.write(&self.kept.iter().chain(marks).copied().collect())?;
        match (self.objection()?, marks) {
            (None, _) => self.kept.extend(marks),
            (Some(objection), [mark]) => eprintln!(
                "{:>12} `{}` on `{}`, {objection}",
                "Took back",
                mark.text("cps"),
                mark.name
            ),
            (Some(_), _) => {
                for half in marks.chunks(marks.len().div_ceil(2)) {
                    self.try_marks(half)?;
                }
            }
        }
        Ok(())
    }
}

/// The name of the library in the package that holds `file`, or the command that would add it.
fn library_for(project: &Project, file: &Path) -> Result<String, String> {
    let holds = |package: &&cargo_metadata::Package| {
        package.manifest_path.parent().is_some_and(|folder| file.starts_with(folder))
    };
    let package = project
        .metadata
        .packages
        .iter()
        .filter(holds)
        .max_by_key(|package| package.manifest_path.as_str().len());
    let find = |(name, library): (&str, &'static str)| {
        let dependency = package?.dependencies.iter().find(|dependency| dependency.name == name)?;
        Some(dependency.rename.as_deref().unwrap_or(library).replace('-', "_"))
    };
    match [("cps-dsl", "cps"), ("cps-guard", "cps_guard")].into_iter().find_map(find) {
        Some(library) => Ok(library),
        None => Err(format!(
            "cargo add cps-dsl{}",
            package.map(|package| format!(" --package {}", package.name)).unwrap_or_default()
        )),
    }
}

/// Says whether it could try the marks.
pub fn apply(project: &Project, marks: &BTreeSet<Mark>) -> Result<bool, Failure> {
    let missing: BTreeSet<String> =
        marks.iter().filter_map(|mark| library_for(project, &mark.file).err()).collect();
    if !missing.is_empty() {
        eprintln!(
            "error: the marks need the dependency `cps-dsl`, so nothing more was changed. Add it, \
                and fix again:"
        );
        missing.iter().for_each(|command| eprintln!("    {command}"));
        return Ok(false);
    }
    let original = |mark: &Mark| {
        let text = std::fs::read_to_string(&mark.file)
            .map_err(|error| failure(format!("cannot read {}: {error}", mark.file.display())))?;
        Ok((mark.file.clone(), (text, library_for(project, &mark.file).unwrap_or_default())))
    };
    eprintln!("{:>12} {} marks", "Trying", marks.len());
    let with_tests = project.check(true)?;
    let has_tests = with_tests.error.is_none();
    let warnings = if has_tests { with_tests } else { project.check(false)? }.warnings;
    let mut fixer = Fixer {
        project,
        originals: marks.iter().map(original).collect::<Result<_, Failure>>()?,
        has_tests,
        warnings,
        kept: BTreeSet::new(),
    };
    // A destructor is what usually breaks a build, so those are tried apart.
    let (drops, others): (Vec<&Mark>, Vec<&Mark>) = marks.iter().partition(|mark| mark.has_drop);
    let outcome = [others, drops]
        .iter()
        .filter(|marks| !marks.is_empty())
        .try_for_each(|marks| fixer.try_marks(marks));
    fixer.write(&fixer.kept)?;
    for mark in &fixer.kept {
        let file = mark.file.strip_prefix(&project.root).unwrap_or(&mark.file);
        eprintln!(
            "{:>12} `{}` in {} with `{}`",
            "Marked",
            mark.name,
            file.display(),
            mark.text("cps")
        );
    }
    outcome.map(|()| true)
}
