//! The [`Machine`] that `machine = name` returns: a stack, a state, and the loop as a closure.

use crate::control::handlers::Captures;
use crate::limits::Cap;
use crate::machine::interface::{Location, Machine, Status};
use crate::machine::stack::Stack;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};

/// Why the loop ended.
pub enum Stop<C, S, Y, R> {
    BeforeCall(C),
    BeforeStep(S),
    Yielded(Y),
    Done(R),
}

/// The steps that the loop may still take. Where there is no limit, the counting is optimised away.
pub struct Fuel(Option<u64>);

impl Fuel {
    #[inline(always)]
    pub fn spend(&mut self) -> bool {
        let Some(left) = &mut self.0 else { return true };
        left.checked_sub(1).map(|rest| *left = rest).is_some()
    }
}

#[derive(Clone, Debug)]
pub(super) enum State<C, S, U> {
    BeforeCall(C),
    BeforeStep(S),
    Suspended(Option<U>),
    Finished,
    /// Seen from outside only after a panic.
    Running,
}

pub fn location(function: &'static str, file: &'static str, line: u32) -> Location {
    Location { function, file, line }
}

/// A box that is made when first needed, and dropped by value. A destructor that took its address
/// would keep all of the `Run` out of registers.
#[derive(Clone)]
pub struct Apart<T>(ManuallyDrop<Option<Box<T>>>);

impl<F> Apart<Captures<F>> {
    #[inline]
    pub fn get(&mut self) -> &mut Captures<F> {
        self.0.get_or_insert_with(|| Box::new(Captures::new()))
    }
}

impl<T> Drop for Apart<T> {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn release<T>(_boxed: Option<Box<T>>) {}
        release(self.0.take());
    }
}

/// The fields drop in the order in which plain Rust would drop their contents.
pub struct Run<F, C, S, U, Y, R, Code, Default, Format> {
    pub(super) state: State<C, S, U>,
    pub(super) stack: Stack<'static, F>,
    captures: Apart<Captures<F>>,
    code: Code,
    by_default: Default,
    #[allow(clippy::type_complexity)]
    locators: (fn(&C) -> Location, fn(&S) -> Location, fn(&F) -> Location),
    results: PhantomData<fn() -> (Y, R)>,
    /// How it is saved, or `()`.
    #[cfg_attr(not(feature = "saving"), allow(dead_code))]
    pub(super) format: Format,
}

impl<F, C, S, U, Y, R, Code, Default> Run<F, C, S, U, Y, R, Code, Default, ()>
where
    Code: FnMut(
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<U>,
        Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
{
    #[inline]
    pub fn new(
        call: Option<C>,
        cap: Cap,
        code: Code,
        by_default: Default,
        of_call: fn(&C) -> Location,
        of_step: fn(&S) -> Location,
        of_frame: fn(&F) -> Location,
    ) -> Self {
        let state = call.map_or(State::Finished, State::BeforeCall);
        let stack = Stack::unbuffered(cap);
        let captures = Apart(ManuallyDrop::new(None));
        Run {
            state,
            stack,
            captures,
            code,
            by_default,
            locators: (of_call, of_step, of_frame),
            results: PhantomData,
            format: (),
        }
    }
}

impl<F, C, S, U, Y, R, Code, Default, Format> Run<F, C, S, U, Y, R, Code, Default, Format>
where
    Code: FnMut(
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<U>,
        Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
{
    #[inline(always)]
    fn first_item(&mut self) -> Option<Y> {
        while !matches!(self.state, State::Finished) {
            if let Status::Yielded(item) = self.run_for(u64::MAX) {
                return Some(item);
            }
        }
        None
    }

    /// Replaces the state `Running` by the one in which the loop stopped.
    #[inline(always)]
    fn settle(&mut self, stop: Stop<C, S, Y, R>) -> Status<R, Y> {
        let (state, status) = match stop {
            Stop::BeforeCall(call) => (State::BeforeCall(call), Status::Paused),
            Stop::BeforeStep(step) => (State::BeforeStep(step), Status::Paused),
            Stop::Yielded(item) => (State::Suspended(None), Status::Yielded(item)),
            Stop::Done(result) => (State::Finished, Status::Done(result)),
        };
        mem::forget(mem::replace(&mut self.state, state));
        status
    }
}

/// A panic drops the frames on its way, as it does in plain Rust.
struct ClearOnPanic<'a, F>(&'a mut Stack<'static, F>);

impl<F> Drop for ClearOnPanic<'_, F> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.0 = Stack::unbuffered(Cap::of(0));
    }
}

#[cold]
#[track_caller]
pub(crate) fn cannot_run(reason: &str) -> ! {
    panic!("this machine has {reason}")
}

impl<F, C, S, U, Y, R, Code, Default, Format> Machine<Y, U>
    for Run<F, C, S, U, Y, R, Code, Default, Format>
where
    Code: FnMut(
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<U>,
        Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
{
    type Output = R;

    #[inline(always)]
    #[track_caller]
    fn run_for(&mut self, steps: u64) -> Status<R, Y> {
        let (call, step, answer) = match mem::replace(&mut self.state, State::Running) {
            State::BeforeCall(call) => (Some(call), None, None),
            State::BeforeStep(step) => (None, Some(step), None),
            State::Suspended(answer) if answer.is_some() || (self.by_default)().is_some() => {
                (None, None, answer.or_else(&self.by_default))
            }
            State::Running => cannot_run("panicked, and cannot be run again"),
            State::Finished => {
                self.state = State::Finished;
                cannot_run("finished, and cannot be run again")
            }
            State::Suspended(_) => {
                self.state = State::Suspended(None);
                cannot_run("yielded, and needs a value from `resume` before it can go on")
            }
        };
        // As a local the stack stays in registers, and a panic drops its frames.
        let mut stack = mem::replace(&mut self.stack, Stack::unbuffered(Cap::of(0)));
        let stop =
            (self.code)(&mut stack, &mut self.captures, call, step, answer, Fuel(Some(steps)));
        mem::forget(mem::replace(&mut self.stack, stack));
        self.settle(stop)
    }

    #[track_caller]
    fn resume(&mut self, value: U) {
        match &mut self.state {
            State::Suspended(answer @ None) => *answer = Some(value),
            _ => panic!("`resume` needs a machine that has just yielded"),
        }
    }

    fn depth(&self) -> usize {
        self.stack.height()
            + usize::from(matches!(self.state, State::BeforeCall(_) | State::BeforeStep(_)))
    }

    fn backtrace(&self) -> Vec<Location> {
        let current = match &self.state {
            State::BeforeCall(call) => Some((self.locators.0)(call)),
            State::BeforeStep(step) => Some((self.locators.1)(step)),
            _ => None,
        };
        current.into_iter().chain(self.stack.frames().iter().rev().map(self.locators.2)).collect()
    }
}

/// The values that a machine yields.
pub struct Items<M>(M);

impl<F, C, S, Y, R, Code, Default, Format> IntoIterator
    for Run<F, C, S, (), Y, R, Code, Default, Format>
where
    Items<Self>: Iterator<Item = Y>,
{
    type Item = Y;
    type IntoIter = Items<Self>;

    fn into_iter(self) -> Items<Self> {
        Items(self)
    }
}

impl<F, C, S, Y, R, Code, Default, Format> Iterator
    for Items<Run<F, C, S, (), Y, R, Code, Default, Format>>
where
    Code: FnMut(
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<()>,
        Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<()>,
{
    type Item = Y;

    #[inline(always)]
    fn next(&mut self) -> Option<Y> {
        // This copy of the loop has a known start, so it needs no dispatch on the state.
        let run = &mut self.0;
        if !matches!(run.state, State::Suspended(_)) {
            return run.first_item();
        }
        mem::forget(mem::replace(&mut run.state, State::Running));
        let stack = ClearOnPanic(&mut run.stack);
        let stop = (run.code)(stack.0, &mut run.captures, None, None, Some(()), Fuel(None));
        mem::forget(stack);
        if let Status::Yielded(item) = run.settle(stop) { Some(item) } else { None }
    }
}

impl<F: Clone, C: Clone, S: Clone, U: Clone, Y, R, Code: Clone, Default: Clone, Format: Copy> Clone
    for Run<F, C, S, U, Y, R, Code, Default, Format>
{
    fn clone(&self) -> Self {
        let state = self.state.clone();
        let stack = self.stack.clone();
        let captures = self.captures.clone();
        Run {
            state,
            stack,
            captures,
            code: self.code.clone(),
            by_default: self.by_default.clone(),
            ..*self
        }
    }
}

impl<F: fmt::Debug, C: fmt::Debug, S: fmt::Debug, U: fmt::Debug, Y, R, Code, Default, Format>
    fmt::Debug for Run<F, C, S, U, Y, R, Code, Default, Format>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("state", &self.state)
            .field("frames", &self.stack.frames())
            .finish()
    }
}

#[cfg(feature = "saving")]
impl<F, C, S, U, Y, R, Code, Default> Run<F, C, S, U, Y, R, Code, Default, ()> {
    pub(super) fn with<Format>(
        self,
        format: Format,
    ) -> Run<F, C, S, U, Y, R, Code, Default, Format> {
        let Run { state, stack, captures, code, by_default, locators, results, format: () } = self;
        Run { state, stack, captures, code, by_default, locators, results, format }
    }
}
