//! Tells the results that an inlined chain can build from all others.

use super::sinks::Sink;
use crate::checks::ownership::Standard;
use crate::checks::types::{Ask, AskLast, No, Type, Yes, never};
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::{boxed::Box, rc::Rc, string::String, vec::Vec};
use core::ops::ControlFlow;

/// A type that has a `Sink`.
pub trait HasSink {}

macro_rules! have_sinks {
    ($([$($generics:tt)*] $result:ty;)*) => {$(impl<$($generics)*> HasSink for $result {})*};
    ($($result:ty)*) => {$(impl HasSink for $result {})*};
}
have_sinks!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 core::time::Duration String);
have_sinks! {
    [] (); [T] Vec<T>; [T] VecDeque<T>; [T] LinkedList<T>; [T] Box<[T]>; [T] Rc<[T]>; [T] BTreeSet<T>; [T] BinaryHeap<T>;
    [K, V] BTreeMap<K, V>; [A: Standard, B: Standard] (A, B); [S: HasSink] Option<S>; [S: HasSink, E] Result<S, E>;
}
#[cfg(feature = "std")]
have_sinks! { [T, S] std::collections::HashSet<T, S>; [K, V, S] std::collections::HashMap<K, V, S>; }

impl<S: HasSink> Ask<S> {
    #[inline(always)]
    pub fn is_sink(&self) -> Type<Yes> {
        Type::new()
    }
}

impl<S> AskLast<S> {
    #[inline(always)]
    pub fn is_sink(&self) -> Type<No> {
        Type::new()
    }
}

impl Type<Yes> {
    #[inline(always)]
    pub fn built<S>(self, _result: Type<S>, built: S) -> S {
        built
    }
}

impl Type<No> {
    pub fn built<S>(self, _result: Type<S>, built: Unbuilt) -> S {
        match built {}
    }
}

/// The result of a loop that never runs.
pub enum Unbuilt {}

impl<How, Item> Sink<How, Item> for Unbuilt {
    type State = ();
    fn start(_expected: usize) {}
    fn step((): (), _item: Item) -> ControlFlow<(Self, ())> {
        never()
    }
    fn finish((): ()) -> Self {
        never()
    }
}

macro_rules! unbuilt {
    ($($name:path => $method:ident),*) => {$(
        impl<Item> $name for Unbuilt { fn $method<I: IntoIterator<Item = Item>>(_items: I) -> Self { never() } }
    )*};
}
unbuilt!(FromIterator<Item> => from_iter, core::iter::Sum<Item> => sum, core::iter::Product<Item> => product);
