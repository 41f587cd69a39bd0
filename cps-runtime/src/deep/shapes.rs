//! Shapes: types that say where, inside a field, other marked values lie.
//!
//! ```text
//! Vec<(String, Json)>    has the shape    In<(Leaf, Node)>
//! ```
//!
//! rustc finds the shape, so an alias is followed, and a namesake of a standard container is not.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, LinkedList, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::marker::PhantomData;

/// A value that is handed to its own implementation of the trait. It is `EXPECTED` if that does
/// not recurse, though the type names a marked one.
pub struct Leaf<const EXPECTED: bool = false>;
/// A value of a marked type, with the shapes of its first four type arguments.
pub struct Node<A = Unknown>(PhantomData<A>);
pub type Unknown = (Leaf, Leaf, Leaf, Leaf);
/// A standard container, with the shape of its items. For a `Result` that is a pair.
pub struct In<S>(PhantomData<S>);
/// A container that can be emptied, whatever it holds. Only dropping uses it.
pub struct Taken;
/// A `Deep` of a type that is not followed. Only dropping uses it.
pub struct Held;

/// The operations that do not read their values in pairs.
pub struct Cloning;
pub struct Dropping;

/// How much is known about the arguments of generic marked types.
pub struct Loosely;
pub struct Fully;

/// A type whose shape for the operation `O` follows from the type alone.
pub trait Leads<O, How = Loosely> {
    type Shape;
}

/// A shape that the operation `O` can follow through a `T`.
pub trait Fits<O, T: ?Sized> {}

macro_rules! containers {
    ($($(#[$condition:meta])? [$($generics:tt)*] $container:ty;)*) => {$(
        $(#[$condition])?
        impl<O, How, $($generics)*> Leads<O, How> for $container
        where T: Leads<O, How>, In<T::Shape>: Fits<O, Self> {
            type Shape = In<T::Shape>;
        }
    )*};
}

containers! {
    [T: ?Sized] Box<T>;
    [T: ?Sized] RefCell<T>;
    [T] Cell<T>;
    [T] OnceCell<T>;
    #[cfg(feature = "std")] [T] std::sync::OnceLock<T>;
    [T] Option<T>;
    [T] [T];
    [T, const N: usize] [T; N];
    [T] Vec<T>;
    [T] VecDeque<T>;
    [T] LinkedList<T>;
    [K, T] BTreeMap<K, T>;
    #[cfg(feature = "std")] [K, T, H] std::collections::HashMap<K, T, H>;
    #[cfg(feature = "std")] [T] std::sync::Mutex<T>;
    #[cfg(feature = "std")] [T] std::sync::RwLock<T>;
    [T: ?Sized] &T;
    [T: ?Sized] alloc::rc::Rc<T>;
    #[cfg(target_has_atomic = "ptr")] [T: ?Sized] alloc::sync::Arc<T>;
    [T: ?Sized] super::pointer::Deep<T>;
}

impl<O, How, T: Leads<O, How>, E> Leads<O, How> for Result<T, E>
where
    In<(T::Shape, Leaf)>: Fits<O, Self>,
{
    type Shape = In<(T::Shape, Leaf)>;
}

macro_rules! handles {
    ($($(#[$condition:meta])? $handle:ty;)*) => {$(
        $(#[$condition])?
        impl<O, How, T: ?Sized> Leads<O, How> for $handle { type Shape = Leaf<true>; }
    )*};
}

handles! {
    PhantomData<T>; *const T; *mut T; core::ptr::NonNull<T>; alloc::rc::Weak<T>;
    #[cfg(target_has_atomic = "ptr")] alloc::sync::Weak<T>;
}

/// What may stand in a tuple that is reached through an alias.
pub trait Element<O> {
    type Shape;
}

macro_rules! elements {
    ($($leaf:ty)*) => {$(
        impl<O> Element<O> for $leaf { type Shape = Leaf; }
        impl<O> Leads<O, Fully> for $leaf { type Shape = Leaf; }
    )*};
}
elements!(String bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

macro_rules! leading_elements {
    ($([$($generics:tt)*] $leading:ty;)*) => {$(
        impl<O, $($generics)*> Element<O> for $leading where Self: Leads<O> {
            type Shape = <Self as Leads<O>>::Shape;
        }
    )*};
}
leading_elements! { [T: ?Sized] Box<T>; [T] Option<T>; [T] Vec<T>; [T: ?Sized] alloc::rc::Rc<T>; }

/// Calls `$macro` for each size of tuple.
macro_rules! each_tuple {
    ($macro:ident) => {
        $macro!(A SA 0);
        $macro!(A SA 0 B SB 1);
        $macro!(A SA 0 B SB 1 C SC 2);
        $macro!(A SA 0 B SB 1 C SC 2 D SD 3);
        $macro!(A SA 0 B SB 1 C SC 2 D SD 3 E SE 4);
        $macro!(A SA 0 B SB 1 C SC 2 D SD 3 E SE 4 F SF 5);
    };
}
pub(super) use each_tuple;

macro_rules! tuple {
    ($($ty:ident $_shape:ident $_index:tt)*) => {
        impl<O, How, $($ty: Element<O>),*> Leads<O, How> for ($($ty,)*) { type Shape = ($($ty::Shape,)*); }
    };
}
each_tuple!(tuple);
