//! The steps that an operation on deep data has still to take, kept on the heap.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::cell::Ref;

type Step<'a, O> = Box<dyn FnOnce(&mut Agenda<'a, O>) + 'a>;

trait Held {}
impl<T> Held for T {}

pub struct Agenda<'a, O> {
    pub(super) operation: O,
    /// The next step is the last.
    steps: Vec<Step<'a, O>>,
    borrows: Borrows<'a>,
}

impl<'a, O> Agenda<'a, O> {
    pub(super) fn new(operation: O) -> Self {
        Agenda { operation, steps: Vec::new(), borrows: Borrows::new() }
    }

    /// Adds a step, after those that the current step has added and before all others.
    pub(super) fn then(&mut self, step: impl FnOnce(&mut Self) + 'a) {
        self.steps.push(Box::new(step));
    }

    /// Takes the steps until there are none, or the operation is over.
    pub(super) fn run(&mut self, is_over: impl Fn(&O) -> bool) {
        self.steps.reverse();
        while !is_over(&self.operation) {
            let Some(step) = self.steps.pop() else { break };
            let earlier = self.steps.len();
            step(self);
            self.steps[earlier..].reverse();
        }
    }

    /// Keeps a cell borrowed until the agenda drops. Callers put the result only into steps.
    pub(super) fn hold<T: ?Sized>(&mut self, borrow: Ref<'a, T>) -> &'a T {
        // SAFETY: the steps are declared first, and so are gone before the borrow.
        unsafe { self.borrows.hold(borrow) }
    }

    /// Keeps a value until the agenda drops. Callers put the result only into steps.
    pub(super) fn keep<T: 'a>(&mut self, value: T) -> &'a T {
        // SAFETY: as above.
        unsafe { self.borrows.hold(alloc::rc::Rc::new(value)) }
    }
}

/// Guards of cells and locks, which stay borrowed for as long as this lives.
pub(super) struct Borrows<'a>(Vec<Box<dyn Held + 'a>>);

impl<'a> Borrows<'a> {
    pub fn new() -> Self {
        Borrows(Vec::new())
    }

    /// # Safety
    /// The target must not move with the guard, and the result must not be used after this drops.
    pub unsafe fn hold<G: core::ops::Deref + 'a>(&mut self, guard: G) -> &'a G::Target {
        let value: *const G::Target = &*guard;
        self.0.push(Box::new(guard));
        // SAFETY: as the caller promises.
        unsafe { &*value }
    }
}

impl Drop for Borrows<'_> {
    /// A later borrow may be of a cell that only an earlier one keeps in place.
    fn drop(&mut self) {
        while self.0.pop().is_some() {}
    }
}
