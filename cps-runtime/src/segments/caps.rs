//! How much native stack a recursion may take.

use crate::limits::{MAX_BYTES, out_of_memory, wide_bytes};
use core::cell::Cell;

/// What a marked function says about itself.
#[derive(Clone, Copy)]
pub struct Limit {
    pub function: &'static str,
    pub cap: Cap,
    /// Whether it has an `on_overflow`.
    pub forgives: bool,
}

/// The cap on a function's native frames, from the lowest.
#[derive(Clone, Copy)]
pub enum Cap {
    Default,
    /// For a function that is only kept off the machine for want of proof. rustc's frames are many
    /// times larger than a machine's, and that should not stop it sooner.
    Wide,
    /// The function sets `max_bytes` and counts for itself, or must not be stopped.
    None,
}

/// The stack that marked functions have used on this thread.
#[derive(Clone, Copy)]
pub(super) struct Ledger {
    pub used: usize,
    /// For `Default` and `Wide`, how much of that belongs to callers with a higher cap.
    of_callers: [usize; 2],
}

impl Ledger {
    pub const EMPTY: Ledger = Ledger { used: 0, of_callers: [0; 2] };

    #[inline]
    pub fn allows(&mut self, limit: &Limit) -> bool {
        let (lower, own) = self.of_callers.split_at_mut(limit.cap as usize);
        lower.fill(self.used);
        let used = own.first().map_or(0, |callers| self.used - callers);
        used <= MAX_BYTES || used <= limit.cap.bytes()
    }
}

impl Cap {
    fn bytes(self) -> usize {
        match self {
            // A browser's count of calls stops a runaway long before this, unless its frames are huge.
            Cap::Default | Cap::Wide if cfg!(target_family = "wasm") => 2 << 30,
            Cap::Default => MAX_BYTES,
            Cap::Wide => wide_bytes(),
            Cap::None => usize::MAX,
        }
    }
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

/// The bytes that a machine which is starting may use: none, if it was denied stack.
#[inline]
pub fn granted(max_bytes: usize) -> usize {
    if has_room() { max_bytes } else { 0 }
}

#[cold]
#[track_caller]
pub(super) fn deny(limit: &Limit, max_bytes: usize) {
    if !limit.forgives {
        out_of_memory(limit.function, max_bytes);
    }
    DENIED.set(true);
}

#[cold]
#[track_caller]
pub(super) fn overflow(limit: &Limit, body: &mut dyn FnMut()) {
    deny(limit, limit.cap.bytes());
    body();
}
