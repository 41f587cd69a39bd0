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
    borrows: Vec<Box<dyn Held + 'a>>,
}

impl<'a, O> Agenda<'a, O> {
    pub(super) fn new(operation: O) -> Self {
        Agenda { operation, steps: Vec::new(), borrows: Vec::new() }
    }

    /// Adds a step, after those that the current step has added and before all others.
    pub(super) fn then(&mut self, step: impl FnOnce(&mut Self) + 'a) {
        self.steps.push(Box::new(step));
    }

    /// Takes the steps until there are none, or the operation is over.
    pub(super) fn run(&mut self, is_over: impl Fn(&O) -> bool) {
        self.steps.reverse();
        while !is_over(&self.operation)
            && let Some(step) = self.steps.pop()
        {
            let earlier = self.steps.len();
            step(self);
            self.steps[earlier..].reverse();
        }
    }

    /// Keeps a cell borrowed until the agenda drops. Callers put the result only into steps.
    pub(super) fn hold<T: ?Sized>(&mut self, borrow: Ref<'a, T>) -> &'a T {
        let value: *const T = &*borrow;
        self.borrows.push(Box::new(borrow));
        // SAFETY: the value lies in the cell, which outlives the borrow. That lasts until the steps
        // are gone.
        unsafe { &*value }
    }
}

impl<O> Drop for Agenda<'_, O> {
    /// A later borrow may be of a cell that only an earlier one keeps in place.
    fn drop(&mut self) {
        self.steps.clear();
        while self.borrows.pop().is_some() {}
    }
}
