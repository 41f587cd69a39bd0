//! The [`Machine`] of the pinned engine: a run that is polled for so many steps at a time.
//!
//! # Soundness
//! While `run_for` polls, the frames reach the machine's `Host` through an untyped pointer. Only
//! the expansion of `machine = name` calls `step`, `at` and `suspend`, and it gives the run to
//! `machine`, so the pointer is set whenever they run. That expansion makes one `Channel`, which is
//! invariant and which the user's code cannot name, and it passes it both to `machine` and to every
//! function that suspends. So `suspend` sees the host's own `Y` and `U`, lifetimes included.
#![allow(unsafe_code)]

use super::run::{Entry, Frames, Run, Table, run_async};
use crate::checks::types::never;
use crate::limits::Cap;
use crate::machine::interface::{Location, Machine, Status};
use crate::machine::pausable::cannot_run;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::future::{Future, poll_fn};
use core::marker::PhantomData;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// Stands for what a machine yields and is resumed with.
#[allow(clippy::type_complexity)]
pub struct Channel<Y, U>(PhantomData<fn(Y, U) -> (Y, U)>);

impl<Y, U> Channel<Y, U> {
    pub fn new() -> Self {
        Channel(PhantomData)
    }
}

impl<Y, U> Clone for Channel<Y, U> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Y, U> Copy for Channel<Y, U> {}

/// `suspend!` in the copy of a function that is only checked.
pub fn suspension<Y, U>(_channel: Channel<Y, U>, _item: Y) -> U {
    never()
}

struct Progress {
    steps: u64,
    /// Where each call under way waits, outermost first.
    trail: Vec<Location>,
}

/// `progress` comes first, so that it can be reached without knowing the types.
#[repr(C)]
struct Host<Y, U> {
    progress: Progress,
    yielded: Option<Y>,
    answer: Option<U>,
}

impl Frames {
    fn with_host<H, T>(self, action: impl FnOnce(&mut H) -> T) -> T {
        // SAFETY: `run_for` lends its host for the poll. Callers ask for a `Progress` or for the
        // `Host` of their channel, and no action runs code that asks again.
        action(unsafe { &mut *self.host().cast_mut().cast() })
    }

    pub(super) fn wait_at(self, place: Location) {
        self.with_host(|progress: &mut Progress| {
            progress.trail.truncate(self.depth() - 1);
            progress.trail.push(place);
        });
    }

    /// Takes a step, or waits for the next slice.
    pub fn step(self, place: Location) -> impl Future<Output = ()> {
        poll_fn(move |_| {
            let left = self.with_host(|progress: &mut Progress| {
                progress.steps.checked_sub(1).map(|left| progress.steps = left)
            });
            left.map_or_else(
                || {
                    self.wait_at(place);
                    Poll::Pending
                },
                Poll::Ready,
            )
        })
    }

    pub fn suspend<Y, U>(
        self,
        place: Location,
        _channel: Channel<Y, U>,
        item: Y,
    ) -> impl Future<Output = U> {
        self.wait_at(place);
        self.with_host(|host: &mut Host<Y, U>| host.yielded = Some(item));
        poll_fn(move |_| {
            self.with_host(|host: &mut Host<Y, U>| host.answer.take())
                .map_or(Poll::Pending, Poll::Ready)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Paused,
    Suspended,
    Finished,
    Panicked,
}

pub struct Pausable<T, A, R, Y, U> {
    host: Host<Y, U>,
    run: Option<Pin<Box<Run<T, A, R>>>>,
    state: State,
    by_default: fn() -> Option<U>,
}

pub fn machine<T: Table, A, R, Y, U>(
    entry: Entry<T, A, R>,
    cap: Cap,
    _channel: Channel<Y, U>,
    start: Location,
    by_default: fn() -> Option<U>,
) -> Pausable<T, A, R, Y, U> {
    let host =
        Host { progress: Progress { steps: 0, trail: vec![start] }, yielded: None, answer: None };
    Pausable { host, run: Some(Box::pin(run_async(entry, cap))), state: State::Paused, by_default }
}

impl<T, A, R, Y, U> Machine<Y, U> for Pausable<T, A, R, Y, U> {
    type Output = R;

    #[track_caller]
    fn run_for(&mut self, steps: u64) -> Status<R, Y> {
        match self.state {
            State::Finished => cannot_run("finished, and cannot be run again"),
            State::Panicked => cannot_run("panicked, and cannot be run again"),
            State::Suspended if self.host.answer.is_none() => match (self.by_default)() {
                None => cannot_run("yielded, and needs a value from `resume` before it can go on"),
                answer => self.host.answer = answer,
            },
            State::Suspended | State::Paused => {}
        }
        // As a local, the run drops its frames on a panic.
        let mut run = self.run.take().unwrap_or_else(|| never());
        (self.state, self.host.progress.steps) = (State::Panicked, steps);
        run.set_host((&raw mut self.host).cast());
        let status = match run.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => {
                self.state = State::Finished;
                return Status::Done(result);
            }
            Poll::Pending => self.host.yielded.take().map_or(Status::Paused, Status::Yielded),
        };
        self.state = if let Status::Paused = status { State::Paused } else { State::Suspended };
        self.run = Some(run);
        status
    }

    #[track_caller]
    fn resume(&mut self, value: U) {
        assert!(
            self.state == State::Suspended && self.host.answer.is_none(),
            "`resume` needs a machine that has just yielded"
        );
        self.host.answer = Some(value);
    }

    fn depth(&self) -> usize {
        self.run.as_ref().map_or(0, |run| run.depth().max(1))
    }

    fn backtrace(&self) -> Vec<Location> {
        self.host.progress.trail.iter().take(self.depth()).rev().copied().collect()
    }
}

impl<T, A, R, Y, U> core::fmt::Debug for Pausable<T, A, R, Y, U> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Machine")
            .field("state", &self.state)
            .field("calls", &self.backtrace())
            .finish()
    }
}

/// The values that a machine yields.
pub struct Yields<T, A, R, Y>(Pausable<T, A, R, Y, ()>);

impl<T, A, R, Y> IntoIterator for Pausable<T, A, R, Y, ()> {
    type Item = Y;
    type IntoIter = Yields<T, A, R, Y>;

    fn into_iter(self) -> Self::IntoIter {
        Yields(self)
    }
}

impl<T, A, R, Y> Iterator for Yields<T, A, R, Y> {
    type Item = Y;

    fn next(&mut self) -> Option<Y> {
        while self.0.state != State::Finished {
            if let Status::Yielded(item) = self.0.run_for(u64::MAX) {
                return Some(item);
            }
        }
        None
    }
}
