//! Where a call waits.

use core::fmt;

/// One line of a [`Machine::backtrace`](crate::Machine::backtrace).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the function.
    pub function: &'static str,
    /// Its source file.
    pub file: &'static str,
    /// The line of the call, loop or `suspend!` at which it waits, or of its name if it has not
    /// begun.
    pub line: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}:{}", self.function, self.file, self.line)
    }
}
