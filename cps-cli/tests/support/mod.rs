//! Runs the command and the Rust tools.
#![allow(dead_code, reason = "each test uses a part")]

use std::path::Path;
use std::process::Command;

pub struct Ran {
    pub status: i32,
    pub output: String,
    pub errors: String,
}

impl Ran {
    pub fn succeeded(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.output, self.errors);
        self.output
    }
}

/// `arguments` are separated by spaces.
pub fn run_in(folder: &Path, program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Ran {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).current_dir(folder).env_remove("CARGO_TARGET_DIR");
    outcome(&mut command)
}

/// Runs `cps` with arguments that may hold spaces.
pub fn run_with(arguments: &[&str]) -> Ran {
    outcome(Command::new(env!("CARGO_BIN_EXE_cps")).args(arguments))
}

fn outcome(command: &mut Command) -> Ran {
    let ran = command.output().unwrap();
    let [output, errors] = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { status: ran.status.code().unwrap_or(-1), output, errors }
}

pub fn cps_in(folder: &Path, arguments: &str) -> Ran {
    run_in(folder, env!("CARGO_BIN_EXE_cps"), arguments)
}

/// What a program prints that needs no crate.
pub fn build_and_run(program: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.rs"), program).unwrap();
    run_in(folder.path(), "rustc", "--edition=2024 --cap-lints=allow main.rs").succeeded();
    run_in(folder.path(), folder.path().join("main"), "").succeeded()
}
