//! The findings that fail the audit, for services that show them beside the code.

use super::text::{headline, remarks, summary};
use crate::audit::findings::{Cycle, Findings, Member, Status};
use crate::audit::project::Project;
use serde_json::{Value, json};

const RULES: [(&str, &str); 2] = [
    ("unprotected-recursion", "This recursion can overflow the stack."),
    ("unlimited-recursion", "This recursion has no `max_depth`."),
];

fn message(cycle: &Cycle, project: &Project) -> String {
    let remarks =
        remarks(cycle, project).into_iter().map(|(label, remark)| format!("\n{label}: {remark}"));
    headline(cycle) + &remarks.collect::<String>()
}

/// The path of a member's file from the top of the repository, which may lie above the workspace.
fn in_repository(member: &Member, project: &Project) -> String {
    let (file, top) = (
        project.root.join(&member.file),
        project.root.ancestors().find(|folder| folder.join(".git").exists()),
    );
    let file = file.strip_prefix(top.unwrap_or(&project.root)).unwrap_or(&file);
    file.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// `text` with each byte that `is_plain` rejects as `%XX`.
fn escaped(text: &str, is_plain: &dyn Fn(char) -> bool) -> String {
    let escape = |c: char| match is_plain(c) {
        true => c.to_string(),
        false => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    text.chars().map(escape).collect()
}

pub fn github(findings: &Findings, project: &Project) -> String {
    let annotation = |cycle: &Cycle| {
        let first = cycle.path.first()?;
        let file = escaped(&in_repository(first, project), &|c| !"%\r\n:,".contains(c));
        let message = escaped(&message(cycle, project), &|c| !"%\r\n".contains(c));
        Some(format!("::error file={file},line={},title=cps audit::{message}\n", first.line.max(1)))
    };
    let failing = findings.cycles.iter().filter(|cycle| findings.fails_for(cycle));
    failing.filter_map(annotation).collect::<String>() + &summary(findings)
}

pub fn sarif(findings: &Findings, project: &Project) -> String {
    let location = |member: &Member| {
        let path = in_repository(member, project);
        let uri = escaped(&path, &|c| c.is_ascii_alphanumeric() || "/-._~".contains(c));
        let uri = if std::path::Path::new(&path).is_absolute() {
            format!("file:///{}", uri.trim_start_matches('/'))
        } else {
            uri
        };
        json!({
            "physicalLocation": { "artifactLocation": { "uri": uri }, "region": { "startLine": member.line.max(1) } },
            "logicalLocations": [{ "fullyQualifiedName": member.name }],
        })
    };
    let result = |cycle: &Cycle| {
        let steps: Value =
            cycle.path.iter().map(|member| json!({ "location": location(member) })).collect();
        json!({
            "ruleId": RULES[usize::from(cycle.status != Status::Open)].0,
            "level": "error",
            "message": { "text": message(cycle, project) },
            "locations": cycle.path.iter().take(1).map(location).collect::<Value>(),
            "codeFlows": [{ "threadFlows": [{ "locations": steps }] }],
        })
    };
    let rules = RULES.map(|(id, text)| json!({ "id": id, "shortDescription": { "text": text } }));
    let results: Value =
        findings.cycles.iter().filter(|cycle| findings.fails_for(cycle)).map(result).collect();
    let report = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "cps audit", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "results": results,
            "properties": { "summary": summary(findings) },
        }],
    });
    format!("{report:#}\n")
}
