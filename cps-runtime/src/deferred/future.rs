//! A future that is polled with enough stack.

#![allow(unsafe_code)]

use super::guarded::{Guarded, Terms};
use crate::checks::types::never;
use alloc::boxed::Box;
use core::cell::Cell;
use core::future::{Future, Ready, ready};
use core::pin::Pin;
use core::task::{Context, Poll};

impl<F: Future> Future for Guarded<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: the field is private. Only methods that own or borrow an unpinned `Guarded` move
        // it, and `drop` overwrites it in place. `Guarded` is only `Unpin` if `F` is.
        let (future, later) = unsafe {
            let this = self.get_unchecked_mut();
            (Pin::new_unchecked(&mut this.value), &mut this.terms)
        };
        let Some(future) = future.as_pin_mut() else { return Poll::Pending };
        if later.needs_nothing() {
            later.start();
            return future.poll(context);
        }
        poll_on_terms(future, later, context)
    }
}

/// Apart from `poll`, whose frame is part of each level of a recursion.
#[inline(never)]
fn poll_on_terms<F: Future>(
    future: Pin<&mut F>,
    later: &mut Terms,
    context: &mut Context<'_>,
) -> Poll<F::Output> {
    let terms = *later;
    later.start();
    terms.step(|| future.poll(context))
}

#[inline(always)]
pub fn boxed<F>(future: F) -> Pin<Box<F>> {
    Box::pin(future)
}

/// The `on_overflow` of an `async fn` that another macro has made return a boxed future. It may be
/// such a future, or what one gives.
pub struct Overflow<V>(Output<V>);
pub struct Output<V>(Cell<Option<V>>);

impl<V> Overflow<V> {
    pub fn new(value: V) -> Self {
        Overflow(Output(Cell::new(Some(value))))
    }
}

impl<P> Overflow<Pin<P>> {
    pub fn future(&self) -> Pin<P> {
        self.0.0.take().unwrap_or_else(|| never())
    }
}

impl<V> core::ops::Deref for Overflow<V> {
    type Target = Output<V>;

    fn deref(&self) -> &Output<V> {
        &self.0
    }
}

impl<V> Output<V> {
    pub fn future(&self) -> Pin<Box<Ready<V>>> {
        Box::pin(ready(self.0.take().unwrap_or_else(|| never())))
    }
}
