//! `sum`, `product` and `collect` for an inlined chain. The standard ones pull their items; these
//! sinks are pushed one item at a time.

use crate::checks::ownership::Standard;
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::any::type_name;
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
    note = "collect into a `Vec` first, write a loop, or use `#[stack_safe]` with the default \
        features"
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

/// The bound of the standard method, from which rustc infers the types as it does for the plain
/// code.
pub trait Builds<Item, S> {}
impl<Item, S: Sum<Item>> Builds<Item, S> for Summing {}
impl<Item, S: Product<Item>> Builds<Item, S> for Multiplying {}
impl<Item, S: FromIterator<Item>> Builds<Item, S> for Collecting {}

/// A `sum`, `product` or `collect` under way.
pub struct Gather<How, Item, S: Sink<How, Item>>(
    pub(crate) S::State,
    pub(crate) PhantomData<fn(How, Item) -> S>,
);

#[inline(always)]
pub fn gather<How: Builds<Item, S>, Item, S: Sink<How, Item>>(
    expected: usize,
) -> Gather<How, Item, S> {
    Gather(S::start(expected), PhantomData)
}

impl<How, Item, S: Sink<How, Item>> Gather<How, Item, S> {
    #[inline(always)]
    pub fn step(self, item: Item) -> ControlFlow<Gathered<S, Self>, Self> {
        let gather = |state| Gather(state, PhantomData);
        let stop = |(result, state)| Gathered(result, Some(gather(state)));
        S::step(self.0, item).map_continue(gather).map_break(stop)
    }

    #[inline(always)]
    pub fn finish(self) -> Gathered<S, Self> {
        Gathered(S::finish(self.0), None)
    }
}

/// A result, and the items that a failure left over. Those drop after the iterator, as in the
/// standard library.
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

impl<How, Item, S: Sink<How, Item, State: core::fmt::Debug>> core::fmt::Debug
    for Gather<How, Item, S>
{
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! sink {
    (
        [$($generics:tt)*] $how:ty,
        $item:ty => $result:ty,
        $state:ty,
        $start:expr,
        $step:expr,
        $finish:expr $(, $element:expr)?
    ) => {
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
        sink!([] $how, $number => $number, $number,
            |_| <$number>::$method(iter::empty::<$number>()),
            |total: &mut $number, item| *total = <$number>::$method([*total, item].into_iter()),
            |total| total);
        sink!(['a] $how, &'a $number => $number, $number,
            |_| <$number>::$method(iter::empty::<$number>()),
            |total: &mut $number, item: &$number| {
                *total = <$number>::$method([*total, *item].into_iter());
            },
            |total| total);
    )*};
}
numbers!(
    sum, Summing: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64,
    core::time::Duration
);
numbers!(
    product, Multiplying: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64
);

macro_rules! extended {
    ($([$($generics:tt)*] $item:ty => $result:ty;)*) => {$(
        sink!([$($generics)*] Collecting, $item => $result, $result, |_| <$result>::default(),
            |all: &mut $result, item| all.extend(iter::once(item)), |all| all);
    )*};
}
extended! {
    [T] T => LinkedList<T>;
    [] char => String;
    ['a] &'a char => String;
    ['a] &'a str => String;
    [] String => String;
    [] () => ();
}

// A table's order follows from its size, so it starts as large as the standard library's would.
#[cfg(feature = "std")]
macro_rules! hashed {
    ($([$($generics:tt)*] $item:ty => $result:ty;)*) => {$(
        sink!([
            $($generics)*, S: core::hash::BuildHasher + Default
        ] Collecting, $item => $result, $result,
            |expected| <$result>::with_capacity_and_hasher(expected, S::default()),
            |all: &mut $result, item| all.extend(iter::once(item)), |all| all);
    )*};
}
#[cfg(feature = "std")]
hashed! {
    [T: Eq + core::hash::Hash] T => std::collections::HashSet<T, S>;
    [K: Eq + core::hash::Hash, V] (K, V) => std::collections::HashMap<K, V, S>;
}

// The standard library builds these from a vector too.
macro_rules! buffered {
    ($([$($generics:tt)*] $item:ty => $result:ty;)*) => {$(
        sink!([$($generics)*] Collecting, $item => $result, Vec<$item>, Vec::with_capacity,
            Vec::push, <$result>::from_iter,
            Layout::new::<$item>());
    )*};
}
buffered! {
    [T] T => Vec<T>;
    [T] T => VecDeque<T>;
    [T] T => Box<[T]>;
    [T] T => Rc<[T]>;
    [T: Ord] T => BTreeSet<T>;
    [T: Ord] T => BinaryHeap<T>;
    [K: Ord, V] (K, V) => BTreeMap<K, V>;
}

impl<X, Y, A: Standard + Default + Extend<X>, B: Standard + Default + Extend<Y>>
    Sink<Collecting, (X, Y)> for (A, B)
{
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
                    $wrap(item) => S::step(state, item).map_break(
                        |(result, state)| ($wrap(result), state)
                    ),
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

/// Takes the source out, unless the standard library would collect into its buffer. Only then does
/// a panic drop what was collected before the rest of the source.
#[inline(always)]
pub fn unless_in_place<I: Iterator, How, Item, S: Sink<How, Item>>(
    source: &mut Option<I>,
    _gather: &Gather<How, Item, S>,
) -> Option<I> {
    let given = Layout::new::<I::Item>();
    let fits =
        |made: Layout| made.align() == given.align() && (1..=given.size()).contains(&made.size());
    let is_in_place = needs_drop::<I::Item>()
        && S::ELEMENT.is_some_and(fits)
        && type_name::<I>() == type_name::<alloc::vec::IntoIter<I::Item>>();
    if is_in_place { None } else { source.take() }
}
