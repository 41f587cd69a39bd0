//! How much native stack a recursion may take.

use crate::limits::{Cap, Limit, out_of_memory};
use core::cell::Cell;

/// The stack that a chain of marked calls has used.
#[derive(Clone, Copy)]
pub(super) struct Ledger {
    pub used: usize,
    /// For `Cap::DEFAULT` and `Cap::WIDE`, how much of that belongs to callers with a higher cap.
    of_callers: [usize; 2],
}

impl Ledger {
    /// For a chain that begins when `used` bytes belong to others.
    pub const fn starting_at(used: usize) -> Ledger {
        Ledger { used, of_callers: [used; 2] }
    }

    /// Moves on to the position `used`, without counting the way there against any cap.
    #[cfg(not(target_family = "wasm"))]
    pub fn skip_to(self, used: usize) -> Ledger {
        let skipped = used.saturating_sub(self.used);
        Ledger { used: self.used + skipped, of_callers: self.of_callers.map(|own| own + skipped) }
    }

    /// The ledger for a call at the position `used`, if its cap allows that.
    #[inline(always)]
    pub fn at(self, used: usize, cap: Cap) -> Option<Ledger> {
        let (of_callers, own) = match cap {
            Cap::DEFAULT => (self.of_callers, used.saturating_sub(self.of_callers[0])),
            Cap::WIDE => ([used, self.of_callers[1]], used.saturating_sub(self.of_callers[1])),
            _ => ([used; 2], 0),
        };
        (own == 0 || on_target(cap).clamp(own) == own).then_some(Ledger { used, of_callers })
    }
}

/// A browser's count of calls stops a runaway long before this cap, unless its frames are huge.
fn on_target(cap: Cap) -> Cap {
    let is_wider = cfg!(target_family = "wasm") && crate::cap::chosen().is_none();
    if is_wider { Cap::of(2 << 30) } else { cap }
}

std::thread_local! {
    /// Whether stack was denied to the function that is starting.
    static DENIED: Cell<bool> = const { Cell::new(false) };
}

/// Whether the function that is starting got the stack that it needs. Only functions with
/// `on_overflow` ask.
#[inline]
pub fn has_room() -> bool {
    !DENIED.replace(false)
}

/// The cap of a machine that is starting: nothing, if it was denied stack.
#[inline]
pub fn granted(cap: Cap) -> Cap {
    if has_room() { cap } else { Cap::of(0) }
}

#[cold]
#[track_caller]
pub(super) fn deny(limit: &Limit, cap: Cap) {
    if !limit.forgives {
        out_of_memory(limit.function, cap);
    }
    DENIED.set(true);
}

#[cold]
#[track_caller]
pub(super) fn overflow(limit: &Limit, body: &mut dyn FnMut()) {
    deny(limit, on_target(limit.cap));
    body();
}

/// A refusal that waits for a call which can give `on_overflow`, for as long as this lives.
pub(super) struct Refusal;

impl Refusal {
    #[cold]
    #[track_caller]
    pub fn pass_on(limit: &Limit) -> Refusal {
        deny(limit, on_target(limit.cap));
        Refusal
    }
}

impl Drop for Refusal {
    fn drop(&mut self) {
        DENIED.set(false);
    }
}
