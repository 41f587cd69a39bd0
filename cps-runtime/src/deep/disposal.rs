//! How dropping goes through each standard container that owns its items alone.

#![allow(unsafe_code)]

use super::blank::Emptiable;
use super::dropping::{Disposal, Piece, Pile};
use super::pointer::Deep;
use super::search::Search;
use super::shapes::{Dropping, Fits, Held, In, Taken, each_tuple};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, LinkedList, VecDeque};
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};

/// `[generics] Shape => Type, |value, search, pile| { search } { split } { hollow };`
macro_rules! disposals {
    ($(
        $(#[$condition:meta])? [$($generics:tt)*] $shape:ty => $ty:ty,
        |$value:pat_param, $search:pat_param, $pile:pat_param| $look:block $split:block $hollow:block;
    )*) => {$(
        // SAFETY: each row below only moves and borrows through methods of the standard library that
        // call no trait of the items, and splits the same items that it searches.
        $(#[$condition])?
        unsafe impl<$($generics)*> Disposal<$ty> for $shape {
            fn search<'a>($value: &'a $ty, $search: &mut Search<'a, '_>) $look
            fn split<'a>($value: $ty, $pile: &mut Pile<'a>) where $ty: 'a $split
            fn hollow<'a>($value: &mut $ty, $pile: &mut Pile<'a>) where $ty: 'a $hollow
        }
    )*};
}

/// A `Deep` that the dying value at this address owns through standard containers, none of which
/// pins or lends anything. So it counts as lying where that value does.
struct Owned<T: ?Sized>(Deep<T>, usize);

impl<'a, T: ?Sized> Piece<'a> for Owned<T> {
    fn step(self: Box<Self>, _pile: &mut Pile<'a>) {
        Deep::drop_as_if_at(self.0, self.1);
    }
}

fn empty<'a, S: Disposal<T>, T: Emptiable + 'a>(container: &mut T, pile: &mut Pile<'a>) {
    if container.has_contents() {
        S::split(core::mem::replace(container, T::empty()), pile);
    }
}

fn each<'a, S: Disposal<T>, T: 'a>(
    items: impl IntoIterator<Item = &'a T>,
    search: &mut Search<'a, '_>,
) {
    for item in items {
        if !search.wants_more() {
            return;
        }
        S::search(item, search);
    }
}

macro_rules! sequences {
    ($($(#[$condition:meta])? $shape:ty => $ty:ty, $items:ident $($owned:ident)?;)*) => {disposals! {$(
        $(#[$condition])? [T, S: Disposal<T>] $shape => $ty, |value, search, pile|
            { each::<S, T>(value.$items(), search) }
            { value$(.$owned())?.into_iter().for_each(|item| S::split(item, pile)) }
            { empty::<Self, _>(value, pile) };
    )*}};
}

sequences! {
    In<S> => Option<T>, iter;
    In<S> => Vec<T>, iter;
    In<S> => VecDeque<T>, iter;
    In<S> => LinkedList<T>, iter;
    In<In<S>> => Box<[T]>, iter;
    In<S> => OnceCell<T>, get into_inner;
    #[cfg(feature = "std")] In<S> => std::sync::OnceLock<T>, get into_inner;
}

// A slice is only ever behind a pointer, which decides.
impl<T, S> Fits<Dropping, [T]> for In<S> {}

macro_rules! maps {
    ($($(#[$condition:meta])? $map:ty;)*) => {disposals! {$(
        $(#[$condition])? [K, T, S: Disposal<T>] In<S> => $map, |value, search, pile|
            { each::<S, T>(value.values(), search) }
            {
                for (key, item) in value {
                    pile.discard(key);
                    S::split(item, pile);
                }
            }
            { empty::<Self, _>(value, pile) };
    )*}};
}
// A hasher of the user's could run code when it drops.
maps! { BTreeMap<K, T>; #[cfg(feature = "std")] std::collections::HashMap<K, T>; }

#[cfg(feature = "std")]
fn despite_poison<T>(locked: std::sync::LockResult<T>) -> T {
    locked.unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(feature = "std")]
fn if_free<T>(locked: std::sync::TryLockResult<T>) -> Option<T> {
    match locked {
        Ok(guard) => Some(guard),
        Err(std::sync::TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(std::sync::TryLockError::WouldBlock) => None,
    }
}

disposals! {
    [T: Emptiable] Taken => T, |value, search, pile|
        {
            // Only a new segment helps with what cannot be followed.
            if cfg!(feature = "segments") && value.has_contents() {
                search.cannot_see();
            }
        }
        { pile.discard(value) }
        { empty::<Self, T>(value, pile) };
    [T: ?Sized] Held => Deep<T>, |value, search, pile|
        {
            // With segments it protects itself.
            let _ = value;
            if !cfg!(all(feature = "segments", not(target_family = "wasm"))) {
                search.cannot_see();
            }
        }
        { pile.push(Owned(value, pile.root)) }
        { let _ = (value, pile); };
    ['r, T: ?Sized, S: 'static] In<S> => &'r T, |_, _, _| {} {} {};
    [T, S: Disposal<T>] In<S> => Box<T>, |value, search, pile|
        { S::search(value, search) } { S::split(*value, pile) } { S::hollow(value, pile) };
    [T, S: Disposal<T>] In<S> => Deep<T>, |value, search, pile|
        { S::search(value, search) } { S::split(Deep::into_inner(value), pile) } { S::hollow(value, pile) };
    [T, S: Disposal<T>] In<S> => Cell<T>, |value, search, pile|
        { search.cell(value, S::search) }
        { S::split(value.into_inner(), pile) }
        { S::hollow(value.get_mut(), pile) };
    [T, S: Disposal<T>] In<S> => RefCell<T>, |value, search, pile|
        { search.guarded(false, || value.try_borrow().ok(), S::search) }
        { S::split(value.into_inner(), pile) }
        { S::hollow(value.get_mut(), pile) };
    #[cfg(feature = "std")] [T, S: Disposal<T>] In<S> => std::sync::Mutex<T>, |value, search, pile|
        { search.guarded(true, || if_free(value.try_lock()), S::search) }
        { S::split(despite_poison(value.into_inner()), pile) }
        { S::hollow(despite_poison(value.get_mut()), pile) };
    #[cfg(feature = "std")] [T, S: Disposal<T>] In<S> => std::sync::RwLock<T>, |value, search, pile|
        { search.guarded(true, || if_free(value.try_read()), S::search) }
        { S::split(despite_poison(value.into_inner()), pile) }
        { S::hollow(despite_poison(value.get_mut()), pile) };
    [T, S: Disposal<T>, const N: usize] In<S> => [T; N], |value, search, pile|
        { each::<S, T>(value, search) }
        { value.into_iter().for_each(|item| S::split(item, pile)) }
        { value.iter_mut().for_each(|item| S::hollow(item, pile)) };
    [T, E, S: Disposal<T>, F: Disposal<E>] In<(S, F)> => Result<T, E>, |value, search, pile|
        { match value { Ok(item) => S::search(item, search), Err(item) => F::search(item, search) } }
        { match value { Ok(item) => S::split(item, pile), Err(item) => F::split(item, pile) } }
        { match value { Ok(item) => S::hollow(item, pile), Err(item) => F::hollow(item, pile) } };
}

macro_rules! tuple {
    ($($ty:ident $shape:ident $index:tt)*) => {disposals! {
        [$($ty, $shape: Disposal<$ty>),*] ($($shape,)*) => ($($ty,)*), |value, search, pile|
            { $($shape::search(&value.$index, search);)* }
            { $($shape::split(value.$index, pile);)* }
            { $($shape::hollow(&mut value.$index, pile);)* };
    }};
}
each_tuple!(tuple);
