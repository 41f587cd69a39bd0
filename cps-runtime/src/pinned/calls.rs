//! The `pinned` engine. Each function of a cycle is a closure that makes a future; a recursive call
//! puts the callee's future in the arena and waits for it.
//!
//! # Soundness
//! A callee may borrow from its caller, so its arguments and result have shorter lifetimes than
//! those that its closure was checked with. That is sound because the closure is the body of a
//! function that is generic over those lifetimes, and each call site is checked against that
//! function's own signature, through `F: FnOnce`. `Identity` makes sure that `F` is that function,
//! and `typeid` that the types are the same but for lifetimes. Generated code awaits a call at
//! once, so calls end in reverse order of their start, and the arena drops callees before their
//! callers.
//!
//! The interface reaches this module only through an expansion, and three things there keep it sound:
//!
//! - The user's code cannot name `Frames`, since that variable has the macro's hygiene.
//! - A macro of the user's could move a call into an `async` block of its own, and poll or drop it
//!   out of turn. So such a call also names a label of its member's body, which does not compile
//!   there.
//! - The host of a cycle erases its members' lifetimes. So each member, `async` or not, keeps an
//!   unreached copy of its body, which rustc checks against its signature.
//!
//! A macro that takes the generated tokens apart can reach `Frames` and leave the label out. That is
//! a use of `rt` by hand, which is no part of the interface and which nothing checks.
//!
//! A run that is leaked leaks its frames with it, and nothing polls them again.
#![allow(unsafe_code)]

use super::identity::Identity;
use super::run::Frames;
use crate::checks::dispatch::UniqueReceiver;
use crate::checks::types::never;
use crate::machine::location::Location;
use crate::stack_address::stack_address;
use alloc::boxed::Box;
use core::future::Future;
use core::marker::{PhantomData, PhantomPinned};
use core::pin::Pin;
use core::task::{Context, Poll};

/// Callees are polled in place while the run has used less native stack than this, which is faster
/// than the loop.
const NATIVE_BYTES: usize = 12 << 10;

impl Frames {
    /// # Safety
    /// A function that `identity` accepts must be the member at `index`, and the call must be
    /// awaited at once.
    #[inline(always)]
    pub unsafe fn link<I: Identity>(self, index: u16, identity: I) -> Link<I> {
        Link(self, index, identity)
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __link {
    ($frames:ident, $index:literal, $identity:expr) => {
        match $identity {
            // SAFETY: the compiler gives each member's index with its identity, and awaits the call
            // on the spot.
            _cps_identity => unsafe { $frames.link($index, _cps_identity) },
        }
    };
}

/// Lets rustc check a copy of an `async fn`'s body against its signature.
pub fn output_of<F: Future>(_body: F) -> F::Output {
    never()
}

/// An argument that waited in a temporary.
#[inline(always)]
pub fn taken<T>(slot: &mut Option<T>) -> T {
    slot.take().unwrap_or_else(|| never())
}

pub struct Link<I>(Frames, u16, I);

impl<I: Identity> Link<I> {
    /// For a callee that is a closure which only calls `function`.
    #[inline(always)]
    pub fn standing_for<F>(self, _function: &F) -> Link<bool> {
        Link(self.0, self.1, self.2.is::<F>())
    }
}

/// A function that is about to get its arguments.
pub struct Callee<F, A, R> {
    function: F,
    frames: Frames,
    /// Absent if the function is not the member after all.
    index: Option<u16>,
    types: PhantomData<fn(A) -> R>,
}

impl<F, A, R> Callee<F, A, R> {
    #[inline(always)]
    pub fn on_unique_receiver(self) -> Self
    where
        A: UniqueReceiver,
    {
        self
    }
}

/// A function that can be called with a tuple.
pub trait Applies<A, R> {
    fn apply(self, arguments: A) -> R;
}

macro_rules! arities {
    ($(($($argument:ident)*))*) => {
        arities!(
            @each [
                callee0 callee1 callee2 callee3 callee4 callee5 callee6 callee7 callee8 callee9
                callee10 callee11 callee12 callee13 callee14 callee15 callee16
            ] $(($($argument)*))*
        );
    };
    (@each [$($name:ident)*] $(($($argument:ident)*))*) => {$(
        impl<I: Identity> Link<I> {
            #[inline(always)]
            pub fn $name<F: FnOnce($($argument),*) -> R, R,
                $($argument),*>(self, function: F) -> Callee<F, ($($argument,)*), R> {
                Callee {
                    function,
                    frames: self.0,
                    index: self.2.is::<F>().then_some(self.1),
                    types: PhantomData
                }
            }
        }

        #[allow(non_snake_case)]
        impl<F: FnOnce($($argument),*) -> R, R, $($argument),*> Applies<($($argument,)*), R> for F {
            fn apply(self, ($($argument,)*): ($($argument,)*)) -> R {
                self($($argument),*)
            }
        }

        #[allow(non_snake_case, clippy::too_many_arguments)]
        impl<F: FnOnce($($argument),*) -> R, R, $($argument),*> Callee<F, ($($argument,)*), R> {
            #[inline(always)]
            pub fn with(self, $($argument: $argument),*) -> Call<F, ($($argument,)*), R, R> {
                Call {
                    function: Some(self.function),
                    result: PhantomData,

                    frames: self.frames,
                    index: self.index,
                    arguments: Some(($($argument,)*)),
                    output: None,
                    pinned: PhantomPinned,
                }
            }
        }
    )*};
}
crate::checks::arity::each_arity!(arities);

/// A call of a function that returns `R`, whose member gives `T`.
pub struct Call<F, A, R, T> {
    function: Option<F>,
    result: PhantomData<fn() -> R>,
    frames: Frames,
    index: Option<u16>,
    arguments: Option<A>,
    output: Option<T>,
    pinned: PhantomPinned,
}

impl<F: Applies<A, R>, A, R, T> Call<F, A, R, T> {
    /// Runs the callee in the arena, or gives back the result of calling it natively.
    #[inline(always)]
    fn advance(self: Pin<&mut Self>, context: &mut Context<'_>) -> Result<Poll<T>, R> {
        // SAFETY: nothing that the callee's frame points to is moved out.
        let this = unsafe { self.get_unchecked_mut() };
        if let Some(function) = this.function.take() {
            let driver = this.frames.driver();
            let arguments = &raw mut this.arguments;
            let output = &raw mut this.output;
            // SAFETY: the pointers have the types named, and this future is pinned in a frame that
            // outlives the callee's.
            let start = |index: u16| unsafe {
                (driver.start)(
                    driver.table,
                    index.into(),
                    typeid::of::<(A, T)>(),
                    this.frames,
                    arguments.cast(),
                    output.cast(),
                )
            };
            if !this.index.is_some_and(start) {
                return Err(function.apply(this.arguments.take().unwrap_or_else(|| never())));
            }
            if driver.base.get().abs_diff(stack_address()) > NATIVE_BYTES {
                driver.pushed.set(true);
                return Ok(Poll::Pending);
            }
            // SAFETY: the top frame was just pushed.
            if unsafe { driver.arena.poll_top(context) }.is_pending() {
                return Ok(Poll::Pending);
            }
        }
        Ok(this.output.take().map_or(Poll::Pending, Poll::Ready))
    }
}

impl<F, A, R> Call<F, A, R, R> {
    /// Notes where the caller waits, for a backtrace.
    #[inline(always)]
    pub fn at(self, place: Location) -> Self {
        self.frames.wait_at(place);
        self
    }
}

impl<F: Applies<A, R>, A, R> Future for Call<F, A, R, R> {
    type Output = R;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        self.advance(context).unwrap_or_else(Poll::Ready)
    }
}

/// A call of an `async fn`. If that is not the member, its own future is polled.
pub struct Awaited<F, A, R, T>(Call<F, A, R, T>, Option<Pin<Box<R>>>);

impl<F, A, R> Call<F, A, R, R> {
    #[inline(always)]
    pub fn awaited<T>(self) -> Awaited<F, A, R, T>
    where
        R: Future<Output = T>,
    {
        let Call { function, result, frames, index, arguments, pinned, .. } = self;
        Awaited(Call { function, result, frames, index, arguments, output: None, pinned }, None)
    }
}

impl<F: Applies<A, R>, A, R: Future<Output = T>, T> Future for Awaited<F, A, R, T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // SAFETY: the call stays where it is, and the box is pinned by itself.
        let (call, foreign) = unsafe {
            let this = self.get_unchecked_mut();
            (Pin::new_unchecked(&mut this.0), &mut this.1)
        };
        match foreign {
            Some(future) => future.as_mut().poll(context),
            None => call
                .advance(context)
                .unwrap_or_else(|future| foreign.insert(Box::pin(future)).as_mut().poll(context)),
        }
    }
}
