//! How one variable of a frame is written and read, as its type decides.

use crate::chains::adaptors::Shape;
use crate::chains::sinks::{Gather, Sink};

use crate::checks::types::{Ask, AskLast, AskNext};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::iter::{Rev, StepBy};
use core::marker::PhantomData;
use core::ops::{Range, RangeInclusive};
use erased_serde::{Deserializer, Error, Serialize, deserialize};
use serde::de::{DeserializeOwned, Error as _};

/// Is shown a variable's value, unless there is nothing to save.
pub type Writer<'a> = &'a mut dyn FnMut(&dyn Serialize);

pub trait Codec<T> {
    const LOSES_A_DESTRUCTOR: bool = false;
    fn write(value: &T, writer: Writer<'_>);
    fn read(input: &mut dyn Deserializer<'_>) -> Result<T, Error>;
    /// The value of a variable that the saved state leaves out, if it may.
    fn absent() -> Option<T> {
        None
    }
}

/// By the type's own `Serialize`.
pub struct Direct;
/// For the iterators of loops, which serde lacks or would bring back in another state.
pub struct Looping;
/// For the items that a loop over a `Vec` has left.
pub struct Draining;
/// For what a frame holds only to drop it.
pub struct Kept<C>(PhantomData<C>);
/// For the same, if it cannot be saved. That is fine if it has no destructor.
pub struct Forgotten;
pub struct Unsavable;

impl<T: serde::Serialize + DeserializeOwned> Codec<T> for Direct {
    fn write(value: &T, writer: Writer<'_>) {
        writer(value);
    }
    fn read(input: &mut dyn Deserializer<'_>) -> Result<T, Error> {
        deserialize(input)
    }
}

impl<T: Iteration> Codec<T> for Looping {
    fn write(value: &T, writer: Writer<'_>) {
        writer(&value.rest());
    }
    fn read(input: &mut dyn Deserializer<'_>) -> Result<T, Error> {
        T::over(deserialize(input)?).ok_or_else(|| Error::custom("no loop is in this state"))
    }
}

impl<T, C: Codec<T>> Codec<Option<T>> for Kept<C> {
    fn write(value: &Option<T>, writer: Writer<'_>) {
        value
            .iter()
            .filter(|_| core::mem::needs_drop::<T>())
            .for_each(|value| C::write(value, writer));
    }
    fn read(input: &mut dyn Deserializer<'_>) -> Result<Option<T>, Error> {
        C::read(input).map(Some)
    }
    fn absent() -> Option<Option<T>> {
        Some(None)
    }
}

impl<T: crate::checks::ownership::Kept> Codec<T> for Forgotten {
    const LOSES_A_DESTRUCTOR: bool = core::mem::needs_drop::<T>();
    fn write(_: &T, _: Writer<'_>) {}
    fn read(_: &mut dyn Deserializer<'_>) -> Result<T, Error> {
        Err(Error::custom("this variable is never saved"))
    }
    fn absent() -> Option<T> {
        Some(T::gone())
    }
}

/// An iterator that can be made again from what it has left.
pub trait Iteration: Sized {
    type Rest: serde::Serialize + DeserializeOwned;
    fn rest(&self) -> Self::Rest;
    fn over(rest: Self::Rest) -> Option<Self>;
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
        impl<$($generics)*> Iteration for $span where Self: Span {
            type Rest = Option<(<Self as Iterator>::Item, <Self as Iterator>::Item)>;
            fn rest(&self) -> Self::Rest { self.clone().next().zip(self.clone().next_back()) }
            fn over(rest: Self::Rest) -> Option<Self> { Self::between(rest) }
        }
    )*};
}
spans!([T] Range<T>, [T] RangeInclusive<T>, [S] Rev<S>);

impl<S: Span> Iteration for StepBy<S> {
    /// The first and last item, and the step.
    type Rest = (Option<(S::Item, S::Item)>, Option<usize>);
    fn rest(&self) -> Self::Rest {
        let mut items = self.clone();
        let last = self.clone().nth(self.size_hint().0.saturating_sub(1));
        let (first, second) = (items.next(), items.next());
        (
            first.zip(last),
            first.zip(second).map_or(Some(1), |(first, second)| first.distance(second)),
        )
    }
    fn over((ends, step): Self::Rest) -> Option<Self> {
        Some(S::between(ends)?.step_by(step.filter(|&step| step > 0)?))
    }
}

impl<T: serde::Serialize + DeserializeOwned> Codec<vec::IntoIter<T>> for Draining {
    fn write(value: &vec::IntoIter<T>, writer: Writer<'_>) {
        writer(&value.as_slice());
    }
    fn read(input: &mut dyn Deserializer<'_>) -> Result<vec::IntoIter<T>, Error> {
        deserialize(input).map(Vec::into_iter)
    }
}

impl<I: Iteration> Iteration for Option<I> {
    type Rest = Vec<I::Rest>;
    fn rest(&self) -> Self::Rest {
        self.iter().map(I::rest).collect()
    }
    fn over(mut rest: Self::Rest) -> Option<Self> {
        rest.pop().map_or(Some(None), |rest| I::over(rest).map(Some))
    }
}

// An inlined chain holds its source in a tuple, beside the counts of `skip` and `take`.
macro_rules! sources {
    ($([$($count:ident $index:tt)*])*) => {$(
        impl<I: Iteration> Iteration for (I, $($count),*) {
            type Rest = (I::Rest, $($count),*);
            fn rest(&self) -> Self::Rest { (self.0.rest(), $(self.$index),*) }
            fn over(rest: Self::Rest) -> Option<Self> { Some((I::over(rest.0)?, $(rest.$index),*)) }
        }
    )*};
}
sources!([] [usize 1] [usize 1 usize 2] [usize 1 usize 2 usize 3]);

impl<How, Item, S: Sink<How, Item, State: serde::Serialize>> serde::Serialize
    for Gather<How, Item, S>
{
    fn serialize<W: serde::Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        self.0.serialize(writer)
    }
}

impl<'de, How, Item, S: Sink<How, Item, State: DeserializeOwned>> serde::Deserialize<'de>
    for Gather<How, Item, S>
{
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        S::State::deserialize(input).map(|state| Gather(state, PhantomData))
    }
}

impl<C> Iteration for Shape<C> {
    type Rest = ();
    fn rest(&self) {}
    fn over((): ()) -> Option<Self> {
        Some(Shape(PhantomData))
    }
}

/// A type, and the codec that was chosen for it.
pub struct Chosen<T, C>(PhantomData<fn(T) -> C>);

macro_rules! choose {
    ($([$($generics:tt)*] $level:ident<$ty:ty>, $question:ident -> $codec:ty;)*) => {$(
        impl<$($generics)*> $level<$ty> {
            pub fn $question(&self) -> Chosen<$ty, $codec> { Chosen(PhantomData) }
        }
    )*};
}
choose! {
    [T: Iteration] Ask<T>, needed -> Looping;
    [T: serde::Serialize + DeserializeOwned] Ask<vec::IntoIter<T>>, needed -> Draining;
    [T: serde::Serialize + DeserializeOwned] AskNext<T>, needed -> Direct;
    [T] AskLast<T>, needed -> Unsavable;
    [T: serde::Serialize + DeserializeOwned] Ask<Option<vec::IntoIter<T>>>, kept -> Kept<Draining>;
    [T: serde::Serialize + DeserializeOwned] AskNext<Option<T>>, kept -> Kept<Direct>;
    [T] AskLast<T>, kept -> Forgotten;
}

/// Gives the `Variable` for a `Chosen`, or fails to compile with `$message`.
#[doc(hidden)]
#[macro_export]
macro_rules! __variable {
    ($name:literal, $chosen:ident, $message:literal) => {{
        #[diagnostic::on_unimplemented(message = $message)]
        trait Savable<T> { type Codec: $crate::rt::saving::Codec<T>; }
        #[diagnostic::do_not_recommend]
        impl<T, C: $crate::rt::saving::Codec<T>> Savable<T> for C { type Codec = C; }
        fn check<T, C: Savable<T>>(
            _: $crate::rt::saving::Chosen<T, C>
        ) -> $crate::rt::saving::Variable<T> {
            const {
                assert!(!<C::Codec as $crate::rt::saving::Codec<T>>::LOSES_A_DESTRUCTOR, $message)
            };
            $crate::rt::saving::Variable::new::<C::Codec>($name)
        }
        check($chosen)
    }};
}

pub struct Variable<T> {
    name: &'static str,
    write: fn(&T, Writer<'_>),
    read: fn(&mut dyn Deserializer<'_>) -> Result<T, Error>,
    absent: fn() -> Option<T>,
}

impl<T> Variable<T> {
    pub fn new<C: Codec<T>>(name: &'static str) -> Self {
        Variable { name, write: C::write, read: C::read, absent: C::absent }
    }

    pub fn holding<'a>(&'a self, value: &'a T) -> impl Outgoing + 'a {
        (self, value)
    }

    pub fn empty(self) -> Slot<T> {
        Slot(self, None)
    }
}

/// A variable that is being saved.
pub trait Outgoing {
    fn name(&self) -> &'static str;
    fn write(&self, writer: Writer<'_>);
}

impl<T> Outgoing for (&Variable<T>, &T) {
    fn name(&self) -> &'static str {
        self.0.name
    }
    fn write(&self, writer: Writer<'_>) {
        (self.0.write)(self.1, writer);
    }
}

/// A variable that is being restored.
pub trait Incoming {
    fn name(&self) -> &'static str;
    fn read(&mut self, input: &mut dyn Deserializer<'_>) -> Result<(), Error>;
}

pub struct Slot<T>(Variable<T>, Option<T>);

impl<T> Slot<T> {
    pub fn take(self) -> Result<T, Error> {
        let missing = || Error::custom(format!("the variable `{}` is missing", self.0.name));
        self.1.or_else(self.0.absent).ok_or_else(missing)
    }
}

impl<T> Incoming for Slot<T> {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn read(&mut self, input: &mut dyn Deserializer<'_>) -> Result<(), Error> {
        match self.1.replace((self.0.read)(input)?) {
            Some(_) => Err(Error::custom(format!("the variable `{}` is given twice", self.0.name))),
            None => Ok(()),
        }
    }
}
