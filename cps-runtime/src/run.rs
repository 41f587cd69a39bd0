//! The [`Machine`] that `machine = name` returns: a stack, a state, and the loop as a closure.

use crate::control::Captures;
use crate::machine::{Location, Machine, Status};
use crate::stack::Stack;
use alloc::vec::Vec;
use core::{fmt, marker::PhantomData, mem};

/// Why the loop ended.
pub enum Stop<C, S, Y, R> {
    BeforeCall(C),
    BeforeStep(S),
    Yielded(Y),
    Done(R),
}

#[derive(Clone, Debug)]
enum State<C, S, U> {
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

/// The fields drop in the order in which plain Rust would drop their contents.
pub struct Run<F, C, S, U, Y, R, Code, Default> {
    state: State<C, S, U>,
    stack: Stack<'static, F>,
    captures: Captures<F>,
    code: Code,
    by_default: Default,
    #[allow(clippy::type_complexity)]
    locators: (fn(&C) -> Location, fn(&S) -> Location, fn(&F) -> Location),
    results: PhantomData<fn() -> (Y, R)>,
}

impl<F, C, S, U, Y, R, Code, Default> Run<F, C, S, U, Y, R, Code, Default>
where
    Code: FnMut(&mut Stack<'static, F>, &mut Captures<F>, Option<C>, Option<S>, Option<U>, u64) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
{
    #[inline]
    pub fn new(
        call: C,
        max_bytes: usize,
        code: Code,
        by_default: Default,
        of_call: fn(&C) -> Location,
        of_step: fn(&S) -> Location,
        of_frame: fn(&F) -> Location,
    ) -> Self {
        let (state, stack, captures) = (State::BeforeCall(call), Stack::unbuffered(max_bytes), Captures::new());
        Run { state, stack, captures, code, by_default, locators: (of_call, of_step, of_frame), results: PhantomData }
    }
}

/// A panic drops the frames on its way, as it does in plain Rust.
struct ClearOnPanic<'a, F>(&'a mut Stack<'static, F>);

impl<F> Drop for ClearOnPanic<'_, F> {
    fn drop(&mut self) {
        *self.0 = Stack::unbuffered(0);
    }
}

#[cold]
#[track_caller]
fn cannot_run<C, S, U>(state: &State<C, S, U>) -> ! {
    match state {
        State::Finished => panic!("this machine has finished, and cannot be run again"),
        State::Running => panic!("this machine has panicked, and cannot be run again"),
        _ => panic!("this machine has yielded, and needs a value from `resume` before it can go on"),
    }
}

impl<F, C, S, U, Y, R, Code, Default> Machine<Y, U> for Run<F, C, S, U, Y, R, Code, Default>
where
    Code: FnMut(&mut Stack<'static, F>, &mut Captures<F>, Option<C>, Option<S>, Option<U>, u64) -> Stop<C, S, Y, R>,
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
            stuck => {
                self.state = stuck;
                cannot_run(&self.state)
            }
        };
        let stack = ClearOnPanic(&mut self.stack);
        let stop = (self.code)(stack.0, &mut self.captures, call, step, answer, steps);
        mem::forget(stack);
        let (state, status) = match stop {
            Stop::BeforeCall(call) => (State::BeforeCall(call), Status::Paused),
            Stop::BeforeStep(step) => (State::BeforeStep(step), Status::Paused),
            Stop::Yielded(item) => (State::Suspended(None), Status::Yielded(item)),
            Stop::Done(result) => (State::Finished, Status::Done(result)),
        };
        mem::forget(mem::replace(&mut self.state, state));
        status
    }

    #[track_caller]
    fn resume(&mut self, value: U) {
        match &mut self.state {
            State::Suspended(answer @ None) => *answer = Some(value),
            _ => panic!("`resume` needs a machine that has just yielded"),
        }
    }

    fn depth(&self) -> usize {
        self.stack.height() + usize::from(matches!(self.state, State::BeforeCall(_) | State::BeforeStep(_)))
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

impl<F, C, S, Y, R, Code, Default> IntoIterator for Run<F, C, S, (), Y, R, Code, Default>
where
    Self: Machine<Y>,
{
    type Item = Y;
    type IntoIter = Items<Self>;

    fn into_iter(self) -> Items<Self> {
        Items(self)
    }
}

impl<F, C, S, Y, R, Code, Default> Iterator for Items<Run<F, C, S, (), Y, R, Code, Default>>
where
    Run<F, C, S, (), Y, R, Code, Default>: Machine<Y>,
{
    type Item = Y;

    #[inline(always)]
    fn next(&mut self) -> Option<Y> {
        while !matches!(self.0.state, State::Finished) {
            if let Status::Yielded(item) = self.0.run_for(u64::MAX) {
                return Some(item);
            }
        }
        None
    }
}

impl<F: Clone, C: Clone, S: Clone, U: Clone, Y, R, Code: Clone, Default: Clone> Clone
    for Run<F, C, S, U, Y, R, Code, Default>
{
    fn clone(&self) -> Self {
        let (state, stack, captures) = (self.state.clone(), self.stack.clone(), self.captures.clone());
        Run { state, stack, captures, code: self.code.clone(), by_default: self.by_default.clone(), ..*self }
    }
}

impl<F: fmt::Debug, C: fmt::Debug, S: fmt::Debug, U: fmt::Debug, Y, R, Code, Default> fmt::Debug
    for Run<F, C, S, U, Y, R, Code, Default>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine").field("state", &self.state).field("frames", &self.stack.frames()).finish()
    }
}
