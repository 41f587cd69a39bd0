//! Compiles many programs in one file, in every variant, and compares each with its plain twin.

use super::programs::Program;
use super::source::{Case, VARIANTS, adapted, source_of};
use crate::support::rustc;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

#[derive(Default)]
pub struct Verdict {
    /// The compiler's first error, by variant.
    pub refusals: BTreeMap<&'static str, String>,
    /// Whether the attribute used the machine, if the program recursed.
    pub on_machine: Option<bool>,
    /// The variants that ran.
    pub ran: Vec<&'static str>,
    /// The variant that went wrong, and how.
    pub fault: Option<(&'static str, String)>,
}

/// The lines of the batch that a diagnostic points to.
fn lines(diagnostic: &Value, found: &mut Vec<usize>) {
    if diagnostic["file_name"].as_str().is_some_and(|name| name.ends_with("batch.rs")) {
        found.extend(diagnostic["line_start"].as_u64().map(|line| line as usize));
    }
    let inner = diagnostic.as_object().into_iter().flat_map(|object| object.values());
    inner.chain(diagnostic.as_array().into_iter().flatten()).for_each(|inner| lines(inner, found));
}

/// A user may have forbidden any lint, so the attribute must not trip one that the plain program
/// does not.
fn note_new_lints(diagnostics: &[Value], cases: &[Case], verdicts: &mut [Verdict]) {
    let mut lints = BTreeMap::new();
    for diagnostic in diagnostics {
        let mut found = Vec::new();
        lines(&diagnostic["spans"], &mut found);
        for (&case, lint) in found.iter().filter_map(|line| {
            cases.get(line.wrapping_sub(2)).zip(diagnostic["code"]["code"].as_str())
        }) {
            lints.insert((case, lint), &diagnostic["message"]);
        }
    }
    for (&((program, variant), lint), message) in &lints {
        let name = VARIANTS[variant].0;
        if matches!(name, "attribute" | "segments") && !lints.contains_key(&((program, 0), lint)) {
            verdicts[program].fault = Some((name, format!("a new lint: {message}")));
        }
    }
}

struct Batch<'a> {
    programs: &'a [Program],
    edition: &'a str,
    source: PathBuf,
    verdicts: Vec<Verdict>,
}

impl Batch<'_> {
    /// Builds the variants `names` of the valid programs, and gives the cases that compile. A
    /// warning of the macros counts as a refusal too.
    fn build(&mut self, names: &[&str], flags: &[&str]) -> Vec<Case> {
        let is_wanted = |&(program, variant): &Case| {
            let name = VARIANTS[variant].0;
            (name == "plain" || names.contains(&name))
                && !self.verdicts[program].refusals.contains_key("plain")
                && adapted(name, &self.programs[program]).is_some()
        };
        let mut cases: Vec<Case> = (0..self.programs.len())
            .flat_map(|program| (0..VARIANTS.len()).map(move |variant| (program, variant)))
            .filter(is_wanted)
            .collect();
        loop {
            std::fs::write(&self.source, source_of(self.programs, &cases)).unwrap();
            let compiled = rustc(&self.source, self.edition)
                .args(["--error-format=json", "--json=diagnostic-short", "-Ccodegen-units=1"])
                .args(["-Cdebug-assertions=off", "-Coverflow-checks=on"])
                .args(flags)
                .args(cfg!(feature = "serde").then_some("--cfg=saves"))
                .output()
                .unwrap();
            let reported = serde_json::Deserializer::from_slice(&compiled.stderr);
            let diagnostics: Vec<Value> = reported.into_iter().flatten().collect();
            let failed = self.note_refusals(&diagnostics, &cases);
            if compiled.status.success() {
                note_new_lints(&diagnostics, &cases, &mut self.verdicts);
                return cases;
            }
            assert!(!failed.is_empty(), "{}", String::from_utf8_lossy(&compiled.stderr));
            cases.retain(|case| !failed.contains(case) && !failed.contains(&(case.0, 0)));
        }
    }

    /// Gives the cases that have an error.
    fn note_refusals(&mut self, diagnostics: &[Value], cases: &[Case]) -> Vec<Case> {
        let mut failed = Vec::new();
        for diagnostic in diagnostics {
            let (is_error, mut found) = (diagnostic["level"] != "warning", Vec::new());
            if is_error || diagnostic["code"]["code"] == "deprecated" {
                lines(diagnostic, &mut found);
            }
            let message = diagnostic["message"].as_str().unwrap_or_default();
            for &case in found.iter().filter_map(|line| cases.get(line.wrapping_sub(2))) {
                let (verdict, name) = (&mut self.verdicts[case.0], VARIANTS[case.1].0);
                verdict.refusals.entry(name).or_insert_with(|| message.to_owned());
                failed.extend(is_error.then_some(case));
                if (message.contains("panicked") && !message.starts_with("evaluation panicked"))
                    || message.contains("failed its own check")
                    || matches!(name, "attribute" | "segments")
                    || (name == "pinned" && is_error)
                {
                    verdict.fault = Some((name, format!("refused: {message}")));
                }
            }
        }
        failed
    }

    fn run(&mut self, cases: &[Case]) {
        let mut seen: Vec<String> = Vec::new();
        while seen.len() < cases.len() {
            let mut program = Command::new(self.source.with_extension("bin"));
            let run = program.arg(seen.len().to_string()).output().unwrap();
            seen.extend(String::from_utf8_lossy(&run.stdout).lines().map(str::to_owned));
            seen.extend((!run.status.success()).then(|| format!("unknown crashed {}", run.status)));
        }
        for (&(program, variant), seen) in cases.iter().zip(&seen) {
            let (verdict, name) = (&mut self.verdicts[program], VARIANTS[variant].0);
            let (shape, difference) = seen.split_once(' ').unwrap_or_default();
            if verdict.refusals.contains_key(name) {
                continue;
            }
            verdict.ran.push(name);
            if !difference.is_empty() {
                verdict.fault = Some((name, difference.replace(" | ", "\n  ")));
            } else if name == "attribute" && shape != "unknown" {
                verdict.on_machine = Some(shape == "flat");
            }
        }
    }
}

pub fn judge(programs: &[Program], edition: &str) -> Vec<Verdict> {
    let folder = tempfile::tempdir().unwrap();
    let verdicts = programs.iter().map(|_| Verdict::default()).collect();
    let mut batch = Batch { programs, edition, source: folder.path().join("batch.rs"), verdicts };
    batch.build(&[], &["--emit=metadata"]);
    // One error makes rustc start again, so the variants that are often refused are built apart.
    let steps: &[&str] = if cfg!(feature = "serde") { &["saved", "stepped"] } else { &[] };
    for names in [&["attribute", "segments", "pinned"], &["cps"][..], steps] {
        if !names.is_empty() {
            let cases = batch.build(names, &[]);
            batch.run(&cases);
        }
    }
    batch.verdicts
}
