//! The `cps` command.
#![forbid(unsafe_code)]

mod audit;
mod calculus;
mod files;
mod memory;
mod report;
mod rust;
mod source;
mod standalone;

use calculus::Input;
use clap::{Parser, Subcommand, ValueEnum};
use cps_compiler::calculus::{STAGES, Stage, with_stack};
use cps_compiler::machine::print::Diagram;
use cps_compiler::rust::Segments;
use source::{Failure, Source};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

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
    /// Find the recursion in a crate or workspace, and the marks that would protect it
    Audit(audit::Audit),
    /// Print a Rust file with its recursive functions as loops, to read or to keep
    Expand {
        /// A Rust file, or `-` for standard input
        file: PathBuf,
        #[arg(long, value_enum, default_value = "machine")]
        stage: rust::Stage,
        /// The edition whose rules for temporaries apply, unless `--standalone` finds a cargo project
        #[arg(long, value_enum, default_value = "2024")]
        edition: Edition,
        /// Keep the code that only has rustc check what the machine relies on
        #[arg(long)]
        checks: bool,
        #[command(flatten)]
        options: standalone::Options,
    },
    /// Say which engine each marked Rust function gets, what its frames hold, and what keeps it off
    /// the machine
    Explain {
        /// A Rust file, or `-` for standard input
        file: PathBuf,
        #[arg(long)]
        json: bool,
        /// Judge for a target without stack segments, such as `no_std` or WASI
        #[arg(long)]
        no_segments: bool,
        #[arg(long, value_enum, default_value = "2024")]
        edition: Edition,
    },
    /// Run a program of the calculus, and print its output and then its value
    Run {
        #[command(flatten)]
        input: Input,
        /// The stage whose output is run
        #[arg(long, default_value = "ck", value_parser = calculus::stage)]
        via: Stage,
    },
    /// Print a program after a stage
    Show {
        #[command(flatten)]
        input: Input,
        #[arg(long, default_value = "hybrid", value_parser = calculus::stage)]
        stage: Stage,
        /// Also print the definitions that the program takes from the prelude
        #[arg(long)]
        prelude: bool,
        /// Use the notation of the book that the stage is from
        #[arg(long)]
        book: bool,
    },
    /// List the stages
    Stages,
    /// Check a program's syntax, its variables, and the grammar of every stage's output
    Check {
        #[command(flatten)]
        input: Input,
        /// Instead, list the calls in procedures that are not tail calls
        #[arg(long)]
        tail_form: bool,
    },
    /// Print the machine's states step by step, with the continuation
    Trace {
        #[command(flatten)]
        input: Input,
        #[arg(long, default_value = "ck", value_parser = calculus::stage)]
        via: Stage,
    },
    /// Tabulate size, redexes, steps and peak depth for each stage
    Compare {
        #[command(flatten)]
        input: Input,
    },
    /// Draw the machine of a program, or of a marked function in a `.rs` file
    Graph {
        #[command(flatten)]
        input: Input,
        #[arg(long, value_enum, default_value = "mermaid")]
        format: Format,
        /// The Rust function, if the file has several machines
        #[arg(long)]
        function: Option<String>,
    },
    /// Write a self-contained page with the stages side by side, and a stepper
    Report {
        #[command(flatten)]
        input: Input,
        #[arg(short, long)]
        output: PathBuf,
    },
}

fn execute(command: Command) -> Result<String, Failure> {
    match command {
        Command::Audit(audit) => {
            let (report, is_clean) = audit.run()?;
            if is_clean { Ok(report) } else { Err(Failure::Findings(report)) }
        }
        Command::Expand { file, edition, options, .. } if options.standalone => {
            let source = Source::read(&file)?;
            rust::tokens(&source)?;
            standalone::write(&file, source, edition.into(), &options)
        }
        Command::Expand { file, stage, edition, checks, options } => rust::expand(
            &Source::read(&file)?,
            stage,
            edition.into(),
            checks,
            options.function.as_deref(),
        ),
        Command::Explain { file, json, edition, no_segments } => {
            let segments = if no_segments { Segments::Absent } else { Segments::Native };
            rust::explain(&Source::read(&file)?, json, edition.into(), segments)
        }
        Command::Run { input, via } => input.load()?.run(via),
        Command::Show { input, stage, prelude, book } => input.load()?.show(stage, prelude, book),
        Command::Stages => {
            Ok(STAGES.map(|(_, name, summary)| format!("{name:<18}{summary}\n")).concat())
        }
        Command::Check { input, tail_form } => input.load()?.check(tail_form),
        Command::Trace { input, via } => input.load()?.trace(via),
        Command::Compare { input } => Ok(input.load()?.compare()),
        Command::Graph { input, format, function } => {
            let machine = match input.rust_file() {
                Some(file) => rust::machine(&Source::read(file)?, function.as_deref())?,
                None => input.load()?.machine()?,
            };
            Ok(machine.diagram(if let Format::Dot = format {
                Diagram::Dot
            } else {
                Diagram::Mermaid
            }))
        }
        Command::Report { input, output } => report::write(input.load()?, &output),
    }
}

fn main() -> ExitCode {
    if let Some(status) = audit::act_as_wrapper().or_else(standalone::act_as_recorder) {
        return status;
    }
    let command = Arguments::parse().command;
    let (message, status) = match with_stack(|| execute(command)) {
        Ok(output) => match std::io::stdout().write_all(output.as_bytes()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                (format!("error: cannot write the output: {error}"), 1)
            }
            _ => return ExitCode::SUCCESS,
        },
        Err(Failure::Findings(report)) => {
            let _ = std::io::stdout().write_all(report.as_bytes());
            return ExitCode::FAILURE;
        }
        Err(Failure::Program(message)) => (message, 1),
        Err(Failure::Usage(message)) => (message, 2),
    };
    let _ = std::io::stdout().flush();
    eprintln!("{message}");
    ExitCode::from(status)
}
