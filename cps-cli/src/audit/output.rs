//! Prints the cycles as diagnostics or as JSON, and reads that JSON back as a baseline.

use super::cycles::{Cycle, Member};
use crate::source::{Failure, failure};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

const FORMAT_VERSION: u64 = 1;
const THREAD_BYTES: usize = 2 << 20;

fn portable(file: &Path) -> String {
    file.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn json(cycles: &[Cycle], root: &Path) -> String {
    let member = |member: &Member| {
        json!({
            "name": member.name, "file": portable(&member.file), "line": member.line
        })
    };
    let cycle = |cycle: &Cycle| {
        let marks = cycle.marks.iter().map(|mark| {
            json!({
                "name": mark.name,
                "file": portable(mark.file.strip_prefix(root).unwrap_or(&mark.file)),
                "line": mark.line,
                "mark": mark.text("cps")
            })
        });
        json!({
            "protected": cycle.is_protected,
            "possible": cycle.is_possible,
            "accepted": cycle.is_accepted,
            "members": cycle.members.iter().map(member).collect::<Value>(),
            "path": cycle.path.iter().map(member).collect::<Value>(),
            "marks": marks.collect::<Value>(),
            "stack_bytes": cycle.bytes,
        })
    };
    format!(
        "{:#}\n",
        json!({ "version": FORMAT_VERSION, "cycles": cycles.iter().map(cycle).collect::<Value>() })
    )
}

fn diagnostic(cycle: &Cycle, root: &Path) -> Result<String, std::fmt::Error> {
    let (level, verdict) = match (cycle.is_protected, cycle.is_accepted) {
        (true, _) => ("note", "protected"),
        (_, true) => ("note", "accepted"),
        _ => ("warning", "unprotected"),
    };
    let first = cycle.path.first().map_or("", |member| &member.name);
    let mut text = format!(
        "{level}: {verdict}{} recursion in `{first}`\n",
        if cycle.is_possible { ", possible" } else { "" }
    );
    for (index, Member { file, line, .. }) in cycle.path.iter().enumerate() {
        let source = std::fs::read_to_string(root.join(file)).unwrap_or_default();
        let shown: String = source
            .lines()
            .nth(line.wrapping_sub(1))
            .unwrap_or_default()
            .trim()
            .chars()
            .filter(|c| !c.is_control())
            .take(120)
            .collect();
        let next = &cycle.path[(index + 1) % cycle.path.len()].name;
        writeln!(
            text,
            "   --> {}:{line}\n{line:>5} | {shown}\n      | leads to `{next}`",
            portable(file)
        )?;
    }
    let others: Vec<&str> = cycle
        .members
        .iter()
        .map(|member| &*member.name)
        .filter(|name| cycle.path.iter().all(|shown| shown.name != *name))
        .collect();
    if !others.is_empty() {
        let more = if others.len() > 5 {
            format!(" and {} more", others.len() - 5)
        } else {
            String::new()
        };
        writeln!(
            text,
            "      = note: other rounds pass through `{}`{more}",
            others[..others.len().min(5)].join("`, `")
        )?;
    }
    let mut say = |kind: &str, what: &str| writeln!(text, "      = {kind}: {what}");
    if cycle.is_possible {
        let doubt = "it may not be real: it passes through `dyn`, a function pointer, or generic \
            code that nothing instantiates";
        say("note", doubt)?;
    }
    if let Some(bytes) = cycle.bytes.filter(|&bytes| bytes > 0 && !cycle.is_protected) {
        let depth = THREAD_BYTES / bytes;
        let cost = format!(
            "a round takes at least {bytes} bytes in a debug build, so a 2 MiB thread overflows by \
             depth {depth}"
        );
        say("note", &cost)?;
    }
    for mark in &cycle.marks {
        let file = portable(mark.file.strip_prefix(root).unwrap_or(&mark.file));
        say(
            "help",
            &format!("put `{}` on `{}` at {file}:{}", mark.text("cps"), mark.name, mark.line),
        )?;
    }
    if !cycle.is_curable {
        let reason = "no further mark can protect it: its code is made by a macro, is `const`, is \
            not yours, or did not build or gain protection with a mark. Use `cps::Deep` for a \
            type, mark the whole module on a target without segments, or accept it with \
            `--baseline`";
        say("note", reason)?;
    }
    Ok(text)
}

pub fn text(cycles: &[Cycle], root: &Path) -> String {
    let protected = cycles.iter().filter(|cycle| cycle.is_protected).count();
    let accepted = cycles.iter().filter(|cycle| cycle.is_accepted && !cycle.is_protected).count();
    let mut parts: Vec<String> =
        cycles.iter().filter_map(|cycle| diagnostic(cycle, root).ok()).collect();
    parts.push(format!(
        "{} cycles: {} unprotected, {protected} protected, {accepted} accepted\n",
        cycles.len(),
        cycles.len() - protected - accepted
    ));
    parts.join("\n")
}

/// The members of each known cycle, by file and name. Lines may have moved.
#[derive(Default)]
pub struct Baseline(Vec<BTreeSet<(String, String)>>);

impl Baseline {
    pub fn read(file: &Path) -> Result<Baseline, Failure> {
        let unusable = |reason: &dyn std::fmt::Display| {
            failure(format!(
                "cannot use {} as a baseline: {reason}. Write one with `cps audit --json > FILE`",
                file.display()
            ))
        };
        let bytes = std::fs::read(file).map_err(|error| unusable(&error))?;
        let text = cps_compiler::text::decode(bytes).ok_or_else(|| unusable(&"it is not text"))?;
        let document: Value = serde_json::from_str(&text).map_err(|error| unusable(&error))?;
        if document["version"] != FORMAT_VERSION {
            return Err(unusable(&format!(
                "its version is {}, and this program reads {FORMAT_VERSION}",
                document["version"]
            )));
        }
        let member = |member: &Value| {
            Some((member["file"].as_str()?.to_owned(), member["name"].as_str()?.to_owned()))
        };
        // A cycle that has lost its protection is a new finding.
        let open = document["cycles"]
            .as_array()
            .map(|cycles| cycles.iter().filter(|cycle| cycle["protected"] != true));
        let cycles = open.and_then(|open| {
            open.map(|cycle| cycle["members"].as_array()?.iter().map(member).collect()).collect()
        });
        cycles.map(Baseline).ok_or_else(|| unusable(&"it does not list cycles with their members"))
    }

    pub fn accepts(&self, cycle: &Cycle) -> bool {
        self.0.iter().any(|known| {
            cycle
                .members
                .iter()
                .all(|member| known.contains(&(portable(&member.file), member.name.clone())))
        })
    }
}
