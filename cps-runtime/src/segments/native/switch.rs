//! Moves a call to a segment, in a way that `stacker` can live with.
//!
//! `stacker` does not learn of a segment of ours, and takes all addresses above its limit for room.
//! So a segment of ours is only used if it lies below that limit, where `stacker` sees no room and
//! makes a segment for itself. Otherwise the segment is one of `stacker`'s, which both know, and
//! which cannot be kept.

use super::call::Call;
use super::stacks::{self, Registered, Stack};
use super::system;
use crate::stack_address::stack_address;
use core::cell::Cell;

/// Recursion that alternates between a mark and `stacker` would take two segments for each level,
/// since neither knows those of the other. After this many rounds both share `stacker`'s.
const ROUNDS: usize = 2;

std::thread_local! {
    /// How many calls under way have come from a segment that other code got from `stacker`.
    static FROM_STACKER: Cell<usize> = const { Cell::new(0) };
}

/// Counts in `FROM_STACKER` while it lives.
pub(super) struct Round;

impl Drop for Round {
    #[inline]
    fn drop(&mut self) {
        FROM_STACKER.set(FROM_STACKER.get().wrapping_sub(1));
    }
}

/// For a call at `here` on an unknown stack: the address below which `stacker` is sure to see no
/// room.
#[inline(always)]
pub(super) fn ceiling_on_unknown(here: usize) -> (usize, Option<Round>) {
    // `stacker` measures from a frame just below this one, so the limit comes out a little high.
    const DOUBT: usize = 16 << 10;
    let Some(left) = stacker::remaining_stack() else { return (usize::MAX, None) };
    let limit = here.saturating_sub(left);
    let has_grown = left > 0 && stacks::with_own(|own| own.ceiling.get()).abs_diff(limit) > DOUBT;
    if has_grown && FROM_STACKER.get() >= ROUNDS {
        return (0, None);
    }
    let round = has_grown.then(|| {
        FROM_STACKER.set(FROM_STACKER.get() + 1);
        Round
    });
    (limit.saturating_sub(DOUBT), round)
}

impl Call<'_> {
    /// Makes the call on `segment`, after `begin` has opened a window there. Says whether it did,
    /// which it does if the segment lies below `ceiling`.
    #[inline(always)]
    pub fn on_ours(&mut self, segment: &Stack, ceiling: usize, begin: impl Fn(&Stack)) -> bool {
        let Some(mapping) = segment.mapping.as_ref().filter(|_| segment.top <= ceiling) else {
            return false;
        };
        segment.ceiling.set(ceiling);
        begin(segment);
        mapping.run(self);
        true
    }

    /// The same on a new segment of `size` bytes from `stacker`, unless the system refuses that.
    #[cold]
    #[inline(never)]
    pub fn on_one_of_stacker(&mut self, size: usize, begin: impl Fn(&Stack)) -> bool {
        // Its first frames lie above ours, and Windows keeps the last pages for its own use.
        const OVERHEAD: usize = 64 << 10;
        let is_granted = system::can_allocate(size.saturating_add(OVERHEAD));
        if is_granted {
            stacker::grow(size + OVERHEAD, || {
                let top = stack_address();
                let segment = Registered::new(Stack::new(top.saturating_sub(size)..top));
                begin(&segment);
                self.make();
            });
        }
        is_granted
    }
}
