//! Keeps segments between calls, so that entering one takes no system call.
//!
//! A segment that is in use belongs to the call that runs on it, and to no list. So a coroutine may
//! wait on one for as long as it likes, even past the end of its thread.

use super::stacks::{Registered, Stack};
use super::system::{self, Mapping};
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::mem::ManuallyDrop;

/// A run that stays within this much of a segment leaves its pages for the next one.
pub(super) const WARM: usize = 1 << 20;
/// What a deeper run leaves.
const LEFT: usize = 64 << 10;
/// Coroutines that take turns need more than one spare.
const MOST: usize = 8;

/// The spare segments of one kind.
struct Shelf {
    /// The one that was used last, where a call finds it fastest.
    last: Cell<Option<Registered>>,
    others: RefCell<Vec<Registered>>,
}

struct Spares {
    first: Shelf,
    reserved: Shelf,
    /// Whether the thread has yet to run the destructor that empties the shelves.
    is_open: Cell<bool>,
}

struct EndOfThread;

std::thread_local! {
    static SPARES: ManuallyDrop<Spares> = const {
        let is_open = Cell::new(false);
        ManuallyDrop::new(Spares { first: Shelf::new(), reserved: Shelf::new(), is_open })
    };
    static END_OF_THREAD: EndOfThread = {
        SPARES.with(|spares| spares.is_open.set(true));
        EndOfThread
    };
}

impl Drop for EndOfThread {
    fn drop(&mut self) {
        SPARES.with(|spares| spares.is_open.set(false));
        clear();
    }
}

/// Gives all spare segments back to the system.
pub(super) fn clear() {
    SPARES.with(|spares| {
        for shelf in [&spares.first, &spares.reserved] {
            drop((shelf.last.take(), shelf.others.take()));
        }
    });
}

impl Shelf {
    const fn new() -> Shelf {
        Shelf { last: Cell::new(None), others: RefCell::new(Vec::new()) }
    }

    #[inline(always)]
    fn take(&self) -> Option<Registered> {
        self.last.take().or_else(|| self.take_another())
    }

    #[cold]
    #[inline(never)]
    fn take_another(&self) -> Option<Registered> {
        self.others.borrow_mut().pop()
    }
}

/// Where a segment waits between calls.
#[derive(Clone, Copy)]
pub(super) enum Home<'a> {
    /// With the thread, as the first segment of any recursion.
    First,
    /// With the thread, for `stack`.
    Reserved,
    /// With the segment above it, until the recursion has left that one too.
    Below(&'a Stack),
}

impl Home<'_> {
    /// The spare that waits here, if it has `size` bytes.
    #[inline(always)]
    pub fn take(self, size: usize) -> Option<Registered> {
        let spare = match self {
            Home::First => SPARES.with(|spares| spares.first.take()),
            Home::Reserved => SPARES.with(|spares| spares.reserved.take()),
            Home::Below(above) => above.next.take(),
        };
        spare.filter(|spare| spare.size() + spare.shortfall >= size)
    }

    #[inline(always)]
    pub fn put(self, segment: Registered) {
        if segment.is_worn.get() {
            refresh(&segment);
        }
        let earlier = match self {
            Home::Below(above) => above.next.replace(Some(segment)),
            _ if !SPARES.with(|spares| spares.is_open.get()) => Some(segment),
            _ => {
                // The closure owns nothing that must be dropped, which lets it be inlined.
                let segment = Cell::new(Some(segment));
                SPARES.with(|spares| {
                    let shelf =
                        if matches!(self, Home::First) { &spares.first } else { &spares.reserved };
                    shelf.last.swap(&segment);
                });
                segment.into_inner()
            }
        };
        if let Some(earlier) = earlier {
            self.put_among_others(earlier);
        }
    }

    #[cold]
    #[inline(never)]
    fn put_among_others(self, segment: Registered) {
        SPARES.with(|spares| {
            let shelf = match self {
                Home::First if spares.is_open.get() => &spares.first,
                Home::Reserved if spares.is_open.get() => &spares.reserved,
                _ => return,
            };
            let mut others = shelf.others.borrow_mut();
            if others.len() + 1 < MOST {
                others.push(segment);
            }
        });
    }
}

/// Gives back the memory of a deep run: the segment's pages, and the segments below it.
///
/// Runs that follow each other at once would each pay for the same pages again. So this waits until
/// a coarse clock has moved, and a run that is over before then has not taken much.
#[cold]
#[inline(never)]
fn refresh(segment: &Stack) {
    let now = system::coarse_time();
    if segment.refreshed_at.replace(now) == now {
        return;
    }
    segment.is_worn.set(false);
    drop(segment.next.take());
    segment.mapping.iter().for_each(|mapping| mapping.forget_below(LEFT));
}

/// Makes a segment of `mapping`. `finish` may fill in more of its record.
pub(super) fn adopt(mapping: Mapping, finish: impl FnOnce(Stack) -> Stack) -> Registered {
    // This fails in the last destructors of a thread, and the shelves then stay closed.
    let _ = END_OF_THREAD.try_with(|_| ());
    let addresses = mapping.addresses();
    Registered::new(finish(Stack { mapping: Some(mapping), ..Stack::new(addresses) }))
}

/// A new segment of at least `size` bytes, which will wait at `home`.
#[cold]
#[inline(never)]
pub(super) fn map(home: Home<'_>, size: usize) -> Option<Registered> {
    let size = size.next_multiple_of(WARM);
    let mapping = Mapping::new(size).or_else(|| {
        clear();
        Mapping::new(size)
    })?;
    if let Home::Below(above) = home {
        above.is_worn.set(true);
    }
    Some(adopt(mapping, |segment| segment))
}
