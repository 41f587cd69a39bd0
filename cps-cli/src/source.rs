//! Reads a program as people save it, and reports errors against its text.

use codespan_reporting::diagnostic::{Diagnostic, Label, Severity};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;
use codespan_reporting::term::termcolor::NoColor;
use cps_compiler::text::decode;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

pub const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// Why a command stops, with the message for standard error.
pub enum Failure {
    /// Exit status 1.
    Program(String),
    /// Exit status 1, with a report for standard output.
    Findings(String),
    /// Exit status 2.
    Usage(String),
}

pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// `-` is standard input.
    pub fn read(path: &Path) -> Result<Source, Failure> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
        let unreadable =
            |error: std::io::Error| Failure::Usage(format!("error: cannot read {name}: {error}"));
        let reader: Box<dyn Read> = if is_stdin {
            Box::new(std::io::stdin())
        } else {
            Box::new(std::fs::File::open(path).map_err(unreadable)?)
        };
        let mut bytes = Vec::new();
        reader.take(MAX_SOURCE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > MAX_SOURCE_BYTES {
            return Err(Failure::Program(format!(
                "error: {name} is larger than the limit of {} MiB",
                MAX_SOURCE_BYTES >> 20
            )));
        }
        let text = decode(bytes).ok_or_else(|| {
            Failure::Program(format!(
                "error: {name} is not text in UTF-8 or UTF-16; save it as UTF-8"
            ))
        })?;
        Ok(Source { name, text })
    }

    /// The message with the line that `range` is on.
    pub fn diagnostic(&self, message: &str, range: Range<usize>) -> String {
        self.remark(Severity::Error, message, range)
    }

    pub fn remark(&self, severity: Severity, message: &str, range: Range<usize>) -> String {
        let kind = if severity == Severity::Warning { "warning" } else { "error" };
        let start = self.text.floor_char_boundary(range.start);
        let line = self.text[..start].rfind('\n').map_or(0, |newline| newline + 1)
            ..self.text[start..].find('\n').map_or(self.text.len(), |end| start + end);
        let end = self.text.floor_char_boundary(range.end.clamp(start, line.end));
        if line.len() > 400 {
            let number = self.text[..start].matches('\n').count() + 1;
            let column = self.text[line.start..start].chars().count() + 1;
            let excerpt: String = self.text[start..line.end].chars().take(60).collect();
            return format!("{kind}: {message}\n  at {}:{number}:{column}: {excerpt}", self.name);
        }
        let file = SimpleFile::new(&self.name, &self.text);
        let mut rendered = NoColor::new(Vec::new());
        let diagnostic = Diagnostic::new(severity)
            .with_message(message)
            .with_labels(vec![Label::primary((), start..end)]);
        match term::emit(&mut rendered, &term::Config::default(), &file, &diagnostic) {
            Ok(()) => String::from_utf8_lossy(rendered.get_ref()).trim_end().to_owned(),
            Err(_) => format!("{kind}: {message}"),
        }
    }
}

/// A failure with exit status 2.
pub fn failure(message: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!("error: {message}"))
}
