//! The findings as diagnostics. Only those that fail the audit are printed in full.

use crate::audit::findings::{Cycle, Findings, Limit, Member, Status};
use crate::audit::library::Library;
use crate::audit::marks::Mark;
use crate::audit::project::Project;

const THREAD_BYTES: usize = 2 << 20;

pub fn headline(cycle: &Cycle) -> String {
    let first = cycle.path.first().map_or("", |member| &member.name);
    let verdict = if cycle.status == Status::Open { "unprotected" } else { "unlimited" };
    format!("{verdict}{} recursion in `{first}`", if cycle.is_possible { ", possible" } else { "" })
}

fn put(mark: &Mark, project: &Project) -> String {
    let text = mark.text(&Library::of(project, &mark.file));
    format!("put `{text}` on `{}` at {}:{}", mark.name, project.relative(&mark.file), mark.line)
}

/// What there is to say of a cycle, each with its label.
pub fn remarks(cycle: &Cycle, project: &Project) -> Vec<(&'static str, String)> {
    let mut all = Vec::new();
    let names = cycle.members.iter().map(|member| &*member.name);
    let others: Vec<&str> =
        names.filter(|name| cycle.path.iter().all(|shown| shown.name != *name)).collect();
    if !others.is_empty() {
        let more = if others.len() > 5 {
            format!(" and {} more", others.len() - 5)
        } else {
            String::new()
        };
        all.push((
            "note",
            format!(
                "other rounds pass through `{}`{more}",
                others[..others.len().min(5)].join("`, `")
            ),
        ));
    }
    if cycle.is_possible {
        let doubt = "it may not be real: it passes through `dyn`, a function pointer, or generic code that nothing instantiates";
        all.push(("note", doubt.to_owned()));
    }
    if let Some(bytes) = cycle.bytes.filter(|&bytes| bytes > 0 && cycle.status == Status::Open) {
        let depth = THREAD_BYTES / bytes;
        all.push(("note", format!("a round takes at least {bytes} bytes in a debug build, so a 2 MiB thread overflows by depth {depth}")));
    }
    all.extend(cycle.reason.clone().map(|reason| ("cause", reason)));
    all.extend(cycle.marks.iter().map(|mark| ("help", put(mark, project))));
    all.extend(cycle.edit.clone().map(|edit| ("help", edit)));
    for Limit { function: Member { name, file, line }, attribute } in &cycle.limits {
        let panics = if attribute.contains("on_overflow") {
            ""
        } else {
            "; add `on_overflow = ..` to return a value in place of the panic"
        };
        all.push((
            "limit",
            format!("put `{attribute}` on `{name}` at {}:{line}{panics}", file.display()),
        ));
    }
    all
}

fn diagnostic(cycle: &Cycle, project: &Project) -> String {
    let mut text = format!("warning: {}\n", headline(cycle));
    for (index, Member { file, line, .. }) in cycle.path.iter().enumerate() {
        let source = std::fs::read_to_string(project.root.join(file)).unwrap_or_default();
        let written = source.lines().nth(line.wrapping_sub(1)).unwrap_or_default().trim();
        let shown: String = written.chars().filter(|c| !c.is_control()).take(120).collect();
        let next = &cycle.path[(index + 1) % cycle.path.len()].name;
        text += &format!(
            "   --> {}:{line}\n{line:>5} | {shown}\n      | leads to `{next}`\n",
            file.display()
        );
    }
    text.extend(
        remarks(cycle, project)
            .into_iter()
            .map(|(label, remark)| format!("      = {label}: {remark}\n")),
    );
    text
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn summary(findings: &Findings) -> String {
    let with = |status: Status| findings.cycles.iter().filter(move |cycle| cycle.status == status);
    let counts = Status::ALL.map(|status| format!("{} {}", with(status).count(), status.name()));
    let mut lines =
        vec![format!("{}: {}", counted(findings.cycles.len(), "cycle"), counts.join(", "))];
    let depths: Vec<Option<usize>> = with(Status::Contained).map(|cycle| cycle.depth).collect();
    lines.extend(depths.iter().min().map(|least| match least {
        Some(depth) => format!(
            "The contained cycles have stack for a depth of about {depth} in a debug build."
        ),
        None => "The depth of a contained cycle depends on the size of its `stack`.".to_owned(),
    }));
    let unlimited = findings.cycles.iter().filter(|cycle| {
        cycle.lacks_limit && cycle.status != Status::Accepted && !findings.fails_for(cycle)
    });
    lines.extend(Some(unlimited.count()).filter(|&count| count > 0).map(|count| {
        format!("Deep input can still use up memory in {}. `--require-limit` says where `max_depth` goes.", counted(count, "cycle"))
    }));
    if let (reached @ 1.., open) = findings.foreign {
        lines.push(format!(
            "The workspace reaches {} in dependencies, {open} open. `--dependencies` lists them.",
            counted(reached, "cycle")
        ));
    }
    let unchecked = [
        (findings.unchecked.unparsed_files, "file", "that could not be parsed"),
        (findings.unchecked.uncompiled_functions, "function", "that this build leaves out"),
        (findings.unchecked.unknown_calls, "call", "in generic code that could not be followed"),
    ];
    let unchecked: Vec<String> = unchecked
        .iter()
        .filter(|(count, ..)| *count > 0)
        .map(|(count, noun, rest)| format!("{} {rest}", counted(*count, noun)))
        .collect();
    lines.extend((!unchecked.is_empty()).then(|| format!("Unchecked: {}.", unchecked.join(", "))));
    lines.join("\n") + "\n"
}

pub fn report(findings: &Findings, project: &Project) -> String {
    let failing = findings.cycles.iter().filter(|cycle| findings.fails_for(cycle));
    let mut parts: Vec<String> = failing.map(|cycle| diagnostic(cycle, project)).collect();
    if !findings.stacks.is_empty() {
        let lines: String =
            findings.stacks.iter().map(|mark| format!("      {}\n", put(mark, project))).collect();
        parts.push(format!("help: a larger stack keeps what cannot be marked from overflowing in your own functions:\n{lines}"));
    }
    parts.push(summary(findings));
    parts.join("\n")
}
