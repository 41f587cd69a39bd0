//! The window: the addresses at which a marked function may start without asking how much stack is
//! left.
//!
//! A window lies inside one known stack, well above its end. The first one on a stack is *lasting*:
//! it stays open, so that even the outermost call is cheap. Any other is open only while the call
//! that opened it runs.
//!
//! `WINDOW` is a copy of the window of the stack that was last looked up. When other code switches
//! stacks, the next marked call is simply outside it, and looks its own stack up. Leaving a segment
//! always replaces the copy, so it never names memory that is gone.

use super::call::Call;
use super::spares::{self, Home};
use super::stacks::{self, MARGIN, Registered, Stack};
use super::state::{LARGEST_SEGMENT, State, Window};
use super::switch;
use super::system;
use crate::limits::{Cap, Limit};
use crate::segments::caps::Ledger;
use crate::stack_address::stack_address;
use core::cell::Cell;
use core::ops::Range;

/// A window is no larger than this, so a frame that is shows itself at once by how far it
/// overshoots.
const STEP: usize = 256 << 10;
/// How far above its first call a lasting window reaches.
const HEADROOM: usize = 32 << 10;
/// Each thread with a small stack keeps one of these, and so does each coroutine that waits inside a
/// marked function.
pub(super) const FIRST_SEGMENT: usize = 2 << 20;
/// What a call from an unknown stack is taken to have used there.
const PAGE: usize = 4 << 10;

std::thread_local! {
    static WINDOW: Cell<Window> = const { Cell::new(State::CLOSED.window) };
    /// The bytes that the marked calls under way have used, on all stacks of this thread.
    static USED: Cell<usize> = const { Cell::new(0) };
}

/// Whether the caller is inside the window.
#[inline(always)]
pub fn is_roomy() -> bool {
    WINDOW.get().holds(stack_address())
}

/// For a caller outside the window: whether recursion has used one up, as opposed to not having
/// begun on this stack.
#[inline]
pub fn is_deep() -> bool {
    let window = WINDOW.get();
    (window.end..window.floor).contains(&stack_address())
}

/// The stack that is left, if the caller is inside the window, and otherwise nothing.
#[inline(always)]
pub(super) fn room_in_window() -> Option<usize> {
    let (window, here) = (WINDOW.get(), stack_address());
    window.holds(here).then(|| here - window.end)
}

/// The bytes of stack between the outermost marked call and the caller, over all segments. A caller
/// outside the window must `settle` first.
#[inline]
pub(crate) fn position() -> usize {
    let (window, here) = (WINDOW.get(), stack_address());
    let is_on_its_stack = (window.end..window.top() + HEADROOM).contains(&here);
    if is_on_its_stack { window.position(here) } else { USED.get() }
}

/// Makes the window that of the caller's stack.
#[inline(never)]
pub(crate) fn settle() {
    let here = stack_address();
    stacks::with_stack_at(here, |stack| stack.map(|stack| stack.settle(here)));
}

impl Stack {
    /// The stack that a call with frames like those of `state` needs.
    #[inline]
    fn margin_for(&self, state: &State) -> usize {
        self.margin + 2 * state.overshoot
    }

    /// A window from `top` down, if there is room for one. Windows stop a little short of the
    /// margin, for `spare_the_siblings`.
    #[inline]
    fn window_from(&self, top: usize, state: &State) -> Option<Window> {
        let room = (top - self.end).checked_sub(self.margin_for(state) + self.margin / 6)?;
        let (size, used) = (room.min(STEP), state.ledger.used);
        (size > PAGE).then_some(Window { floor: top - size, size, end: self.end, used })
    }

    #[inline(always)]
    fn install(&self, state: State) {
        self.state.set(state);
        WINDOW.set(state.window);
    }

    /// Opens the first window of a stack that no call has used yet.
    #[inline(always)]
    fn begin(&self, state: State) {
        let size = STEP.min(self.size() / 4);
        let (floor, used) = (self.top - size, state.ledger.used);
        self.install(State { window: Window { floor, size, end: self.end, used }, ..state });
    }

    /// The same for a recursion that has no ledger yet, and stands at the position `used`.
    #[inline(always)]
    fn begin_lasting(&self, used: usize) {
        let window = Window { floor: self.top - STEP, size: STEP, end: self.end, used };
        self.install(State { window, ..State::CLOSED });
    }

    /// Goes back to this stack's window. A lasting one moves up to a caller above it, since no
    /// recursion can be under way in it then.
    #[inline]
    fn settle(&self, here: usize) -> State {
        let mut state = self.state.get();
        if state.is_lasting && here >= state.window.top() {
            let higher = self.window_from(self.top.min(here + HEADROOM), &state);
            if let Some(window) = higher.filter(|window| window.holds(here)) {
                state.window = window;
                self.state.set(state);
            }
        }
        WINDOW.set(state.window);
        state
    }

    /// The function that needed a segment may have many siblings. Where the segment is not kept,
    /// one for each would be slow, so they get half of what is left above the margin.
    fn spare_the_siblings(&self, here: usize, margin: usize) {
        let State { window, .. } = self.state.get();
        let spare = (here - self.end).saturating_sub(margin).min(self.margin / 6);
        if window.size > 0 && here < window.floor && spare > 0 {
            let floor = here - spare / 2;
            let window = Window { floor, size: window.top() - floor, ..window };
            self.install(State { window, ..self.state.get() });
        }
    }
}

/// What a call has added to the thread's count and to the pool of all threads.
struct Charge {
    cap: Cap,
    before: usize,
    after: usize,
}

impl Charge {
    /// Enters a call at the position `used` in the ledger, if its cap allows that.
    #[inline(always)]
    fn new(ledger: &mut Ledger, used: usize, cap: Cap) -> Option<Charge> {
        let before = ledger.used;
        *ledger = ledger.at(used, cap).filter(|_| cap.draw(before, used))?;
        USED.set(USED.get() + (used - before));
        Some(Charge { cap, before, after: used })
    }
}

impl Drop for Charge {
    #[inline(always)]
    fn drop(&mut self) {
        USED.set(USED.get().wrapping_sub(self.after - self.before));
        self.cap.give_back(self.before, self.after);
    }
}

/// Closes a window, also after a panic.
struct Open<'a> {
    stack: &'a Stack,
    outer: State,
}

impl Drop for Open<'_> {
    #[inline]
    fn drop(&mut self) {
        self.stack.install(self.outer);
    }
}

/// Takes the window off a segment that a call has left. The thread's own stack stands in for one
/// that is unknown.
#[inline(always)]
pub(super) fn return_to(stack: Option<&Stack>) {
    let install = |stack: &Stack| WINDOW.set(stack.state.get().window);
    stack.map_or_else(|| stacks::with_own(install), install);
}

/// Runs `body` in a window: further down the current stack, or else on a segment. It never asks the
/// caller to try again, so every call makes progress. Says whether the cap and the system allowed it.
pub(crate) fn in_next_window(limit: &Limit, body: &mut dyn FnMut()) -> bool {
    let (here, cap) = (stack_address(), limit.cap);
    stacks::with_own(|own| match own.holds(here) {
        true => on_known(own, here, cap, body),
        false => elsewhere(here, cap, body),
    })
}

#[inline(never)]
fn elsewhere(here: usize, cap: Cap, body: &mut dyn FnMut()) -> bool {
    match stacks::segment_at(here) {
        Some(segment) => on_known(&segment, here, cap, body),
        None => on_unknown(here, cap, body),
    }
}

/// A call may find no room again and again, on a small thread or below large frames of other code.
/// So that case comes first, and does as little as it can. With only a lasting window above it, it
/// is still too shallow for any cap.
#[inline(never)]
fn on_known(stack: &Stack, here: usize, cap: Cap, body: &mut dyn FnMut()) -> bool {
    let State { window, is_lasting, .. } = stack.state.get();
    let overshoot = window.overshoot(here);
    let is_full = here - stack.end < stack.margin + 2 * overshoot;
    if is_lasting && is_full && stack.mapping.is_none() && system::KEEPS_SEGMENTS {
        let (size, ceiling) = (FIRST_SEGMENT + 2 * overshoot, stack.ceiling.get());
        let used = window.position(here);
        let begin = move |segment: &Stack| segment.begin_lasting(used);
        return on_segment(Some(stack), Home::First, (size, ceiling), begin, body) != Ran::Nowhere;
    }
    further_down(stack, here, cap, body)
}

#[inline(never)]
fn further_down(stack: &Stack, here: usize, cap: Cap, body: &mut dyn FnMut()) -> bool {
    let outer = stack.settle(here);
    if outer.window.holds(here) {
        body();
        return true;
    }
    let overshoot = outer.overshoot.max(outer.window.overshoot(here));
    let mut state = State { overshoot, is_lasting: false, ..outer };
    let used = outer.window.position(here).max(outer.ledger.used);
    if outer.is_lasting {
        // No marked call may be under way in a lasting window, and all below it be unmarked code.
        state.ledger = state.ledger.skip_to(used.saturating_sub(STEP));
    }
    let Some(_charge) = Charge::new(&mut state.ledger, used, cap) else { return false };
    if stack.top - here > spares::WARM {
        stack.is_worn.set(true);
    }
    let Some(window) = stack.window_from(here, &state) else {
        return on_next_segment(stack, here, &state, body);
    };
    let _open = Open { stack, outer };
    stack.install(State { window, ..state });
    body();
    true
}

/// Segments grow with the recursion, so that a deep one needs few.
#[inline(never)]
fn on_next_segment(from: &Stack, here: usize, state: &State, body: &mut dyn FnMut()) -> bool {
    let ceiling = from.ceiling.get();
    let (home, size) = match from.mapping {
        None if ceiling > 0 => (Home::First, FIRST_SEGMENT),
        _ => (Home::Below(from), state.ledger.used.clamp(4 * FIRST_SEGMENT, LARGEST_SEGMENT)),
    };
    let (size, begin) = (size + 2 * state.overshoot, |segment: &Stack| segment.begin(*state));
    let ran = on_segment(Some(from), home, (size, ceiling), begin, body);
    if ran == Ran::OnOneOfStacker {
        from.spare_the_siblings(here, from.margin_for(state));
    }
    ran != Ran::Nowhere
}

#[inline(always)]
fn on_unknown(here: usize, cap: Cap, body: &mut dyn FnMut()) -> bool {
    let mut ledger = Ledger::starting_at(USED.get());
    let used = ledger.used + PAGE;
    let Some(_charge) = Charge::new(&mut ledger, used, cap) else { return false };
    let begin = move |stack: &Stack| {
        stack.begin(State { ledger: Ledger::starting_at(used), ..State::CLOSED });
    };
    if let Some(left) = system::room_on_any_stack().filter(|&left| left >= STEP) {
        return on_described(here - left..here, begin, body);
    }
    let (ceiling, _round) = switch::ceiling_on_unknown(here);
    on_segment(None, Home::First, (FIRST_SEGMENT, ceiling), begin, body) != Ran::Nowhere
}

/// For a system that describes every stack and keeps no segment. A small stack gets a smaller
/// margin there. It is only known during this call, since it may be that of a fiber.
#[inline(never)]
fn on_described(addresses: Range<usize>, begin: impl Fn(&Stack), body: &mut dyn FnMut()) -> bool {
    let stack =
        Registered::new(Stack { margin: MARGIN.min(addresses.len() / 2), ..Stack::new(addresses) });
    let _open = Open { stack: &stack, outer: State::CLOSED };
    begin(&stack);
    body();
    true
}

#[derive(Clone, Copy, PartialEq)]
enum Ran {
    OnOneOfOurs,
    OnOneOfStacker,
    /// The system refused the segment.
    Nowhere,
}

/// Runs `body` on a segment of `size` bytes: one that waits at `home` between calls, if that lies
/// below `ceiling`. `begin` opens the first window there.
#[inline(always)]
fn on_segment(
    from: Option<&Stack>,
    home: Home<'_>,
    (size, ceiling): (usize, usize),
    begin: impl Fn(&Stack) + Copy,
    body: &mut dyn FnMut(),
) -> Ran {
    let (mut call, mut ran) = (Call::new(body), Ran::Nowhere);
    if system::KEEPS_SEGMENTS && ceiling > 0 {
        let Some(segment) = home.take(size).or_else(|| spares::map(home, size)) else { return ran };
        if call.on_ours(&segment, ceiling, begin) {
            ran = Ran::OnOneOfOurs;
        }
        home.put(segment);
    }
    if ran == Ran::Nowhere && call.on_one_of_stacker(size.max(4 * FIRST_SEGMENT), begin) {
        ran = Ran::OnOneOfStacker;
    }
    return_to(from);
    call.finish();
    ran
}

/// What opens the first window on a stack for `stack` that is entered from `from`. Marked calls
/// there go on counting from where their callers stand.
#[inline(always)]
pub(super) fn going_on_from(from: Option<&Stack>) -> impl Fn(&Stack) + Copy {
    move |segment| {
        let ledger =
            from.map_or_else(|| Ledger::starting_at(USED.get()), |from| from.state.get().ledger);
        segment.begin(State { ledger, ..State::CLOSED });
    }
}
