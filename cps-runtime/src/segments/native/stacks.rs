//! The stacks that this thread knows: its own, and the segments that it has made.
//!
//! A stack is found by an address alone, so it does not matter how the program got there. Any other
//! stack, such as that of a coroutine, is unknown, and has no room.
//!
//! Each stack has its own record of the window that is open on it. Calls on one stack always end
//! innermost first, even where coroutines take turns, so each call can put back what it found.

use super::kept::Kept;
use super::state::State;
use super::system::{self, Mapping};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::mem::ManuallyDrop;
use core::ops::Range;

/// No marked function starts with less stack than this, unless `on_overflow` is about to turn it
/// back. A debug build holds a large local twice, and its helpers need room too.
pub(super) const MARGIN: usize = 768 << 10;

pub(super) struct Stack {
    /// The lowest address. The stack grows down to it from `top`.
    pub end: usize,
    pub top: usize,
    pub margin: usize,
    pub state: Cell<State>,
    /// A segment of ours that is entered from here must lie below this address. See `switch`.
    pub ceiling: Cell<usize>,
    /// The memory, if it is ours.
    pub mapping: Option<Mapping>,
    /// The segment that calls at the end of this one go on to.
    pub next: Cell<Option<Registered>>,
    /// Whether marked calls have gone so far down that the pages should go back to the system.
    pub is_worn: Cell<bool>,
    pub refreshed_at: Cell<u64>,
    /// When the system was last asked about that, for a stack that unmarked code uses.
    pub asked_at: Cell<u64>,
    /// How much less than was asked for the system gave.
    pub shortfall: usize,
    /// The part of this segment that counts against the address space which idle threads may hold.
    pub kept: Option<Kept>,
}

impl Stack {
    pub fn new(addresses: Range<usize>) -> Stack {
        Stack {
            end: addresses.start,
            top: addresses.end,
            margin: MARGIN,
            state: Cell::new(State::CLOSED),
            ceiling: Cell::new(0),
            mapping: None,
            next: Cell::new(None),
            is_worn: Cell::new(false),
            refreshed_at: Cell::new(0),
            asked_at: Cell::new(0),
            shortfall: 0,
            kept: None,
        }
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.top - self.end
    }

    #[inline]
    pub fn holds(&self, address: usize) -> bool {
        (self.end..self.top).contains(&address)
    }
}

/// It has no destructor, so marked functions also work in those of other thread-local values.
struct Known {
    own: OnceCell<Stack>,
    /// In the order of their addresses.
    segments: RefCell<Vec<Rc<Stack>>>,
}

std::thread_local! {
    static KNOWN: ManuallyDrop<Known> = const {
        ManuallyDrop::new(Known { own: OnceCell::new(), segments: RefCell::new(Vec::new()) })
    };
}

#[cold]
fn describe_own() -> Stack {
    let Range { start, end: top } = system::thread_stack();
    let own = Stack::new(start.max(top.saturating_sub(system::trusted_stack()))..top);
    own.ceiling.set(start);
    own
}

/// Gives `action` the stack that the system gave this thread. It is empty where the system does not
/// say.
#[inline(always)]
pub(super) fn with_own<R>(action: impl FnOnce(&Stack) -> R) -> R {
    KNOWN.with(|known| action(known.own.get_or_init(describe_own)))
}

#[inline(always)]
pub(super) fn segment_at(address: usize) -> Option<Rc<Stack>> {
    KNOWN.with(|known| {
        let segments = known.segments.borrow();
        let above = segments.partition_point(|segment| segment.top <= address);
        segments.get(above).filter(|segment| segment.holds(address)).cloned()
    })
}

/// Gives `action` the stack that holds `address`, if it is known.
#[inline(always)]
pub(super) fn with_stack_at<R>(address: usize, action: impl FnOnce(Option<&Stack>) -> R) -> R {
    with_own(|own| match own.holds(address) {
        true => action(Some(own)),
        false => action(segment_at(address).as_deref()),
    })
}

/// A segment that is known for as long as this lives.
pub(super) struct Registered(Rc<Stack>);

impl Registered {
    pub fn new(segment: Stack) -> Registered {
        let segment = Rc::new(segment);
        KNOWN.with(|known| {
            let mut segments = known.segments.borrow_mut();
            let place = segments.partition_point(|other| other.top < segment.top);
            segments.insert(place, Rc::clone(&segment));
        });
        Registered(segment)
    }
}

impl core::ops::Deref for Registered {
    type Target = Stack;

    #[inline(always)]
    fn deref(&self) -> &Stack {
        &self.0
    }
}

impl Drop for Registered {
    #[inline(never)]
    fn drop(&mut self) {
        KNOWN.with(|known| {
            let mut segments = known.segments.borrow_mut();
            segments.retain(|other| !Rc::ptr_eq(other, &self.0));
            if segments.is_empty() {
                *segments = Vec::new();
            }
        });
    }
}
