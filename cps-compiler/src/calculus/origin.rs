//! The source that a term came from, which a page needs to show what an expression became.
//!
//! A pass builds nodes in many places, and none of them should have to think of this. So a pass only
//! says which source it is translating, and each node that is built meanwhile takes that origin.

use std::cell::Cell;

/// A range of bytes in the source.
pub type Span = (u32, u32);

pub const NOWHERE: Span = (0, 0);

thread_local!(static CURRENT: Cell<Span> = const { Cell::new(NOWHERE) });

/// Puts the earlier origin back when it is dropped.
#[must_use]
pub struct Translating(Span);

impl Drop for Translating {
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

pub fn translating(source: Span) -> Translating {
    Translating(CURRENT.replace(source))
}

pub fn current() -> Span {
    CURRENT.get()
}

pub fn is_within(inner: Span, outer: Span) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}
