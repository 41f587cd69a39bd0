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

use super::arguments::Arguments;
use super::driver::Frames;
use super::identity::Candidates;
use super::spot::Spot;
use crate::checks::dispatch::UniqueReceiver;
use crate::checks::types::never;
use crate::machine::location::Location;
use alloc::boxed::Box;
use core::future::{Future, IntoFuture};
use core::marker::PhantomData;
use core::mem;
use core::pin::Pin;
use core::task::{Context, Poll};

impl Frames {
    /// # Safety
    /// A function that one of `candidates` accepts must be the member at its index, and the call must be
    /// awaited at once.
    #[inline(always)]
    pub unsafe fn link<I: Candidates>(self, candidates: I) -> Link<I> {
        Link(self, candidates)
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __link {
    ($frames:ident, $candidates:expr) => {
        match $candidates {
            // SAFETY: the compiler gives each member's index with its identity, and awaits the call
            // on the spot.
            _cps_candidates => unsafe { $frames.link(_cps_candidates) },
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

pub struct Link<I>(Frames, I);

impl<I: Candidates> Link<I> {
    /// For a callee that is a closure which only calls `function`.
    #[inline(always)]
    pub fn standing_for<F>(self, _function: &F) -> Link<Option<u16>> {
        Link(self.0, self.1.index_of::<F>())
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
        impl<I: Candidates> Link<I> {
            #[inline(always)]
            pub fn $name<F: FnOnce($($argument),*) -> R, R,
                $($argument),*>(self, function: F) -> Callee<F, ($($argument,)*), R> {
                Callee {
                    function,
                    frames: self.0,
                    index: self.1.index_of::<F>(),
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
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub fn with(self, $($argument: $argument),*) -> Call<F, ($($argument,)*), R> {
                Call { callee: self, arguments: ($($argument,)*) }
            }
        }
    )*};
}
crate::checks::arity::each_arity!(arities);

/// A call that starts when it is awaited.
pub struct Call<F, A, R> {
    callee: Callee<F, A, R>,
    arguments: A,
}

impl<F: Applies<A, R>, A: Arguments, R> Call<F, A, R> {
    /// Runs a member that gives a `T` in the arena, or calls any other function natively and gives
    /// what `boxed` makes of its result.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn start<T, B>(
        self,
        context: Option<&mut Context<'_>>,
        boxed: impl FnOnce(R) -> B,
    ) -> Result<Spot, B> {
        #[cold]
        #[inline(never)]
        fn native<A, R, B>(
            function: impl Applies<A, R>,
            arguments: A,
            boxed: impl FnOnce(R) -> B,
        ) -> B {
            boxed(function.apply(arguments))
        }
        let driver = self.callee.frames.driver();
        // SAFETY: `link` was promised that this is the member's index, and that the call is awaited
        // at once. So the caller's frame stays as it is until the callee's has ended.
        unsafe {
            match self.callee.index.and_then(|index| driver.routine::<A, T>(index.into())) {
                Some(routine) => Ok(self.arguments.send(driver, routine, context)),
                None => Err(native(self.callee.function, self.arguments, boxed)),
            }
        }
    }
}

impl<F: Applies<A, R>, A: Arguments, R> Call<F, A, R> {
    /// Starts the call. If the caller has to wait, this notes where, for a backtrace.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at(self, place: Location) -> Waiting<A, R> {
        let (frames, depth) = (self.callee.frames, self.callee.frames.depth());
        let waiting = self.into_future();
        if waiting.0.is_late() {
            frames.note_place(depth, place);
        }
        waiting
    }
}

impl<F, A, R> Call<F, A, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn awaited<T>(self) -> Awaited<F, A, R, T>
    where
        R: Future<Output = T>,
    {
        Awaited(Progress::Unstarted(self), PhantomData)
    }
}

/// A plain function needs no waker, so its call starts before the first poll. The caller's frame
/// then holds no arguments.
impl<F: Applies<A, R>, A: Arguments, R> IntoFuture for Call<F, A, R> {
    type Output = R;
    type IntoFuture = Waiting<A, R>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn into_future(self) -> Waiting<A, R> {
        let (Ok(spot) | Err(spot)) = self.start::<R, _>(None, Spot::boxed);
        Waiting(spot, PhantomData)
    }
}

/// A call that has started. It keeps what the arguments borrow.
pub struct Waiting<A, R>(Spot, PhantomData<fn() -> (A, R)>);

impl<A, R> Future for Waiting<A, R> {
    type Output = R;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<R> {
        // SAFETY: a frame is only polled again once those above it have finished, and `.await` polls
        // no more after a result.
        unsafe { self.0.poll() }
    }
}

enum Progress<F, A, R> {
    Unstarted(Call<F, A, R>),
    Running(Spot),
    /// The function is not the member, so its own future is polled.
    Foreign(Pin<Box<R>>),
    Over,
}

/// A call of an `async fn`, whose future is an `R` that gives a `T`.
pub struct Awaited<F, A, R, T>(Progress<F, A, R>, PhantomData<fn() -> T>);

impl<F, A, R, T> Unpin for Awaited<F, A, R, T> {}

impl<F: Applies<A, R>, A: Arguments, R: Future<Output = T>, T> Future for Awaited<F, A, R, T> {
    type Output = T;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let mut future = match mem::replace(&mut self.0, Progress::Over) {
            Progress::Unstarted(call) => match call.start::<T, _>(Some(context), Box::pin) {
                Ok(mut spot) => {
                    // SAFETY: the callee gives a `T`, and the spot is only kept while it waits.
                    let polled = unsafe { spot.poll() };
                    if polled.is_pending() {
                        self.0 = Progress::Running(spot);
                    }
                    return polled;
                }
                Err(future) => future,
            },
            // SAFETY: a frame is only polled again once those above it have finished.
            Progress::Running(mut spot) => return unsafe { spot.poll() },
            Progress::Foreign(future) => future,
            Progress::Over => never(),
        };
        let polled = future.as_mut().poll(context);
        self.0 = Progress::Foreign(future);
        polled
    }
}
