//! `cargo cps ..` runs the `cps` that is installed beside this program.

use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == "cps");
    let program = std::env::current_exe()
        .unwrap_or_default()
        .with_file_name(format!("cps{}", std::env::consts::EXE_SUFFIX));
    match Command::new(&program).args(arguments).status() {
        Ok(status) => ExitCode::from(status.code().unwrap_or(2) as u8),
        Err(error) => {
            eprintln!("error: cannot run {}: {error}", program.display());
            ExitCode::from(2)
        }
    }
}
