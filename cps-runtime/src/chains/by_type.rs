//! Tells the sources and results that an inlined chain can take from all others, and lets the
//! inlined code type-check for those others, where it never runs.

use super::adaptors::Carrier;
use super::sinks::Sink;
use crate::checks::ownership::Standard;
use crate::checks::types::{Ask, AskLast, No, Type, Yes, never, question};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::ControlFlow;

/// A type that has a `Sink`.
pub trait HasSink {}

macro_rules! have_sinks {
    ($([$($generics:tt)*] $result:ty;)*) => {$(impl<$($generics)*> HasSink for $result {})*};
    ($($result:ty)*) => {$(impl HasSink for $result {})*};
}
have_sinks!(
    u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 core::time::Duration String
);
have_sinks! {
    [] (); [T] Vec<T>; [T] VecDeque<T>; [T] LinkedList<T>; [T] Box<[T]>; [T] Rc<[T]>;
    [T] BTreeSet<T>; [T] BinaryHeap<T>;
    [K, V] BTreeMap<K, V>; [A: Standard, B: Standard] (A, B); [S: HasSink] Option<S>;
    [S: HasSink, E] Result<S, E>;
}
#[cfg(feature = "std")]
have_sinks! {
    [T, S] std::collections::HashSet<T, S>; [K, V, S] std::collections::HashMap<K, V, S>;
}

question!([S: HasSink] Ask<S>, is_sink -> Yes);
question!([S] AskLast<S>, is_sink -> No);

question!([C: Carrier] Ask<C>, is_carrier -> Yes);
question!([T: ?Sized] AskLast<T>, is_carrier -> No);

question!([] Ask<bool>, is_bool -> Yes);
question!([T: ?Sized] AskLast<T>, is_bool -> No);

#[inline(always)]
pub fn type_held<T>(_temporary: &Option<T>) -> Type<T> {
    Type::new()
}

#[inline(always)]
pub fn held<T>(temporary: &mut Option<T>) -> &mut T {
    temporary.as_mut().unwrap_or_else(|| never())
}

#[inline(always)]
pub fn taken<T>(temporary: &mut Option<T>) -> T {
    temporary.take().unwrap_or_else(|| never())
}

/// Gives a closure the signature that its method would.
#[inline(always)]
pub fn with_parameter<P, R, F: FnOnce(P) -> R>(_: Type<P>, _: Type<R>, closure: F) -> F {
    closure
}

#[inline(always)]
pub fn without_parameter<R, F: FnOnce() -> R>(_: Type<R>, closure: F) -> F {
    closure
}

/// Each passes a standard source on, and gives a stand-in for any other.
macro_rules! sources {
    ($($name:ident -> $stand_in:ty),*) => {
        impl Type<Yes> {$(
            #[inline(always)]
            pub fn $name<S>(self, source: S) -> S {
                source
            }
        )*}

        impl Type<No> {$(
            pub fn $name<S>(self, _source: S) -> $stand_in {
                never()
            }
        )*}
    };
}
sources! {
    iterator -> &'static mut core::iter::Empty<&'static ()>,
    carrier -> Option<&'static ()>,
    condition -> bool
}

impl Type<Yes> {
    #[inline(always)]
    pub fn passed<P, T>(self, _parameter: Type<P>, item: T) -> T {
        item
    }

    #[inline(always)]
    pub fn returned<Needed, R>(self, _result: Type<R>, value: R) -> R {
        value
    }

    #[inline(always)]
    pub fn built<S>(self, _result: Type<S>, built: S) -> S {
        built
    }
}

impl Type<No> {
    pub fn passed<P, T>(self, _parameter: Type<P>, _item: T) -> P {
        never()
    }

    pub fn returned<Needed, R>(self, _result: Type<R>, _value: R) -> Needed {
        never()
    }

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
        impl<Item> $name for Unbuilt {
            fn $method<I: IntoIterator<Item = Item>>(_items: I) -> Self { never() }
        }
    )*};
}
unbuilt!(
    FromIterator<Item> => from_iter,
    core::iter::Sum<Item> => sum,
    core::iter::Product<Item> => product
);
