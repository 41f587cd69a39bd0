//! The commands for programs of the calculus.

use crate::source::{Failure, Source};
use clap::{Args, ValueEnum};
use cps_compiler::calculus::machine::{Limits, Machine};
use cps_compiler::calculus::{
    self, Diagnostic, Order, Output, Program, STAGES, Settings, Stage, Syntax, Value,
};
use std::fmt::Write as _;
use std::io::Write;
use std::path::{Path, PathBuf};

/// With more, each step of `--reduce` is too long to read.
const MAX_SHOWN_REDEXES: usize = 200;
/// The commands that run a program for a table or a page stop here, unless `--max-steps` says
/// otherwise.
const SURVEY_STEPS: u64 = 50_000_000;
const TRACE_STEPS: u64 = 100_000;
const MAX_RESULT_MEBIBYTES: usize = 64;

struct Bounded {
    text: String,
    limit: usize,
}

impl std::fmt::Write for Bounded {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.text += text;
        if self.text.len() > self.limit { Err(std::fmt::Error) } else { Ok(()) }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum SyntaxName {
    #[value(alias = "scm")]
    Scheme,
    #[value(alias = "let")]
    Eopl,
    #[value(alias = "appel")]
    Cps,
}

#[derive(Clone, Copy, ValueEnum)]
enum OrderName {
    LeftToRight,
    RightToLeft,
    OperatorLast,
}

#[derive(Args)]
pub struct Input {
    /// A `.scm`, `.let` or `.cps` file, or `-` for standard input
    #[arg(required_unless_present = "expression")]
    file: Option<PathBuf>,
    /// The program itself
    #[arg(short, long, conflicts_with = "file", allow_hyphen_values = true)]
    expression: Option<String>,
    /// The reader [default: by the file's extension, or else scheme]
    #[arg(long, value_enum)]
    syntax: Option<SyntaxName>,
    /// Bind a free variable
    #[arg(long, value_name = "NAME=VALUE")]
    define: Vec<String>,
    /// The order in which a call evaluates its parts
    #[arg(long, value_enum, default_value = "left-to-right")]
    order: OrderName,
    /// Replace continuations that only add or multiply by an accumulator; this can move an overflow
    #[arg(long)]
    accumulate: bool,
    /// Contract the administrative redexes of `naive`, one at a time
    #[arg(long)]
    reduce: bool,
    /// The number of registers for `spilled`
    #[
        arg(
            long,
            value_name = "K",
            default_value_t = 8,
            value_parser = clap::value_parser!(u16).range(4..)
        )
    ]
    registers: u16,
    /// The width of printed programs
    #[arg(long, default_value_t = 80, value_parser = clap::value_parser!(u16).range(20..))]
    width: u16,
    /// Stop a run after this many steps
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// Stop a run that needs more memory than this
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    max_memory: usize,
}

pub fn stage(name: &str) -> Result<Stage, String> {
    Stage::named(name)
        .ok_or_else(|| format!("the stages are {}", STAGES.map(|(_, name, _)| name).join(", ")))
}

pub struct Loaded {
    pub source: Source,
    pub program: Program,
    pub settings: Settings,
    pub max_steps: Option<u64>,
    pub max_memory: usize,
}

impl Input {
    pub fn rust_file(&self) -> Option<&Path> {
        self.file.as_deref().filter(|file| {
            file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rs"))
        })
    }

    pub fn load(self) -> Result<Loaded, Failure> {
        if self.rust_file().is_some() {
            return Err(Failure::Usage(
                "error: this command takes a program of the calculus; for Rust, use `cps expand` \
                 or `cps explain`"
                    .to_owned(),
            ));
        }
        let extension = self
            .file
            .as_deref()
            .and_then(Path::extension)
            .map(|extension| extension.to_string_lossy().into_owned());
        let syntax = match self.syntax.or_else(|| SyntaxName::from_str(&extension?, true).ok()) {
            None | Some(SyntaxName::Scheme) => Syntax::Scheme,
            Some(SyntaxName::Eopl) => Syntax::Eopl,
            Some(SyntaxName::Cps) => Syntax::Appel,
        };
        let source = match &self.file {
            Some(file) => Source::read(file)?,
            None => Source {
                name: "<expression>".to_owned(),
                text: self.expression.unwrap_or_default(),
            },
        };
        let mut program = Program::read(&source.text, syntax)
            .map_err(|diagnostic| failure(&source, diagnostic))?;
        for definition in self.define.iter().rev() {
            let defined = definition
                .split_once('=')
                .and_then(|(name, value)| program.define(name, value).ok());
            defined.ok_or_else(|| {
                Failure::Usage(format!(
                    "error: `--define {definition}` is not of the form NAME=VALUE, as in x=10"
                ))
            })?;
        }
        let order =
            [Order::LeftToRight, Order::RightToLeft, Order::OperatorLast][self.order as usize];
        let settings = Settings {
            order,
            accumulate: self.accumulate,
            reduce: self.reduce,
            registers: self.registers.into(),
            width: self.width.into(),
            has_prelude: true,
        };
        Ok(Loaded {
            source,
            program,
            settings,
            max_steps: self.max_steps,
            max_memory: self.max_memory,
        })
    }
}

fn failure(source: &Source, Diagnostic { at, message }: Diagnostic) -> Failure {
    Failure::Program(if at == (0, 0) {
        format!("error: {message}")
    } else {
        source.diagnostic(&message, at.0 as usize..at.1 as usize)
    })
}

pub type Observer<'a> = &'a mut dyn FnMut(&Machine) -> bool;

impl Loaded {
    fn output(&self, stage: Stage) -> Result<Output, Failure> {
        if !self.program.supports(stage) {
            return Err(Failure::Usage(
                "error: a `.cps` program has only the stages appel, closures and spilled"
                    .to_owned(),
            ));
        }
        Ok(self.program.transform(stage, &self.settings))
    }

    fn runnable(&mut self, stage: Stage) -> Result<Output, Failure> {
        if stage == Stage::Rust {
            return Err(Failure::Usage(
                "error: the stage `rust` is run by compiling it; use `cps show --stage rust`, or \
                 `cps::scheme!`"
                    .to_owned(),
            ));
        }
        self.program.close();
        let output = self.output(stage)?;
        if output.needs_heap() {
            eprintln!(
                "note: the program captures full continuations, so they live on the heap and not \
                 on a stack"
            );
        }
        Ok(output)
    }

    /// Stops after `steps`, unless the user gave a limit.
    pub fn execute(
        &self,
        machine: &mut Machine,
        steps: Option<u64>,
        observer: Option<Observer<'_>>,
    ) -> Result<Value, Diagnostic> {
        machine.run(
            &Limits {
                steps: self.max_steps.or(steps),
                memory: Some(&crate::memory::watch(self.max_memory)),
            },
            observer,
        )
    }

    pub fn run(mut self, stage: Stage) -> Result<String, Failure> {
        let mut machine = self.runnable(stage)?.machine();
        let result = self.execute(&mut machine, None, None);
        // The process is about to end, and freeing a gigabyte of frames takes time.
        std::mem::forget(machine);
        let value = result.map_err(|diagnostic| failure(&self.source, diagnostic))?;
        let end = if calculus::is_mid_line() { "\n" } else { "" };
        if value == Value::VOID {
            return Ok(end.to_owned());
        }
        // Data that shares its parts can be far larger in print than in memory.
        let mut text = Bounded {
            text: end.to_owned(),
            limit: self.max_memory.min(MAX_RESULT_MEBIBYTES) << 20,
        };
        writeln!(text, "{value}").map_err(|_| {
            Failure::Program(format!(
                "error: the result is longer than {} MiB in print: {}",
                text.limit >> 20,
                value.brief()
            ))
        })?;
        Ok(text.text)
    }

    pub fn text(&self, stage: Stage) -> Result<String, Failure> {
        let output = self.output(stage)?;
        Ok(if stage == Stage::Rust {
            cps_compiler::text::format(output.rust(&self.source.text).1)
        } else {
            output.print(self.settings.width) + "\n"
        })
    }

    pub fn show(
        mut self,
        stage: Stage,
        has_prelude: bool,
        follows_book: bool,
    ) -> Result<String, Failure> {
        self.settings.has_prelude = has_prelude;
        // An open term may use any name, so this is no error until the program runs.
        self.program.refusals().iter().for_each(|reason| eprintln!("warning: {reason}"));
        if follows_book && stage == Stage::Naive {
            let beyond = || {
                Failure::Program(
                    "error: Plotkin's notation has only calls and procedures with \
                    arguments, primitives, `let` and `if`; leave out `--book`"
                        .to_owned(),
                )
            };
            return self.program.after_plotkin().map(|text| text + "\n").ok_or_else(beyond);
        }
        if follows_book && stage != Stage::Rust {
            return Ok(self.output(stage)?.print_as_in_book(self.settings.width) + "\n");
        }
        let first = (stage == Stage::Naive && self.settings.reduce && self.program.supports(stage))
            .then(|| {
                self.program.transform(stage, &Settings { reduce: false, ..self.settings.clone() })
            });
        match first {
            Some(first) if first.redexes() <= MAX_SHOWN_REDEXES => {
                let steps: Vec<String> = std::iter::successors(Some(first), Output::reduced)
                    .map(|step| step.print(self.settings.width))
                    .collect();
                Ok(steps.join("\n; reduces to\n") + "\n")
            }
            Some(first) => {
                Ok(format!("; after {} reductions\n{}", first.redexes(), self.text(stage)?))
            }
            None => self.text(stage),
        }
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        STAGES.into_iter().map(|(stage, ..)| stage).filter(|&stage| self.program.supports(stage))
    }

    pub fn check(&self, tail_form: bool) -> Result<String, Failure> {
        if tail_form {
            let complaint = |at| {
                Err(failure(
                    &self.source,
                    Diagnostic {
                        at,
                        message: "not in tail form: this call is not in tail position".to_owned(),
                    },
                ))
            };
            return self
                .program
                .first_non_tail_call()
                .map_or_else(|| Ok(format!("{} is in tail form\n", self.source.name)), complaint);
        }
        self.program
            .unbound()
            .map_or(Ok(()), |diagnostic| Err(failure(&self.source, diagnostic)))?;
        for stage in self.stages() {
            self.output(stage)?.verify(&self.settings).map_err(|complaint| {
                Failure::Program(format!("error: in the output of `{}`, {complaint}", stage.name()))
            })?;
        }
        Ok(format!("{} is well-formed, and so is the output of every stage\n", self.source.name))
    }

    pub fn trace(mut self, stage: Stage) -> Result<String, Failure> {
        let mut machine = self.runnable(stage)?.machine();
        let mut observer = |machine: &Machine| {
            let state = machine.snapshot();
            let more = if state.frames.len() > 4 { "…" } else { "halt" };
            let frames = state
                .frames
                .iter()
                .take(4)
                .map(String::as_str)
                .chain([more])
                .collect::<Vec<_>>()
                .join(" → ");
            let step = machine.statistics.steps;
            let action = if state.is_value { "return" } else { "eval" };
            writeln!(
                std::io::stdout(),
                "{step:>4}  depth {:<3} {action:<6} {:<30} | {frames}",
                state.depth,
                state.focus
            )
            .is_ok()
        };
        let value = self
            .execute(&mut machine, Some(TRACE_STEPS), Some(&mut observer))
            .map_err(|diagnostic| failure(&self.source, diagnostic))?;
        Ok(format!("peak depth {}\n{}\n", machine.statistics.peak_depth, value.brief()))
    }

    pub fn compare(mut self) -> String {
        self.program.close();
        let row = |stage: Stage| {
            let output = self.program.transform(stage, &self.settings);
            let mut machine = output.machine();
            let (_, result) =
                calculus::capture(|| self.execute(&mut machine, Some(SURVEY_STEPS), None));
            let result = result.map_or_else(
                |diagnostic| format!("error: {}", diagnostic.message),
                |value| value.brief(),
            );
            // After closure conversion a continuation is a record like any other.
            let depth = if stage > Stage::Appel {
                "-".to_owned()
            } else {
                machine.statistics.peak_depth.to_string()
            };
            format!(
                "{:<17}{:>9}{:>9}{:>11}{depth:>12}  {result}\n",
                stage.name(),
                output.size(),
                output.redexes(),
                machine.statistics.steps
            )
        };
        let rows: String = self.stages().filter(|&stage| stage != Stage::Rust).map(row).collect();
        format!(
            "{:<17}{:>9}{:>9}{:>11}{:>12}  result\n{rows}",
            "stage", "size", "redexes", "steps", "peak depth"
        )
    }

    pub fn machine(&self) -> Result<cps_compiler::machine::Machine, Failure> {
        Ok(self.output(Stage::Rust)?.rust(&self.source.text).0)
    }
}
