//! Reads the file, has the compiler rewrite it, and prints or saves the result.

use super::aftermath::aftermath;
use super::project::crate_of;
use super::rustc::{Invocation, Rustc};
use crate::audit::Features;
use crate::files::{check_version_control, replace};
use crate::source::{Failure, Source, failure};
use cps_compiler::rust::Edition;
use cps_compiler::rust::standalone::{
    Checked, Problem, Request, Tools, Written, has_std, standalone,
};
use std::path::{Path, PathBuf};

const BYTE_ORDER_MARK: &str = "\u{feff}";

#[derive(clap::Args)]
#[command(next_help_heading = "Code to keep")]
pub struct Options {
    /// Write the marked functions as plain Rust that needs no crate
    #[arg(long, conflicts_with_all = ["stage", "checks"])]
    pub standalone: bool,
    /// Take this unmarked function, as `name` or `Type::name`, with the others of its cycle
    #[arg(long, value_name = "NAME", conflicts_with = "checks")]
    pub function: Option<String>,
    /// Rewrite the file, and print nothing
    #[arg(long, requires = "standalone")]
    in_place: bool,
    /// Rewrite it even if there are uncommitted changes
    #[arg(long, requires = "in_place")]
    allow_dirty: bool,
    /// Rewrite it even if the folder is not under version control
    #[arg(long, requires = "in_place")]
    allow_no_vcs: bool,
    #[command(flatten)]
    features: Features,
}

fn folder_of(file: Option<&Path>) -> PathBuf {
    file.and_then(Path::parent).unwrap_or(Path::new(".")).to_owned()
}

fn alone(file: Option<&Path>, text: &str, edition: Edition) -> std::io::Result<Rustc> {
    let (folder, edition) =
        (folder_of(file), if edition == Edition::E2021 { "2021" } else { "2024" });
    Rustc::new(Invocation::alone(&folder, edition, text), &folder, has_std(text))
}

/// What `cps expand` shows without `--standalone`, of the code that needs no runtime. It starts no cargo.
pub fn for_reading(
    source: &Source,
    edition: Edition,
    function: Option<&str>,
    is_lenient: bool,
) -> Result<Written, Failure> {
    let path = Path::new(&source.name).canonicalize().ok();
    let mut tools = alone(path.as_deref(), &source.text, edition).map_err(failure)?;
    let request =
        Request { text: &source.text, path, edition, function, is_lenient, crate_root: None };
    standalone(&request, &mut tools).map_err(|problems| report(source, problems))
}

/// `text` in rustfmt's layout, if there is a rustfmt.
pub fn formatted(source: &Source, edition: Edition, text: String) -> String {
    let tools = alone(Path::new(&source.name).canonicalize().ok().as_deref(), "", edition);
    tools
        .ok()
        .filter(|_| !text.is_empty())
        .and_then(|mut tools| tools.format(&text))
        .unwrap_or(text)
}

fn report(source: &Source, problems: Vec<Problem>) -> Failure {
    let message = |Problem { message, range }| match range {
        Some(range) => source.diagnostic(&message, range),
        None => format!("error: {message}"),
    };
    Failure::Program(Vec::from_iter(problems.into_iter().map(message)).join("\n\n"))
}

pub fn write(
    file: &Path,
    mut source: Source,
    mut edition: Edition,
    options: &Options,
) -> Result<String, Failure> {
    let path =
        Some(file).filter(|file| *file != Path::new("-")).and_then(|file| file.canonicalize().ok());
    // Every byte outside the functions stays, so the line ends must be read as they are.
    let exact = path
        .as_ref()
        .filter(|path| path.is_file())
        .and_then(|path| std::fs::read_to_string(path).ok());
    let exact = exact.filter(|text| !text.contains('\0'));
    let start = if exact.as_ref().is_some_and(|text| text.starts_with(BYTE_ORDER_MARK)) {
        BYTE_ORDER_MARK
    } else {
        ""
    };
    if let Some(exact) = &exact {
        source.text = exact[start.len()..].to_owned();
    }
    let own = match path.as_deref().filter(|_| exact.is_some()) {
        Some(path) => crate_of(path, &options.features)?,
        None if options.in_place => {
            return Err(failure("`--in-place` needs a file that is saved as UTF-8"));
        }
        None => None,
    };
    if let Some(path) = path.as_deref().filter(|_| options.in_place) {
        let folder =
            own.as_ref().map_or_else(|| folder_of(Some(path)), |own| own.workspace.clone());
        check_version_control(&folder, path, options.allow_dirty, options.allow_no_vcs)?;
    }
    let root =
        own.as_ref().map(|own| std::fs::read_to_string(&own.root)).transpose().map_err(failure)?;
    let tools = match own {
        Some(own) => {
            edition = match own.invocation.option("--edition") {
                Some("2021" | "2018") => Edition::E2021,
                Some(later) if later != "2015" => Edition::E2024,
                _ => {
                    return Err(failure(
                        "this crate has edition 2015; move it to 2018 or later with `cargo fix --edition`",
                    ));
                }
            };
            Rustc::new(
                own.invocation,
                &folder_of(path.as_deref()),
                root.as_deref().is_some_and(has_std),
            )
        }
        None => alone(path.as_deref(), &source.text, edition),
    };
    let (text, function, crate_root) = (&source.text, options.function.as_deref(), root.as_deref());
    let request =
        Request { text, path: path.clone(), edition, function, crate_root, is_lenient: false };
    let mut tools = tools.map_err(failure)?;
    let written = standalone(&request, &mut tools).map_err(|problems| report(&source, problems))?;
    match written.checked {
        Checked::All if root.is_some() => {}
        Checked::All => eprintln!(
            "note: the checks of `cps!` were not run in a cargo project, but only on this file by itself"
        ),
        Checked::None => eprintln!(
            "note: the checks of `cps!` were not run, since no cargo project has this file, and it does not compile by itself; without them, the new code may behave differently"
        ),
        Checked::Except(names) if options.in_place => {
            return Err(Failure::Program(format!(
                "error: the checks of `cps!` cannot run on `{}`, which a `#[cfg]` leaves out of this build; pass the `--features` that it needs, or take the `#[cfg]` away for the rewrite",
                names.join("`, `")
            )));
        }
        Checked::Except(names) => eprintln!(
            "note: the checks of `cps!` were not run on `{}`, which a `#[cfg]` leaves out of this build",
            names.join("`, `")
        ),
    }
    written.warnings.iter().for_each(|warning| eprintln!("note: rustc now warns: {warning}"));
    let found = aftermath(&mut tools, [&source.text, &written.text], &written.names);
    for cycle in &found.cycles {
        let others = cycle.iter().skip(1).take(3).map(|name| format!(", through `{name}`"));
        eprintln!(
            "warning: `{}` can still overflow the stack, since it calls itself in a way that the source does not show{}; write that call by the function's own name",
            cycle[0],
            String::from_iter(others)
        );
    }
    match found.errors.first() {
        Some(error) if options.in_place => {
            return Err(Failure::Program(format!(
                "error: the crate would no longer build: {error}; lower that lint for the rewrite, or leave out `--in-place` and mend the printed code"
            )));
        }
        Some(error) => eprintln!("warning: the crate does not build with this code: {error}"),
        None => {}
    }
    let text = format!("{start}{}", written.text);
    match path.filter(|_| options.in_place) {
        // The checks take a while, and an editor may have saved the file in the meantime.
        Some(path) if std::fs::read_to_string(&path).ok() != exact => Err(failure(format!(
            "{} changed while it was being checked, so it was left as it is; run the command again",
            source.name
        ))),
        Some(path) => replace(&path, &text)
            .map(|()| String::new())
            .map_err(|error| failure(format!("cannot write {}: {error}", source.name))),
        None => Ok(text),
    }
}
