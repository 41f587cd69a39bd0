//! How much memory the frames of a recursion may take, on every engine.
//!
//! A mark that sets `max_bytes` has that cap to itself. All other marks have a default cap each, and
//! also draw on one pool, so that many threads together take no more than one of them could.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// 1 GiB, 256 MiB on 32-bit targets, and a quarter of a smaller address space.
const NARROW: usize = 1
    << match usize::BITS {
        64.. => 30,
        32.. => 28,
        bits => bits - 2,
    };

const WIDEST: usize = NARROW * if usize::BITS < 64 { 2 } else { 16 };

/// A recursion draws on the pool in steps of this size, so a shallow one never touches it.
const STEP: usize = NARROW.div_ceil(1024);

/// A recursion that has less than this share of the pool is never stopped for the sake of others.
const FREE_SHARE: usize = 64;

/// The argument of `set_default_max_bytes`. No cap is as large as the first value.
static CHOSEN: AtomicUsize = AtomicUsize::new(usize::MAX);
static DRAWN: AtomicUsize = AtomicUsize::new(0);

/// Sets the cap of every marked function in the process that has no `max_bytes` of its own.
///
/// It holds for both macros, on every engine, and in other crates too. All threads share it. A
/// recursion that needs more ends in its `on_overflow`, or in a panic.
///
/// ```
/// # use cps_runtime as cps;
/// cps::set_default_max_bytes(64 << 20);
/// ```
pub fn set_default_max_bytes(bytes: usize) {
    CHOSEN.store(Cap::of(bytes).0, Relaxed);
}

/// A number of bytes, or one of the two defaults. It is one word, so that a machine keeps it in a
/// register or folds it away.
#[derive(Clone, Copy, PartialEq)]
pub struct Cap(usize);

impl Cap {
    pub const DEFAULT: Cap = Cap(usize::MAX);
    /// For frames that rustc lays out in place of a machine's. They are many times larger, and
    /// that should not stop the function sooner.
    pub const WIDE: Cap = Cap(usize::MAX - 1);
    pub const NONE: Cap = Cap::of(usize::MAX);

    #[inline(always)]
    pub const fn of(bytes: usize) -> Cap {
        Cap(if bytes < usize::MAX - 2 { bytes } else { usize::MAX - 2 })
    }

    /// The cap if it is the mark's own, and otherwise more than any buffer holds.
    #[inline(always)]
    #[cfg(feature = "machines")]
    pub(crate) fn at_most(self) -> usize {
        self.0
    }

    #[inline]
    fn is_default(self) -> bool {
        self.0 > Cap::NONE.0
    }

    #[inline]
    pub(crate) fn bytes(self) -> usize {
        match (self, chosen()) {
            (Cap::DEFAULT | Cap::WIDE, Some(bytes)) => bytes,
            (Cap::DEFAULT, None) => NARROW,
            (Cap::WIDE, None) => wide_bytes(),
            (Cap(bytes), _) => bytes,
        }
    }

    /// `wanted`, or the cap if that is less. The system is only asked for its free memory once the
    /// answer matters.
    #[inline]
    pub(crate) fn clamp(self, wanted: usize) -> usize {
        wanted.min(if self == Cap::WIDE && wanted <= NARROW { Cap::DEFAULT } else { self }.bytes())
    }

    /// Lets a recursion that holds `held` bytes grow to `wanted`, unless the pool is too low. What
    /// it gets must go back through `give_back`.
    #[inline]
    pub(crate) fn draw(self, held: usize, wanted: usize) -> bool {
        let amount = self.share(held, wanted);
        amount == 0 || draw_on_pool(amount, wanted)
    }

    /// Undoes the growth from `held` to `wanted`.
    #[inline]
    pub(crate) fn give_back(self, held: usize, wanted: usize) {
        let amount = self.share(held, wanted);
        if amount > 0 {
            add_to_drawn(amount.wrapping_neg());
        }
    }

    #[inline]
    fn share(self, held: usize, wanted: usize) -> usize {
        if self.is_default() { (wanted / STEP).saturating_sub(held / STEP) * STEP } else { 0 }
    }

    /// The most from `least` to `wanted` that a recursion which holds `held` bytes can grow to.
    #[cfg(feature = "machines")]
    pub(crate) fn grow(self, held: usize, least: usize, wanted: usize) -> Option<usize> {
        let halved = |&size: &usize| (size > least).then(|| least + (size - least) / 2);
        let most = Some(self.clamp(wanted)).filter(|&most| most >= least);
        core::iter::successors(most, halved).find(|&size| self.draw(held, size))
    }
}

#[inline]
pub(crate) fn chosen() -> Option<usize> {
    Some(CHOSEN.load(Relaxed)).filter(|&bytes| bytes != usize::MAX)
}

#[cold]
fn draw_on_pool(amount: usize, own: usize) -> bool {
    let total = add_to_drawn(amount);
    let pool = Cap::WIDE.clamp(total);
    let is_granted = total == pool || own <= pool / FREE_SHARE;
    if !is_granted {
        add_to_drawn(amount.wrapping_neg());
    }
    is_granted
}

/// Gives the new total.
#[cfg(all(target_has_atomic = "ptr", not(target_family = "wasm")))]
fn add_to_drawn(amount: usize) -> usize {
    DRAWN.fetch_add(amount, Relaxed).wrapping_add(amount)
}

/// Nothing is shared where it cannot be counted, or where a trap ends calls without a word.
#[cfg(not(all(target_has_atomic = "ptr", not(target_family = "wasm"))))]
fn add_to_drawn(_amount: usize) -> usize {
    DRAWN.load(Relaxed)
}

#[cfg(not(all(feature = "std", target_os = "linux")))]
fn wide_bytes() -> usize {
    WIDEST
}

/// Linux grants memory that it cannot back, so this also stays below what is free.
#[cfg(all(feature = "std", target_os = "linux"))]
fn wide_bytes() -> usize {
    static BYTES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *BYTES.get_or_init(|| {
        let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
        let (system, group) = (read("/proc/meminfo"), read("/sys/fs/cgroup/memory.max"));
        let kibibytes =
            system.split_whitespace().skip_while(|&word| word != "MemAvailable:").nth(1);
        let free = kibibytes.and_then(|number| number.parse::<usize>().ok()?.checked_mul(1024));
        let known = free.into_iter().chain(group.trim().parse().ok());
        known.map(|bytes| bytes / 4 * 3).fold(WIDEST, usize::min).max(NARROW)
    })
}
