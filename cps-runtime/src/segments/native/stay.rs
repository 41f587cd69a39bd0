//! Whether code can run where it is, when moving to a segment would change what it does.

use super::window::is_roomy;
use super::{stacks, system};
use crate::stack_address::stack_address;
use core::cell::Cell;

/// Code stays until no more than this is left.
const LEAST: usize = 48 << 10;
/// On an unknown stack, `#[track_caller]` functions stay within this distance of the outermost.
const UNKNOWN: usize = 16 << 10;

std::thread_local! {
    /// Where the outermost `#[track_caller]` function on an unknown stack stands, or zero.
    static OUTERMOST: Cell<usize> = const { Cell::new(0) };
}

/// The bytes that are left of the caller's stack, if it is known.
#[inline(never)]
fn room() -> Option<usize> {
    let here = stack_address();
    stacks::with_stack_at(here, |stack| stack.map(|stack| here - stack.end))
        .or_else(system::room_on_any_stack)
}

/// Whether the caller has as much stack as a marked function, or on a small stack three quarters of
/// it. There is no answer on an unknown stack.
pub fn has_margin() -> Option<bool> {
    let here = stack_address();
    let is_enough = |room: usize, size: usize| room > stacks::MARGIN.min(size / 4 * 3);
    stacks::with_stack_at(here, |stack| {
        stack.map(|stack| is_enough(here - stack.end, stack.size()))
    })
    .or_else(|| system::room_on_any_stack().map(|room| is_enough(room, 512 << 10)))
}

/// Lets a `#[track_caller]` function run in place.
pub struct Stay {
    is_outermost: bool,
}

impl Drop for Stay {
    #[inline]
    fn drop(&mut self) {
        if self.is_outermost {
            OUTERMOST.set(0);
        }
    }
}

/// A `#[track_caller]` function would lose its caller's location on a segment, so it stays for as
/// long as it can. On an unknown stack it takes the little that it would without a mark.
#[inline]
pub fn stay() -> Option<Stay> {
    if is_roomy() { Some(Stay { is_outermost: false }) } else { stay_outside_the_window() }
}

#[cold]
fn stay_outside_the_window() -> Option<Stay> {
    let (here, inner) = (stack_address(), Stay { is_outermost: false });
    match (room(), OUTERMOST.get()) {
        (Some(bytes), _) => (bytes > LEAST).then_some(inner),
        (None, 0) => {
            OUTERMOST.set(here);
            Some(Stay { is_outermost: true })
        }
        (None, outermost) => (outermost.abs_diff(here) < UNKNOWN).then_some(inner),
    }
}
