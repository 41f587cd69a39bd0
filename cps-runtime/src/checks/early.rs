//! A receiver that later arguments may change.
//!
//! In `self.count.max(self.visit())` Rust copies `self.count` first, but in
//! `self.seen.push(f(self.len()))` it only borrows `self.seen`. The machine takes a copy where the
//! type allows one, and uses the place otherwise.

use crate::checks::ownership::Emptied;
use crate::checks::types::{Ask, AskLast, AskNext, No, Type, Yes, never};
use core::ops::Deref;

#[derive(Clone, Copy, Debug)]
pub struct Copied<T>(T);

/// Has the methods of `T`, for the branch that is not taken.
pub struct Unread<T: ?Sized>(Type<T>);

impl<T: ?Sized> Clone for Unread<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Unread<T> {}

impl<T: ?Sized> core::fmt::Debug for Unread<T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("_")
    }
}

impl<T: Copy> Ask<T> {
    #[inline(always)]
    pub fn early(&self, place: &T) -> Copied<T> {
        Copied(*place)
    }
}

impl<T: Emptied + Deref<Target: Copy>> AskNext<T> {
    #[inline(always)]
    pub fn early(&self, place: &T) -> Copied<T::Target> {
        Copied(**place)
    }
}

impl<T: ?Sized> AskLast<T> {
    #[inline(always)]
    pub fn early(&self, _place: &T) -> Unread<T> {
        Unread(Type::new())
    }
}

impl<T> Copied<T> {
    #[inline(always)]
    pub fn copied(&self) -> Type<Yes> {
        Type::new()
    }

    /// Shared, so that a method that would change the copy does not compile.
    #[inline(always)]
    pub fn get(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> Unread<T> {
    #[inline(always)]
    pub fn copied(&self) -> Type<No> {
        Type::new()
    }

    pub fn get(&self) -> &T {
        never()
    }
}

#[diagnostic::on_unimplemented(
    message = "cps!: a later operand may change what this refers to, before the machine can use it",
    label = "plain Rust reads this first",
    note = "bind this, or the later operand, with `let`; or add \
        `#[cps(engine = \"pinned\")]`"
)]
pub trait Stays {}
impl Stays for Yes {}

pub fn must_stay<A: Stays>(_answer: Type<A>) {}
