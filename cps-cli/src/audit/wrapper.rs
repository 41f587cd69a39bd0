//! What this program does when cargo runs it in place of rustc: it adds the flags for the audit.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

/// Names the folder for the workspace's IR, and so tells this program that cargo runs it.
pub const IR_FOLDER: &str = "CPS_AUDIT_IR";
/// Lists the folders of the workspace's packages.
pub const MEMBERS: &str = "CPS_AUDIT_MEMBERS";
/// Cargo does not tell rustc that a crate only runs at build time, so a setting that does no harm
/// tells it.
pub const UNITS_AT_BUILD_TIME: &str = "codegen-units=255";
/// The crates that provide the protection. Their own code needs no audit.
const PROTECTORS: &[&str] = &["cps_runtime", "stacker", "psm", "libc"];

/// If cargo has run this program in place of rustc, runs rustc with the flags for the audit.
pub fn act_as_wrapper() -> Option<ExitCode> {
    let folder = PathBuf::from(std::env::var_os(IR_FOLDER)?);
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let (rustc, given) = arguments.split_first()?;
    Some(run_rustc(Command::new(rustc).args(given), given, &folder).unwrap_or_else(|error| {
        eprintln!("error: cannot run rustc: {error}");
        ExitCode::FAILURE
    }))
}

fn is_member() -> bool {
    let own = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let members = std::env::var_os(MEMBERS).unwrap_or_default();
    std::env::split_paths(&members).any(|member| Some(member) == own)
}

fn run_rustc(rustc: &mut Command, given: &[OsString], folder: &Path) -> std::io::Result<ExitCode> {
    let given: Vec<&str> = given.iter().filter_map(|argument| argument.to_str()).collect();
    let after = |flag: &str| given.iter().skip_while(|argument| **argument != flag).nth(1).copied();
    let value = |key: &str| given.iter().find_map(|argument| argument.strip_prefix(key));
    let status =
        |status: std::process::ExitStatus| ExitCode::from(status.code().unwrap_or(1) as u8);
    let is_member = is_member();
    let is_audited = |name: &&str| {
        let runs = !given.contains(&UNITS_AT_BUILD_TIME) && !PROTECTORS.contains(name);
        !name.starts_with("build_script_") && (is_member || runs)
    };
    let (Some(name), Some(out)) = (after("--crate-name").filter(is_audited), after("--out-dir"))
    else {
        return rustc.status().map(status);
    };
    if is_member {
        // The first lint carries the macros' warnings, and the second says what is not exported.
        rustc.args(["--force-warn=deprecated", "--force-warn=unreachable_pub"]);
    }
    if !value("--emit=").is_some_and(|kinds| kinds.contains("link")) {
        return rustc.status().map(status);
    }
    rustc.args(["--emit=llvm-ir", "-Copt-level=0", "-Cdebuginfo=1", "-Ccodegen-units=1"]);
    rustc.args(["-Csymbol-mangling-version=v0", "-Cremark=prologepilog"]);
    if is_member {
        rustc.args(["--emit=mir", "-Clink-dead-code"]);
    }
    let stem = format!("{name}{}", value("extra-filename=").unwrap_or_default());
    let (written, mut child) = (Path::new(out).join(&stem), rustc.stderr(Stdio::piped()).spawn()?);
    // LLVM's remarks give the size of each frame. Cargo must not show them.
    let mut frames =
        std::io::BufWriter::new(std::fs::File::create(written.with_extension("frames"))?);
    for line in child.stderr.take().map(BufReader::new).into_iter().flat_map(BufRead::lines) {
        let line = line?;
        match line.split_once("prologepilog (analysis): ") {
            Some((_, remark)) => {
                writeln!(frames, "{}", remark.split('"').next().unwrap_or_default())?
            }
            None => eprintln!("{line}"),
        }
    }
    frames.flush()?;
    let ended = child.wait()?;
    if is_member && ended.success() {
        // Cargo does not say under which name it has built a program, so these go to one folder.
        std::fs::create_dir_all(folder)?;
        let own = folder.join(stem);
        for kind in ["ll", "mir", "frames"] {
            std::fs::rename(written.with_extension(kind), own.with_extension(kind))?;
        }
        std::fs::copy(written.with_extension("d"), own.with_extension("d"))?;
    }
    Ok(status(ended))
}
