//! One half of a pair. Programs read pairs far more often than they change them, so a read takes
//! no borrow flag.

#![allow(unsafe_code)]

use core::cell::{Cell, UnsafeCell};

pub struct Part<T>(UnsafeCell<T>);

std::thread_local!(static HAS_MUTATED: Cell<bool> = const { Cell::new(false) });

/// Whether any pair or vector on this thread has been changed, and so may hold itself.
pub(super) fn has_mutated() -> bool {
    HAS_MUTATED.get()
}

pub(super) fn note_mutation() {
    HAS_MUTATED.set(true);
}

impl<T> Part<T> {
    #[inline(always)]
    pub(super) fn new(value: T) -> Self {
        Part(UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(super) fn get(&self) -> &T {
        // SAFETY: see `set`.
        unsafe { &*self.0.get() }
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    /// Only the primitives `set-car!` and `set-cdr!` call this.
    pub(super) fn set(&self, value: T) {
        note_mutation();
        // SAFETY: a reference into a pair lives only while one primitive, conversion or pass of the
        // compiler runs, or a compiled program that names neither of these two. None of those runs
        // them or any code of the user's, and their own operands are variables.
        drop(unsafe { self.0.get().replace(value) });
    }
}
