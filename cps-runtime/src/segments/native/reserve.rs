//! A stack of a stated size, for recursion in code that cannot be marked.

use super::call::Call;
use super::kept::Kept;
use super::spares::{self, Home};
use super::stacks::{self, Registered, Stack};
use super::switch;
use super::system::{self, Mapping};
use super::window::{self, FIRST_SEGMENT};
use crate::checks::types::never;
use crate::stack_address::stack_address;

/// The size for `stack` without one.
pub const DEFAULT_STACK: usize = if usize::BITS < 64 { 256 << 20 } else { 1 << 30 };

/// Runs `work` on this thread, with at least `bytes` bytes of stack.
///
/// It is for recursion in other crates, such as that over a deep `serde_json::Value`, and does for
/// a closure what `#[stack_safe(stack = BYTES)]` does for a function. The stack is address space:
/// only the part that is used takes memory, and that goes back afterwards. If the system cannot
/// give that much address space, `work` gets what there is. A panic passes through to the caller,
/// and unmarked code that needs more than `bytes` still overflows.
///
/// ```
/// # use cps_runtime as cps;
/// fn count(n: u32) -> u32 { if n == 0 { 0 } else { 1 + count(n - 1) } }
/// assert_eq!(cps::with_stack(256 << 20, || count(1_000_000)), 1_000_000);
/// ```
#[inline]
pub fn with_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    let (mut work, mut result) = (Some(work), None);
    // The call through `dyn` keeps a large frame from being made before there is room for it.
    on_stack_of(bytes, &mut || result = work.take().map(|work| work()));
    result.unwrap_or_else(|| never())
}

/// Drops `value` with at least `bytes` bytes of stack. See [`with_stack`].
pub fn drop_with_stack<T>(bytes: usize, value: T) {
    with_stack(bytes, || drop(value));
}

#[inline(never)]
fn on_stack_of(bytes: usize, work: &mut dyn FnMut()) {
    // The frames that lead to `work` must not count against it.
    let bytes = bytes.saturating_add(64 << 10);
    if window::room_in_window().is_some_and(|room| room >= bytes) {
        return work();
    }
    let here = stack_address();
    stacks::with_stack_at(here, |from| leave(from, here, bytes, work));
}

#[inline(never)]
fn leave(from: Option<&Stack>, here: usize, bytes: usize, work: &mut dyn FnMut()) {
    if from.is_some_and(|stack| (here - stack.end).saturating_add(stack.shortfall) >= bytes) {
        return work();
    }
    let reserved = Home::Reserved.take(bytes).map_or_else(|| reserve(bytes), Ok);
    // Where the system is short of address space, the present stack may be the larger one.
    if reserved.as_ref().is_err_and(|&size| from.is_some_and(|stack| here - stack.end >= size)) {
        return work();
    }
    let (ceiling, _round) =
        from.map_or_else(|| switch::ceiling_on_unknown(here), |from| (from.ceiling.get(), None));
    let (mut call, begin) = (Call::new(work), window::going_on_from(from));
    let (has_run, size) = match reserved {
        Ok(segment) => {
            let outcome = (call.on_ours(&segment, ceiling, begin), segment.size());
            put_away(segment);
            outcome
        }
        Err(size) => (false, size),
    };
    let has_run = has_run || ever_smaller(size).any(|size| call.on_one_of_stacker(size, begin));
    window::return_to(from);
    call.finish();
    if !has_run {
        // The stack that it is on is all that it can get.
        work();
    }
}

/// Unmarked code does not tell whether it went deep, and asking the system each time would be slow.
/// But touching many pages takes milliseconds, so it is enough to ask when a coarse clock has moved.
#[inline(always)]
fn put_away(segment: Registered) {
    let now = system::coarse_time();
    if segment.asked_at.replace(now) != now
        && segment.mapping.as_ref().is_some_and(|mapping| mapping.has_touched(spares::WARM))
    {
        segment.is_worn.set(true);
    }
    if segment.kept.is_some() {
        Home::Reserved.put(segment);
    }
}

fn ever_smaller(size: usize) -> impl Iterator<Item = usize> {
    let less = |&size: &usize| Some(size - size / 8).filter(|&less| less >= FIRST_SEGMENT);
    core::iter::successors(Some(size.max(FIRST_SEGMENT)), less)
}

/// Maps a stack for `bytes`, or else says what size to ask of `stacker`.
#[cold]
#[inline(never)]
fn reserve(bytes: usize) -> Result<Registered, usize> {
    // The eighth more lets a nested call that asks for as much stay on this stack.
    let wanted = bytes.saturating_add((bytes / 8).max(FIRST_SEGMENT));
    // Threads that ask at once must not each count on the same free space.
    static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let (_turn, space) = (ONE_AT_A_TIME.lock(), system::address_space());
    // A stack never takes the last of the address space, since the heap needs some too. One that
    // falls short leaves more, because the space is known to be scarce then.
    let fits = |size: usize, free: Option<usize>| {
        let usual = (space / 16).min(512 << 20);
        let spare = match size < bytes {
            // A system that does not tell its limit may have less left than the usual part.
            true if space == usize::MAX => size / 2,
            true => usual.max(size / 2),
            false => usual,
        };
        let both = size.saturating_add(spare);
        // Mapping the spare part to try it would take it from other threads for a moment.
        free.map_or_else(
            || system::can_reserve(both),
            |free| both <= free && system::can_reserve(size),
        )
    };
    let size =
        Some(wanted).filter(|&size| fits(size, system::free_address_space())).or_else(|| {
            spares::clear();
            let free = system::free_address_space();
            [wanted]
                .into_iter()
                .chain(ever_smaller(bytes.min(space)))
                .find(|&size| fits(size, free))
        });
    let size = size.unwrap_or(FIRST_SEGMENT);
    let (mapping, shortfall) = (Mapping::new(size).ok_or(size)?, wanted - size.min(wanted));
    let kept = Kept::new(size, space, size < bytes);
    Ok(spares::adopt(mapping, |segment| Stack { shortfall, kept, ..segment }))
}
