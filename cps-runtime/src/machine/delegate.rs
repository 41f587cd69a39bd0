//! The machine that `suspend_from!` runs as a part of another.

use super::inspect::{Frame, Inner};
use super::interface::{Machine, Status};
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

pub struct Delegate<M, Y, U>(pub(crate) M, PhantomData<fn(U) -> Y>);

pub fn delegated<Y, U, M>(machine: M) -> Delegate<M, Y, U>
where
    M: Machine<Y, U>,
{
    Delegate(machine, PhantomData)
}

#[track_caller]
pub fn pass_answer<Y, U, M: Machine<Y, U>>(inner: &mut Delegate<M, Y, U>, answer: U) {
    inner.0.resume(answer);
}

impl<Y, U, M: Machine<Y, U>> Inner for Delegate<M, Y, U> {
    fn depth(&self) -> usize {
        self.0.depth()
    }

    fn frames(&self) -> Vec<Frame<'_>> {
        self.0.waiting_frames()
    }
}

/// The steps that a machine's loop may still take. Where there is no limit, the counting is
/// optimised away.
pub struct Fuel(pub(super) Option<u64>);

impl Fuel {
    #[inline(always)]
    pub fn spend(&mut self) -> bool {
        let Some(left) = &mut self.0 else { return true };
        left.checked_sub(1).map(|rest| *left = rest).is_some()
    }
}

/// One round of the loop that a `suspend_from!` becomes. The round itself is no step, so this takes
/// back the one that the loop has just spent.
#[track_caller]
pub fn go_on<Y, U, M: Machine<Y, U>>(
    inner: &mut Delegate<M, Y, U>,
    fuel: &mut Fuel,
) -> Status<M::Output, Y> {
    let Some(left) = &mut fuel.0 else { return inner.0.run_for(u64::MAX) };
    *left += 1;
    inner.0.run_on_fuel(left)
}

impl<M: Clone, Y, U> Clone for Delegate<M, Y, U> {
    fn clone(&self) -> Self {
        Delegate(self.0.clone(), PhantomData)
    }
}

impl<M: fmt::Debug, Y, U> fmt::Debug for Delegate<M, Y, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(feature = "saving")]
impl<M: serde::Serialize, Y, U> serde::Serialize for Delegate<M, Y, U> {
    fn serialize<W: serde::Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        self.0.serialize(writer)
    }
}

#[cfg(feature = "saving")]
impl<'de, M: serde::Deserialize<'de>, Y, U> serde::Deserialize<'de> for Delegate<M, Y, U> {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        M::deserialize(input).map(|machine| Delegate(machine, PhantomData))
    }
}
