//! A future that is polled and dropped with enough stack.

#![allow(unsafe_code)]

use super::caps::{Cap, Limit, has_room};
use super::guard::{guard, spend};
use super::window::is_roomy;
use crate::limits::{Counter, Depth};
use core::future::Future;
use core::pin::Pin;
use core::task::{Context, Poll};

/// Has the auto traits of `F`.
pub struct Guarded<F> {
    future: Option<F>,
    limit: &'static Limit,
    max_bytes: Option<(&'static Counter, usize)>,
    depth: Option<&'static Counter>,
}

#[inline]
pub fn guard_future<F>(
    limit: &'static Limit,
    max_bytes: Option<(&'static Counter, usize)>,
    depth: Option<&'static Counter>,
    future: F,
) -> Guarded<F> {
    Guarded { future: Some(future), limit, max_bytes, depth }
}

impl<F: Future> Future for Guarded<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let Guarded { limit, max_bytes, depth, .. } = *self;
        let _depth = depth.map(Depth::enter).inspect(|depth| _ = depth.at(0));
        // SAFETY: the field is private, nothing moves it, and `drop` overwrites it in place.
        // `Guarded` is only `Unpin` if `F` is.
        let future = unsafe { self.map_unchecked_mut(|this| &mut this.future) };
        let poll = || future.as_pin_mut().map_or(Poll::Pending, |future| future.poll(context));
        let is_roomy = is_roomy();
        let _outermost = max_bytes.map(|budget| spend(is_roomy, limit, budget));
        let polled = guard(is_roomy, limit, poll);
        // Only a first poll reads the refusal, so a later one must not leave it behind.
        has_room();
        polled
    }
}

impl<F> Drop for Guarded<F> {
    fn drop(&mut self) {
        let limit = Limit { cap: Cap::None, forgives: false, ..*self.limit };
        guard(is_roomy(), &limit, || self.future = None);
    }
}
