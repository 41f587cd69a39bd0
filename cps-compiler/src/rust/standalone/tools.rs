//! The programs that the command line lends to the compiler, and what comes back from them.

use crate::rust::tree::Variables;
use proc_macro2::{Span, TokenStream};
use std::ops::Range;

/// The name under which a draft finds the runtime. The project may have `cps` itself.
pub const CHECKS_CRATE: &str = "cps_checks";

/// Generated code, with the paths of that crate.
pub fn in_checks_crate(code: TokenStream) -> TokenStream {
    let krate = quote::format_ident!("{CHECKS_CRATE}");
    Variables::default().restore(code, &quote::quote!(::#krate))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// A draft, built far enough that every check of a constant has run.
    Check,
    /// A draft that only asks for types.
    Ask,
    /// Plain Rust, under Clippy if that is installed.
    Lint,
}

#[derive(Clone, Debug, Default)]
pub struct Diagnostic {
    pub is_error: bool,
    /// The name of the lint, or the number of the error.
    pub code: String,
    /// With its notes.
    pub message: String,
    pub labels: Vec<String>,
    /// Its bytes in the text that was compiled, unless it is about another file.
    pub range: Option<Range<usize>>,
    /// The edits that rustc is sure of.
    pub fix: Vec<(Range<usize>, String)>,
}

pub trait Tools {
    /// Compiles the crate with `text` in place of the file, if there is a compiler.
    fn compile(&mut self, text: &str, job: Job) -> Option<Vec<Diagnostic>>;
    /// `text` in rustfmt's layout, if there is a rustfmt.
    fn format(&mut self, text: &str) -> Option<String>;
}

pub struct NoTools;

impl Tools for NoTools {
    fn compile(&mut self, _: &str, _: Job) -> Option<Vec<Diagnostic>> {
        None
    }

    fn format(&mut self, _: &str) -> Option<String> {
        None
    }
}

/// Why the command writes nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub message: String,
    /// The bytes of the source that it is about.
    pub range: Option<Range<usize>>,
}

impl Problem {
    pub fn at(span: Span, message: impl ToString) -> Problem {
        Problem { message: message.to_string(), range: Some(span.byte_range()) }
    }

    pub fn general(message: impl ToString) -> Problem {
        Problem { message: message.to_string(), range: None }
    }
}

impl From<syn::Error> for Problem {
    fn from(error: syn::Error) -> Problem {
        Problem::at(error.span(), error)
    }
}
