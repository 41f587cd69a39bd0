//! Native frames for shallow recursion, where nothing can tell how much stack is left.
//!
//! A marked function runs natively while it is inside a small window of addresses. The window only
//! ever moves up, except that one call at a time may open a second one where it stands. So native
//! recursion takes at most two windows of stack, wherever it starts and whichever stacks share
//! them.
//!
//! Recursion that no engine sees enters one engine inside another, again and again. Each entry takes
//! far more stack than a native call, so from the third on, ever more windows may open below it.

use crate::stack_address::stack_address;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

const SIZE: usize = 6 << 10;
/// How far above its first call a window reaches.
const HEADROOM: usize = 512;

/// An entry further than this below the windows of the last is taken to be on another stack.
const REACH: usize = 64 << 10;

struct Window {
    floor: AtomicUsize,
    /// Whether a call that is under way will put the first window back.
    is_second: AtomicBool,
    /// The address at which an engine was last entered, and how many entries nest there.
    entry: AtomicUsize,
    entries: AtomicUsize,
}

impl Window {
    const fn new() -> Window {
        Window {
            floor: AtomicUsize::new(0),
            is_second: AtomicBool::new(false),
            entry: AtomicUsize::new(0),
            entries: AtomicUsize::new(0),
        }
    }

    /// Whether the caller is among the windows below the last entry, or within `slack` of them.
    fn is_below_entry(&self, slack: usize) -> bool {
        let windows = self.entries.load(Relaxed).saturating_sub(2);
        self.entry.load(Relaxed).wrapping_sub(stack_address()) < windows * SIZE + slack
    }
}

#[cfg(feature = "std")]
#[inline(always)]
fn with_window<T>(action: impl FnOnce(&Window) -> T) -> T {
    std::thread_local!(static WINDOW: Window = const { Window::new() });
    WINDOW.with(action)
}

#[cfg(not(feature = "std"))]
#[inline(always)]
fn with_window<T>(action: impl FnOnce(&Window) -> T) -> T {
    static WINDOW: Window = Window::new();
    action(&WINDOW)
}

// Not `always`, which would add to the frame of each caller in a debug build.
#[inline]
pub fn is_roomy() -> bool {
    stack_address().wrapping_sub(with_window(|window| window.floor.load(Relaxed))) < SIZE
}

/// A window that is open for one call.
pub struct Opened {
    /// The floor to put back, unless the first window has moved up for good.
    outer_floor: Option<usize>,
    is_second: bool,
}

impl Drop for Opened {
    #[inline]
    fn drop(&mut self) {
        with_window(|window| {
            if let Some(floor) = self.outer_floor {
                window.floor.store(floor, Relaxed);
            }
            if self.is_second {
                window.is_second.store(false, Relaxed);
            }
        });
    }
}

/// For a caller outside the window: opens one here, unless all are used up.
#[cold]
pub fn open() -> Option<Opened> {
    with_window(|window| {
        let wanted = (stack_address() + HEADROOM).checked_sub(SIZE)?;
        let floor = window.floor.load(Relaxed);
        let rises = wanted > floor && !window.is_second.load(Relaxed);
        let is_second = wanted <= floor && claim(&window.is_second);
        (rises || is_second || window.is_below_entry(0)).then(|| {
            window.floor.store(wanted, Relaxed);
            Opened { outer_floor: (!rises).then_some(floor), is_second }
        })
    })
}

/// Moves the first window up to the caller, if that is above it.
#[cold]
pub fn rise() -> bool {
    open().is_some_and(|window| window.outer_floor.is_none())
}

#[cfg(target_has_atomic = "8")]
fn claim(flag: &AtomicBool) -> bool {
    !flag.load(Relaxed) && !flag.swap(true, Relaxed)
}

#[cfg(not(target_has_atomic = "8"))]
fn claim(_flag: &AtomicBool) -> bool {
    false
}

/// An engine that is running, with the entry that it is nested in.
struct Entered([usize; 2]);

impl Entered {
    fn here() -> Entered {
        with_window(|window| {
            let outer = [window.entry.load(Relaxed), window.entries.load(Relaxed)];
            let around = if window.is_below_entry(REACH) { outer[1] } else { 0 };
            window.entry.store(stack_address(), Relaxed);
            window.entries.store(around + 1, Relaxed);
            Entered(outer)
        })
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        with_window(|window| {
            window.entry.store(self.0[0], Relaxed);
            window.entries.store(self.0[1], Relaxed);
        });
    }
}

/// For a caller outside the window: tells `body` whether it has a new one, or must use its engine.
#[cold]
#[inline(never)]
pub fn outside<R>(body: impl FnOnce(bool) -> R) -> R {
    let window = open();
    let _entered = window.is_none().then(Entered::here);
    body(window.is_some())
}
