//! The commands for programs of the calculus.

use crate::source::{Failure, Source};
use clap::{Args, ValueEnum};
use codespan_reporting::diagnostic::Severity;
use cps_compiler::calculus::machine::{Described, Limits, Machine};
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
pub const SURVEY_STEPS: u64 = 50_000_000;
const TRACE_STEPS: u64 = 100_000;
const TRACED_FRAMES: usize = 4;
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
    Fun,
    Fl,
}

#[derive(Clone, Copy, ValueEnum)]
enum OrderName {
    LeftToRight,
    RightToLeft,
    OperatorLast,
}

#[derive(Args)]
pub struct Input {
    /// A `.scm`, `.let`, `.fun`, `.fl` or `.cps` file, or `-` for standard input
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
            Some(SyntaxName::Fun) => Syntax::Fun,
            Some(SyntaxName::Fl) => Syntax::Fl,
        };
        let source = match &self.file {
            Some(file) => Source::read(file)?,
            None => Source {
                name: "<expression>".to_owned(),
                text: self.expression.unwrap_or_default(),
            },
        };
        if let Some(Diagnostic { at, message }) = calculus::misreading(&source.text, syntax) {
            let message = format!(
                "{message}; give the file that extension, or pass `--syntax fun` or `--syntax fl`"
            );
            eprintln!(
                "{}",
                source.remark(Severity::Warning, &message, at.0 as usize..at.1 as usize)
            );
        }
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
            ..Settings::default()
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

fn failure(source: &Source, diagnostic: Diagnostic) -> Failure {
    failures(source, vec![diagnostic])
}

fn failures(source: &Source, all: Vec<Diagnostic>) -> Failure {
    let in_words = |Diagnostic { at, message }| match at {
        (0, 0) => format!("error: {message}"),
        (start, end) => source.diagnostic(&message, start as usize..end as usize),
    };
    Failure::Program(Vec::from_iter(all.into_iter().map(in_words)).join("\n\n"))
}

pub type Observer<'a> = &'a mut dyn FnMut(&Machine) -> bool;

impl Loaded {
    fn output(&self, stage: Stage) -> Result<Output, Failure> {
        if !self.program.supports(stage) && self.program.syntax == Syntax::Appel {
            return Err(Failure::Usage(
                "error: a `.cps` program has only the stages appel, closures and spilled"
                    .to_owned(),
            ));
        }
        if !self.program.supports(stage) {
            eprintln!(
                "note: `tagged` is for FL programs, so this is `semantics`, which checks tags in any program"
            );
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
        let (steps, memory) = (self.max_steps.or(steps), crate::memory::watch(self.max_memory));
        machine.run(&Limits { steps, memory: Some(&memory) }, observer).map_err(|mut diagnostic| {
            if diagnostic.at == (0, 0) && steps.is_some_and(|most| machine.statistics.steps >= most)
            {
                diagnostic.message += "; raise `--max-steps` to go on";
            }
            diagnostic
        })
    }

    pub fn run(mut self, stage: Stage) -> Result<String, Failure> {
        let mut machine = self.runnable(stage)?.machine();
        let result = self.execute(&mut machine, None, None);
        // The process is about to end, and freeing a gigabyte of frames takes time.
        std::mem::forget(machine);
        let value = result.map_err(|diagnostic| failure(&self.source, diagnostic))?;
        let end = if calculus::end_line() { "\n" } else { "" };
        if value.is_nothing() {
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
            cps_compiler::text::format(output.rust(&self.source.text).code)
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
        (self.settings.has_prelude, self.settings.follows_book) = (has_prelude, follows_book);
        // An open term may use any name, so this is no error until the program runs.
        self.program.refusals().iter().for_each(|reason| eprintln!("warning: {reason}"));
        if !has_prelude
            && stage != Stage::Rust
            && self.program.unbound().is_empty()
            && let Some(name) = self.program.library_names().first()
        {
            eprintln!(
                "note: this leaves out `{name}` of the library, so the text does not run as the \
                 program does; `--prelude` adds it"
            );
        }
        if stage != Stage::Naive || !self.program.supports(stage) {
            return self.text(stage);
        }
        let has_fun_notation = follows_book && self.program.syntax == Syntax::Fun;
        let naive = |reduce: bool| match follows_book && !has_fun_notation {
            true => self.program.after_plotkin(reduce).ok_or_else(|| {
                Failure::Program(
                    "error: Plotkin's notation has only calls and procedures with \
                    arguments, primitives, `let` and `if`; leave out `--book`"
                        .to_owned(),
                )
            }),
            false => {
                Ok(self.program.transform(stage, &Settings { reduce, ..self.settings.clone() }))
            }
        };
        let (first, comment) = (naive(false)?, if has_fun_notation { '%' } else { ';' });
        let print = |output: Output| output.print(self.settings.width) + "\n";
        Ok(match first.redexes() {
            _ if !self.settings.reduce => print(first),
            0..=MAX_SHOWN_REDEXES => {
                let steps = std::iter::successors(Some(first), Output::reduced).map(print);
                Vec::from_iter(steps).join(&format!("{comment} reduces to\n"))
            }
            count => format!("{comment} after {count} reductions\n{}", print(naive(true)?)),
        })
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        STAGES.into_iter().map(|(stage, ..)| stage).filter(|&stage| self.program.supports(stage))
    }

    pub fn check(&self, tail_form: bool) -> Result<String, Failure> {
        let faults =
            if tail_form { self.program.tail_form_faults() } else { self.program.unbound() };
        if !faults.is_empty() {
            return Err(failures(&self.source, faults));
        } else if tail_form {
            return Ok(format!("{} is in tail form\n", self.source.name));
        }
        for stage in self.stages() {
            self.output(stage)?.verify(&self.settings).map_err(|complaint| {
                Failure::Program(format!("error: in the output of `{}`, {complaint}", stage.name()))
            })?;
        }
        Ok(format!("{} is well-formed, and so is the output of every stage\n", self.source.name))
    }

    pub fn trace(mut self, stage: Stage) -> Result<String, Failure> {
        self.settings.follows_book = self.program.has_own_notation_at(stage);
        let mut tracer = self.runnable(stage)?.tracer();
        let (mut machine, mut deepest, is_frameless) = (tracer.start(), 0, tracer.is_frameless);
        let mut observer = |machine: &Machine| {
            let ((is_value, focus), kept) =
                (tracer.focus(machine), tracer.kept(machine, TRACED_FRAMES));
            let passed = tracer.passed(machine, TRACED_FRAMES - kept.frames.len());
            let frame = |Described { code, values }: &Described| match values.join(", ") {
                none if none.is_empty() => code.clone(),
                values => format!("{code} [{values}]"),
            };
            let end = match (kept.depth + passed.depth).saturating_sub(TRACED_FRAMES) {
                0 => "halt".to_owned(),
                more => format!("… {more} more"),
            };
            let frames =
                Vec::from_iter(kept.frames.iter().chain(&passed.frames).map(frame).chain([end]))
                    .join(" → ");
            let (step, depth) = (machine.statistics.steps, kept.depth);
            let action = if is_value { "return" } else { "eval" };
            deepest = deepest.max(machine.depth());
            let start = if calculus::end_line() { "\n" } else { "" };
            writeln!(
                std::io::stdout(),
                "{start}{step:>4}  depth {depth:<3} {action:<6} {focus:<30} | {frames}"
            )
            .is_ok()
        };
        let value = self
            .execute(&mut machine, Some(TRACE_STEPS), Some(&mut observer))
            .map_err(|diagnostic| failure(&self.source, diagnostic))?;
        let peak = if is_frameless { deepest } else { machine.statistics.peak_depth };
        Ok(format!("peak depth {peak}\n{}\n", value.brief()))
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
        Ok(self.output(Stage::Rust)?.rust(&self.source.text).machine)
    }
}
