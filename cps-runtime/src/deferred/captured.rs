//! A boxed closure that another one has captured. A chain of them recurses when it drops, even if
//! nothing calls it.

use crate::checks::types::{Ask, AskLast, AskNext, Type, never};
use alloc::boxed::Box;
use alloc::rc::Rc;
use core::ops::Deref;

/// Drops a pointer with enough stack. A call goes through it as through the pointer.
#[derive(Clone)]
pub struct Captured<P>(Option<P>);

impl<P> Captured<P> {
    #[inline]
    pub fn take(mut self) -> P {
        self.0.take().unwrap_or_else(|| never())
    }
}

impl<P> Deref for Captured<P> {
    type Target = P;

    #[inline]
    fn deref(&self) -> &P {
        self.0.as_ref().unwrap_or_else(|| never())
    }
}

impl<P> Drop for Captured<P> {
    #[inline]
    fn drop(&mut self) {
        if let Some(pointer) = self.0.take() {
            crate::deep::room::guard_drop(|| drop(pointer));
        }
    }
}

/// A pointer whose closure is called through a shared reference.
pub trait Shared<Arguments> {}

impl<F: ?Sized> Shared<Rc<F>> for Rc<F> {}
#[cfg(target_has_atomic = "ptr")]
impl<F: ?Sized> Shared<alloc::sync::Arc<F>> for alloc::sync::Arc<F> {}

macro_rules! shared {
    ($(($($argument:ident)*))*) => {$(
        impl<F: ?Sized + Fn($($argument),*) -> R, R, $($argument),*> Shared<($($argument,)*)>
            for Box<F> {}
    )*};
}
shared!(() (A) (A B) (A B C) (A B C D) (A B C D E));

/// How a variable that a closure calls is captured. Each way has a method `capture`, which takes the
/// variable, the type of a closure with as many parameters, and code that wraps a box in a new one.
pub struct AsItIs;
/// In a `Captured`.
pub struct Inside;
/// A call moves an `FnOnce` out, which no other type than `Box` allows. So it gets a new box of its
/// own type, around a `Captured`.
pub struct InNewBox;

/// The type of a closure that is not erased cannot occur in itself.
impl<F> Ask<Box<F>> {
    #[inline(always)]
    pub fn way_to_capture(&self) -> AsItIs {
        AsItIs
    }
}

pub trait IsShared<Arguments> {
    #[inline(always)]
    fn way_to_capture(&self) -> Inside {
        Inside
    }
}

impl<A, P: Shared<A>> IsShared<A> for AskNext<P> {}

impl<F: ?Sized> AskLast<Box<F>> {
    #[inline(always)]
    pub fn way_to_capture(&self) -> InNewBox {
        InNewBox
    }
}

/// Method lookup only comes to a trait's method after a type's own.
pub trait IsOther {
    #[inline(always)]
    fn way_to_capture(&self) -> AsItIs {
        AsItIs
    }
}

impl<P> IsOther for AskLast<P> {}

impl AsItIs {
    #[inline(always)]
    pub fn capture<P, D>(self, value: P, _: Type<D>, _: impl FnOnce(Captured<D>) -> D) -> P {
        value
    }
}

impl Inside {
    #[inline(always)]
    pub fn capture<P, D>(
        self,
        value: P,
        _: Type<D>,
        _: impl FnOnce(Captured<D>) -> D,
    ) -> Captured<P> {
        Captured(Some(value))
    }
}

impl InNewBox {
    #[inline(always)]
    pub fn capture<P, D>(self, value: P, _: Type<D>, wrap: impl FnOnce(Captured<P>) -> P) -> P {
        wrap(Captured(Some(value)))
    }
}
