//! A machine that yields, as an iterator.

use super::interface::{Machine, Status};
use core::fmt;
use core::iter::FusedIterator;

/// A machine that needs no answers.
pub trait Generator<Y>: Machine<Y> {
    /// Runs on with no limit, unless it has finished.
    fn next_status(&mut self) -> Option<Status<Self::Output, Y>>;
}

/// The values that a machine yields. `into_iter` on a machine with `yields` makes one.
///
/// It is `Clone` if the machine is, and `Send` if the machine and its result are.
pub struct Items<M: Generator<Y>, Y> {
    machine: M,
    result: Option<M::Output>,
}

#[inline(always)]
pub fn items<M: Generator<Y>, Y>(machine: M) -> Items<M, Y> {
    Items { machine, result: None }
}

impl<M: Generator<Y>, Y> Items<M, Y> {
    /// Runs the rest, drops what that yields, and gives the function's result.
    ///
    /// # Panics
    /// If the machine had finished, and given its result, before it became an iterator.
    #[track_caller]
    pub fn finish(mut self) -> M::Output {
        self.by_ref().for_each(drop);
        self.result.expect("this machine has finished, and its result has gone elsewhere")
    }
}

impl<M: Generator<Y>, Y> Iterator for Items<M, Y> {
    type Item = Y;

    #[inline(always)]
    fn next(&mut self) -> Option<Y> {
        loop {
            match self.machine.next_status()? {
                Status::Yielded(item) => return Some(item),
                Status::Done(result) => return self.result.replace(result).and(None),
                Status::Paused => {}
            }
        }
    }

    /// The default would leave the machine behind a pointer, and so out of registers.
    #[inline(always)]
    fn fold<B, F: FnMut(B, Y) -> B>(self, mut total: B, mut add: F) -> B {
        let mut items = Items { machine: self.machine, result: self.result };
        loop {
            let Some(item) = items.next() else { return total };
            total = add(total, item);
        }
    }
}

impl<M: Generator<Y>, Y> FusedIterator for Items<M, Y> {}

impl<M: Generator<Y, Output: Clone> + Clone, Y> Clone for Items<M, Y> {
    fn clone(&self) -> Self {
        Items { machine: self.machine.clone(), result: self.result.clone() }
    }
}

impl<M: Generator<Y> + fmt::Debug, Y> fmt::Debug for Items<M, Y> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Items").field(&self.machine).finish()
    }
}
