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
use core::cell::RefCell;
use core::marker::PhantomData;

/// A value that is handed to its own implementation of the trait. It is `EXPECTED` if that does
/// not recurse, though the type names a marked one.
#[derive(Default)]
pub struct Leaf<const EXPECTED: bool = false>;
/// A value of a marked type.
#[derive(Default)]
pub struct Node;
/// A standard container, with the shape of its items.
#[derive(Default)]
pub struct In<S>(PhantomData<S>);
/// A container that can be emptied, whatever it holds. Only dropping uses it.
#[derive(Default)]
pub struct Taken;
/// The guess for a type that has no tuple in it. It fits nothing.
#[derive(Default)]
pub struct NoGuess;

/// The operations that do not read their values in pairs.
pub struct Cloning;
pub struct Dropping;

/// A type whose shape for the operation `O` is known in full.
pub trait Leads<O> {
    type Shape: Default;
}

/// A shape that the operation `O` can follow through a `T`.
pub trait Fits<O, T: ?Sized> {}

/// A container that can be left empty.
pub trait Emptiable<O>: Sized {
    /// Its contents, unless there are none.
    fn empty(&mut self) -> Option<Self>;
}

macro_rules! containers {
    ($($(#[$condition:meta])? [$($generics:tt)*] $container:ty;)*) => {$(
        $(#[$condition])?
        impl<O, $($generics)*> Leads<O> for $container where T: Leads<O>, In<T::Shape>: Fits<O,
            Self> {
            type Shape = In<T::Shape>;
        }
    )*};
}

containers! {
    [T: ?Sized] Box<T>;
    [T: ?Sized] RefCell<T>;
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

macro_rules! handles {
    ($($(#[$condition:meta])? $handle:ty;)*) => {$(
        $(#[$condition])?
        impl<O, T: ?Sized> Leads<O> for $handle { type Shape = Leaf<true>; }
    )*};
}

handles! {
    PhantomData<T>; *const T; *mut T; core::ptr::NonNull<T>; alloc::rc::Weak<T>;
    #[cfg(target_has_atomic = "ptr")] alloc::sync::Weak<T>;
}

/// What may stand in a tuple that is reached through an alias.
pub trait Element<O> {
    type Shape: Default;
}

macro_rules! elements {
    ($($leaf:ty)*) => {$(impl<O> Element<O> for $leaf { type Shape = Leaf; })*};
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
        impl<O, $($ty: Element<O>),*> Leads<O> for ($($ty,)*) { type Shape = ($($ty::Shape,)*); }
    };
}
each_tuple!(tuple);

/// Asks for the shape of a `T`. `G` is a guess from how the type is written. The first of the four
/// traits below that applies gives the answer.
pub struct Question<O, T: ?Sized, G>(PhantomData<(O, G, *const T)>);

pub fn question<O, T: ?Sized, G>(_guess: G) -> Question<O, T, G> {
    Question(PhantomData)
}

pub fn inside<S>(_items: S) -> In<S> {
    In(PhantomData)
}

macro_rules! answers {
    ($($name:ident for [$($level:tt)*] where [$($bounds:tt)*] is $shape:ty;)*) => {$(
        pub trait $name {
            type Shape: Default;
            fn cps_shape(&self) -> Self::Shape { Default::default() }
        }
        impl<O, T: ?Sized, G> $name for $($level)* Question<O, T, G> where $($bounds)* {
            type Shape = $shape;
        }
    )*};
}

answers! {
    AsKnown for [&&&] where [T: Leads<O>] is T::Shape;
    AsGuessed for [&&] where [G: Fits<O, T> + Default] is G;
    AsEmptiable for [&] where [T: Emptiable<O>] is Taken;
    AsLeaf for [] where [] is Leaf;
}

/// Generated code asks this of the shape of each field that names a marked type.
pub trait IsFollowed: Sized {
    fn is_followed(self) -> Self {
        self
    }
}
impl<S> IsFollowed for S {}

impl Leaf {
    #[deprecated(
        note = "cps: recursion through this type cannot be followed, so it is not protected here. \
            Mark the types in between, or use a standard container"
    )]
    pub fn is_followed(self) -> Self {
        self
    }
}

#[cfg(not(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
)))]
impl Taken {
    #[deprecated(
        note = "cps: there are no stack segments on this target, and recursion through this type \
            cannot be followed, so its drop is not protected. Mark the types in between with \
            `#[stack_safe(drop)]`"
    )]
    pub fn is_followed(self) -> Self {
        self
    }
}
