//! Passes a call's arguments to its member one by one, and so in registers. A tuple would go through
//! memory, and copying it from there into the frame stalls the processor.
#![allow(unsafe_code)]

use super::driver::{Driver, Routine};
use super::spot::Spot;
use core::marker::PhantomData;
use core::mem::{self, MaybeUninit};
use core::task::Context;

/// A member that takes the tuple `A`.
pub trait Advance<A> {
    /// With a routine, it moves the arguments into a new frame, and without one it takes the top
    /// frame. Either way it polls the frame, and pops it if that finishes. Both are one function so
    /// that the future's `poll` has one caller, and is inlined into it.
    ///
    /// # Safety
    /// `routine` must be this member's in the driver's table, and what the arguments borrow must
    /// outlive the frame. Without a routine, the top frame must be this member's, and not running.
    unsafe fn advance(
        driver: &Driver,
        routine: Option<&Routine>,
        arguments: impl FnOnce() -> A,
        context: Option<&mut Context<'_>>,
    ) -> Spot;
}

pub trait Arguments: Sized {
    type Receiver<M: Advance<Self>>: Receiver;

    /// # Safety
    /// As for `advance`. The routine's member must take these types, up to lifetimes.
    unsafe fn send(
        self,
        driver: &Driver,
        routine: &Routine,
        context: Option<&mut Context<'_>>,
    ) -> Spot;
}

/// The two ways into a member's `advance`.
pub trait Receiver {
    const START: *const ();

    /// # Safety
    /// As for `advance` without a routine.
    unsafe fn resume(driver: &Driver, context: &mut Context<'_>) -> Spot;
}

pub struct Spread<M, A>(PhantomData<(M, A)>);

macro_rules! arities {
    ($(($($argument:ident)*))*) => {$(
        #[allow(non_snake_case, clippy::too_many_arguments, clippy::unused_unit, unused_unsafe)]
        impl<M: Advance<($($argument,)*)>, $($argument),*> Spread<M, ($($argument,)*)> {
            #[inline(never)]
            unsafe fn receive(
                driver: &Driver,
                routine: Option<&Routine>,
                $($argument: MaybeUninit<$argument>,)*
                context: Option<&mut Context<'_>>,
            ) -> Spot {
                // SAFETY: `send` gives the arguments, and `advance` only asks for them then, once.
                unsafe { M::advance(driver, routine, || ($($argument.assume_init_read(),)*), context) }
            }
        }

        impl<M: Advance<($($argument,)*)>, $($argument),*> Receiver for Spread<M, ($($argument,)*)> {
            const START: *const () = Self::receive as *const ();

            unsafe fn resume(driver: &Driver, context: &mut Context<'_>) -> Spot {
                // SAFETY: the caller's promise is passed on.
                unsafe {
                    Self::receive(driver, None, $(MaybeUninit::<$argument>::uninit(),)* Some(context))
                }
            }
        }

        #[allow(non_snake_case)]
        impl<$($argument),*> Arguments for ($($argument,)*) {
            type Receiver<M: Advance<Self>> = Spread<M, Self>;

            #[cfg_attr(not(debug_assertions), inline(always))]
            unsafe fn send(
                self,
                driver: &Driver,
                routine: &Routine,
                context: Option<&mut Context<'_>>,
            ) -> Spot {
                type Receive<$($argument),*> = unsafe fn(
                    &Driver,
                    Option<&Routine>,
                    $(MaybeUninit<$argument>,)*
                    Option<&mut Context<'_>>,
                ) -> Spot;
                let ($($argument,)*) = self;
                // SAFETY: the routine's `start` is `receive` for these types.
                unsafe {
                    let receive = mem::transmute::<*const (), Receive<$($argument),*>>(routine.start);
                    receive(driver, Some(routine), $(MaybeUninit::new($argument),)* context)
                }
            }
        }
    )*};
}
crate::checks::arity::each_arity!(arities);
