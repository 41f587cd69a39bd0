//! What the page's worker calls for each edit.

use cps_compiler::calculus::{Program, Settings, Syntax, lesson, machine::Limits, with_stack};
use cps_compiler::machine::print::Diagram;
use cps_compiler::rust::{Edition, Segments, inspect::{continuations, inspect}};
use cps_compiler::text::format;
use serde_json::{Value, json};
use wasm_bindgen::prelude::wasm_bindgen;

/// For each stage, so that a program which never ends still shows its first steps soon.
const MAX_STEPS: u64 = 300_000;

/// The stages as JSON, or an object with an `error`.
#[wasm_bindgen]
pub fn compile(text: &str, syntax: &str) -> String {
    let calculus = |syntax| match Program::read(text, syntax) {
        Ok(program) => lesson::stages(
            program,
            text,
            &Settings { width: 72, ..Settings::default() },
            &Limits { steps: Some(MAX_STEPS), memory: None },
        ),
        Err(diagnostic) => lesson::error(text, diagnostic),
    };
    let located = |error: syn::Error| {
        json!({
            "error": format!("line {}: {error}", error.span().start().line)
        })
    };
    let stages = with_stack(|| match syntax {
        "rust" => rust(text).unwrap_or_else(located),
        "eopl" => calculus(Syntax::Eopl),
        "cps" => calculus(Syntax::Appel),
        _ => calculus(Syntax::Scheme),
    });
    stages.to_string()
}

/// The name of each view of a Rust function, and what it shows.
const RUST_STAGES: [(&str, &str); 5] = [
    ("source", "This is the Rust as it was written. Without a mark, it is taken to stand in cps!."),
    (
        "frames",
        "Each continuation became a variant that holds what it still needs. The machine pushes \
         these in place of native frames.",
    ),
    (
        "cps",
        "Each call that waits is given the rest of the function as a closure. Those closures are \
         what the frames are made from.",
    ),
    (
        "diagram",
        "These are the states of the machine and the moves between them. The text is Mermaid, and \
         is drawn above it.",
    ),
    (
        "expansion",
        "This is what the macro gives to rustc, without the code that only has it check \
         something. It is a loop, so it takes no native stack.",
    ),
];

fn rust(text: &str) -> syn::Result<Value> {
    let file: syn::File = syn::parse_str(text)?;
    let is_marked = text.contains("cps!") || text.contains("stack_safe");
    let tokens = if is_marked { quote::quote!(#file) } else { quote::quote!(cps::cps! { #file }) };
    let inspection = inspect(tokens.clone(), None, Edition::E2024, false, Segments::Native);
    if let Some(error) = inspection.errors.into_iter().next() {
        return Err(error);
    }
    let machines = || inspection.groups.iter().filter_map(|group| group.machine.as_ref());
    let texts = [
        text.to_owned(),
        machines().map(|machine| machine.table()).collect(),
        continuations(tokens, Edition::E2024).unwrap_or_else(|error| format!("// {error}\n")),
        machines().map(|machine| machine.diagram(Diagram::Mermaid)).collect(),
        format(inspection.expanded),
    ];
    let stage = |((name, about), text)| json!({ "name": name, "about": about, "pieces": [text] });
    Ok(json!({ "stages": RUST_STAGES.into_iter().zip(texts).map(stage).collect::<Value>() }))
}
