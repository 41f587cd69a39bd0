//! What is known about the window that is open on a stack.

use crate::segments::caps::Ledger;

pub(super) const LARGEST_SEGMENT: usize = 64 << 20;

/// The addresses at which a marked function may start without asking how much stack is left.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub floor: usize,
    pub size: usize,
    /// The lowest address of the window's stack.
    pub end: usize,
    /// The bytes that marked calls had used when they reached the top of the window.
    pub used: usize,
}

#[derive(Clone, Copy)]
pub(super) struct State {
    pub window: Window,
    pub ledger: Ledger,
    /// The most that a frame has gone past the floor of a window.
    pub overshoot: usize,
    pub is_lasting: bool,
}

impl State {
    pub const CLOSED: State = State {
        window: Window { floor: 0, size: 0, end: 0, used: 0 },
        ledger: Ledger::starting_at(0),
        overshoot: 0,
        is_lasting: true,
    };
}

impl Window {
    #[inline(always)]
    pub fn holds(self, address: usize) -> bool {
        address.wrapping_sub(self.floor) < self.size
    }

    #[inline]
    pub fn top(self) -> usize {
        self.floor + self.size
    }

    /// How far a frame at `address` has gone past the floor. No frame is as large as a segment, so
    /// a greater distance is that of unmarked recursion, which is not counted.
    #[inline]
    pub fn overshoot(self, address: usize) -> usize {
        Some(self.floor.saturating_sub(address)).filter(|&past| past < LARGEST_SEGMENT).unwrap_or(0)
    }

    #[inline]
    pub fn position(self, address: usize) -> usize {
        self.used + self.top().saturating_sub(address).min(self.size) + self.overshoot(address)
    }
}
