//! How dropping goes through `Rc` and `Arc`.
//!
//! What a handle points to is never written, since a `Weak` may reach it. A handle that would drop
//! much is replaced with a clone of one further down, and then given up like any other. That clone
//! keeps one value alive until the dying value's fields drop.

#![allow(unsafe_code)]

use super::dropping::{Disposal, Piece, Pile};
use super::search::{Goal, SHARED_STEPS, Search, find_within};
use super::shapes::In;
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ops::Deref;

trait Handle: Clone + Deref<Target: Sized> {
    fn owners(&self) -> usize;
    fn into_last(self) -> Option<Self::Target>;
}

/// A handle on the pile. It keeps its value alive until its turn comes, as in plain Rust.
struct Waiting<P, S>(P, PhantomData<S>);

impl<'a, P: Handle<Target: 'a>, S: Disposal<P::Target>> Piece<'a> for Waiting<P, S> {
    fn step(self: Box<Self>, pile: &mut Pile<'a>) {
        if let Some(value) = self.0.into_last() {
            S::split(value, pile);
        }
    }
}

/// A handle of the same type below `handle`, and whether it has other owners than that.
fn next_below<P: Handle, S: Disposal<P::Target>>(handle: &P) -> Option<(P, bool)> {
    let mut last = None;
    // SAFETY: the search gives the address of a live handle whose type is `P` but for lifetimes. The
    // clone is only looked through and dropped; see `dropping`. One that it replaces is not the last
    // owner, since the search still borrows the original.
    let mut keep = |found: *const (), is_shared| {
        last = Some((unsafe { &*found.cast::<P>() }.clone(), is_shared))
    };
    // A longer look costs more, so it is kept for where the drop would otherwise recurse.
    let mut look = |steps| {
        find_within(steps, Goal::Handle(typeid::of::<P>(), &mut keep), |search| {
            S::search(handle, search)
        })
    };
    let _ = look(SHARED_STEPS) || look(100 * SHARED_STEPS);
    last
}

/// Goes down for as long as each handle would drop with the one above it.
fn lowest_below<P: Handle, S: Disposal<P::Target>>(handle: &P) -> Option<P> {
    let mut lowest = next_below::<P, S>(handle)?;
    while let (handle, false) = &lowest {
        let Some(lower) = next_below::<P, S>(handle) else { break };
        lowest = lower;
    }
    Some(lowest.0)
}

fn hollow<'a, P: Handle<Target: 'a> + 'a, S: Disposal<P::Target>>(
    handle: &mut P,
    pile: &mut Pile<'a>,
) {
    let (owners, address) = (handle.owners(), core::ptr::from_ref::<P::Target>(handle).addr());
    if pile.lowest.contains(&address) {
        return;
    }
    if owners > 1 {
        let met = pile.owners.entry(address).or_default();
        *met += 1;
        if *met < owners {
            return;
        }
    }
    if let Some(lower) = lowest_below::<P, S>(handle) {
        pile.push(Waiting::<P, S>(core::mem::replace(handle, lower), PhantomData));
        pile.has_replaced_a_handle = true;
    } else {
        pile.lowest.insert(address);
    }
}

macro_rules! handles {
    ($($(#[$condition:meta])? $handle:ty;)*) => {$(
        $(#[$condition])?
        impl<T> Handle for $handle {
            fn owners(&self) -> usize { Self::strong_count(self) }
            fn into_last(self) -> Option<T> { Self::into_inner(self) }
        }

        // SAFETY: all that `search` finds lies behind the handle, and `split` only moves that.
        $(#[$condition])?
        unsafe impl<T, S: Disposal<T>> Disposal<$handle> for In<S> {
            fn search<'a>(handle: &'a $handle, search: &mut Search<'a, '_>) {
                search.handle(handle, Handle::owners(handle), |search| S::search(handle, search));
            }
            fn split<'a>(handle: $handle, pile: &mut Pile<'a>) where $handle: 'a {
                pile.push(Waiting::<_, S>(handle, PhantomData));
            }
            fn hollow<'a>(handle: &mut $handle, pile: &mut Pile<'a>) where $handle: 'a {
                hollow::<_, S>(handle, pile);
            }
        }
    )*};
}

handles! {
    alloc::rc::Rc<T>;
    #[cfg(target_has_atomic = "ptr")] alloc::sync::Arc<T>;
}
