//! Compiles many programs in one file, in every variant, and compares each with its plain twin.

use super::programs::Program;
use crate::support::rustc;
use std::collections::BTreeMap;
use std::process::Command;

/// The name of each variant, and what goes before and after the marked item.
const VARIANTS: [(&str, &str, &str); 7] = [
    ("plain", "", ""),
    ("cps", "cps::cps! {", "}"),
    ("attribute", "#[cps::stack_safe(OPTIONS)]", ""),
    ("segments", "#[cps::stack_safe(engine = \"segments\")]", ""),
    // With `max_bytes` no level is native, and what the machine does not take runs on `pinned`.
    ("pinned", "#[cps::rt::stack_safe_without_segments(max_bytes = 1 << 28)]", ""),
    ("saved", "cps::cps! {", "}"),
    ("stepped", "cps::cps! { #![cps(engine = \"pinned\")]", "}"),
];

/// The marked item and the entry of a variant. Two of them run `f0` as a machine, a step at a time,
/// and only take programs of free functions.
fn adapted(name: &str, Program { marked, entry, .. }: &Program) -> Option<(String, String)> {
    let options = match name {
        "saved" if cfg!(feature = "serde") => "machine = start, restore = restore",
        "stepped" => "machine = start",
        _ => return (name != "saved").then(|| (marked.clone(), entry.clone())),
    };
    let (path, arguments) = entry.split_once("f0(").filter(|_| !marked.starts_with("impl"))?;
    let (arguments, state) = arguments.rsplit_once("&mut ")?;
    let entry = format!("{name}!({path}start, {path}restore, ({arguments}), ({state})");
    Some((marked.replace("pub fn f0", &format!("#[cps({options})] pub fn f0")), entry))
}

/// Each case declares these itself, since it adds methods to them.
const OWN_TYPES: &str = "pub struct Walker { state: State } pub struct Node(G); static ROOT: Node \
    = Node(G(1)); impl Node { fn next(&self) -> &Node { self.0.id(); self } fn other(&self) -> \
    &Other { self.0.id(); &OTHER } }";

/// Defines an item that holds fragments, each of which would come apart without its grouping.
const FRAGMENTS: &str = "macro_rules! define { ($sum:expr, $cast:expr, $either:expr, $range:expr) \
    => { ITEM } } define!(log('m', 1) + 2, 300_u32 as u8, log('m', 0) == 0 || log('m', 1) == 0, \
    0..log('m', 2));";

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
fn lines(diagnostic: &serde_json::Value, found: &mut Vec<usize>) {
    if diagnostic["file_name"].as_str().is_some_and(|name| name.ends_with("batch.rs")) {
        found.extend(diagnostic["line_start"].as_u64().map(|line| line as usize));
    }
    let inner = diagnostic.as_object().into_iter().flat_map(|object| object.values());
    inner.chain(diagnostic.as_array().into_iter().flatten()).for_each(|inner| lines(inner, found));
}

/// A user may have forbidden any lint, so the attribute must not trip one that the plain program
/// does not.
fn note_new_lints(
    diagnostics: &[serde_json::Value],
    cases: &[(usize, usize)],
    verdicts: &mut [Verdict],
) {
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

pub fn judge(programs: &[Program], edition: &str) -> Vec<Verdict> {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("batch.rs");
    let mut verdicts: Vec<Verdict> = programs.iter().map(|_| Verdict::default()).collect();
    let mut cases: Vec<(usize, usize)> = (0..programs.len())
        .flat_map(|program| (0..VARIANTS.len()).map(move |variant| (program, variant)))
        .filter(|&(program, variant)| adapted(VARIANTS[variant].0, &programs[program]).is_some())
        .collect();
    loop {
        // Each case is one line, after the first.
        let module = |&(program, variant): &(usize, usize)| {
            let ((name, before, after), Program { macros, options, .. }) =
                (VARIANTS[variant], &programs[program]);
            let (marked, entry) = adapted(name, &programs[program]).unwrap();
            let item = format!(
                "{} {} {after}",
                before.replace("OPTIONS", options),
                marked.replace('\n', " ")
            );
            let item = if marked.contains('$') { FRAGMENTS.replace("ITEM", &item) } else { item };
            format!(
                "mod {name}{program} {{ use crate::*; {OWN_TYPES} {macros} {item} pub fn entry(n: \
                 u32) -> Result<u32, u32> {{ {entry} }} }}\n"
            )
        };
        let entry = |&(program, variant): &(usize, usize)| {
            format!("({program}, plain{program}::entry, {}{program}::entry),", VARIANTS[variant].0)
        };
        let (modules, entries): (String, String) =
            cases.iter().map(|case| (module(case), entry(case))).unzip();
        let text = format!(
            "#![allow(unconditional_panic, dead_code, unused_macros)] #![deny(deprecated)] {0}\n{modules}fn \
             main() {{ run(&[{entries}]) }}\n{1}",
            include_str!("macros.rs").replace('\n', " "),
            include_str!("prelude.rs")
        );
        std::fs::write(&source, text).unwrap();
        let compiled = rustc(&source, edition)
            .args([
                "--error-format=json", "--json=diagnostic-short", "-Ccodegen-units=1",
                "-Cdebug-assertions=off", "-Coverflow-checks=on",
            ])
            .args(cfg!(feature = "serde").then_some("--cfg=saves"))
            .output()
            .unwrap();
        let diagnostics: Vec<serde_json::Value> =
            serde_json::Deserializer::from_slice(&compiled.stderr).into_iter().flatten().collect();
        if compiled.status.success() {
            note_new_lints(&diagnostics, &cases, &mut verdicts);
            break;
        }
        let mut refused = Vec::new();
        for diagnostic in diagnostics.iter().filter(|diagnostic| diagnostic["level"] != "warning") {
            let mut found = Vec::new();
            lines(diagnostic, &mut found);
            for &(program, variant) in
                found.iter().filter_map(|line| cases.get(line.wrapping_sub(2)))
            {
                verdicts[program].refusals.entry(VARIANTS[variant].0).or_insert_with(|| {
                    diagnostic["message"].as_str().unwrap_or_default().to_owned()
                });
                refused.push((program, variant));
            }
        }
        assert!(!refused.is_empty(), "rustc failed: {}", String::from_utf8_lossy(&compiled.stderr));
        cases.retain(|&(program, variant)| {
            !refused.contains(&(program, variant)) && !refused.contains(&(program, 0))
        });
    }

    let mut seen: Vec<String> = Vec::new();
    while seen.len() < cases.len() {
        let run = Command::new(source.with_extension("bin"))
            .arg(seen.len().to_string())
            .output()
            .unwrap();
        seen.extend(String::from_utf8_lossy(&run.stdout).lines().map(str::to_owned));
        seen.extend((!run.status.success()).then(|| format!("unknown crashed {}", run.status)));
    }
    for (&(program, variant), seen) in cases.iter().zip(&seen) {
        let (name, (shape, difference)) =
            (VARIANTS[variant].0, seen.split_once(' ').unwrap_or_default());
        verdicts[program].ran.push(name);
        if !difference.is_empty() {
            verdicts[program].fault = Some((name, difference.replace(" | ", "\n  ")));
        } else if name == "attribute" && shape != "unknown" {
            verdicts[program].on_machine = Some(shape == "flat");
        }
    }
    for verdict in verdicts.iter_mut().filter(|verdict| !verdict.refusals.contains_key("plain")) {
        let is_fault = |(name, message): &(&&str, &String)| {
            message.contains("panicked")
                || message.contains("failed its own check")
                || matches!(**name, "attribute" | "segments")
                || (**name == "pinned" && !message.starts_with("use of deprecated"))
        };
        let refusal = verdict
            .refusals
            .iter()
            .find(is_fault)
            .map(|(name, message)| (*name, format!("refused: {message}")));
        verdict.fault = verdict.fault.take().or(refusal);
    }
    verdicts
}
