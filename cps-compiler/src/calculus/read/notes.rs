//! What the readers know beyond the terms.

use crate::calculus::term::Span;
use std::collections::BTreeSet;

/// How the source was written, where its terms do not show that.
#[derive(Default)]
pub struct Notes {
    /// The definitions of record types and datatypes.
    pub types: Vec<Span>,
    /// The values of each `let-values`.
    pub awaited: BTreeSet<Span>,
    /// The calls that were written as `throw`.
    pub throws: BTreeSet<Span>,
}
