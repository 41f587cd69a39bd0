//! The findings as JSON, which is also the format of a baseline.

use crate::audit::findings::{Cycle, Findings, Limit, Member, Status};
use crate::audit::library::Library;
use crate::audit::marks::Mark;
use crate::audit::project::Project;
use serde_json::{Value, json};

pub const FORMAT_VERSION: u64 = 1;

fn member(member: &Member) -> Value {
    json!({ "name": member.name, "file": member.file, "line": member.line })
}

pub fn report(findings: &Findings, project: &Project) -> String {
    let mark = |mark: &Mark| {
        let text = mark.text(&Library::of(project, &mark.file));
        json!({ "name": mark.name, "file": project.relative(&mark.file), "line": mark.line, "mark": text })
    };
    let limit = |Limit { function, attribute }: &Limit| json!({ "name": function.name, "file": function.file, "line": function.line, "mark": attribute });
    let cycle = |cycle: &Cycle| {
        json!({
            "protected": cycle.status <= Status::Protected,
            "possible": cycle.is_possible,
            "accepted": cycle.status == Status::Accepted,
            "members": cycle.members.iter().map(member).collect::<Value>(),
            "path": cycle.path.iter().map(member).collect::<Value>(),
            "marks": cycle.marks.iter().map(mark).collect::<Value>(),
            "stack_bytes": cycle.bytes,
            "status": cycle.status.name(),
            "reason": cycle.reason,
            "edit": cycle.edit,
            "depth": cycle.depth,
            "lacks_limit": cycle.lacks_limit,
            "limits": cycle.limits.iter().map(limit).collect::<Value>(),
        })
    };
    let unchecked = &findings.unchecked;
    let report = json!({
        "version": FORMAT_VERSION,
        "cycles": findings.cycles.iter().map(cycle).collect::<Value>(),
        "stacks": findings.stacks.iter().map(mark).collect::<Value>(),
        "dependencies": { "reached": findings.foreign.0, "open": findings.foreign.1 },
        "unchecked": {
            "files": unchecked.unparsed_files,
            "functions": unchecked.uncompiled_functions,
            "calls": unchecked.unknown_calls,
        },
    });
    format!("{report:#}\n")
}
