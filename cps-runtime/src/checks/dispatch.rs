//! Finds out whether a call that has a function's name really calls that function.
//!
//! The machine holds both outcomes, and these types pick one at compile time.

use crate::checks::receivers::{Here, Pair, Through};
use crate::checks::types::{Ask, AskLast, No, Type, Yes, never, question};
use alloc::boxed::Box;

/// `Self` is the receiver `S` of a method that takes it by value, or gives one up.
pub trait Yields<S, Path> {
    fn give(self) -> S;
}

impl<S> Yields<S, Here> for S {
    #[inline(always)]
    fn give(self) -> S {
        self
    }
}

impl<S> Yields<S, Through<Here>> for Box<S> {
    #[inline(always)]
    fn give(self) -> S {
        *self
    }
}

impl<S: Copy> Yields<S, Through<Here>> for &S {
    #[inline(always)]
    fn give(self) -> S {
        *self
    }
}

/// Borrows a receiver as a method call would, through a reference if it is one.
pub trait Reborrow {
    #[inline(always)]
    fn cps_ref(&self) -> &Self {
        self
    }
    #[inline(always)]
    fn cps_mut(&mut self) -> &mut Self {
        self
    }
}

impl<T: ?Sized> Reborrow for T {}

/// Conversions that are the identity where the call is recursion, and merely type-check where it is
/// not.
impl Type<Yes> {
    #[inline(always)]
    pub fn cast<T>(self, value: T) -> T {
        value
    }
    #[inline(always)]
    pub fn cast_like<T, U>(self, _own: impl FnOnce() -> U, value: T) -> T {
        value
    }
    pub fn pick<T, U>(self, given: T, _own: U) -> T {
        given
    }
    #[inline(always)]
    pub fn give<S, P>(self, _target: Type<S>, value: impl Yields<S, P>) -> S {
        value.give()
    }
}

impl Type<No> {
    pub fn cast<T, U>(self, _value: T) -> U {
        never()
    }
    pub fn cast_like<T, U>(self, _own: impl FnOnce() -> U, _value: T) -> U {
        never()
    }
    pub fn pick<T, U>(self, _given: T, own: U) -> U {
        own
    }
    pub fn give<T, U>(self, _target: Type<U>, _value: T) -> U {
        never()
    }
}

#[diagnostic::on_unimplemented(
    message = "cps: this call is recursive, and stands where it cannot be made stack-safe",
    label = "in a closure or macro that is not understood, or on a part of `&mut self` that is \
        used afterwards",
    note = "move the call into a loop or a `let`, or use `#[stack_safe]` with the default features"
)]
pub trait NotRecursive {}
impl NotRecursive for No {}

pub fn must_be_foreign<A: NotRecursive>(_answer: Type<A>) {}

#[diagnostic::on_unimplemented(
    message = "cps!: this method has the name of a function that suspends, but its receiver has \
        another type",
    note = "call it as `Type::method(..)`, or rename the function that suspends"
)]
pub trait Recursive {}
impl Recursive for Yes {}

pub fn must_be_own<A: Recursive>(_answer: Type<A>) {}

#[diagnostic::on_unimplemented(
    message = "cps: an inherent method that takes `&self` has the name of this trait method",
    label = "this call cannot be told from a call of the inherent method",
    note = "write `Trait::method(self, ..)`"
)]
pub trait UniqueReceiver {}

macro_rules! unique_receivers {
    (() $(($first:ident $($rest:ident)*))*) => {
        $(
            #[
                diagnostic::do_not_recommend
            ] impl<$first: ?Sized, $($rest),*> UniqueReceiver for (&mut $first, $($rest),*) {}
        )*
    };
}
crate::checks::arity::each_arity!(unique_receivers);

macro_rules! signatures {
    ($(($($argument:ident)*))*) => {$(
        question!(
            [
                F: FnOnce($($argument),*) -> R, R, $($argument),*
            ] Ask<Pair<Pair<F, ($($argument,)*)>, R>>,
            fits -> Yes
        );
    )*};
}
crate::checks::arity::each_arity!(signatures);
question!([T: ?Sized] AskLast<T>, fits -> No);

impl<F> Type<F> {
    /// Whether two function items are one function with the same generic arguments.
    #[inline(always)]
    pub fn is_function<G>(self, _other: Type<G>) -> bool {
        typeid::of::<F>() == typeid::of::<G>()
    }
}
