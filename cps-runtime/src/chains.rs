//! The parts of iterator chains and of `Option` and `Result` combinators that are left when their closures become
//! plain code. The standard `sum` and `collect` pull their items; these sinks are pushed one item at a time.

use crate::ownership::Standard;
use crate::question::{FromResidual, Try};
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::{boxed::Box, rc::Rc, string::String, vec::Vec};
use core::alloc::Layout;
use core::any::type_name;
use core::cmp::Ordering;
use core::iter::{self, Product, Sum};
use core::marker::PhantomData;
use core::mem::needs_drop;
use core::ops::ControlFlow::{self, Break, Continue};

pub struct Summing;
pub struct Multiplying;
pub struct Collecting;

/// A result that can be built from items in the way `How`.
#[diagnostic::on_unimplemented(
    message = "cps: a `{Self}` cannot be built item by item from `{Item}`",
    note = "collect into a `Vec` first, write a loop, or use `#[stack_safe]` with the default features"
)]
pub trait Sink<How, Item>: Sized {
    type State;
    /// The layout of the elements, if the standard library gathers them in a `Vec`.
    const ELEMENT: Option<Layout> = None;
    /// `expected` is a lower bound on the number of items.
    fn start(expected: usize) -> Self::State;
    /// Takes one item, and breaks with the result and what was gathered if no more are wanted.
    fn step(state: Self::State, item: Item) -> ControlFlow<(Self, Self::State), Self::State>;
    fn finish(state: Self::State) -> Self;
}

/// A `sum`, `product` or `collect` under way.
pub struct Gather<How, Item, S: Sink<How, Item>>(S::State, PhantomData<fn(How, Item) -> S>);

impl<How, Item, S: Sink<How, Item>> Gather<How, Item, S> {
    #[inline(always)]
    pub fn start(expected: usize) -> Self {
        Gather(S::start(expected), PhantomData)
    }

    #[inline(always)]
    pub fn step(self, item: Item) -> ControlFlow<Gathered<S, Self>, Self> {
        let gather = |state| Gather(state, PhantomData);
        S::step(self.0, item).map_continue(gather).map_break(|(result, state)| Gathered(result, Some(gather(state))))
    }

    #[inline(always)]
    pub fn finish(self) -> Gathered<S, Self> {
        Gathered(S::finish(self.0), None)
    }
}

/// A result, and the items that a failure left over. Those drop after the iterator, as in the standard library.
pub struct Gathered<S, Left>(S, Option<Left>);

#[inline(always)]
pub fn gathered<S, Left>(Gathered(result, _left): Gathered<S, Left>) -> S {
    result
}

impl<How, Item, S: Sink<How, Item, State: Clone>> Clone for Gather<How, Item, S> {
    fn clone(&self) -> Self {
        Gather(self.0.clone(), PhantomData)
    }
}

impl<How, Item, S: Sink<How, Item, State: core::fmt::Debug>> core::fmt::Debug for Gather<How, Item, S> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! sink {
    ([$($generics:tt)*] $how:ty, $item:ty => $result:ty, $state:ty, $start:expr, $step:expr, $finish:expr $(, $element:expr)?) => {
        impl<$($generics)*> Sink<$how, $item> for $result {
            type State = $state;
            $(const ELEMENT: Option<Layout> = Some($element);)?
            #[inline(always)]
            fn start(expected: usize) -> $state {
                $start(expected)
            }
            #[inline(always)]
            fn step(mut state: $state, item: $item) -> ControlFlow<(Self, $state), $state> {
                $step(&mut state, item);
                Continue(state)
            }
            #[inline(always)]
            fn finish(state: $state) -> Self {
                $finish(state)
            }
        }
    };
}

// Going through the standard impls keeps their overflow checks and the sign of a float's zero.
macro_rules! numbers {
    ($method:ident, $how:ty: $($number:ty),*) => {$(
        sink!([] $how, $number => $number, $number, |_| <$number>::$method(iter::empty::<$number>()),
            |total: &mut $number, item| *total = <$number>::$method([*total, item].into_iter()), |total| total);
        sink!(['a] $how, &'a $number => $number, $number, |_| <$number>::$method(iter::empty::<$number>()),
            |total: &mut $number, item: &$number| *total = <$number>::$method([*total, *item].into_iter()), |total| total);
    )*};
}
numbers!(sum, Summing: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64, core::time::Duration);
numbers!(product, Multiplying: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);

macro_rules! extended {
    ($([$($generics:tt)*] $item:ty => $result:ty;)*) => {$(
        sink!([$($generics)*] Collecting, $item => $result, $result, |_| <$result>::default(),
            |all: &mut $result, item| all.extend(iter::once(item)), |all| all);
    )*};
}
extended! {
    [T] T => VecDeque<T>;
    [T] T => LinkedList<T>;
    [] char => String;
    ['a] &'a char => String;
    ['a] &'a str => String;
    [] String => String;
    [] () => ();
}
#[cfg(feature = "std")]
extended! {
    [T: Eq + core::hash::Hash, S: core::hash::BuildHasher + Default] T => std::collections::HashSet<T, S>;
    [K: Eq + core::hash::Hash, V, S: core::hash::BuildHasher + Default] (K, V) => std::collections::HashMap<K, V, S>;
}

// The standard library builds these from a vector too.
macro_rules! buffered {
    ($([$($generics:tt)*] $item:ty => $result:ty;)*) => {$(
        sink!([$($generics)*] Collecting, $item => $result, Vec<$item>, Vec::with_capacity, Vec::push, <$result>::from_iter,
            Layout::new::<$item>());
    )*};
}
buffered! {
    [T] T => Vec<T>;
    [T] T => Box<[T]>;
    [T] T => Rc<[T]>;
    [T: Ord] T => BTreeSet<T>;
    [T: Ord] T => BinaryHeap<T>;
    [K: Ord, V] (K, V) => BTreeMap<K, V>;
}

impl<X, Y, A: Standard + Default + Extend<X>, B: Standard + Default + Extend<Y>> Sink<Collecting, (X, Y)> for (A, B) {
    type State = (A, B);
    #[inline(always)]
    fn start(_expected: usize) -> (A, B) {
        Default::default()
    }
    #[inline(always)]
    fn step(mut state: (A, B), item: (X, Y)) -> ControlFlow<(Self, Self), Self> {
        state.extend(iter::once(item));
        Continue(state)
    }
    #[inline(always)]
    fn finish(state: (A, B)) -> Self {
        state
    }
}

macro_rules! short_circuit {
    ([$($error:ident)?] $item:ty => $result:ty, $wrap:ident, $failure:pat => $stop:expr) => {
        impl<How, T, S: Sink<How, T>, $($error)?> Sink<How, $item> for $result {
            type State = S::State;
            const ELEMENT: Option<Layout> = S::ELEMENT;
            #[inline(always)]
            fn start(_expected: usize) -> S::State {
                S::start(0)
            }
            #[inline(always)]
            fn step(state: S::State, item: $item) -> ControlFlow<(Self, S::State), S::State> {
                match item {
                    $wrap(item) => S::step(state, item).map_break(|(result, state)| ($wrap(result), state)),
                    $failure => Break(($stop, state)),
                }
            }
            #[inline(always)]
            fn finish(state: S::State) -> Self {
                $wrap(S::finish(state))
            }
        }
    };
}
short_circuit!([] Option<T> => Option<S>, Some, None => None);
short_circuit!([E] Result<T, E> => Result<S, E>, Ok, Err(error) => Err(error));

#[diagnostic::on_unimplemented(
    message = "cps: this closure holds a recursive call, and `{Self}` is not a standard iterator",
    note = "write a loop, or use `#[stack_safe]` with the default features"
)]
pub trait Source: Iterator {}
impl<I: Iterator> Source for I {}

#[inline(always)]
pub fn source<I: Source>(iterator: I) -> I {
    iterator
}

/// `Option` or `Result`, whose combinators share their names.
#[diagnostic::on_unimplemented(
    message = "cps: this closure holds a recursive call, and `{Self}` is not an `Option` or a `Result`",
    note = "end an iterator chain in the same expression, write a loop, or use `#[stack_safe]` with the default features"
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
pub struct Shape<C>(PhantomData<fn() -> C>);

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

/// Requires that `map` on this iterator is the one of `Iterator`.
#[inline(always)]
pub fn mapping<I: Source>(iterator: I, _map: impl FnOnce(I) -> iter::Map<I, fn(I::Item)>) -> I {
    iterator
}

#[inline(always)]
pub fn at_least(iterator: &impl Iterator) -> usize {
    iterator.size_hint().0
}

#[inline(always)]
pub fn at_least_in(iterator: &Option<impl Iterator>) -> usize {
    iterator.as_ref().map_or(0, at_least)
}

/// Takes the source out, unless the standard library would collect into its buffer. Only then does a panic drop what was
/// collected before the rest of the source.
#[inline(always)]
pub fn unless_in_place<I: Iterator, How, Item, S: Sink<How, Item>>(
    source: &mut Option<I>,
    _gather: &Gather<How, Item, S>,
) -> Option<I> {
    let given = Layout::new::<I::Item>();
    let fits = |made: Layout| made.align() == given.align() && (1..=given.size()).contains(&made.size());
    let is_in_place = needs_drop::<I::Item>()
        && S::ELEMENT.is_some_and(fits)
        && type_name::<I>() == type_name::<alloc::vec::IntoIter<I::Item>>();
    if is_in_place { None } else { source.take() }
}

#[inline(always)]
pub fn next_of_either<I: Iterator>(first: &mut Option<I>, second: &mut Option<I>) -> Option<I::Item> {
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

/// Marks the iterator of a method that only borrows it, which is therefore a temporary of the statement.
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
