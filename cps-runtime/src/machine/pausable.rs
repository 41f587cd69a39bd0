//! The [`Machine`] that `machine = name` returns: a stack, a state, and the loop as a closure.

use super::delegate::Fuel;
use super::inspect::{Frame, Inner, Inspect, Variables};
use super::interface::{Machine, Status};
use super::items::{Generator, Items, items};
use super::location::Location;
use super::stack::Stack;
use crate::control::handlers::Captures;
use crate::limits::Cap;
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

#[derive(Clone, Debug)]
pub(super) enum State<C, S, U> {
    BeforeCall(C),
    BeforeStep(S),
    Suspended(Option<U>),
    Finished,
    /// Seen from outside only after a panic.
    Running,
}

#[inline(always)]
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

/// A call that is under way: one that is about to start, one at a loop head, or one that waits.
pub enum Waiting<'a, F, C, S> {
    Call(&'a C),
    Step(&'a S),
    Frame(&'a F),
}

/// What generated code gives a `Run`. Closures make no code until they are used, which function
/// pointers would.
pub struct Closures<G, Code, Default, Show, Y, R> {
    /// The borrowed parameters that have accessors. The loop's closure holds the others.
    registers: G,
    code: Code,
    by_default: Default,
    show: Show,
    gives: PhantomData<fn() -> (Y, R)>,
}

/// Spares each impl the bounds on `Closures`.
pub trait Loop<F, C, S, U> {
    type Registers;
    type Yield;
    type Output;
    fn run(
        &mut self,
        stack: &mut Stack<'static, F>,
        captures: &mut Apart<Captures<F>>,
        start: (Option<C>, Option<S>, Option<U>),
        fuel: &mut Fuel,
    ) -> Stop<C, S, Self::Yield, Self::Output>;
    fn by_default(&self) -> Option<U>;
    fn show<'a>(&self, call: Waiting<'a, F, C, S>, variables: &mut Variables<'a>) -> Location;
    fn registers(&self) -> &Self::Registers;
    fn registers_mut(&mut self) -> &mut Self::Registers;
}

impl<F, C, S, U, Y, R, G, Code, Default, Show> Loop<F, C, S, U>
    for Closures<G, Code, Default, Show, Y, R>
where
    Code: FnMut(
        &mut G,
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<U>,
        &mut Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
    Show: for<'a> Fn(Waiting<'a, F, C, S>, &mut Variables<'a>) -> Location,
{
    type Registers = G;
    type Yield = Y;
    type Output = R;

    #[inline(always)]
    fn run(
        &mut self,
        stack: &mut Stack<'static, F>,
        captures: &mut Apart<Captures<F>>,
        (call, step, answer): (Option<C>, Option<S>, Option<U>),
        fuel: &mut Fuel,
    ) -> Stop<C, S, Y, R> {
        (self.code)(&mut self.registers, stack, captures, call, step, answer, fuel)
    }

    #[inline(always)]
    fn by_default(&self) -> Option<U> {
        (self.by_default)()
    }

    fn show<'a>(&self, call: Waiting<'a, F, C, S>, variables: &mut Variables<'a>) -> Location {
        (self.show)(call, variables)
    }

    fn registers(&self) -> &G {
        &self.registers
    }

    fn registers_mut(&mut self) -> &mut G {
        &mut self.registers
    }
}

impl<G: Clone, Code: Clone, Default: Copy, Show: Copy, Y, R> Clone
    for Closures<G, Code, Default, Show, Y, R>
{
    fn clone(&self) -> Self {
        Closures { registers: self.registers.clone(), code: self.code.clone(), ..*self }
    }
}

/// The fields drop in the order in which plain Rust would drop their contents.
pub struct Run<F, C, S, U, L, Format> {
    pub(super) state: State<C, S, U>,
    pub(super) stack: Stack<'static, F>,
    captures: Apart<Captures<F>>,
    code: L,
    steps: u64,
    /// How it is saved, or `()`.
    #[cfg_attr(not(feature = "saving"), allow(dead_code))]
    pub(super) format: Format,
}

impl<F, C, S, U, Y, R, G, Code, Default, Show>
    Run<F, C, S, U, Closures<G, Code, Default, Show, Y, R>, ()>
where
    Code: FnMut(
        &mut G,
        &mut Stack<'static, F>,
        &mut Apart<Captures<F>>,
        Option<C>,
        Option<S>,
        Option<U>,
        &mut Fuel,
    ) -> Stop<C, S, Y, R>,
    Default: Fn() -> Option<U>,
    Show: for<'a> Fn(Waiting<'a, F, C, S>, &mut Variables<'a>) -> Location,
{
    #[inline]
    pub fn new(
        call: Option<C>,
        cap: Cap,
        registers: G,
        code: Code,
        by_default: Default,
        show: Show,
    ) -> Self {
        Run {
            state: call.map_or(State::Finished, State::BeforeCall),
            stack: Stack::unbuffered(cap),
            captures: Apart(ManuallyDrop::new(None)),
            code: Closures { registers, code, by_default, show, gives: PhantomData },
            steps: 0,
            format: (),
        }
    }
}

impl<F, C, S, U, L: Loop<F, C, S, U>, Format> Run<F, C, S, U, L, Format> {
    /// Innermost first.
    fn calls(&self) -> impl Iterator<Item = Waiting<'_, F, C, S>> {
        let current = match &self.state {
            State::BeforeCall(call) => Some(Waiting::Call(call)),
            State::BeforeStep(step) => Some(Waiting::Step(step)),
            _ => None,
        };
        current.into_iter().chain(self.stack.frames().iter().rev().map(Waiting::Frame))
    }

    /// Only the innermost call can be in a `suspend_from!`.
    fn inner(&self) -> Option<&dyn Inner> {
        let innermost = self.calls().next()?;
        Variables::find_inner(|variables| self.code.show(innermost, variables))
    }

    /// Replaces the state `Running` by the one in which the loop stopped.
    #[inline(always)]
    fn settle(&mut self, stop: Stop<C, S, L::Yield, L::Output>) -> Status<L::Output, L::Yield> {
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

impl<F, C, S, U, L: Loop<F, C, S, U>, Format> Machine<L::Yield, U> for Run<F, C, S, U, L, Format> {
    type Output = L::Output;

    #[inline(always)]
    #[track_caller]
    fn run_for(&mut self, mut steps: u64) -> Status<L::Output, L::Yield> {
        self.run_on_fuel(&mut steps)
    }

    #[inline(always)]
    #[track_caller]
    fn run_on_fuel(&mut self, steps: &mut u64) -> Status<L::Output, L::Yield> {
        let start = match mem::replace(&mut self.state, State::Running) {
            State::BeforeCall(call) => (Some(call), None, None),
            State::BeforeStep(step) => (None, Some(step), None),
            State::Suspended(answer) if answer.is_some() || self.code.by_default().is_some() => {
                (None, None, answer.or_else(|| self.code.by_default()))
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
        let mut fuel = Fuel(Some(*steps));
        let stop = self.code.run(&mut stack, &mut self.captures, start, &mut fuel);
        mem::forget(mem::replace(&mut self.stack, stack));
        let left = fuel.0.unwrap_or(0);
        self.steps = self.steps.wrapping_add(mem::replace(steps, left).wrapping_sub(left));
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
            + self.inner().map_or(0, Inner::depth)
    }

    fn backtrace(&self) -> Vec<Location> {
        let inner = self.inner().map(Inner::frames).unwrap_or_default();
        inner
            .iter()
            .map(Frame::location)
            .chain(self.calls().map(|call| self.code.show(call, &mut Variables::unread())))
            .collect()
    }

    fn waiting_frames(&self) -> Vec<Frame<'_>> {
        let mut frames = self.inner().map(Inner::frames).unwrap_or_default();
        frames.extend(
            self.calls().map(|call| Variables::frame(|variables| self.code.show(call, variables))),
        );
        frames
    }
}

impl<F, C, S, U, L: Loop<F, C, S, U>, Format> Inspect for Run<F, C, S, U, L, Format> {
    fn steps(&self) -> u64 {
        self.steps
    }

    fn is_waiting(&self) -> bool {
        matches!(self.state, State::Suspended(None))
    }

    fn frames(&self) -> Vec<Frame<'_>> {
        self.waiting_frames()
    }
}

/// Gives a named machine what its accessors return.
pub trait HasRegisters {
    type Registers;
    fn registers(&self) -> &Self::Registers;
    fn registers_mut(&mut self) -> &mut Self::Registers;
}

impl<F, C, S, U, L: Loop<F, C, S, U>, Format> HasRegisters for Run<F, C, S, U, L, Format> {
    type Registers = L::Registers;

    fn registers(&self) -> &L::Registers {
        self.code.registers()
    }

    fn registers_mut(&mut self) -> &mut L::Registers {
        self.code.registers_mut()
    }
}

impl<F, C, S, L: Loop<F, C, S, ()>, Format> Generator<L::Yield> for Run<F, C, S, (), L, Format> {
    #[inline(always)]
    fn next_status(&mut self) -> Option<Status<L::Output, L::Yield>> {
        match self.state {
            State::Suspended(_) => {}
            State::Finished => return None,
            _ => return Some(self.run_for(u64::MAX)),
        }
        // This copy of the loop has a known start, so it needs no dispatch on the state.
        mem::forget(mem::replace(&mut self.state, State::Running));
        let (stack, start) = (ClearOnPanic(&mut self.stack), (None, None, Some(())));
        let stop = self.code.run(stack.0, &mut self.captures, start, &mut Fuel(None));
        mem::forget(stack);
        Some(self.settle(stop))
    }
}

impl<F, C, S, L: Loop<F, C, S, ()>, Format> IntoIterator for Run<F, C, S, (), L, Format> {
    type Item = L::Yield;
    type IntoIter = Items<Self, L::Yield>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        items(self)
    }
}

impl<F: Clone, C: Clone, S: Clone, U: Clone, L: Clone, Format: Copy> Clone
    for Run<F, C, S, U, L, Format>
{
    fn clone(&self) -> Self {
        let (state, stack) = (self.state.clone(), self.stack.clone());
        Run { state, stack, captures: self.captures.clone(), code: self.code.clone(), ..*self }
    }
}

impl<F: fmt::Debug, C: fmt::Debug, S: fmt::Debug, U: fmt::Debug, L, Format> fmt::Debug
    for Run<F, C, S, U, L, Format>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("state", &self.state)
            .field("frames", &self.stack.frames())
            .finish()
    }
}

#[cfg(feature = "saving")]
impl<F, C, S, U, L> Run<F, C, S, U, L, ()> {
    pub(super) fn with<Format>(self, format: Format) -> Run<F, C, S, U, L, Format> {
        let Run { state, stack, captures, code, steps, format: () } = self;
        Run { state, stack, captures, code, steps, format }
    }
}
