//! Values that can be made from nothing, to stand in for those that are taken out.
//!
//! Only standard types count. A `Default` of the user's could have effects, and its value a
//! destructor that plain Rust never runs.

use super::pointer::Deep;
use crate::checks::types::{Ask, AskLast, No, Type, Yes, never, question};
use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::marker::PhantomData;

pub trait Blank {
    fn blank() -> Self;
}

/// A container that can be left empty, whatever it holds.
pub trait Emptiable {
    /// For a map or a set, this runs the `Default` of its hasher, which may be the user's.
    fn empty() -> Self;
    /// Whether it may hold something that has a destructor.
    fn has_contents(&self) -> bool;
}

macro_rules! by_default {
    ($($(#[$condition:meta])? [$($generics:tt)*] $ty:ty;)*) => {$(
        $(#[$condition])?
        impl<$($generics)*> Blank for $ty {
            #[inline]
            fn blank() -> Self { Default::default() }
        }
    )*};
}

by_default! {
    [] (); [] bool; [] char; [] f32; [] f64;
    [] i8; [] i16; [] i32; [] i64; [] i128; [] isize;
    [] u8; [] u16; [] u32; [] u64; [] u128; [] usize;
    [] String; [] &str; [] Box<str>; [] Rc<str>; [] Cow<'_, str>; [T] &[T];
    [T] Option<T>; [T] Vec<T>; [T] VecDeque<T>; [T] LinkedList<T>; [T] Box<[T]>; [T] Rc<[T]>;
    [T] BTreeSet<T>; [T: Ord] BinaryHeap<T>; [K, T] BTreeMap<K, T>; [T] OnceCell<T>;
    #[cfg(target_has_atomic = "ptr")] [T] alloc::sync::Arc<[T]>;
    #[cfg(feature = "std")] [T] std::sync::OnceLock<T>;
    #[cfg(feature = "std")] [T] std::collections::HashSet<T>;
    #[cfg(feature = "std")] [K, T] std::collections::HashMap<K, T>;
    #[cfg(feature = "std")] [T, H] std::collections::HashSet<T, core::hash::BuildHasherDefault<H>>;
    #[cfg(feature = "std")] [K, T, H] std::collections::HashMap<K, T, core::hash::BuildHasherDefault<H>>;
    [T: ?Sized] PhantomData<T>; [T] alloc::rc::Weak<T>;
    #[cfg(target_has_atomic = "ptr")] [] alloc::sync::Arc<str>;
    #[cfg(target_has_atomic = "ptr")] [T] alloc::sync::Weak<T>;
    #[cfg(feature = "std")] [] std::path::PathBuf;
}

macro_rules! containers {
    ($($(#[$condition:meta])? [$($generics:tt)*] $ty:ty, $item:ty, $first:ident;)*) => {$(
        $(#[$condition])?
        impl<$($generics)*> Emptiable for $ty {
            fn empty() -> Self { Default::default() }

            fn has_contents(&self) -> bool {
                core::mem::needs_drop::<$item>() && self.$first().into_iter().next().is_some()
            }
        }
    )*};
}

containers! {
    [T] Option<T>, T, iter; [T] Vec<T>, T, iter; [T] VecDeque<T>, T, iter;
    [T] LinkedList<T>, T, iter; [T] Box<[T]>, T, iter; [T] Rc<[T]>, T, iter;
    [T] BTreeSet<T>, T, iter; [T: Ord] BinaryHeap<T>, T, iter; [K, T] BTreeMap<K, T>, (K, T), iter;
    [T] OnceCell<T>, T, get;
    #[cfg(target_has_atomic = "ptr")] [T] alloc::sync::Arc<[T]>, T, iter;
    #[cfg(feature = "std")] [T] std::sync::OnceLock<T>, T, get;
    #[cfg(feature = "std")] [T, H: Default] std::collections::HashSet<T, H>, T, iter;
    #[cfg(feature = "std")] [K, T, H: Default] std::collections::HashMap<K, T, H>, (K, T), iter;
}

macro_rules! wrappers {
    ($($(#[$condition:meta])? $wrapper:ty;)*) => {$(
        $(#[$condition])?
        impl<T: Blank> Blank for $wrapper {
            #[inline]
            fn blank() -> Self { Self::new(T::blank()) }
        }

        $(#[$condition])?
        impl<T: Emptiable> Emptiable for $wrapper {
            fn empty() -> Self { Self::new(T::empty()) }
            fn has_contents(&self) -> bool { core::mem::needs_drop::<T>() }
        }
    )*};
}

wrappers! {
    Box<T>; Deep<T>; Rc<T>; Cell<T>; RefCell<T>;
    #[cfg(target_has_atomic = "ptr")] alloc::sync::Arc<T>;
    #[cfg(feature = "std")] std::sync::Mutex<T>;
    #[cfg(feature = "std")] std::sync::RwLock<T>;
}

impl<T: Blank> Blank for core::ops::Range<T> {
    fn blank() -> Self {
        T::blank()..T::blank()
    }
}

/// Only a short array counts, since even one in a box is made on the stack first.
impl<T: Blank, const N: usize> Blank for [T; N]
where
    [u8; N]: Default,
{
    fn blank() -> Self {
        core::array::from_fn(|_| T::blank())
    }
}

macro_rules! tuples {
    ($(($($part:ident)*))*) => {$(
        impl<$($part: Blank),*> Blank for ($($part,)*) {
            fn blank() -> Self { ($($part::blank(),)*) }
        }
    )*};
}
tuples!((A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F));

question!([T: Blank] Ask<T>, is_blank -> Yes);
question!([T: ?Sized] AskLast<T>, is_blank -> No);

impl Type<Yes> {
    #[inline]
    pub fn blank<T: Blank>(self) -> T {
        T::blank()
    }
}

impl Type<No> {
    pub fn blank<T>(self) -> T {
        never()
    }
}
