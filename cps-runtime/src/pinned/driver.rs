//! The frames of one run, and the loop that polls them.
//!
//! # Soundness
//! Frames end innermost first, also when a destructor panics, so what a frame borrows from those
//! below it outlives it. Only the top frame is ever polled. `calls` has the rest of the argument.
#![allow(unsafe_code)]

use super::arena::Arena;
use super::spot::Spot;
use crate::limits::Cap;
use crate::stack_address::stack_address;
use core::any::TypeId;
use core::cell::Cell;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::{self, NonNull};
use core::task::{Context, Poll};

/// Names the types of a call's arguments and result, but for their lifetimes.
pub(super) type Types = fn() -> TypeId;

/// Never inlined, so that a caller and its member most often have it at the same address.
#[inline(never)]
pub(super) fn types<A, R>() -> TypeId {
    typeid::of::<(A, R)>()
}

/// What a run knows of a member, without its types.
#[derive(Clone, Copy)]
pub struct Routine {
    pub(super) types: Types,
    /// For `Arguments::send`.
    pub(super) start: *const (),
    /// Polls the top frame, and pops it if that finishes.
    pub(super) resume: unsafe fn(&Driver, &mut Context<'_>) -> Spot,
    /// Pops the top frame, and drops its future.
    pub(super) cancel: unsafe fn(&Driver),
    /// The member's place in its table.
    pub(super) offset: usize,
    pub(super) bytes: usize,
}

impl Routine {
    /// # Safety
    /// A frame must end at `end`.
    #[inline(always)]
    unsafe fn of_frame<'a>(end: *mut u8) -> &'a Routine {
        // SAFETY: `advance` wrote the address of a constant there.
        unsafe { &*end.cast::<*const Routine>().sub(1).read() }
    }
}

/// Callees are polled in place while the run has used less native stack than this, which is faster
/// than the loop.
const NATIVE_BYTES: usize = 12 << 10;

pub struct Driver {
    pub(super) arena: Arena,
    pub(super) depth: Cell<usize>,
    pub(super) table: *const (),
    routines: *const Routine,
    largest: usize,
    /// `NATIVE_BYTES` below the place where the loop runs.
    floor: Cell<usize>,
    /// Whether the top frame is new, as opposed to waiting for something outside.
    pub(super) pushed: Cell<bool>,
    /// How many frames are in the thread's count of calls. See `counting`.
    pub(super) counted: Cell<usize>,
    /// What a `Machine` shares with its frames while it polls them.
    pub(super) host: Cell<*const ()>,
}

impl Driver {
    #[inline(always)]
    pub(super) fn new(routines: &'static [Routine], largest: usize, cap: Cap) -> Driver {
        Driver {
            arena: Arena::new(cap),
            depth: Cell::new(0),
            table: ptr::null(),
            routines: routines.as_ptr(),
            largest,
            floor: Cell::new(0),
            pushed: Cell::new(false),
            counted: Cell::new(0),
            host: Cell::new(ptr::null()),
        }
    }

    /// Makes the caller's place on the native stack that of the loop.
    #[inline(always)]
    pub(super) fn settle_here(&self) {
        self.floor.set(stack_address().wrapping_sub(NATIVE_BYTES));
    }

    #[inline(always)]
    pub(super) fn frames(&self) -> Frames {
        Frames(self.into())
    }

    #[inline(always)]
    pub(super) fn cap(&self) -> Cap {
        self.arena.cap
    }

    #[inline(always)]
    pub(super) fn push(&self, bytes: usize) -> Option<*mut u8> {
        let start = self.arena.push(bytes)?;
        self.depth.set(self.depth.get() + 1);
        Some(start)
    }

    #[inline(always)]
    pub(super) fn pop(&self, start: *mut u8, bytes: usize) {
        self.arena.pop(start, bytes);
        self.depth.set(self.depth.get() - 1);
    }

    /// Where the top frame ends.
    #[inline(always)]
    pub(super) fn top(&self) -> *mut u8 {
        self.arena.top()
    }

    /// Whether a new frame must wait for the loop, since the native stack has had its share.
    #[inline(always)]
    pub(super) fn leaves_to_loop(&self) -> bool {
        let is_used_up = stack_address().wrapping_sub(self.floor.get()) > 2 * NATIVE_BYTES;
        if is_used_up {
            self.pushed.set(true);
        }
        is_used_up
    }

    /// The routine of the member at `index`, if that takes `A` and gives `R`.
    ///
    /// # Safety
    /// There must be such a member.
    #[inline(always)]
    pub(super) unsafe fn routine<A, R>(&self, index: usize) -> Option<&Routine> {
        #[cold]
        #[inline(never)]
        fn are_same(first: Types, second: Types) -> bool {
            first() == second()
        }
        // SAFETY: the routines are a constant, with one for each member.
        let (routine, wanted): (_, Types) = (unsafe { &*self.routines.add(index) }, types::<A, R>);
        (ptr::fn_addr_eq(routine.types, wanted) || are_same(routine.types, wanted))
            .then_some(routine)
    }

    /// Polls the frames until none is left, or one waits for something outside.
    ///
    /// # Safety
    /// No frame may be running.
    pub(super) unsafe fn resume(&self, context: &mut Context<'_>) -> Poll<()> {
        while self.depth.get() > 0 {
            // SAFETY: there is a frame, and it has its own routine.
            let spot = unsafe { (Routine::of_frame(self.top()).resume)(self, context) };
            if spot.is_late() && !self.pushed.replace(false) {
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }

    #[cold]
    fn clear(&self) {
        /// Goes on with the frames below if a destructor panics.
        struct Rest<'a>(&'a Driver);
        impl Drop for Rest<'_> {
            fn drop(&mut self) {
                self.0.clear();
            }
        }
        let rest = Rest(self);
        while self.depth.get() > 0 {
            // SAFETY: the driver is being dropped, so no frame is running or will be pushed.
            unsafe { (Routine::of_frame(self.top()).cancel)(self) }
        }
        core::mem::forget(rest);
    }
}

impl Drop for Driver {
    #[inline]
    fn drop(&mut self) {
        if self.depth.get() > 0 {
            self.clear();
        }
    }
}

/// A frame's handle on the run that it belongs to.
#[derive(Clone, Copy)]
pub struct Frames(NonNull<Driver>);

// SAFETY: a handle is only used by frames while they are polled, which needs exclusive access to
// the whole run. Whether the run is `Send` is decided by its table, which holds the type of each
// future.
unsafe impl Send for Frames {}
// SAFETY: as above.
unsafe impl Sync for Frames {}

// A handle is no more exposed to a panic than the future that holds it.
impl UnwindSafe for Frames {}
impl RefUnwindSafe for Frames {}

impl Frames {
    #[inline(always)]
    pub(super) fn driver<'a>(self) -> &'a Driver {
        // SAFETY: handles exist only in frames, which the driver outlives, and the driver does not
        // move meanwhile.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub fn depth(self) -> usize {
        self.driver().depth.get()
    }

    #[inline]
    pub(super) fn host(self) -> *const () {
        self.driver().host.get()
    }

    /// Whether any member could be called.
    #[inline]
    pub fn has_room(self) -> bool {
        self.driver().arena.has_room(self.driver().largest)
    }
}
