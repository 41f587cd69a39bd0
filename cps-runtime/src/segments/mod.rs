//! The `segments` engine: a body runs natively, on a new stack segment when the current one is nearly full.

mod caps;
mod future;
mod window;

pub use caps::{Cap, Limit, granted, has_room};
pub use future::guard_future;
pub use window::{can_stay, is_deep, is_roomy};

use crate::types::{Type, never};

/// Runs `body` with enough stack. If the limit does not allow that, panics, or with `forgives` runs it anyway, for it
/// to find that there is no room.
#[inline(always)]
#[track_caller]
pub fn guard<R>(is_roomy: bool, limit: &Limit, body: impl FnOnce() -> R) -> R {
    if is_roomy { body() } else { guard_slowly(limit, body) }
}

/// Like `guard`, for a function that sets `max_bytes`. `start` remembers where its outermost call began.
#[inline(always)]
#[track_caller]
pub fn guard_within<R>(
    is_roomy: bool,
    limit: &Limit,
    (start, max_bytes): (&'static crate::limits::Counter, usize),
    body: impl FnOnce() -> R,
) -> R {
    let _outermost = caps::spend(limit, start, max_bytes);
    guard(is_roomy, limit, body)
}

/// Gives a closure its result type before its body is checked, as a signature would.
#[inline(always)]
pub fn returning<R, F: FnOnce() -> R>(_result: Type<R>, body: F) -> F {
    body
}

/// Keeps the frame of `body` out of its caller's.
#[inline(never)]
pub fn apart<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// The call through `dyn` keeps a large frame from being inlined here, where there may be no room for it yet.
#[cold]
#[inline(never)]
#[track_caller]
fn guard_slowly<R>(limit: &Limit, body: impl FnOnce() -> R) -> R {
    let (mut body, mut result) = (Some(body), None);
    window::in_next_window(limit, &mut || result = body.take().map(|body| body()));
    result.unwrap_or_else(|| never())
}
