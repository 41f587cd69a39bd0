//! The [`Machine`] of the pinned engine: a run that is polled for so many steps at a time.
//!
//! # Soundness
//! While `run_for` polls, the frames reach the machine's `Host` through an untyped pointer. Only
//! the expansion of `machine = name` calls `step`, `at` and `suspend`, and it gives the run to
//! `machine`, so the pointer is set whenever they run. That expansion makes one `Channel`, which is
//! invariant and which the user's code cannot name, and it passes it both to `machine` and to every
//! function that suspends. So `suspend` sees the host's own `Y` and `U`, lifetimes included.
//!
//! A `suspend_from!` that waits leaves the address of its machine with the host. That lies in a frame,
//! which stays in place and untouched until the next poll, and `run_for` forgets the address first.
//! The expansion calls `delegating` on such a machine, so no two threads read through the address.
#![allow(unsafe_code)]

use super::arguments::Arguments;
use super::driver::Frames;
use super::members::Table;
use super::run::{Entry, Run, run_async};
use crate::checks::types::never;
use crate::limits::Cap;
use crate::machine::delegate::delegated;
use crate::machine::inspect::{Frame, Inner, Inspect};
use crate::machine::interface::{Machine, Status};
use crate::machine::items::{Generator, Items, items};
use crate::machine::location::Location;
use crate::machine::pausable::cannot_run;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::cell::Cell;
use core::future::{Future, poll_fn};
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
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

/// `suspend_from!` in that copy.
pub fn delegation<Y, U, M: Machine<Y, U>>(_channel: Channel<Y, U>, _machine: M) -> M::Output {
    never()
}

/// The machine in a frame, with its lifetime erased.
struct InnerAt(*const dyn Inner);

// SAFETY: the machine is part of a future, so the run is only `Send` if it is.
unsafe impl Send for InnerAt {}
// SAFETY: a `Pausable` that ever has one is not `Sync`.
unsafe impl Sync for InnerAt {}
impl UnwindSafe for InnerAt {}
impl RefUnwindSafe for InnerAt {}

struct Progress {
    steps: u64,
    inner: Option<InnerAt>,
    /// Where each call under way waits, outermost first. What follows the innermost is stale.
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
    #[inline(always)]
    fn with_host<H, T>(self, action: impl FnOnce(&mut H) -> T) -> T {
        // SAFETY: `run_for` lends its host for the poll. Callers ask for a `Progress` or for the
        // `Host` of their channel, and no action runs code that asks again.
        action(unsafe { &mut *self.host().cast_mut().cast() })
    }

    /// Notes where the frame at `depth` waits. Callees do so before their callers.
    #[inline]
    pub(super) fn note_place(self, depth: usize, place: Location) {
        self.with_host(|progress: &mut Progress| match progress.trail.get_mut(depth - 1) {
            Some(noted) => *noted = place,
            None => progress.trail.resize(depth, place),
        });
    }

    #[inline]
    fn wait_at(self, place: Location) {
        self.note_place(self.depth(), place);
    }

    #[inline(always)]
    fn spend_step(self) -> bool {
        self.with_host(|progress: &mut Progress| {
            progress.steps.checked_sub(1).map(|left| progress.steps = left).is_some()
        })
    }

    /// Takes a step, or waits for the next slice.
    #[inline(always)]
    pub fn step(self, place: Location) -> impl Future<Output = ()> {
        let owed = (!self.spend_step()).then(|| {
            self.wait_at(place);
            self
        });
        poll_fn(move |_| match owed {
            Some(frames) if !frames.spend_step() => Poll::Pending,
            _ => Poll::Ready(()),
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

    pub fn delegate<Y, U, M: Machine<Y, U>>(
        self,
        place: Location,
        _channel: Channel<Y, U>,
        machine: M,
    ) -> impl Future<Output = M::Output> {
        let mut inner = delegated(machine);
        poll_fn(move |_| {
            let (answer, mut steps) =
                self.with_host(|host: &mut Host<Y, U>| (host.answer.take(), host.progress.steps));
            answer.into_iter().for_each(|answer| inner.0.resume(answer));
            let status = inner.0.run_on_fuel(&mut steps);
            self.with_host(|progress: &mut Progress| progress.steps = steps);
            let yielded = match status {
                Status::Done(result) => return Poll::Ready(result),
                Status::Yielded(item) => Some(item),
                Status::Paused => None,
            };
            self.wait_at(place);
            // SAFETY: this only changes the lifetime, for which see the top of this file.
            let address = unsafe {
                core::mem::transmute::<*const (dyn Inner + '_), *const dyn Inner>(&inner)
            };
            self.with_host(|host: &mut Host<Y, U>| {
                (host.yielded, host.progress.inner) = (yielded, Some(InnerAt(address)))
            });
            Poll::Pending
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

/// `Sharing` decides whether it is `Sync`.
pub struct Pausable<T, A, R, Y, U, Sharing = ()> {
    steps: u64,
    sharing: PhantomData<Sharing>,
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
    let progress = Progress { steps: 0, inner: None, trail: vec![start] };
    let (host, run) =
        (Host { progress, yielded: None, answer: None }, Box::pin(run_async(entry, cap)));
    Pausable {
        steps: 0,
        sharing: PhantomData,
        host,
        run: Some(run),
        state: State::Paused,
        by_default,
    }
}

impl<T, A, R, Y, U, S> Pausable<T, A, R, Y, U, S> {
    pub fn delegating(self) -> Pausable<T, A, R, Y, U, Cell<()>> {
        let Pausable { steps, host, run, state, by_default, .. } = self;
        Pausable { steps, sharing: PhantomData, host, run, state, by_default }
    }

    fn inner(&self) -> Option<&dyn Inner> {
        // SAFETY: see the top of this file.
        self.host.progress.inner.as_ref().map(|inner| unsafe { &*inner.0 })
    }

    fn own_depth(&self) -> usize {
        self.run.as_ref().map_or(0, |run| run.depth().max(1))
    }
}

impl<T, A: Arguments, R, Y, U, S> Machine<Y, U> for Pausable<T, A, R, Y, U, S> {
    type Output = R;

    #[track_caller]
    fn run_for(&mut self, mut steps: u64) -> Status<R, Y> {
        self.run_on_fuel(&mut steps)
    }

    #[track_caller]
    fn run_on_fuel(&mut self, steps: &mut u64) -> Status<R, Y> {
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
        (self.state, self.host.progress.steps) = (State::Panicked, *steps);
        self.host.progress.inner = None;
        run.set_host((&raw mut self.host).cast());
        let polled = run.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let left = self.host.progress.steps;
        self.steps = self.steps.wrapping_add(core::mem::replace(steps, left).wrapping_sub(left));
        let status = match polled {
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
        self.own_depth() + self.inner().map_or(0, Inner::depth)
    }

    fn backtrace(&self) -> Vec<Location> {
        self.waiting_frames().iter().map(Frame::location).collect()
    }

    fn waiting_frames(&self) -> Vec<Frame<'_>> {
        let mut frames = self.inner().map(Inner::frames).unwrap_or_default();
        let own = self.host.progress.trail.iter().take(self.own_depth());
        frames.extend(own.rev().copied().map(Frame::at));
        frames
    }
}

impl<T, A: Arguments, R, Y, U, S> Inspect for Pausable<T, A, R, Y, U, S> {
    fn steps(&self) -> u64 {
        self.steps
    }

    fn is_waiting(&self) -> bool {
        self.state == State::Suspended && self.host.answer.is_none()
    }

    fn frames(&self) -> Vec<Frame<'_>> {
        self.waiting_frames()
    }
}

impl<T, A: Arguments, R, Y, U, S> core::fmt::Debug for Pausable<T, A, R, Y, U, S> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Machine")
            .field("state", &self.state)
            .field("calls", &self.backtrace())
            .finish()
    }
}

impl<T, A: Arguments, R, Y, S> Generator<Y> for Pausable<T, A, R, Y, (), S> {
    fn next_status(&mut self) -> Option<Status<R, Y>> {
        (self.state != State::Finished).then(|| self.run_for(u64::MAX))
    }
}

impl<T, A: Arguments, R, Y, S> IntoIterator for Pausable<T, A, R, Y, (), S> {
    type Item = Y;
    type IntoIter = Items<Self, Y>;

    fn into_iter(self) -> Self::IntoIter {
        items(self)
    }
}
