//! A computation as a value.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::convert::Infallible;

use super::inspect::Frame;
use super::location::Location;

/// How a slice of a machine's work ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Status<R, Y = Infallible> {
    /// The function returned this.
    Done(R),
    /// The steps ran out.
    Paused,
    /// The function passed this to `suspend!`.
    Yielded(Y),
}

/// A call that can be paused, inspected and resumed. `#[cps(machine = name)]` makes one.
///
/// `Y` is the type that it yields and `U` the type that it is resumed with. Dropping a machine
/// cancels it, and drops its frames innermost first.
pub trait Machine<Y = Infallible, U = ()> {
    /// The function's return type.
    type Output;

    /// Runs at most `steps` steps. A step is a call, or a round of a loop that holds a call or a
    /// `suspend!`.
    ///
    /// # Panics
    /// If the machine has finished or panicked, or has yielded and still awaits
    /// [`resume`](Self::resume).
    fn run_for(&mut self, steps: u64) -> Status<Self::Output, Y>;

    /// Gives the pending `suspend!` its value. The machine goes on at the next `run_for` or `run`.
    /// With `U = ()` this can be left out.
    ///
    /// # Panics
    /// If no `suspend!` awaits a value.
    fn resume(&mut self, value: U);

    /// The number of calls under way. A tail call that needed no frame has replaced its caller.
    fn depth(&self) -> usize;

    /// The calls under way, innermost first.
    fn backtrace(&self) -> Vec<Location>;

    /// Like `run_for`, and leaves in `steps` those that it did not take.
    #[doc(hidden)]
    #[track_caller]
    fn run_on_fuel(&mut self, steps: &mut u64) -> Status<Self::Output, Y> {
        while let Some(left) = steps.checked_sub(1) {
            *steps = left;
            match self.run_for(1) {
                Status::Paused => {}
                status => return status,
            }
        }
        Status::Paused
    }

    /// What `Inspect::frames` gives, for a machine that may not have that trait.
    #[doc(hidden)]
    fn waiting_frames(&self) -> Vec<Frame<'_>> {
        self.backtrace().into_iter().map(Frame::at).collect()
    }

    /// Runs to the end, and drops whatever is yielded on the way.
    ///
    /// # Panics
    /// As [`run_for`](Self::run_for) does.
    #[track_caller]
    fn run(mut self) -> Self::Output
    where
        Self: Sized,
    {
        loop {
            if let Status::Done(result) = self.run_for(u64::MAX) {
                return result;
            }
        }
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<Y, U, M: Machine<Y, U> + ?Sized> Machine<Y, U> for $pointer {
            type Output = M::Output;
            #[track_caller]
            fn run_for(&mut self, steps: u64) -> Status<M::Output, Y> {
                (**self).run_for(steps)
            }
            #[track_caller]
            fn resume(&mut self, value: U) {
                (**self).resume(value);
            }
            fn depth(&self) -> usize {
                (**self).depth()
            }
            fn backtrace(&self) -> Vec<Location> {
                (**self).backtrace()
            }
            #[track_caller]
            fn run_on_fuel(&mut self, steps: &mut u64) -> Status<M::Output, Y> {
                (**self).run_on_fuel(steps)
            }
            fn waiting_frames(&self) -> Vec<Frame<'_>> {
                (**self).waiting_frames()
            }
        }
    )*};
}
forward!(Box<M>, &mut M);
