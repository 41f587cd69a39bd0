//! The parts of iterator chains and of `Option` and `Result` combinators that are left when their
//! closures become plain code.

use crate::chains::try_operator::{FromResidual, Try};
use crate::checks::ownership::Standard;
use core::cmp::Ordering;
use core::marker::PhantomData;
use core::ops::ControlFlow::{Break, Continue};

#[diagnostic::on_unimplemented(
    message = "cps: this closure holds a recursive call, and `{Self}` is not a standard iterator",
    note = "write a loop, or use `#[stack_safe(engine = \"segments\")]`"
)]
pub trait Source: Iterator {}
impl<I: Iterator> Source for I {}

#[inline(always)]
pub fn source<I: Source>(iterator: I) -> I {
    iterator
}

/// `Option` or `Result`, whose combinators share their names.
#[diagnostic::on_unimplemented(
    message = "cps: this closure holds a recursive call, and `{Self}` is not an `Option` or a \
        `Result`",
    note = "end an iterator chain in the same expression, write a loop, or use \
        `#[stack_safe(engine = \"segments\")]`"
)]
pub trait Carrier {
    type Value;
    /// `()` for `Option`.
    type Error;
    type With<U>: Carrier<Value = U, Error = Self::Error>;
    fn split(self) -> Result<Self::Value, Self::Error>;
    fn join(parts: Result<Self::Value, Self::Error>) -> Self;
}

impl<T> Carrier for Option<T> {
    type Value = T;
    type Error = ();
    type With<U> = Option<U>;
    #[inline(always)]
    fn split(self) -> Result<T, ()> {
        self.ok_or(())
    }
    #[inline(always)]
    fn join(parts: Result<T, ()>) -> Self {
        parts.ok()
    }
}

impl<T, E> Carrier for Result<T, E> {
    type Value = T;
    type Error = E;
    type With<U> = Result<U, E>;
    #[inline(always)]
    fn split(self) -> Self {
        self
    }
    #[inline(always)]
    fn join(parts: Self) -> Self {
        parts
    }
}

/// Remembers which carrier was taken apart, to build one of the same kind.
#[derive(Clone, Copy, Debug)]
pub struct Shape<C>(pub(crate) PhantomData<fn() -> C>);

#[inline(always)]
#[allow(clippy::type_complexity)]
pub fn split<C: Carrier>(carrier: C) -> (Shape<C::With<()>>, Result<C::Value, C::Error>) {
    (Shape(PhantomData), carrier.split())
}

impl<C: Carrier> Shape<C> {
    #[inline(always)]
    pub fn join<U>(self, parts: Result<U, C::Error>) -> C::With<U> {
        Carrier::join(parts)
    }

    /// Requires that the closure of `and_then` gives the same kind of carrier.
    #[inline(always)]
    pub fn same<D: Carrier<With<()> = C>>(self, carrier: D) -> D {
        carrier
    }
}

/// Stands for a source that stays in its variable.
#[inline(always)]
pub fn nothing_of<I: Source>(_source: I) -> core::iter::Empty<()> {
    core::iter::empty()
}

#[inline(always)]
pub fn at_least(iterator: &impl Iterator) -> usize {
    iterator.size_hint().0
}

#[inline(always)]
pub fn at_least_in(iterator: &Option<impl Iterator>) -> usize {
    iterator.as_ref().map_or(0, at_least)
}

#[inline(always)]
pub fn next_of_either<I: Iterator>(
    first: &mut Option<I>,
    second: &mut Option<I>,
) -> Option<I::Item> {
    first.as_mut().or(second.as_mut())?.next()
}

#[diagnostic::on_unimplemented(
    message = "cps: the items come from recursive calls, and `{Self}` is not a standard collection",
    note = "write a loop, or use `#[stack_safe]` with the default features"
)]
pub trait Extendable<Path> {}
impl<T: Standard> Extendable<()> for T {}
impl<T: Standard> Extendable<((),)> for &mut T {}

/// Requires that `extend` on this value can be given its items one at a time.
#[inline(always)]
pub fn extendable<Path>(_collection: &impl Extendable<Path>) {}

/// Marks the iterator of a method that only borrows it, which is therefore a temporary of the
/// statement.
#[inline(always)]
pub fn lent<Parts>(parts: &mut Parts) -> &mut Parts {
    parts
}

/// The number or range that an adaptor was given.
#[inline(always)]
pub fn argument<T: Clone>(given: &T) -> T {
    given.clone()
}

/// The next item of the inner iterator of `flat_map`, which is dropped once it has run out.
#[inline(always)]
pub fn next_inner<I: Iterator>(inner: &mut Option<I>) -> Option<I::Item> {
    inner.as_mut()?.next().or_else(|| inner.take().and(None))
}

/// Tells rustc that the value so far and the item have one type.
#[inline(always)]
pub fn paired<T>(so_far: Option<T>, item: T) -> (Option<T>, T) {
    (so_far, item)
}

#[inline(always)]
pub fn min_by<T>(order: Ordering, earlier: T, later: T) -> T {
    if order.is_le() { earlier } else { later }
}

#[inline(always)]
pub fn max_by<T>(order: Ordering, earlier: T, later: T) -> T {
    if order.is_gt() { earlier } else { later }
}

macro_rules! keepers {
    ($($pick:ident $whole:ident $by_key:ident;)*) => {$(
        #[inline(always)]
        pub fn $whole<T: Ord>(best: Option<T>, item: T) -> Option<T> {
            let Some(best) = best else { return Some(item) };
            Some($pick(best.cmp(&item), best, item))
        }

        #[inline(always)]
        pub fn $by_key<K: Ord, T>(best: Option<(K, T)>, item: (K, T)) -> Option<(K, T)> {
            let Some(best) = best else { return Some(item) };
            Some($pick(best.0.cmp(&item.0), best, item))
        }
    )*};
}
keepers! {
    min_by keep_min keep_min_by_key;
    max_by keep_max keep_max_by_key;
}

#[inline(always)]
pub fn without_key<K, T>(best: Option<(K, T)>) -> Option<T> {
    Some(best?.1)
}

#[inline(always)]
pub fn keep_last<T>(_earlier: Option<T>, item: T) -> Option<T> {
    Some(item)
}

/// One step of `try_fold`: the value to go on with, or the result.
#[inline(always)]
pub fn proceed<R: Try + FromResidual<R::Residual>>(step: R) -> Result<R::Output, R> {
    match step.branch() {
        Continue(value) => Ok(value),
        Break(residual) => Err(R::from_residual(residual)),
    }
}
