//! The window in a browser, where a program has two stacks.
//!
//! Rust keeps one in linear memory, and its addresses can be compared. The engine keeps the other
//! out of sight, so marked calls are counted, and a segment takes only so many.

#![allow(unsafe_code)]

use super::host::{self, Failure};
use crate::limits::Limit;
use crate::segments::caps::Ledger;
use crate::stack_address::stack_address;
use alloc::vec::Vec;
use core::cell::Cell;

/// No marked function starts with less of the stack in memory than this.
const MARGIN: usize = 768 << 10;
const MEMORY_SEGMENT: usize = 8 << 20;
/// The stack of the caller may be small, or partly used.
const FIRST_LEVELS: u32 = 100;
/// Each segment takes a little of the host's own stack, which ends soon after this many.
const MAX_SEGMENTS: u32 = 1000;

/// The marked calls that a segment takes. The engine's stack has nearly 1 MiB, so the first ones
/// allow 4 KiB for a call. Only recursion that has outgrown those is packed more tightly.
fn levels_of(segment: u32) -> u32 {
    match segment {
        ..200 => 200,
        _ if cfg!(debug_assertions) => 600,
        ..300 => 600,
        _ => 3000,
    }
}

#[derive(Clone, Copy)]
struct Context {
    /// How many segments are open.
    segments: u32,
    /// The address at which no stack would have been used, were all of it in one piece.
    origin: usize,
    ledger: Ledger,
}

std::thread_local! {
    static LEVELS_LEFT: Cell<u32> = const { Cell::new(FIRST_LEVELS) };
    /// The linker puts the first stack at the start of memory.
    static FLOOR: Cell<usize> = const { Cell::new(MARGIN) };
    static CONTEXT: Cell<Context> = const {
        Cell::new(Context { segments: 0, origin: usize::MAX / 2, ledger: Ledger::starting_at(0) })
    };
}

/// Counts a marked call while it runs.
pub struct Level(u32);

impl Level {
    #[inline(always)]
    pub fn enter() -> Level {
        Level(LEVELS_LEFT.replace(LEVELS_LEFT.get().saturating_sub(1)))
    }
}

impl Drop for Level {
    #[inline(always)]
    fn drop(&mut self) {
        LEVELS_LEFT.set(self.0);
    }
}

#[inline(always)]
pub fn is_roomy() -> bool {
    LEVELS_LEFT.get() > 0 && stack_address() > FLOOR.get()
}

/// The first window is open from the start, so a caller outside it has used it up.
#[inline(always)]
pub fn is_deep() -> bool {
    true
}

/// Whether a `#[track_caller]` function can run in place.
#[inline(always)]
pub fn stay() -> Option<()> {
    is_roomy().then_some(())
}

/// Whether recursion is deep on a host that cannot add to the engine's stack.
#[inline(always)]
pub fn is_stuck() -> bool {
    let levels = LEVELS_LEFT.get();
    (levels == 0 || levels > u32::MAX / 2) && !host::is_available()
}

/// The first window is always open.
pub(crate) fn settle() {}

pub(crate) fn position() -> usize {
    CONTEXT.get().origin.wrapping_sub(stack_address())
}

/// Runs `body` on a new stack of the engine, and on a new one in memory if that is low too.
/// Says whether the limits allowed it.
pub(crate) fn in_next_window(limit: &Limit, body: &mut dyn FnMut()) -> bool {
    let (outer, mut memory) = ((LEVELS_LEFT.get(), FLOOR.get(), CONTEXT.get()), Vec::<u128>::new());
    let mut context = Context { segments: outer.2.segments + 1, ..outer.2 };
    let needs_memory = context.segments == 1 || stack_address() < FLOOR.get() + (64 << 10);
    // The first segment is free, so that a small cap does not stop a shallow recursion.
    let taken = if needs_memory && context.segments > 1 { MEMORY_SEGMENT } else { 0 };
    let Some(ledger) = context.ledger.at(context.ledger.used + taken, limit.cap).filter(|_| {
        context.segments <= MAX_SEGMENTS
            && (!needs_memory || memory.try_reserve_exact(MEMORY_SEGMENT / 16).is_ok())
    }) else {
        return false;
    };
    context.ledger = ledger;
    let used = position();
    let (base, size) = if needs_memory {
        (memory.as_mut_ptr().cast::<u8>(), MEMORY_SEGMENT)
    } else {
        // The rest of the current one, below this frame. Switching to it also puts the stack
        // pointer back after a trap.
        let base = FLOOR.get() - MARGIN;
        (core::ptr::with_exposed_provenance_mut(base), (stack_address() - base - 1024) & !15)
    };
    context.origin = used.wrapping_add(base.expose_provenance() + size);
    FLOOR.set(base.addr() + MARGIN);
    CONTEXT.set(context);
    LEVELS_LEFT.set(if host::is_available() { levels_of(context.segments) } else { u32::MAX });
    // SAFETY: the memory is aligned to 16 bytes, unused, and outlives the call, which does not
    // unwind.
    let outcome = unsafe { psm::on_stack(base, size, || host::on_new_stack(body)) };
    LEVELS_LEFT.set(outer.0);
    FLOOR.set(outer.1);
    CONTEXT.set(outer.2);
    if let Err(failure) = outcome {
        drop(memory);
        pass_on(failure, limit, context.segments == 1);
    }
    true
}

/// Nothing unwinds on wasm, so the calls that a failure ends never give their levels back.
#[cold]
fn pass_on(failure: Failure, limit: &Limit, is_outermost: bool) -> ! {
    if is_outermost {
        LEVELS_LEFT.set(FIRST_LEVELS);
    }
    failure.raise(limit.function)
}
