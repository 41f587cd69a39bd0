//! What a marked function calls to get its stack.

use super::caps::{Refusal, deny, overflow};
use super::target::{self, position};
use crate::checks::types::{Type, never};
use crate::limits::{Cap, Counter, Limit};

/// Runs `body` with enough stack. If the limit does not allow that, panics, or with `forgives` runs
/// it anyway, for it to find that there is no room.
#[inline(always)]
#[track_caller]
pub fn guard<R>(is_roomy: bool, limit: &Limit, body: impl FnOnce() -> R) -> R {
    #[cfg(target_family = "wasm")]
    let _level = target::Level::enter();
    if is_roomy { body() } else { guard_slowly(limit, body) }
}

/// Gives a closure its result type before its body is checked, as a signature would.
#[inline(always)]
pub fn returning<R, F: FnOnce() -> R>(_result: Type<R>, body: F) -> F {
    body
}

/// Like `guard`, and keeps the frame of `body` out of its caller's.
#[inline(never)]
#[track_caller]
pub fn apart<R>(is_roomy: bool, limit: &Limit, body: impl FnOnce() -> R) -> R {
    guard(is_roomy, limit, body)
}

/// The call through `dyn` keeps a large frame from being inlined here, where there may be no room
/// for it yet.
#[cold]
#[inline(never)]
#[track_caller]
pub fn guard_slowly<R>(limit: &Limit, body: impl FnOnce() -> R) -> R {
    let (mut body, mut result) = (Some(body), None);
    let run: &mut dyn FnMut() = &mut || result = body.take().map(|body| body());
    if !target::in_next_window(limit, run) {
        overflow(limit, run);
    }
    result.unwrap_or_else(|| never())
}

/// Like `guard`, for a closure, a future or an iterator of a marked function. Those cannot give the
/// function's `on_overflow`. So at the cap they go on, and leave the refusal to its next call.
#[inline(always)]
#[track_caller]
pub fn guard_later<R>(limit: &Limit, body: impl FnOnce() -> R) -> R {
    #[cfg(target_family = "wasm")]
    let _level = target::Level::enter();
    if target::is_roomy() { body() } else { later_slowly(limit, body) }
}

#[cold]
#[inline(never)]
#[track_caller]
fn later_slowly<R>(limit: &Limit, body: impl FnOnce() -> R) -> R {
    let (mut body, mut result) = (Some(body), None);
    let run: &mut dyn FnMut() = &mut || result = body.take().map(|body| body());
    if !target::in_next_window(limit, run) {
        let _refusal = Refusal::pass_on(limit);
        guard_slowly(&Limit { cap: Cap::NONE, forgives: false, ..*limit }, run);
    }
    result.unwrap_or_else(|| never())
}

/// Like `guard`, for a drop. That is never stopped, since a panic would leave the rest undropped,
/// or end the process if one is under way. If the system refuses a segment, it runs where it is.
#[inline(always)]
pub fn guard_drop(body: impl FnOnce()) {
    #[cfg(target_family = "wasm")]
    let _level = target::Level::enter();
    if target::is_roomy() { body() } else { drop_slowly(body) }
}

#[cold]
#[inline(never)]
pub fn drop_slowly(body: impl FnOnce()) {
    let mut body = Some(body);
    let run: &mut dyn FnMut() = &mut || body.take().map_or((), |body| body());
    if !target::in_next_window(&Limit { function: "drop", cap: Cap::NONE, forgives: false }, run) {
        run();
    }
}

/// The outermost call of a function that sets `max_bytes`.
pub struct Outermost(&'static Counter);

impl Drop for Outermost {
    fn drop(&mut self) {
        self.0.set(0);
    }
}

/// Checks the stack that a function has used since its outermost call. `start` is one more than
/// that call's position.
#[inline]
#[track_caller]
pub fn spend(
    is_roomy: bool,
    limit: &Limit,
    (start, max_bytes): (&'static Counter, usize),
) -> Option<Outermost> {
    if !is_roomy {
        target::settle();
    }
    let here = position() + 1;
    if start.get() == 0 {
        start.set(here);
        return Some(Outermost(start));
    }
    // The outermost call may be that of another coroutine, which stands further down.
    start.set(start.get().min(here));
    if here - start.get() > max_bytes {
        deny(limit, Cap::of(max_bytes));
    }
    None
}
