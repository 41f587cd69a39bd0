//! A run that goes on in slices, and keeps what it prints.

use super::problems::problem;
use crate::calculus::machine::{Limits, Machine};
use crate::calculus::records::HANDLER;
use crate::calculus::term::NOWHERE;
use crate::calculus::{Diagnostic, Value};
use cps_runtime::rt::scheme::primitives::capture_after;
use std::fmt::Write;

/// How many bytes of output, and of a result, the page gets.
const MAX_TEXT: usize = 100_000;

/// The most steps that the machine takes without being looked at.
pub const LEAP: u64 = 4096;

/// The start of a text that may be very long.
#[derive(Default)]
pub struct Start {
    pub text: String,
    is_cut: bool,
}

impl Write for Start {
    fn write_str(&mut self, more: &str) -> std::fmt::Result {
        if !self.is_cut {
            let fits = more.floor_char_boundary(MAX_TEXT - self.text.len());
            self.text += &more[..fits];
            self.is_cut = fits < more.len();
            self.text.extend(
                self.is_cut.then(|| format!("\n… (only the first {MAX_TEXT} bytes are shown)")),
            );
        }
        if self.is_cut { Err(std::fmt::Error) } else { Ok(()) }
    }
}

pub struct Run {
    pub machine: Machine,
    pub output: Start,
    pub failure: Option<Diagnostic>,
    /// Appel's handler is one for the thread, and another run may have its turn between two slices.
    handler: Value,
}

impl Run {
    pub fn new(machine: Machine) -> Run {
        Run { machine, output: Start::default(), failure: None, handler: Value::VOID }
    }

    pub fn steps(&self) -> u64 {
        self.machine.statistics.steps
    }

    pub fn is_over(&self) -> bool {
        self.failure.is_some() || self.machine.result().is_some()
    }

    pub fn slice(&mut self, work: impl FnOnce(&mut Machine) -> Result<(), Diagnostic>) {
        let is_mid_line = !self.output.text.is_empty() && !self.output.text.ends_with('\n');
        HANDLER.set(self.handler.clone());
        let (printed, outcome) = capture_after(is_mid_line, || work(&mut self.machine));
        _ = self.output.write_str(&printed);
        (self.handler, self.failure) = (HANDLER.replace(Value::VOID), outcome.err());
    }

    pub fn for_about(&mut self, steps: u64) {
        let end = self.steps() + steps;
        while !self.is_over() && self.steps() < end {
            self.slice(|machine| machine.advance(Some(machine.statistics.steps + LEAP)));
        }
    }

    pub fn within(&mut self, limits: &Limits<'_>) {
        while !self.is_over() && limits.steps.is_none_or(|most| self.steps() < most) {
            self.for_about(LEAP);
            if let Some(message) = limits.memory.and_then(|check| check()) {
                self.failure = Some(Diagnostic { at: NOWHERE, message });
            }
        }
    }

    /// `source` is the text of the program.
    pub fn outcome(&self, source: &str) -> serde_json::Value {
        let printed = |value: &Value| {
            let mut start = Start::default();
            _ = if value.is_nothing() { Ok(()) } else { write!(start, "{value}") };
            start.text
        };
        serde_json::json!({
            "steps": self.steps(),
            "output": self.output.text,
            "result": self.machine.result().filter(|_| self.failure.is_none()).map(printed),
            "error": self.failure.as_ref().map(|failure| problem(source, failure, "error")),
        })
    }
}
