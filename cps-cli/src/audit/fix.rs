//! Writes marks into the source, and takes back those that break a build or a doctest.

use super::build::Said;
use super::items::{self, Items};
use super::library::Library;
use super::marks::{Mark, MarkKey, Sort, marked, what_breaks};
use super::project::{Features, Project};
use crate::files::replace;
use crate::source::{Failure, failure};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// A build that passed before any new mark, and so must pass after.
struct Check {
    features: Features,
    has_tests: bool,
    said: Said,
}

/// The builds that marks must not break. They are found once, before the first mark.
pub struct Checks {
    all: Vec<Check>,
    /// The doctests that fail without any new mark, once that has been asked.
    failing: Option<Vec<String>>,
}

impl Checks {
    pub fn new(project: &Project) -> Result<Checks, Failure> {
        let mut checks = Checks { all: Vec::new(), failing: None };
        let packages = || project.metadata.packages.iter();
        checks.add(project, project.flags.features.clone())?;
        if packages().any(|package| !package.features.is_empty()) {
            checks.add(project, Features::default())?;
            checks.add(project, Features { no_default_features: true, ..Features::default() })?;
            if !checks.add(project, Features { all_features: true, ..Features::default() })? {
                eprintln!(
                    "{:>12} each feature alone, since they do not build together",
                    "Checking"
                );
                for feature in packages().flat_map(|package| {
                    package.features.keys().map(|own| format!("{}/{own}", package.name))
                }) {
                    checks.add(
                        project,
                        Features { features: vec![feature], ..Features::default() },
                    )?;
                }
            }
        }
        Ok(checks)
    }

    /// Says whether the project builds with `features`.
    fn add(&mut self, project: &Project, features: Features) -> Result<bool, Failure> {
        if self.all.iter().any(|check| check.features == features) {
            return Ok(true);
        }
        for has_tests in [true, false] {
            let said = project.check(&features, has_tests)?;
            if said.errors.is_empty() {
                self.all.push(Check { features, has_tests, said });
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The types that only other features export, and that `drop` would change for their users. This
    /// must be asked before any line has moved.
    pub fn exported_elsewhere(&self, items: &mut Items) -> BTreeMap<MarkKey, Option<String>> {
        let mut found = BTreeMap::new();
        let with_more = self
            .all
            .iter()
            .filter(|check| check.features.all_features || !check.features.features.is_empty());
        for (check, id) in with_more
            .flat_map(|check| (0..items.all.len()).map(move |id| (check, id)))
            .collect::<Vec<_>>()
        {
            if !items.all[id].is_exported && items::is_exported(&items.all[id], &check.said) {
                items.all[id].is_exported = true;
                if let Some(why) = what_breaks(items, &items.all[id], Sort::Drop, true) {
                    let objection = format!("would change a type that a feature exports: {why}");
                    found.insert(Mark::on(items, id, Sort::Drop).key(), Some(objection));
                }
            }
        }
        found
    }
}

struct Fixer<'a> {
    project: &'a Project,
    checks: &'a mut Checks,
    /// The text of each file before any mark.
    originals: BTreeMap<PathBuf, (String, Library)>,
    kept: BTreeSet<&'a Mark>,
    objections: BTreeMap<MarkKey, Option<String>>,
}

impl<'a> Fixer<'a> {
    fn write(&self, marks: &BTreeSet<&Mark>) -> Result<(), Failure> {
        self.originals.iter().try_for_each(|(file, (text, library))| {
            let own: Vec<&Mark> = marks.iter().copied().filter(|mark| mark.file == *file).collect();
            replace(file, &marked(text, &own, library))
                .map_err(|error| failure(format!("cannot write {}: {error}", file.display())))
        })
    }

    /// What is wrong with the builds. A mark that earns a warning does not protect.
    fn objection(&self) -> Result<Option<String>, Failure> {
        for Check { features, has_tests, said: before } in &self.checks.all {
            let said = self.project.check(features, *has_tests)?;
            let count = |said: &Said, text: &String| {
                said.warnings.iter().filter(|(_, own)| own == text).count()
            };
            let warning = said
                .warnings
                .iter()
                .map(|(_, text)| text)
                .find(|text| count(&said, text) > count(before, text));
            let with = Some(features.arguments().join(" "))
                .filter(|all| !all.is_empty())
                .map(|all| format!(" with `{all}`"))
                .unwrap_or_default();
            let error = said.errors.first().map(|error| {
                format!("breaks the build{with}: {}", error.lines().next().unwrap_or_default())
            });
            if let Some(objection) =
                error.or(warning.map(|warning| format!("earns a warning{with}: {warning}")))
            {
                return Ok(Some(objection));
            }
        }
        Ok(None)
    }

    /// The doctests are the crate's first users. They run with as many features as build.
    fn broken_doctest(&mut self, written: &BTreeSet<&Mark>) -> Result<Option<String>, Failure> {
        let widest = self
            .checks
            .all
            .iter()
            .find(|check| check.features.all_features)
            .or(self.checks.all.first());
        let features = widest.map(|check| check.features.clone()).unwrap_or_default();
        let failing = self.project.failing_doctests(&features)?;
        if !failing.is_empty() && self.checks.failing.is_none() {
            self.write(&BTreeSet::new())?;
            self.checks.failing = Some(self.project.failing_doctests(&features)?);
            self.write(written)?;
        }
        let count = |all: &[String], name: &String| all.iter().filter(|own| *own == name).count();
        let new = failing.iter().find(|name| {
            count(&failing, name) > count(self.checks.failing.as_deref().unwrap_or_default(), name)
        });
        Ok(new.map(|name| format!("breaks the doctest of `{name}`")))
    }

    /// Keeps the marks if nothing objects, and else tries each half.
    fn try_marks(&mut self, marks: &[&'a Mark], runs_doctests: bool) -> Result<(), Failure> {
        let written = self.kept.iter().chain(marks).copied().collect();
        self.write(&written)?;
        let objection =
            if runs_doctests { self.broken_doctest(&written)? } else { self.objection()? };
        match (objection, marks) {
            (None, _) => self.kept.extend(marks),
            (Some(objection), [mark]) => {
                eprintln!(
                    "{:>12} `{}` on `{}`, which {objection}",
                    "Took back",
                    mark.text(&self.originals[&mark.file].1),
                    mark.name
                );
                self.objections.insert(mark.key(), Some(objection));
            }
            (Some(_), _) => marks
                .chunks(marks.len().div_ceil(2))
                .try_for_each(|half| self.try_marks(half, runs_doctests))?,
        }
        Ok(())
    }

    fn try_all(&mut self, marks: &'a BTreeSet<Mark>) -> Result<(), Failure> {
        // A destructor is what usually breaks a build, so those are tried apart.
        let (drops, others): (Vec<&Mark>, Vec<&Mark>) =
            marks.iter().partition(|mark| mark.sort == Sort::Drop);
        [others, drops]
            .iter()
            .filter(|marks| !marks.is_empty())
            .try_for_each(|marks| self.try_marks(marks, false))?;
        let built: Vec<&Mark> = std::mem::take(&mut self.kept).into_iter().collect();
        if built.is_empty() { Ok(()) } else { self.try_marks(&built, true) }
    }
}

/// Whether each crate that needs a mark has the attribute. If not, this says how to add it.
pub fn has_libraries(project: &Project, marks: &BTreeSet<Mark>) -> bool {
    let missing: BTreeSet<String> =
        marks.iter().filter_map(|mark| Library::of(project, &mark.file).remedy).collect();
    if !missing.is_empty() {
        eprintln!(
            "error: the marks need a dependency, so nothing was changed. Add it, and fix again:"
        );
        missing.iter().for_each(|command| eprintln!("    {command}"));
    }
    missing.is_empty()
}

/// Gives each mark, with its objection if it was taken back.
pub fn apply(
    project: &Project,
    checks: &mut Checks,
    marks: &BTreeSet<Mark>,
) -> Result<BTreeMap<MarkKey, Option<String>>, Failure> {
    let original = |mark: &Mark| {
        let text = std::fs::read_to_string(&mark.file)
            .map_err(|error| failure(format!("cannot read {}: {error}", mark.file.display())))?;
        Ok((mark.file.clone(), (text, Library::of(project, &mark.file))))
    };
    eprintln!("{:>12} {} mark{}", "Trying", marks.len(), if marks.len() == 1 { "" } else { "s" });
    let originals = marks.iter().map(original).collect::<Result<_, Failure>>()?;
    let objections = marks.iter().map(|mark| (mark.key(), None)).collect();
    let mut fixer = Fixer { project, checks, originals, kept: BTreeSet::new(), objections };
    let outcome = fixer.try_all(marks);
    fixer.write(&fixer.kept)?;
    for mark in &fixer.kept {
        let (file, text) =
            (project.relative(&mark.file), mark.text(&fixer.originals[&mark.file].1));
        eprintln!("{:>12} `{}` in {file} with `{text}`", "Marked", mark.name);
    }
    outcome.map(|()| fixer.objections)
}
