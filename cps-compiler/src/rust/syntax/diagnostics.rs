//! A message at its place in the user's code.

pub use super::messages::Message;
pub use cps_guard_compiler::diagnostics::Warning;
use proc_macro2::Span;

/// Why an engine cannot take a group, and what to change.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub span: Span,
    pub message: Message,
}

impl Message {
    pub fn at(self, span: Span) -> Refusal {
        Refusal { span, message: self }
    }
}

impl Refusal {
    /// The same, as the reason in a longer message.
    pub fn within(self, longer: fn(String) -> Message) -> Refusal {
        longer(self.message.to_string()).at(self.span)
    }

    pub fn warning(&self) -> Warning {
        Warning::new(self.span, &self.message.to_string())
    }
}

pub fn refuse<T>(span: Span, message: Message) -> Result<T, Refusal> {
    Err(message.at(span))
}
