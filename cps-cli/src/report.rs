//! `cps report`: one page that needs nothing else.

use crate::calculus::Loaded;
use crate::source::Failure;
use cps_compiler::calculus::{Stage, capture};
use serde_json::{Value, json};
use std::path::Path;

const MAX_STATES: u64 = 2000;

pub fn write(mut loaded: Loaded, path: &Path) -> Result<String, Failure> {
    if std::fs::canonicalize(path).is_ok_and(|page| {
        std::fs::canonicalize(&loaded.source.name).is_ok_and(|program| page == program)
    }) {
        return Err(Failure::Usage(
            "error: the page would overwrite the program; give `-o` another name".to_owned(),
        ));
    }
    let stage = |stage: Stage| Ok(json!({ "name": stage.name(), "text": loaded.text(stage)? }));
    let mut stages = loaded.stages().map(stage).collect::<Result<Vec<Value>, Failure>>()?;
    stages.insert(0, json!({ "name": "source", "text": loaded.source.text }));

    loaded.program.close();
    let (mut machine, mut states) =
        (loaded.program.transform(Stage::Ck, &loaded.settings).machine(), Vec::new());
    let mut observer = |machine: &cps_compiler::calculus::machine::Machine| {
        let state = machine.snapshot();
        states.push(json!(
            {
                "isValue": state.is_value,
                "focus": state.focus,
                "environment": state.environment,
                "frames": state.frames,
                "depth": state.depth
            }
        ));
        (states.len() as u64) < MAX_STATES
    };
    let (printed, result) =
        capture(|| loaded.execute(&mut machine, Some(1000 * MAX_STATES), Some(&mut observer)));
    let result = result
        .map_or_else(|diagnostic| format!("error: {}", diagnostic.message), |value| value.brief());
    let printed: String = printed.chars().take(2000).collect();
    let data = json!(
        {
            "name": loaded.source.name,
            "stages": stages,
            "states": states,
            "steps": machine.statistics.steps,
            "result": printed + &result
        }
    );

    // Without `<`, no text of the program can end the element that holds it.
    let page =
        include_str!("report.html").replace("DATA", &data.to_string().replace('<', "\\u003c"));
    std::fs::write(path, page).map_err(|error| {
        Failure::Usage(format!("error: cannot write {}: {error}", path.display()))
    })?;
    Ok(format!("wrote {}\n", path.display()))
}
