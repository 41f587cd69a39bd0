//! `cps report`: one page that needs nothing else.

use crate::calculus::{Loaded, SURVEY_STEPS};
use crate::source::Failure;
use cps_compiler::calculus::lesson::Lesson;
use cps_compiler::calculus::machine::Limits;
use std::path::Path;

pub fn write(loaded: Loaded, path: &Path) -> Result<String, Failure> {
    let Loaded { source, program, settings, max_steps, max_memory } = loaded;
    if std::fs::canonicalize(path)
        .is_ok_and(|page| std::fs::canonicalize(&source.name).is_ok_and(|program| page == program))
    {
        return Err(Failure::Usage(
            "error: the page would overwrite the program; give `-o` another name".to_owned(),
        ));
    }
    // The reader of a page has no command line, so its message names no option.
    let watch = crate::memory::watch(max_memory);
    let memory =
        || watch().map(|_| format!("the program needs more than {max_memory} MiB of memory"));
    let limits = Limits { steps: max_steps.or(Some(SURVEY_STEPS)), memory: Some(&memory) };
    let page = Lesson::new(program, &source.text, settings).report(&source.name, &limits);
    std::fs::write(path, page).map_err(|error| {
        Failure::Usage(format!("error: cannot write {}: {error}", path.display()))
    })?;
    Ok(format!("wrote {}\n", path.display()))
}
