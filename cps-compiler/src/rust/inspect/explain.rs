//! What `cps explain` says of each marked function, as JSON and in words.

use super::{GroupReport, Inspection};
use crate::machine::{Machine, Piece};
use crate::rust::syntax::Engine;
use serde_json::{Value, json};
use std::fmt::Write;

fn engine_name(group: &GroupReport) -> &'static str {
    match group.engine {
        Some(Engine::Machine) => "machine",
        Some(Engine::Segments) => "segments",
        Some(Engine::Pinned) => "pinned",
        None if group.is_unprotected => "unprotected",
        None => "refused",
    }
}

fn explanation(
    source: &str,
    group: &GroupReport,
    (name, at): &(String, proc_macro2::LineColumn),
) -> Value {
    let own = |frame: &&Piece| name.rsplit("::").next() == Some(&frame.function);
    let frames = group.machine.iter().flat_map(Machine::frames).filter(own);
    let line =
        |number: usize| source.lines().nth(number.saturating_sub(1)).unwrap_or_default().trim();
    let mut explained = json!({
        "function": name,
        "line": at.line,
        "cycle": group.functions.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        "engine": engine_name(group),
        "conditions": group.conditions,
        "registers": group.registers,
        "frames": frames.map(|frame| json!(
            {
                "name": frame.name.to_string(),
                "line": frame.span.start().line,
                "holds": frame.holds()
            }
        )).collect::<Vec<_>>(),
        "obstacle": group.obstacle.as_ref().map(|(at, message)| json!(
            {
                "line": at.line,
                "column": at.column + 1,
                "source": line(at.line),
                "message": message
            }
        )),
    });
    if !group.protected_if.is_empty() {
        explained["protected_if"] = json!(group.protected_if);
    }
    explained
}

/// For each function of `source`, in its order.
pub fn explanations(source: &str, inspection: &Inspection) -> Vec<Value> {
    let mut functions: Vec<Value> = inspection
        .groups
        .iter()
        .flat_map(|group| {
            group.functions.iter().map(|function| explanation(source, group, function))
        })
        .collect();
    functions.sort_by_key(|function| function["line"].as_u64());
    functions.dedup_by(|a, b| a["function"] == b["function"] && a["line"] == b["line"]);
    functions
}

pub fn in_words(function: &Value, file: &str) -> String {
    let word = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let joined = |value: &Value| {
        Some(list(value).iter().map(word).collect::<Vec<_>>().join(", "))
            .filter(|all| !all.is_empty())
            .unwrap_or_else(|| "nothing".to_owned())
    };
    let mut text = format!("{} ({file}:{})\n", word(&function["function"]), function["line"]);
    let mut row = |label: &str, value: String| _ = writeln!(text, "  {label:<10} {value}");
    row("cycle", joined(&function["cycle"]));
    row("engine", word(&function["engine"]));
    list(&function["conditions"]).iter().for_each(|condition| row("provided", word(condition)));
    for condition in list(&function["protected_if"]) {
        row("warning", format!("this recursion is not protected, unless {}", word(&condition)));
    }
    if !list(&function["registers"]).is_empty() {
        row("registers", joined(&function["registers"]));
    }
    for frame in list(&function["frames"]) {
        row(
            "frame",
            format!(
                "{} (line {}) holds {}",
                word(&frame["name"]),
                frame["line"],
                joined(&frame["holds"])
            ),
        );
    }
    if let obstacle @ Value::Object(_) = &function["obstacle"] {
        row(&format!("line {}", obstacle["line"]), word(&obstacle["source"]));
        row("why", word(&obstacle["message"]));
    }
    text
}
