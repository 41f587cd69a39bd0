//! Runs rustc, Clippy and rustfmt on a text that takes the place of a file, which stays as it is.

use cps_compiler::rust::standalone::{CHECKS_CRATE, Diagnostic, Job, Tools};
use cps_runtime::drafts;
use serde_json::Value;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

/// How a crate is compiled, apart from what comes of it.
#[derive(Clone)]
pub struct Invocation {
    pub program: OsString,
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    pub folder: PathBuf,
    /// The file below `folder` whose place the text takes. Without one, the text is the crate's root.
    pub replaced: Option<PathBuf>,
}

pub struct Rustc {
    invocation: Invocation,
    edition: String,
    /// Where rustfmt looks for its settings.
    home: PathBuf,
    has_std: bool,
    scratch: TempDir,
    checks: Option<PathBuf>,
}

fn run(command: &mut Command, input: &str) -> Option<Output> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().ok()?;
    let mut stdin = child.stdin.take()?;
    // A program that fails early does not read its input, and one that writes much must be read from.
    std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input.as_bytes()));
        child.wait_with_output().ok()
    })
}

#[cfg(unix)]
fn link(original: &Path, copy: &Path) -> std::io::Result<()> {
    std::os::unix::fs::symlink(original, copy)
}

/// Links need a privilege on Windows.
#[cfg(not(unix))]
fn link(original: &Path, copy: &Path) -> std::io::Result<()> {
    if !original.is_dir() {
        return std::fs::copy(original, copy).map(drop);
    }
    std::fs::create_dir(copy)?;
    let is_source = !original.join("CACHEDIR.TAG").exists() && !original.ends_with(".git");
    std::fs::read_dir(original)?.filter(|_| is_source).try_for_each(|entry| {
        let entry = entry?;
        link(&entry.path(), &copy.join(entry.file_name()))
    })
}

/// Makes `copy` a folder that has all that `original` has, except for the file at `path` below it.
fn mirror(original: &Path, copy: &Path, path: &Path) -> std::io::Result<()> {
    let mut rest = path.components();
    let Some(next) = rest.next() else { return Ok(()) };
    std::fs::create_dir(copy)?;
    for entry in std::fs::read_dir(original)? {
        let name = entry?.file_name();
        if name != next.as_os_str() {
            link(&original.join(&name), &copy.join(&name))?;
        }
    }
    mirror(&original.join(next), &copy.join(next), rest.as_path())
}

/// The bytes of the first of the spans in `value` that is in the file, where a primary one comes first.
fn range_in(value: &Value, is_file: &dyn Fn(&str) -> bool) -> Option<std::ops::Range<usize>> {
    if value["file_name"].as_str().is_some_and(is_file) {
        return Some(value["byte_start"].as_u64()? as usize..value["byte_end"].as_u64()? as usize);
    }
    let mut spans = Vec::from_iter(value["spans"].as_array().into_iter().flatten());
    spans.sort_by_key(|span| span["is_primary"] != true);
    let outer = value["expansion"].get("span");
    let children = value["children"].as_array().into_iter().flatten();
    spans.into_iter().chain(outer).chain(children).find_map(|inner| range_in(inner, is_file))
}

/// rustc names all the unused methods of an impl in one warning.
fn one_for_each_item(said: Value) -> Vec<Value> {
    let Some(spans) = said["spans"].as_array().filter(|_| said["code"]["code"] == "dead_code")
    else {
        return vec![said];
    };
    let alone = |span: &Value| {
        let mut own = said.clone();
        own["spans"] = Value::Array(vec![span.clone()]);
        own
    };
    spans.iter().filter(|span| span["is_primary"] == true).map(alone).collect()
}

fn diagnostic(said: &Value, is_file: &dyn Fn(&str) -> bool) -> Diagnostic {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let list = |value: &'_ Value| value.as_array().cloned().unwrap_or_default();
    let children = list(&said["children"]);
    let is_sure = |span: &Value| span["suggestion_applicability"] == "MachineApplicable";
    let edits =
        children.iter().map(|child| list(&child["spans"])).find(|spans| spans.iter().any(is_sure));
    let edit = |span: Value| {
        let is_here = span["file_name"].as_str().is_some_and(is_file);
        Some((range_in(&span, is_file).filter(|_| is_here)?, text(&span["suggested_replacement"])))
    };
    let mut message = text(&said["message"]);
    // The remedy of a check is its one note that rustc has not written.
    let remedy =
        children.iter().find(|child| child["level"] == "note" && list(&child["spans"]).is_empty());
    if let Some(note) = remedy.filter(|_| message.starts_with("cps")) {
        message = format!("{message}; {}", text(&note["message"]));
    }
    Diagnostic {
        is_error: text(&said["level"]).starts_with("error"),
        code: text(&said["code"]["code"]),
        labels: list(&said["spans"]).iter().map(|span| text(&span["label"])).collect(),
        range: range_in(said, is_file),
        fix: edits.into_iter().flatten().map(edit).collect::<Option<_>>().unwrap_or_default(),
        message,
    }
}

impl Invocation {
    /// For a file that is a crate by itself, whose modules are in `folder`.
    pub fn alone(folder: &Path, edition: &str, text: &str) -> Invocation {
        let is_program = text.lines().any(|line| line.starts_with("fn main()"));
        let kind = if is_program { "--crate-type=bin" } else { "--crate-type=lib" };
        Invocation {
            program: std::env::var_os("RUSTC").unwrap_or("rustc".into()),
            arguments: ["-", kind, "--edition", edition].map(str::to_owned).into(),
            environment: Vec::new(),
            folder: folder.to_owned(),
            replaced: None,
        }
    }

    /// The value of one of rustc's options.
    pub fn option(&self, name: &str) -> Option<&str> {
        let mut rest = self.arguments.iter().skip_while(|own| own.split('=').next() != Some(name));
        let own = rest.next()?;
        own.split_once('=').map(|(_, value)| value).or_else(|| rest.next().map(String::as_str))
    }

    pub fn command(&self, program: &OsString) -> Command {
        let mut command = Command::new(program);
        command.envs(self.environment.iter().cloned()).current_dir(&self.folder);
        command
    }
}

impl Rustc {
    pub fn new(mut invocation: Invocation, home: &Path, has_std: bool) -> std::io::Result<Rustc> {
        let scratch = tempfile::tempdir()?;
        if let Some(file) = &invocation.replaced {
            let copy = scratch.path().join("project");
            mirror(&invocation.folder, &copy, file)?;
            invocation.folder = copy;
        }
        let edition = invocation.option("--edition").unwrap_or("2015").to_owned();
        Ok(Rustc { invocation, edition, home: home.to_owned(), has_std, scratch, checks: None })
    }

    /// The library with the runtime's checks, which is built on first use.
    fn checks(&mut self) -> Option<&Path> {
        if self.checks.is_none() {
            let folder = self.scratch.path().join("checks");
            for (path, text) in drafts::FILES {
                std::fs::create_dir_all(folder.join(path).parent()?).ok()?;
                std::fs::write(folder.join(path), text).ok()?;
            }
            let library = folder.join(format!("lib{CHECKS_CRATE}.rlib"));
            let mut command = self.invocation.command(&self.invocation.program);
            command.arg(folder.join(drafts::ROOT)).arg("-o").arg(&library);
            command.args([
                "--edition=2024", "--crate-type=rlib", "--cap-lints=allow", "--crate-name",
                CHECKS_CRATE,
            ]);
            command
                .arg("--cfg=feature=\"machines\"")
                .args(self.has_std.then_some("--cfg=feature=\"std\""));
            command.args(
                self.invocation.option("--target").map(|target| format!("--target={target}")),
            );
            self.checks = run(&mut command, "")?.status.success().then_some(library);
        }
        self.checks.as_deref()
    }

    fn put(&self, text: &str) -> Option<()> {
        let file = self.invocation.replaced.as_ref();
        file.map_or(Some(()), |file| std::fs::write(self.invocation.folder.join(file), text).ok())
    }

    /// Whether debug information with this path means the file that is rewritten.
    pub fn is_the_file(&self, path: &Path) -> bool {
        path.ends_with(self.invocation.replaced.as_deref().unwrap_or(Path::new("<anon>")))
    }

    /// The file of LLVM IR for `text` under the crate's own lints, or else rustc's errors.
    pub fn build(&mut self, text: &str) -> Result<PathBuf, Vec<String>> {
        let code = self.scratch.path().join("built.ll");
        let mut emitted = OsString::from("--emit=llvm-ir=");
        emitted.push(&code);
        let flags = ["-Clink-dead-code", "-Copt-level=0", "-Cdebuginfo=1", "-Ccodegen-units=1"];
        let flags = Vec::from_iter(flags.into_iter().map(OsString::from).chain([emitted]));
        let said =
            self.put(text).and_then(|()| self.said_by(&self.invocation.program, &flags, text));
        let errors = said.ok_or_else(Vec::new)?.into_iter().filter(|said| said.is_error);
        let errors = Vec::from_iter(errors.map(|said| said.message));
        if errors.is_empty() { Ok(code) } else { Err(errors) }
    }

    fn said_by(
        &self,
        program: &OsString,
        flags: &[OsString],
        text: &str,
    ) -> Option<Vec<Diagnostic>> {
        let Invocation { arguments, folder, replaced, .. } = &self.invocation;
        let mut command = self.invocation.command(program);
        command.args(arguments).args(flags).arg("--error-format=json");
        let output = run(
            command.arg("--out-dir").arg(self.scratch.path().join("output")),
            if replaced.is_some() { "" } else { text },
        )?;
        let own = replaced.as_ref().and_then(|file| folder.join(file).canonicalize().ok());
        let is_file = |name: &str| match &own {
            Some(own) => folder.join(name).canonicalize().is_ok_and(|path| path == *own),
            None => name == "<anon>",
        };
        let lines = String::from_utf8_lossy(&output.stderr);
        let all = lines.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let mut said =
            Vec::from_iter(all.flat_map(one_for_each_item).map(|said| diagnostic(&said, &is_file)));
        // The place of a failed assertion about a type is in a note that follows it.
        for at in (1..said.len()).rev() {
            if said[at].code.is_empty() && !said[at].is_error && said[at - 1].range.is_none() {
                said[at - 1].range = said[at].range.clone();
            }
        }
        said.retain(|said| !said.message.starts_with("aborting due to"));
        (output.status.success() || said.iter().any(|said| said.is_error)).then_some(said)
    }
}

impl Tools for Rustc {
    fn compile(&mut self, text: &str, job: Job) -> Option<Vec<Diagnostic>> {
        self.put(text)?;
        let rustc = self.invocation.program.clone();
        if job == Job::Lint {
            let flags = ["--emit=metadata", "--cap-lints=warn"].map(OsString::from);
            let clippy = Path::new(&rustc).with_file_name("clippy-driver").into_os_string();
            return self
                .said_by(&clippy, &flags, text)
                .or_else(|| self.said_by(&rustc, &flags, text));
        }
        // An assertion about a type is only evaluated for code that is generated.
        let emitted: &[&str] = if job == Job::Check {
            &["--emit=llvm-bc", "-Clink-dead-code"]
        } else {
            &["--emit=metadata"]
        };
        // Unless it is verbose, rustc abbreviates a long type.
        let lints = ["deprecated", "dropping_references", "dropping_copy_types"];
        let mut flags = Vec::from_iter(
            emitted.iter().chain(&["--verbose", "--cap-lints=allow"]).map(OsString::from),
        );
        flags.extend(lints.map(|lint| format!("--force-warn={lint}").into()));
        let mut library = OsString::from(format!("--extern={CHECKS_CRATE}="));
        library.push(self.checks()?);
        flags.push(library);
        self.said_by(&rustc, &flags, text)
    }

    fn format(&mut self, text: &str) -> Option<String> {
        let mut command = Command::new(std::env::var_os("RUSTFMT").unwrap_or("rustfmt".into()));
        let output = run(command.args(["--edition", &self.edition]).current_dir(&self.home), text)?;
        String::from_utf8(output.stdout).ok().filter(|_| output.status.success())
    }
}
