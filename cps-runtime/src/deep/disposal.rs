//! How dropping goes through each standard container.

use super::dropping::{Disposal, Heap, Search, inside_rc};
use super::pointer::Deep;
use super::shapes::{Dropping, Emptiable, Fits, In, Taken, each_tuple};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::mem::take;

macro_rules! emptiable {
    ($($(#[$condition:meta])? [$($generics:tt)*] $container:ty;)*) => {$(
        $(#[$condition])?
        impl<$($generics)*> Emptiable<Dropping> for $container {
            fn empty(&mut self) -> Option<Self> { self.iter().next().is_some().then(|| take(self)) }
        }
    )*};
}

emptiable! {
    [T] Option<T>; [T] Vec<T>; [T] VecDeque<T>; [T] LinkedList<T>; [T] Box<[T]>; [T] Rc<[T]>;
    [T] BTreeSet<T>; [T: Ord] BinaryHeap<T>; [K, T] BTreeMap<K, T>;
    #[cfg(target_has_atomic = "ptr")] [T] alloc::sync::Arc<[T]>;
    #[cfg(feature = "std")] [T, H: Default] std::collections::HashSet<T, H>;
    #[cfg(feature = "std")] [K, T, H: Default] std::collections::HashMap<K, T, H>;
}

fn empty<S: Disposal<T>, T: Emptiable<Dropping>>(container: &mut T, heap: &mut Heap) {
    if let Some(contents) = container.empty() {
        heap.has_changed = true;
        S::split(contents, heap);
    }
}

impl<T: Emptiable<Dropping>> Disposal<T> for Taken {
    fn search(_: &mut T, _: &mut Search) {}
    fn split(value: T, heap: &mut Heap) {
        heap.discard(value);
    }
    fn hollow(value: &mut T, heap: &mut Heap) {
        empty::<Self, T>(value, heap);
    }
}

macro_rules! sequences {
    ($($sequence:ty as $shape:ty;)*) => {$(
        impl<T, S: Disposal<T>> Disposal<$sequence> for $shape {
            fn search(value: &mut $sequence, search: &mut Search) {
                value.iter_mut().for_each(|item| S::search(item, search));
            }
            fn split(value: $sequence, heap: &mut Heap) {
                value.into_iter().for_each(|item| S::split(item, heap));
            }
            fn hollow(value: &mut $sequence, heap: &mut Heap) { empty::<Self, _>(value, heap); }
        }
    )*};
}
sequences! {
    Option<T> as In<S>;
    Vec<T> as In<S>;
    VecDeque<T> as In<S>;
    LinkedList<T> as In<S>;
    Box<[T]> as In<In<S>>;
}

// A slice is only ever behind a pointer, which decides.
impl<T, S> Fits<Dropping, [T]> for In<S> {}

macro_rules! maps {
    ($($(#[$condition:meta])? [$($generics:tt)*] $map:ty;)*) => {$(
        $(#[$condition])?
        impl<K, T, S: Disposal<T>, $($generics)*> Disposal<$map> for In<S> {
            fn search(value: &mut $map, search: &mut Search) {
                value.values_mut().for_each(|item| S::search(item, search));
            }
            fn split(value: $map, heap: &mut Heap) {
                for (key, item) in value {
                    heap.discard(key);
                    S::split(item, heap);
                }
            }
            fn hollow(value: &mut $map, heap: &mut Heap) { empty::<Self, _>(value, heap); }
        }
    )*};
}
// A hasher of the user's could run code when it is made or dropped.
maps! { [] BTreeMap<K, T>; #[cfg(feature = "std")] [] std::collections::HashMap<K, T>; }

macro_rules! holders {
    (
        $($(#[$condition:meta])? [$($generics:tt)*] $holder:ty,
            |$value:ident, $owners:pat_param| $borrowed:expr, $owned:expr;)*
    ) => {$(
        $(#[$condition])?
        impl<T, S: Disposal<T>, $($generics)*> Disposal<$holder> for In<S> {
            fn search($value: &mut $holder, search: &mut Search) {
                let $owners = &mut search.owners;
                $borrowed.into_iter().for_each(|item| S::search(item, search));
            }
            fn split($value: $holder, heap: &mut Heap) {
                $owned.into_iter().for_each(|item| S::split(item, heap));
            }
            fn hollow($value: &mut $holder, heap: &mut Heap) {
                let $owners = &mut heap.owners;
                $borrowed.into_iter().for_each(|item| S::hollow(item, heap));
            }
        }
    )*};
}

#[cfg(feature = "std")]
fn despite_poison<T>(locked: std::sync::LockResult<T>) -> [T; 1] {
    [locked.unwrap_or_else(std::sync::PoisonError::into_inner)]
}

holders! {
    [] Box<T>, |value, _| [&mut **value], [*value];
    [] Deep<T>, |value, _| [&mut **value], [Deep::into_inner(value)];
    [] RefCell<T>, |value, _| [value.get_mut()], [value.into_inner()];
    [const N: usize] [T; N], |value, _| value.iter_mut(), value;
    [] Rc<T>, |value, owners| inside_rc(value, owners), Rc::into_inner(value);
    #[cfg(target_has_atomic = "ptr")]
    [] alloc::sync::Arc<T>, |value, owners| super::dropping::inside_arc(value, owners),
        alloc::sync::Arc::into_inner(value);
    #[cfg(feature = "std")]
    [] std::sync::Mutex<T>, |value, _| despite_poison(value.get_mut()),
        despite_poison(value.into_inner());
    #[cfg(feature = "std")]
    [] std::sync::RwLock<T>, |value, _| despite_poison(value.get_mut()),
        despite_poison(value.into_inner());
}

impl<'r, T: ?Sized, S> Disposal<&'r T> for In<S> {
    fn search(_: &mut &'r T, _: &mut Search) {}
    fn split(_: &'r T, _: &mut Heap) {}
    fn hollow(_: &mut &'r T, _: &mut Heap) {}
}

macro_rules! tuple {
    ($($ty:ident $shape:ident $index:tt)*) => {
        impl<$($ty, $shape: Disposal<$ty>),*> Disposal<($($ty,)*)> for ($($shape,)*) {
            fn search(value: &mut ($($ty,)*), search: &mut Search) {
                $($shape::search(&mut value.$index, search);)*
            }
            fn split(value: ($($ty,)*), heap: &mut Heap) { $($shape::split(value.$index, heap);)* }
            fn hollow(value: &mut ($($ty,)*), heap: &mut Heap) {
                $($shape::hollow(&mut value.$index, heap);)*
            }
        }
    };
}
each_tuple!(tuple);
