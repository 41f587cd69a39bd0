//! The `cps` command.
#![forbid(unsafe_code)]

mod rust;
mod source;

use clap::{Parser, Subcommand, ValueEnum};
use cps_compiler::machine::print::Diagram;
use source::{Failure, Source};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// The passes recurse on the syntax, whose depth is limited; only the pages that they touch are ever used.
const STACK_BYTES: usize = if usize::BITS < 64 { 512 << 20 } else { 2047 << 20 };

/// Expands and explains recursive Rust, and shows and runs the classic CPS transforms
#[derive(Parser)]
#[command(name = "cps", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Clone, Copy, ValueEnum)]
enum Edition {
    #[value(name = "2021")]
    E2021,
    #[value(name = "2024")]
    E2024,
}

impl From<Edition> for cps_compiler::rust::Edition {
    fn from(edition: Edition) -> Self {
        if let Edition::E2021 = edition { Self::E2021 } else { Self::E2024 }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Mermaid,
    Dot,
}

#[derive(Subcommand)]
enum Command {
    /// Print a Rust file with `cps!` and `#[stack_safe]` expanded
    Expand {
        /// A Rust file, or `-` for standard input
        file: PathBuf,
        #[arg(long, value_enum, default_value = "machine")]
        stage: rust::Stage,
        /// The edition whose rules for temporaries apply
        #[arg(long, value_enum, default_value = "2024")]
        edition: Edition,
    },
    /// Say which engine each marked Rust function gets, what its frames hold, and what keeps it off the machine
    Explain {
        /// A Rust file, or `-` for standard input
        file: PathBuf,
        #[arg(long)]
        json: bool,
        #[arg(long, value_enum, default_value = "2024")]
        edition: Edition,
    },
    /// Draw the machine of a marked Rust function
    Graph {
        file: PathBuf,
        #[arg(long, value_enum, default_value = "mermaid")]
        format: Format,
        /// The Rust function, if the file has several machines
        #[arg(long)]
        function: Option<String>,
    },
}

fn execute(command: Command) -> Result<String, Failure> {
    match command {
        Command::Expand { file, stage, edition } => rust::expand(&Source::read(&file)?, stage, edition.into()),
        Command::Explain { file, json, edition } => rust::explain(&Source::read(&file)?, json, edition.into()),
        Command::Graph { file, format, function } => {
            let format = if let Format::Dot = format { Diagram::Dot } else { Diagram::Mermaid };
            Ok(rust::machine(&Source::read(&file)?, function.as_deref())?.diagram(format))
        }
    }
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| execute(command));
    let (message, status) = match worker.map(std::thread::JoinHandle::join) {
        Ok(Ok(Ok(output))) => match std::io::stdout().write_all(output.as_bytes()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                (format!("error: cannot write the output: {error}"), 1)
            }
            _ => return ExitCode::SUCCESS,
        },
        Ok(Ok(Err(Failure::Program(message)))) => (message, 1),
        Ok(Ok(Err(Failure::Usage(message)))) => (message, 2),
        Ok(Err(_)) => return ExitCode::from(101),
        Err(error) => (format!("error: cannot get memory for the stack: {error}"), 1),
    };
    eprintln!("{message}");
    ExitCode::from(status)
}
