//! What the compiler has to say about the user's code.

pub use cps_guard_compiler::diagnostics::Warning;
use proc_macro2::Span;

/// Why an engine cannot take a group, and what to change.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub span: Span,
    pub message: String,
    /// Whether it is a limit of machines, so that `#[stack_safe]` would take the code.
    pub is_limit_of_machines: bool,
}

impl Refusal {
    pub fn new(span: Span, message: impl Into<String>) -> Refusal {
        Refusal { span, message: message.into(), is_limit_of_machines: false }
    }

    /// The attribute's warning, for a target where no other engine is left.
    pub fn without_segments(self) -> Refusal {
        Refusal {
            message: format!(
                "this recursion is not protected. There are no stack segments on this target, and \
                    {}. Mark the module that holds the whole cycle, turn on the feature `web` in \
                    a browser, or set `max_depth`",
                self.message
            ),
            ..self
        }
    }
}

pub fn refuse<T>(span: Span, message: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal::new(span, message))
}

/// Like `refuse`, for what only a machine cannot do.
pub fn beyond_machines<T>(span: Span, message: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal { is_limit_of_machines: true, ..Refusal::new(span, message) })
}
