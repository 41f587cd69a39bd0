//! Counts the frames of an `async fn` for `max_depth`.
//!
//! They only add to the thread's count while one of them is polled, since other tasks run in
//! between. So recursion that leaves the engine and comes back goes on from the right depth.
#![allow(unsafe_code)]

use super::driver::Frames;
use crate::limits::{Counter, Depth};
use core::future::Future;
use core::pin::Pin;
use core::task::{Context, Poll};

pub struct Counted<F> {
    frames: Frames,
    counter: &'static Counter,
    future: F,
}

struct Restore<'a>(&'a core::cell::Cell<usize>, usize);

impl Drop for Restore<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

impl Frames {
    #[inline]
    pub fn counted<F: Future>(self, counter: &'static Counter, future: F) -> Counted<F> {
        Counted { frames: self, counter, future }
    }
}

impl<F: Future> Future for Counted<F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        // The top frame is the one that is polled. It may be polled by its caller, which has
        // counted all frames below it already.
        let (counted, frames) = (&self.frames.driver().counted, self.frames.depth());
        let below = counted.replace(frames);
        let _restore = Restore(counted, below);
        let depth = Depth::enter(self.counter);
        depth.at(frames.saturating_sub(below + 1));
        // SAFETY: the field is private and never moves, and `Counted` is only `Unpin` if `F` is.
        unsafe { self.map_unchecked_mut(|this| &mut this.future) }.poll(context)
    }
}
