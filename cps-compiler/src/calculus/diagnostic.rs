//! An error at a place in a program.

use crate::calculus::term::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    /// Empty and at the start if it has no place.
    pub at: Span,
    pub message: String,
}

pub fn fail<T>(at: Span, message: impl Into<String>) -> Result<T, Diagnostic> {
    Err(Diagnostic { at, message: message.into() })
}

/// The line and column of a place, counted from 1.
pub fn positions(text: &str) -> impl Fn(Span) -> (u32, u32) + '_ {
    let starts: Vec<usize> =
        std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    move |(at, _)| {
        let line = starts.partition_point(|&start| start <= at as usize);
        (
            line as u32,
            text.get(starts[line - 1]..at as usize).map_or(0, |before| before.chars().count())
                as u32
                + 1,
        )
    }
}
