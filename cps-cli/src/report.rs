//! `cps report`: one page that needs nothing else.

use crate::calculus::Loaded;
use crate::source::Failure;
use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{Syntax, lesson};
use std::path::Path;

/// For each stage, unless `--max-steps` says otherwise.
const MAX_STEPS: u64 = 2_000_000;

pub fn write(loaded: Loaded, path: &Path) -> Result<String, Failure> {
    let Loaded { source, program, settings, max_steps, max_memory } = loaded;
    if std::fs::canonicalize(path)
        .is_ok_and(|page| std::fs::canonicalize(&source.name).is_ok_and(|program| page == program))
    {
        return Err(Failure::Usage(
            "error: the page would overwrite the program; give `-o` another name".to_owned(),
        ));
    }
    let syntax = match program.syntax {
        Syntax::Scheme => "scheme",
        Syntax::Eopl => "eopl",
        Syntax::Appel => "cps",
    };
    let limits = Limits {
        steps: max_steps.or(Some(MAX_STEPS)),
        memory: Some(&crate::memory::watch(max_memory)),
    };
    let mut data = lesson::stages(program, &source.text, &settings, &limits);
    (data["name"], data["text"], data["syntax"]) =
        (source.name.into(), source.text.into(), syntax.into());

    // Without `<`, no text of the program can end the element that holds it.
    let page = include_str!("page/report.html")
        .replace("/* STYLE */", include_str!("page/report.css"))
        .replace("/* SCRIPT */", include_str!("page/report.js"))
        .replace("\"DATA\"", &data.to_string().replace('<', "\\u003c"));
    std::fs::write(path, page).map_err(|error| {
        Failure::Usage(format!("error: cannot write {}: {error}", path.display()))
    })?;
    Ok(format!("wrote {}\n", path.display()))
}
