//! Native frames for shallow recursion, where nothing can tell how much stack is left.
//!
//! A marked function runs natively while it is inside a small window of addresses. The window only
//! ever moves up, except that one call at a time may open a second one where it stands. So native
//! recursion takes at most two windows of stack, wherever it starts and whichever stacks share
//! them.

use crate::stack_address::stack_address;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const SIZE: usize = 6 << 10;
/// How far above its first call a window reaches.
const HEADROOM: usize = 512;

struct Window {
    floor: AtomicUsize,
    /// Whether a call that is under way will put the first window back.
    is_second: AtomicBool,
}

#[cfg(feature = "std")]
#[inline(always)]
fn with_window<T>(action: impl FnOnce(&Window) -> T) -> T {
    std::thread_local!(static WINDOW: Window = const { Window { floor: AtomicUsize::new(0), is_second: AtomicBool::new(false) } });
    WINDOW.with(action)
}

#[cfg(not(feature = "std"))]
#[inline(always)]
fn with_window<T>(action: impl FnOnce(&Window) -> T) -> T {
    static WINDOW: Window =
        Window { floor: AtomicUsize::new(0), is_second: AtomicBool::new(false) };
    action(&WINDOW)
}

#[inline(always)]
pub fn is_roomy() -> bool {
    stack_address().wrapping_sub(with_window(|window| window.floor.load(Relaxed))) < SIZE
}

/// A second window, with the floor of the first.
pub struct Second(Option<usize>);

impl Drop for Second {
    #[inline]
    fn drop(&mut self) {
        if let Some(floor) = self.0 {
            with_window(|window| {
                window.floor.store(floor, Relaxed);
                window.is_second.store(false, Relaxed);
            });
        }
    }
}

/// For a caller outside the window: opens one here, unless both are used up.
#[cold]
pub fn open() -> Option<Second> {
    with_window(|window| {
        let (wanted, floor) =
            ((stack_address() + HEADROOM).checked_sub(SIZE)?, window.floor.load(Relaxed));
        let is_above = wanted > floor;
        let is_free =
            if is_above { !window.is_second.load(Relaxed) } else { claim(&window.is_second) };
        is_free.then(|| {
            window.floor.store(wanted, Relaxed);
            Second((!is_above).then_some(floor))
        })
    })
}

/// Moves the first window up to the caller, if that is above it.
#[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
#[cold]
pub fn rise() -> bool {
    open().is_some_and(|window| window.0.is_none())
}

#[cfg(target_has_atomic = "8")]
fn claim(flag: &AtomicBool) -> bool {
    !flag.load(Relaxed) && !flag.swap(true, Relaxed)
}

#[cfg(not(target_has_atomic = "8"))]
fn claim(_flag: &AtomicBool) -> bool {
    false
}

/// Runs `body` apart from its caller, in the window that `open` gave.
#[cold]
#[inline(never)]
pub fn within<R>(_window: Option<Second>, body: impl FnOnce() -> R) -> R {
    body()
}
