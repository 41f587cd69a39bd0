//! What one expansion of a macro knows of its target, and the errors and reports that it collects.

use super::report::Report;
use crate::names::span_text;
use crate::rust::syntax::{Edition, MacroRules, MacroSources, Message, Mode, Refusal, Segments};
use crate::rust::tree::facts::Facts;
use proc_macro2::TokenStream;
use std::rc::Rc;
use syn::Error;

/// One expansion of a macro.
#[derive(Default)]
pub struct Session {
    pub mode: Mode,
    /// Unknown to a macro, which then writes both versions where they differ.
    pub edition: Option<Edition>,
    /// Whether a person will read the output.
    pub is_readable: bool,
    /// Whether to leave out the code that only has rustc check something.
    pub hides_checks: bool,
    pub facts: Rc<Facts>,
    pub segments: Segments,
    pub macro_sources: Rc<MacroSources>,
    /// Whether the attribute stands on a module, most of whose functions do not recurse.
    pub marks_module: bool,
    /// Whether any function has been seen to recurse.
    pub has_seen_recursion: bool,
    /// The macros that the input has defined so far.
    pub macros: Vec<Rc<MacroRules>>,
    pub errors: Vec<Error>,
    pub reports: Vec<Report>,
}

impl Session {
    pub fn new(mode: Mode) -> Self {
        Session { mode, ..Session::default() }
    }

    pub fn has_segments(&self) -> bool {
        self.segments != Segments::Absent
    }

    pub fn refuse(&mut self, refusal: Refusal) {
        let advises = self.mode == Mode::Cps && refusal.message.is_limit_of_machines();
        let refusal = if advises { refusal.within(Message::OrAttribute) } else { refusal };
        let error = Error::new(refusal.span, refusal.message);
        if self.errors.iter().all(|known| {
            known.to_string() != error.to_string()
                || span_text(known.span()) != span_text(error.span())
        }) {
            self.errors.push(error);
        }
    }

    pub fn compile_errors(&self) -> TokenStream {
        self.errors.iter().filter(|_| !self.is_readable).map(Error::to_compile_error).collect()
    }
}
