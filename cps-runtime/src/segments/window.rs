//! The window: the addresses at which a marked function may start without asking how much stack is
//! left.
//!
//! A window lies inside one stack. One on the thread's own stack stays open, so that even the
//! outermost call is cheap. Any other is open only while the call that opened it runs. So none can
//! go stale when other code switches stacks: an address on another stack is simply outside it.

use super::caps::{self, Ledger, Limit};
use super::thread_stack;
use crate::stack_address::stack_address;
use core::cell::Cell;

/// No marked function starts with less stack than this, unless `on_overflow` is about to turn it
/// back. A debug build holds a large local twice, and its helpers need room too.
const MARGIN: usize = 768 << 10;
/// A stack is first left while it has this much beyond the margin. See `Window::after_a_segment`.
const SLACK: usize = 128 << 10;
/// A window is no larger than this, so a frame that is shows itself at once by how far it
/// overshoots.
const STEP: usize = 256 << 10;
/// How far above its first call the lasting window reaches.
const HEADROOM: usize = 32 << 10;
const FIRST_SEGMENT: usize = if usize::BITS < 64 { 2 << 20 } else { 8 << 20 };
const LARGEST_SEGMENT: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq)]
struct Window {
    floor: usize,
    size: usize,
}

/// What only the slow path needs to know about the open window.
#[derive(Clone, Copy)]
struct Context {
    /// The lowest address of the window's stack, which also tells that stack from others.
    stack_end: usize,
    /// The most that a frame has gone past the floor of a window.
    overshoot: usize,
    ledger: Ledger,
    /// Whether a call that is under way will close the window.
    is_scoped: bool,
}

const CLOSED: (Window, Context) = (
    Window { floor: 0, size: 0 },
    Context { stack_end: 0, overshoot: 0, ledger: Ledger::EMPTY, is_scoped: false },
);

std::thread_local! {
    static WINDOW: Cell<Window> = const { Cell::new(CLOSED.0) };
    static CONTEXT: Cell<Context> = const { Cell::new(CLOSED.1) };
}

/// Whether the caller is inside the window.
#[inline(always)]
pub fn is_roomy() -> bool {
    let Window { floor, size } = WINDOW.get();
    stack_address().wrapping_sub(floor) < size
}

/// For a caller outside the window: whether recursion has used one up, as opposed to not having
/// begun.
#[inline]
pub fn is_deep() -> bool {
    stack_address() < WINDOW.get().floor
}

/// Opens the lasting window here, unless recursion may be under way in the open one. Says whether
/// it did.
#[inline(never)]
pub(super) fn open_for_good() -> bool {
    let (here, window) = (stack_address(), WINDOW.get());
    if CONTEXT.get().is_scoped || here < window.top() {
        return false;
    }
    let (own, (stack_end, remaining)) = (thread_stack::addresses(), current_stack());
    let is_usable = own.contains(&here) && remaining.min(here - own.start) >= MARGIN + SLACK + STEP;
    if is_usable {
        let (floor, top) = (here + HEADROOM - STEP, own.end.min(here + HEADROOM));
        WINDOW.set(Window { floor, size: top - floor });
        CONTEXT.set(Context { stack_end, ..CLOSED.1 });
    }
    is_usable
}

/// Whether a `#[track_caller]` function can run in place. It would lose its caller's location on a
/// new segment, so it stays for as long as it can.
#[inline]
pub fn can_stay() -> bool {
    is_roomy() || stacker::remaining_stack().is_some_and(|bytes| bytes > 48 << 10)
}

/// The bytes of stack between the outermost marked call and the caller, over all segments.
#[inline]
pub(super) fn position() -> usize {
    CONTEXT.get().ledger.used + WINDOW.get().used_at(stack_address())
}

impl Window {
    fn top(self) -> usize {
        self.floor + self.size
    }

    /// An address far from the window is on a stack of other code, which is not counted.
    fn used_at(self, address: usize) -> usize {
        self.top().checked_sub(address).filter(|&used| used < LARGEST_SEGMENT).unwrap_or(self.size)
    }

    /// The function that needed a segment may have many siblings, and a segment for each would be
    /// slow. So they are given half of the slack that is left.
    fn after_a_segment(self, here: usize, spare: usize) -> Window {
        let floor = self.floor.min(here - spare.min(SLACK) / 2);
        Window { floor, size: self.top() - floor }
    }
}

/// Closes a window, also after a panic.
struct Open {
    top: usize,
    outer: (Window, Context),
}

impl Drop for Open {
    #[inline]
    fn drop(&mut self) {
        // Stackful coroutines can end calls out of order, and the outer window's stack may then be
        // gone.
        let (window, context) = if WINDOW.get().top() == self.top { self.outer } else { CLOSED };
        WINDOW.set(window);
        CONTEXT.set(context);
    }
}

/// Runs `body` in a window of at most `room` bytes that starts here.
#[inline]
fn run_in_window(room: usize, context: Context, body: &mut dyn FnMut()) {
    let (top, size) = (stack_address(), room.min(STEP));
    let outer = (
        WINDOW.replace(Window { floor: top - size, size }),
        CONTEXT.replace(Context { is_scoped: true, ..context }),
    );
    let _open = Open { top, outer };
    body();
}

/// The lowest address of the current stack, and the bytes that are left of it.
#[inline]
fn current_stack() -> (usize, usize) {
    let remaining = stacker::remaining_stack().unwrap_or(0);
    (stack_address().saturating_sub(remaining), remaining)
}

/// Opens a window further down the current stack, or else on a new segment.
#[track_caller]
pub(super) fn in_next_window(limit: &Limit, body: &mut dyn FnMut()) {
    if open_for_good() {
        return body();
    }
    let (here, window, mut context) = (stack_address(), WINDOW.get(), CONTEXT.get());
    let (stack_end, remaining) = current_stack();
    let is_same_stack = window.size > 0 && stack_end.abs_diff(context.stack_end) < 4096;
    if is_same_stack {
        context.overshoot = context.overshoot.max(window.floor.saturating_sub(here));
    }
    context.ledger.used += window.used_at(here);
    if !context.ledger.allows(limit) {
        return caps::overflow(limit, body);
    }

    let margin = MARGIN + 2 * context.overshoot;
    if let Some(room) = remaining.checked_sub(margin + SLACK).filter(|&room| room > 4096) {
        return run_in_window(room, Context { stack_end, ..context }, body);
    }
    let room = context.ledger.used.clamp(FIRST_SEGMENT, LARGEST_SEGMENT);
    if !can_allocate(room + margin + SLACK) {
        return caps::overflow(limit, body);
    }
    stacker::grow(room + margin + SLACK, || {
        run_in_window(room, Context { stack_end: current_stack().0, ..context }, body);
    });
    if is_same_stack && here < window.floor && remaining > margin && WINDOW.get() == window {
        WINDOW.set(window.after_a_segment(here, remaining - margin));
    }
}

/// `stacker` panics if the system denies it memory. Asking the allocator first lets that be an
/// overflow like any other.
fn can_allocate(bytes: usize) -> bool {
    let mut trial = std::vec::Vec::<u8>::new();
    bytes < 2 * FIRST_SEGMENT
        || (trial.try_reserve_exact(bytes).is_ok() && core::hint::black_box(trial.capacity()) > 0)
}
