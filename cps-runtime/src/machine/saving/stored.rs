//! The iterators of loops, as what they have left, and references into the slices that a machine
//! borrows, as positions.

use crate::chains::adaptors::Shape;
use crate::checks::types::{Ask, AskLast};
use alloc::vec::{self, Vec};
use core::iter::{Rev, StepBy};
use core::marker::PhantomData;
use core::ops::{Range, RangeInclusive};
use core::slice;
use serde::de::DeserializeOwned;
use serde::ser::{Error, Serialize, Serializer};

pub type Fault = &'static str;
pub const NO_SUCH_LOOP: Fault = "no loop is in this state";

/// `X` has the slices that the machine borrows, and `P` says which of them this points into.
pub trait Stored<X, P>: Sized {
    type Loaded: DeserializeOwned;
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize;
    fn load(loaded: Self::Loaded, slices: &X) -> Result<Self, Fault>;
}

/// What a range can count in.
pub trait Countable: Copy + PartialOrd + serde::Serialize + DeserializeOwned {
    const TWO_VALUES: (Self, Self);
    fn after(self) -> Option<Self>;
    fn distance(self, other: Self) -> Option<usize>;
}

macro_rules! countable {
    ($($number:ty)*) => {$(
        impl Countable for $number {
            const TWO_VALUES: (Self, Self) = (0, 1);
            fn after(self) -> Option<Self> { self.checked_add(1) }
            fn distance(self, other: Self) -> Option<usize> { self.abs_diff(other).try_into().ok() }
        }
    )*};
}
countable!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

impl Countable for char {
    const TWO_VALUES: (char, char) = ('a', 'b');
    fn after(self) -> Option<char> {
        (self..=char::MAX).nth(1)
    }
    fn distance(self, other: char) -> Option<usize> {
        Some((self.min(other)..self.max(other)).count())
    }
}

/// A range in either direction.
pub trait Span: DoubleEndedIterator<Item: Countable> + Clone {
    /// From the first item to the last, or empty.
    fn between(ends: Option<(Self::Item, Self::Item)>) -> Option<Self>;
}

impl<T: Countable> Span for Range<T>
where
    Self: DoubleEndedIterator<Item = T>,
{
    fn between(ends: Option<(T, T)>) -> Option<Self> {
        ends.map_or(Some(T::TWO_VALUES.0..T::TWO_VALUES.0), |(first, last)| {
            Some(first..last.after()?)
        })
    }
}

impl<T: Countable> Span for RangeInclusive<T>
where
    Self: DoubleEndedIterator<Item = T>,
{
    fn between(ends: Option<(T, T)>) -> Option<Self> {
        let (first, last) = ends.unwrap_or((T::TWO_VALUES.1, T::TWO_VALUES.0));
        Some(first..=last)
    }
}

impl<S: Span> Span for Rev<S> {
    fn between(ends: Option<(S::Item, S::Item)>) -> Option<Self> {
        S::between(ends.map(|(first, last)| (last, first))).map(Iterator::rev)
    }
}

macro_rules! spans {
    ($([$($generics:tt)*] $span:ty),*) => {$(
        impl<$($generics)*, X> Stored<X, ()> for $span where Self: Span {
            type Loaded = Option<(<Self as Iterator>::Item, <Self as Iterator>::Item)>;
            fn store<'s>(&'s self, _: &'s X) -> impl Serialize {
                self.clone().next().zip(self.clone().next_back())
            }
            fn load(ends: Self::Loaded, _: &X) -> Result<Self, Fault> {
                Self::between(ends).ok_or(NO_SUCH_LOOP)
            }
        }
    )*};
}
spans!([T] Range<T>, [T] RangeInclusive<T>, [S] Rev<S>);

impl<S: Span, X> Stored<X, ()> for StepBy<S> {
    /// The first and last item, and the step.
    type Loaded = (Option<(S::Item, S::Item)>, Option<usize>);
    fn store<'s>(&'s self, _: &'s X) -> impl Serialize {
        let mut items = self.clone();
        let last = self.clone().nth(self.size_hint().0.saturating_sub(1));
        let (first, second) = (items.next(), items.next());
        (
            first.zip(last),
            first.zip(second).map_or(Some(1), |(first, second)| first.distance(second)),
        )
    }
    fn load((ends, step): Self::Loaded, _: &X) -> Result<Self, Fault> {
        let (span, step) =
            S::between(ends).zip(step.filter(|&step| step > 0)).ok_or(NO_SUCH_LOOP)?;
        Ok(span.step_by(step))
    }
}

impl<T: Serialize + DeserializeOwned, X> Stored<X, ()> for vec::IntoIter<T> {
    type Loaded = Vec<T>;
    fn store<'s>(&'s self, _: &'s X) -> impl Serialize {
        self.as_slice()
    }
    fn load(items: Vec<T>, _: &X) -> Result<Self, Fault> {
        Ok(items.into_iter())
    }
}

impl<I: Stored<X, P>, X, P> Stored<X, P> for Option<I> {
    type Loaded = Vec<I::Loaded>;
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        Vec::from_iter(self.as_ref().map(|inner| inner.store(slices)))
    }
    fn load(mut loaded: Self::Loaded, slices: &X) -> Result<Self, Fault> {
        loaded.pop().map(|inner| I::load(inner, slices)).transpose()
    }
}

// An inlined chain holds its source in a tuple, beside the counts of `skip` and `take`.
macro_rules! sources {
    ($([$($count:ident $index:tt)*])*) => {$(
        impl<I: Stored<X, P>, X, P> Stored<X, P> for (I, $($count),*) {
            type Loaded = (I::Loaded, $($count),*);
            fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
                (self.0.store(slices), $(self.$index),*)
            }
            fn load(loaded: Self::Loaded, slices: &X) -> Result<Self, Fault> {
                Ok((I::load(loaded.0, slices)?, $(loaded.$index),*))
            }
        }
    )*};
}
sources!([] [usize 1] [usize 1 usize 2] [usize 1 usize 2 usize 3]);

impl<C, X> Stored<X, ()> for Shape<C> {
    type Loaded = ();
    fn store<'s>(&'s self, _: &'s X) -> impl Serialize {}
    fn load((): (), _: &X) -> Result<Self, Fault> {
        Ok(Shape(PhantomData))
    }
}

/// The slices are a list of pairs: those with one type of item, and the others.
pub trait Slices<'a, T, P> {
    fn all(&self) -> &[&'a [T]];
}

impl<'a, T, Others, const N: usize> Slices<'a, T, ()> for ([&'a [T]; N], Others) {
    fn all(&self) -> &[&'a [T]] {
        &self.0
    }
}

impl<'a, T, First, Others: Slices<'a, T, P>, P> Slices<'a, T, (P,)> for (First, Others) {
    fn all(&self) -> &[&'a [T]] {
        self.1.all()
    }
}

/// The item of what only looked like a slice.
pub enum NoItem {}

macro_rules! slices {
    ($([$($generics:tt)*] $ty:ty),*) => {$(
        impl<'a, $($generics)*> Ask<&'a $ty> {
            pub fn slice(&self, items: &'a $ty) -> &'a [T] { items }
        }
    )*};
}
slices!([T] [T], [T, const N: usize] [T; N], [T] Vec<T>);

impl<T> AskLast<T> {
    pub fn slice(&self, _other: T) -> &'static [NoItem] {
        &[]
    }
}

/// Which of the slices a part lies in, where it starts, and its length.
type Position = (usize, usize, usize);

struct Found(Result<Position, Fault>);

impl Serialize for Found {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        self.0.map_err(W::Error::custom)?.serialize(writer)
    }
}

/// Where slices overlap, the first is taken. They must overlap in the same way when they are given again.
fn find<T>(slices: &[&[T]], part: &[T]) -> Found {
    let position = |(index, whole): (usize, &&[T])| {
        let bytes = part.as_ptr().addr().checked_sub(whole.as_ptr().addr())?;
        let start = bytes.checked_div(size_of::<T>()).unwrap_or(0);
        let is_inside = core::ptr::eq(whole.get(start..start.checked_add(part.len())?)?, part);
        is_inside.then_some((index, start, part.len()))
    };
    Found(match slices.iter().enumerate().find_map(position) {
        _ if part.is_empty() => Ok((0, 0, 0)),
        Some(position) => Ok(position),
        None => Err("a reference or an iterator points outside the slices that `restore` is given"),
    })
}

fn part<'a, T>(slices: &[&'a [T]], (index, start, length): Position) -> Result<&'a [T], Fault> {
    let found = slices.get(index).and_then(|whole| whole.get(start..)?.get(..length));
    found.ok_or("a saved position does not fit the slice that was given")
}

impl<'a, T, X: Slices<'a, T, P>, P> Stored<X, P> for &'a [T] {
    type Loaded = Position;
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        find(slices.all(), self)
    }
    fn load(position: Position, slices: &X) -> Result<Self, Fault> {
        part(slices.all(), position)
    }
}

impl<'a, T, X: Slices<'a, T, P>, P> Stored<X, P> for slice::Iter<'a, T> {
    type Loaded = Position;
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        find(slices.all(), self.as_slice())
    }
    fn load(position: Position, slices: &X) -> Result<Self, Fault> {
        Ok(part(slices.all(), position)?.iter())
    }
}

impl<'a, T, X: Slices<'a, T, P>, P> Stored<X, P> for &'a T {
    type Loaded = Position;
    fn store<'s>(&'s self, slices: &'s X) -> impl Serialize {
        find(slices.all(), slice::from_ref(*self))
    }
    fn load(position: Position, slices: &X) -> Result<Self, Fault> {
        part(slices.all(), position)?.first().ok_or(NO_SUCH_LOOP)
    }
}
