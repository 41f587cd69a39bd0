//! Stand-ins for the standard adaptors, whose state cannot be read or set.
//!
//! In a machine that is saved, the receiver of `rev`, `enumerate`, `zip`, `cloned` or `copied` goes
//! through `ask().opened(..)`. If it is a standard iterator that can be saved, that gives an `Open`, whose
//! own methods of those names make the stand-ins. Any other receiver stays as it is.

use super::stored::{Fault, NO_SUCH_LOOP, Span, Stored};
use crate::checks::standard::StandardIterator;
use crate::checks::types::{Ask, AskLast, AskNext};
use alloc::vec::{self, Vec};
use core::iter::{Rev as StandardRev, StepBy};
use core::ops::{Range, RangeFrom, RangeInclusive};
use core::{array, slice};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// What a loop can go through and be saved in.
pub trait Source {
    type Iter: Iterator;
    fn source(self) -> Self::Iter;
}

macro_rules! sources {
    ($([$($generics:tt)*] $ty:ty => $iter:ty, |$given:ident| $made:expr;)*) => {$(
        impl<$($generics)*> Source for $ty where $iter: Iterator {
            type Iter = $iter;
            fn source(self) -> $iter { let $given = self; $made }
        }
    )*};
    ($([$($generics:tt)*] $ty:ty),*) => { sources! { $([$($generics)*] $ty => $ty, |own| own;)* } };
}
sources!(
    [T] vec::IntoIter<T>, ['a, T] slice::Iter<'a, T>, [T] Range<T>, [T] RangeInclusive<T>,
    [S: Span] StandardRev<S>, [S: Span] StepBy<S>,
    [I] Rev<I>, [I] Enumerate<I>, [A, B] Zip<A, B>, [I] Cloned<I>, [I] Copied<I>
);
sources! {
    // The iterator of an array cannot be made with some of its items gone.
    [T, const N: usize] array::IntoIter<T, N> => vec::IntoIter<T>, |all| Vec::from_iter(all).into_iter();
    [T] RangeFrom<T> => Counting<T>, |numbers| Counting(numbers);
}

pub struct Open<I>(I);

impl<I: Iterator> Open<I> {
    pub fn rev(self) -> Rev<I> {
        Rev(self.0)
    }
    pub fn enumerate(self) -> Enumerate<I> {
        Enumerate(self.0, 0)
    }
    pub fn zip<B: IntoIterator<IntoIter: Source>>(
        self,
        other: B,
    ) -> Zip<I, <B::IntoIter as Source>::Iter> {
        Zip(self.0, other.into_iter().source())
    }
    pub fn cloned(self) -> Cloned<I> {
        Cloned(self.0)
    }
    pub fn copied<'a, T: Copy + 'a>(self) -> Copied<I>
    where
        I: Iterator<Item = &'a T>,
    {
        Copied(self.0)
    }
}

impl<S: Span> Ask<S> {
    /// A reversed range has a saved form of its own.
    pub fn reversible(&self, span: S) -> S {
        span
    }
}

impl<I: Source> AskNext<I> {
    pub fn reversible(&self, iterator: I) -> Open<I::Iter> {
        Open(iterator.source())
    }
    pub fn opened(&self, iterator: I) -> Open<I::Iter> {
        Open(iterator.source())
    }
}

impl<T, const N: usize> Ask<array::IntoIter<T, N>> {
    /// The end of a chain, which the loop holds.
    pub fn savable(&self, iterator: array::IntoIter<T, N>) -> vec::IntoIter<T> {
        iterator.source()
    }
}

impl<I> AskLast<I> {
    pub fn reversible(&self, other: I) -> I {
        other
    }
    pub fn opened(&self, other: I) -> I {
        other
    }
    pub fn savable(&self, other: I) -> I {
        other
    }
}

#[derive(Clone, Debug)]
pub struct Rev<I>(I);
#[derive(Clone, Debug)]
pub struct Enumerate<I>(I, usize);
#[derive(Clone, Debug)]
pub struct Zip<A, B>(A, B);
#[derive(Clone, Debug)]
pub struct Cloned<I>(I);
#[derive(Clone, Debug)]
pub struct Copied<I>(I);
/// A `RangeFrom` that is a variable of the user's has serde's form.
#[derive(Clone, Debug)]
pub struct Counting<T>(RangeFrom<T>);

/// `[generics] Type, Item, where [both ends], |own| next, next_back, size_hint;`
macro_rules! iterators {
    ($(
        [$($generics:tt)*] $ty:ty, $item:ty, [$($both_ends:tt)*] [$($exact:tt)*],
        |$own:ident| $next:expr, $next_back:expr, $size:expr;
    )*) => {$(
        impl<$($generics)*> Iterator for $ty {
            type Item = $item;
            fn next(&mut self) -> Option<$item> { let $own = self; $next }
            fn size_hint(&self) -> (usize, Option<usize>) { let $own = self; $size }
        }
        impl<$($generics)*> DoubleEndedIterator for $ty where $($both_ends)* {
            fn next_back(&mut self) -> Option<$item> { let $own = self; $next_back }
        }
        impl<$($generics)*> ExactSizeIterator for $ty where $($exact)* {}
        impl<$($generics)*> StandardIterator for $ty {}
    )*};
}
iterators! {
    [I: DoubleEndedIterator] Rev<I>, I::Item, [] [I: ExactSizeIterator],
        |own| own.0.next_back(), own.0.next(), own.0.size_hint();
    ['a, T: Clone + 'a, I: Iterator<Item = &'a T>] Cloned<I>, T,
        [I: DoubleEndedIterator] [I: ExactSizeIterator],
        |own| own.0.next().cloned(), own.0.next_back().cloned(), own.0.size_hint();
    ['a, T: Copy + 'a, I: Iterator<Item = &'a T>] Copied<I>, T,
        [I: DoubleEndedIterator] [I: ExactSizeIterator],
        |own| own.0.next().copied(), own.0.next_back().copied(), own.0.size_hint();
    [I: Iterator] Enumerate<I>, (usize, I::Item),
        [I: DoubleEndedIterator + ExactSizeIterator] [I: ExactSizeIterator],
        |own| own.0.next().map(|item| { own.1 += 1; (own.1 - 1, item) }),
        own.0.next_back().map(|item| (own.1 + own.0.len(), item)),
        own.0.size_hint();
    [A: Iterator, B: Iterator] Zip<A, B>, (A::Item, B::Item),
        [A: DoubleEndedIterator + ExactSizeIterator, B: DoubleEndedIterator + ExactSizeIterator]
        [A: ExactSizeIterator, B: ExactSizeIterator],
        |own| Some((own.0.next()?, own.1.next()?)),
        {
            (own.1.len()..own.0.len()).for_each(|_| drop(own.0.next_back()));
            (own.0.len()..own.1.len()).for_each(|_| drop(own.1.next_back()));
            own.0.next_back().zip(own.1.next_back())
        },
        {
            let (first, second) = (own.0.size_hint(), own.1.size_hint());
            (first.0.min(second.0), first.1.into_iter().chain(second.1).min())
        };
}

impl<T> Iterator for Counting<T>
where
    RangeFrom<T>: Iterator<Item = T>,
{
    type Item = T;
    fn next(&mut self) -> Option<T> {
        self.0.next()
    }
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T: Serialize + DeserializeOwned, X> Stored<X, ()> for Counting<T> {
    type Loaded = T;
    fn store<'s>(&'s self, _: &'s X) -> impl Serialize {
        &self.0.start
    }
    fn load(start: T, _: &X) -> Result<Self, Fault> {
        Ok(Counting(start..))
    }
}

macro_rules! wrappers {
    ($($wrapper:ident)*) => {$(
        impl<I: Stored<X, P>, X, P> Stored<X, P> for $wrapper<I> {
            type Loaded = I::Loaded;
            fn store<'s>(&'s self, slices: &'s X) -> impl Serialize { self.0.store(slices) }
            fn load(loaded: I::Loaded, slices: &X) -> Result<Self, Fault> {
                I::load(loaded, slices).map($wrapper)
            }
        }
    )*};
}
wrappers!(Rev Cloned Copied);

impl<I: Stored<X, P> + Iterator, X, P> Stored<X, P> for Enumerate<I> {
    type Loaded = (I::Loaded, usize);
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        (self.0.store(slices), self.1)
    }
    fn load((loaded, count): Self::Loaded, slices: &X) -> Result<Self, Fault> {
        let inner = I::load(loaded, slices)?;
        count.checked_add(inner.size_hint().1.unwrap_or(1)).ok_or(NO_SUCH_LOOP)?;
        Ok(Enumerate(inner, count))
    }
}

impl<A: Stored<X, P>, B: Stored<X, Q>, X, P, Q> Stored<X, (P, Q)> for Zip<A, B> {
    type Loaded = (A::Loaded, B::Loaded);
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        (self.0.store(slices), self.1.store(slices))
    }
    fn load((first, second): Self::Loaded, slices: &X) -> Result<Self, Fault> {
        Ok(Zip(A::load(first, slices)?, B::load(second, slices)?))
    }
}
