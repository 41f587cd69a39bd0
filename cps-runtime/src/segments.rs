//! The `segments` engine. Asking `stacker` how much stack is left costs several times a small function, so each thread
//! keeps the window of addresses that is known to be safe, and asks only outside it.

use crate::limits::{Counter, Depth, out_of_memory};
use core::cell::Cell;
use core::future::Future;
use core::pin::Pin;
use core::task::{Context, Poll};
use std::boxed::Box;

/// No marked function starts with less stack than this, unless `on_overflow` is about to turn it back.
const RED_ZONE: usize = 96 << 10;
/// A segment is first left while this much remains. See `grow`.
const RESERVE: usize = 256 << 10;
const FIRST_SEGMENT: usize = 1 << 20;
const LARGEST_SEGMENT: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Window {
    floor: usize,
    size: usize,
}

std::thread_local! {
    /// Empty unless a marked function is running, since other code may switch stacks between two of them.
    static WINDOW: Cell<Window> = const { Cell::new(Window { floor: 0, size: 0 }) };
    /// The bytes in this thread's segments.
    static USED: Cell<usize> = const { Cell::new(0) };
    /// Whether a segment was denied to the function that is starting.
    static DENIED: Cell<bool> = const { Cell::new(false) };
}

#[inline(always)]
fn stack_address() -> usize {
    let local = core::mem::MaybeUninit::<u8>::uninit();
    local.as_ptr().addr()
}

#[inline(always)]
pub fn is_roomy() -> bool {
    let Window { floor, size } = WINDOW.get();
    stack_address().wrapping_sub(floor) < size
}

/// Whether the function that is starting got the stack that it needs. Only functions with `on_overflow` ask.
#[inline]
pub fn has_room() -> bool {
    !DENIED.replace(false)
}

/// Runs `body` with enough stack. If `max_bytes` does not allow that, panics, or with `forgives` runs it anyway,
/// for it to find that there is no room.
#[inline(always)]
#[track_caller]
pub fn guard<R>(function: &'static str, max_bytes: usize, forgives: bool, body: impl FnOnce() -> R) -> R {
    if is_roomy() { body() } else { guard_slowly(&Limit { function, max_bytes, forgives }, body) }
}

struct Limit {
    function: &'static str,
    max_bytes: usize,
    forgives: bool,
}

/// Puts the thread's state back, also after a panic.
struct Restore(Window, usize);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        WINDOW.set(self.0);
        USED.set(self.1);
    }
}

#[inline(never)]
#[track_caller]
fn guard_slowly<R>(limit: &Limit, body: impl FnOnce() -> R) -> R {
    let mut restore = Restore(WINDOW.get(), USED.get());
    if restore.0.size == 0 && open_window(limit.max_bytes) {
        return body();
    }
    let (mut body, mut result) = (Some(body), None);
    grow(limit, &mut restore, &mut || result = body.take().map(|body| body()));
    result.unwrap_or_else(|| crate::types::never())
}

/// Makes the window the usable part of the current stack, if there is any.
#[inline]
fn open_window(max_bytes: usize) -> bool {
    let (here, remaining) = (stack_address(), stacker::remaining_stack().unwrap_or(0));
    let usable = remaining.saturating_sub(RESERVE.min(remaining / 2).max(RED_ZONE)).min(max_bytes);
    // The window reaches a little above, because the callers' frames are inlined into this one or not.
    WINDOW.set(Window { floor: here - usable, size: usable + 4096 });
    USED.set(USED.get() + usable);
    usable > 0
}

#[cold]
#[track_caller]
fn grow(limit: &Limit, restore: &mut Restore, body: &mut dyn FnMut()) {
    let Window { floor, size } = restore.0;
    // Far from the window, other code has switched stacks, and the new one may have room.
    let is_elsewhere = size > 0 && stack_address().abs_diff(floor) > size + RESERVE;
    if is_elsewhere && open_window(limit.max_bytes.saturating_sub(restore.1)) {
        return body();
    }
    let allowed = limit.max_bytes.saturating_sub(USED.get());
    let usable = USED.get().clamp(FIRST_SEGMENT, LARGEST_SEGMENT).min(allowed);
    if usable == 0 || !can_allocate(usable + RESERVE) {
        if !limit.forgives {
            out_of_memory(limit.function, limit.max_bytes);
        }
        DENIED.set(true);
        return body();
    }
    stacker::grow(usable + RESERVE, || {
        open_window(usable);
        body();
    });
    // The caller may have many more children, and a segment for each would be slow. So it is given half of what is left.
    let spare = stacker::remaining_stack().unwrap_or(0).saturating_sub(RED_ZONE / 2) / 2;
    let lowered = stack_address().saturating_sub(spare);
    if size > 0 && !is_elsewhere && spare > 1024 && lowered < floor {
        restore.0 = Window { floor: lowered, size: size + (floor - lowered) };
    }
}

/// `stacker` panics if the system denies it memory; asking the allocator first lets that be an overflow like any other.
fn can_allocate(bytes: usize) -> bool {
    let mut trial = std::vec::Vec::<u8>::new();
    bytes <= 4 * FIRST_SEGMENT
        || (trial.try_reserve_exact(bytes).is_ok() && core::hint::black_box(trial.capacity()) > 0)
}

/// A future that is polled and dropped with enough stack.
pub struct Guarded<F> {
    future: Option<Pin<Box<F>>>,
    limit: Limit,
    counter: Option<&'static Counter>,
}

pub fn guard_future<F: Future>(
    function: &'static str,
    max_bytes: usize,
    forgives: bool,
    counter: Option<&'static Counter>,
    future: F,
) -> Guarded<F> {
    Guarded { future: Some(Box::pin(future)), limit: Limit { function, max_bytes, forgives }, counter }
}

impl<F: Future> Future for Guarded<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let _depth = self.counter.map(Depth::enter).inspect(|depth| _ = depth.at(0));
        let Limit { function, max_bytes, forgives } = self.limit;
        let poll = |future: &mut Pin<Box<F>>| guard(function, max_bytes, forgives, || future.as_mut().poll(context));
        let polled = self.future.as_mut().map_or(Poll::Pending, poll);
        DENIED.set(false);
        polled
    }
}

impl<F> Drop for Guarded<F> {
    fn drop(&mut self) {
        guard(self.limit.function, usize::MAX, false, || self.future = None);
    }
}

/// Keeps the first code where there are segments, and the second where there are none.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    ({ $($segments:tt)* } $none:tt) => { $($segments)* };
}
