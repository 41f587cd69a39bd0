//! How generated code gets the shape of a field from rustc, and learns whether that protects it.

use super::blank::Emptiable;
use super::shapes::{Dropping, Fits, Fully, Held, In, Leads, Leaf, Node, Taken, each_tuple};
use crate::checks::types::{Answer, Ask, AskLast, AskNext, No, Type, Yes, question};
use alloc::boxed::Box;
use core::marker::PhantomData;

/// The shape `S` of a type parameter, which may turn out to be a marked type.
pub struct Parameter<S>(PhantomData<S>);

/// What a shape leads to.
pub trait Reach {
    /// The shape without `Parameter`, which only these questions need.
    type Plain;
    type HasNode: Answer;
    /// Whether it says anything that `Leaf` does not.
    type IsNews: Answer;
}

macro_rules! reach {
    ($([$($generics:tt)*] $shape:ty => $plain:ty, $has_node:ty, $is_news:ty;)*) => {$(
        impl<$($generics)*> Reach for $shape {
            type Plain = $plain;
            type HasNode = $has_node;
            type IsNews = $is_news;
        }
    )*};
}

reach! {
    [] Leaf<false> => Self, No, No;
    [] Leaf<true> => Self, No, Yes;
    [] Taken => Self, No, No;
    [] Held => Self, Yes, Yes;
    [A] Node<A> => Self, Yes, Yes;
    [S] Parameter<S> => S, No, Yes;
    [S: Reach] In<S> => In<S::Plain>, S::HasNode, S::IsNews;
}

macro_rules! any {
    () => { No };
    ($first:ty $(, $rest:ty)*) => { <$first as Answer>::Or<any!($($rest),*)> };
}

/// The shapes of the types that another is written in terms of.
pub trait Parts {
    type All: Reach;
}

macro_rules! tuple {
    ($($_ty:ident $shape:ident $_index:tt)*) => {
        reach! {
            [$($shape: Reach),*] ($($shape,)*) =>
                ($($shape::Plain,)*), any!($($shape::HasNode),*), any!($($shape::IsNews),*);
        }

        impl<$($shape: Reach),*> Parts for ($(Type<$shape>,)*) { type All = ($($shape,)*); }
    };
}
each_tuple!(tuple);

impl Parts for () {
    type All = Leaf;
}

/// What the shapes of the arguments mean for a marked type, and for a container.
pub trait Arguments {
    type OfMarked;
    type OfItems;
}

macro_rules! arguments {
    ($(($($shape:ident)*) => ($($padded:ty),*), $items:ty;)*) => {$(
        impl<$($shape: Reach),*> Arguments for ($($shape,)*) {
            type OfMarked = ($($padded),*);
            type OfItems = $items;
        }
    )*};
}

arguments! {
    (A) => (A::Plain, Leaf, Leaf, Leaf), A;
    (A B) => (A::Plain, B::Plain, Leaf, Leaf), B;
    (A B C) => (A::Plain, B::Plain, C::Plain, Leaf), B;
    (A B C D) => (A::Plain, B::Plain, C::Plain, D::Plain), B;
}

pub fn tuple<P: Parts>(_parts: P) -> Type<P::All> {
    Type::new()
}

/// Asks for the shape of a `T`, given the shapes `G` of its written arguments. The first of the
/// traits below that applies gives the answer.
pub struct Question<O, T: ?Sized, G>(PhantomData<(O, G, *const T)>);

pub fn question<O, T: ?Sized, P: Parts>(_parts: P) -> Question<O, T, P::All> {
    Question(PhantomData)
}

/// A guess that is worth taking for a `T`.
pub trait Holds<O, T: ?Sized> {}

impl<O, T: ?Sized, S: Reach<IsNews = Yes, Plain: Fits<O, T>>> Holds<O, T> for S {}

macro_rules! answers {
    ($($name:ident for [$($level:tt)*] where [$($bounds:tt)*] is $shape:ty;)*) => {$(
        pub trait $name {
            type Shape;
            fn cps_shape(&self) -> Type<Self::Shape> { Type::new() }
        }
        impl<O, T: ?Sized, G> $name for $($level)* Question<O, T, G> where $($bounds)* {
            type Shape = $shape;
        }
    )*};
}

pub trait IsDropping {}
impl IsDropping for Dropping {}

answers! {
    AsMarked for [&&&&&&&]
        where [G: Arguments + Reach<IsNews = Yes>, Node<G::OfMarked>: Fits<O, T>] is Node<G::OfMarked>;
    AsItems for [&&&&&&] where [G: Arguments, In<G::OfItems>: Holds<O, T>] is In<G::OfItems>;
    AsEither for [&&&&&] where [In<G>: Holds<O, T>] is In<G>;
    AsFullyKnown for [&&&&] where [T: Leads<O, Fully>, T::Shape: Holds<O, T>] is T::Shape;
    AsKnown for [&&&] where [T: Leads<O>] is T::Shape;
    AsDeep for [&&] where [O: IsDropping, Held: Fits<O, T>] is Held;
    AsEmptiable for [&] where [O: IsDropping, T: Emptiable] is Taken;
    AsLeaf for [] where [] is Leaf;
}

impl<S: Reach> Type<S> {
    #[inline(always)]
    pub fn plain(self) -> Type<S::Plain> {
        Type::new()
    }

    #[inline(always)]
    pub fn has_node(self) -> Type<S::HasNode> {
        Type::new()
    }
}

/// Generated code asks this of the shape of each field that names a marked type.
pub trait IsFollowed: Sized {
    fn is_followed(self) {}
}
impl<S> IsFollowed for S {}

impl Type<Leaf> {
    #[deprecated(
        note = "cps: recursion through this type cannot be followed, so it is not protected here. \
            Mark the types in between, or use a standard container"
    )]
    pub fn is_followed(self) {}
}

#[cfg(not(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
)))]
impl Type<Taken> {
    #[deprecated(
        note = "cps: there are no stack segments on this target, and recursion through this type \
            cannot be followed, so its drop is not protected. Mark the types in between with \
            `#[stack_safe(drop)]`"
    )]
    pub fn is_followed(self) {}
}

/// With segments, the drop of a type that has a blank is protected through any field.
impl Type<Yes> {
    pub fn or_else<S>(self, _shape: Type<S>) {}

    pub fn drop_follows_something(self) {}
}

impl Type<No> {
    pub fn or_else<S>(self, shape: Type<S>) -> Type<S> {
        shape
    }

    #[deprecated(
        note = "cps: `drop` can follow none of this type's children, so it does not protect them. \
            Hold a trait object in `Deep<dyn Trait>` in place of `Box<dyn Trait>`, or mark the \
            types in between with `#[stack_safe(drop)]`"
    )]
    pub fn drop_follows_something(self) {}
}

question!([] Ask<Taken>, is_taken -> Yes);
question!([T: ?Sized] AskLast<T>, is_taken -> No);

/// A pointer whose target is known: it has a size, or is text.
pub trait Visible {}
/// A pointer that owns its target.
pub trait Owning {}

macro_rules! pointers {
    ($($(#[$condition:meta])? $pointer:ident;)*) => {$(
        $(#[$condition])? impl<T: ?Sized> Owning for $pointer<T> {}
        $(#[$condition])? impl<T> Visible for $pointer<T> {}
        $(#[$condition])? impl<T> Visible for $pointer<[T]> {}
        $(#[$condition])? impl Visible for $pointer<str> {}
        $(#[$condition])? impl Visible for $pointer<core::ffi::CStr> {}
        #[cfg(feature = "std")] impl Visible for $pointer<std::path::Path> {}
        #[cfg(feature = "std")] impl Visible for $pointer<std::ffi::OsStr> {}
    )*};
}

use alloc::rc::Rc;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
pointers! { Box; Rc; #[cfg(target_has_atomic = "ptr")] Arc; }

question!([P: Visible] Ask<P>, is_erased -> No);
question!([P: Owning] AskNext<P>, is_erased -> Yes);
question!([T: ?Sized] AskLast<T>, is_erased -> No);
