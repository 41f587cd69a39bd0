//! The states of a large machine: a tree of enums, in place of one with hundreds of type
//! parameters, which rustc would take minutes to infer.

use crate::checks::types::{Type, Void, never};
use core::marker::PhantomData;

pub trait States {
    /// The number of leaves of a full tree of this height.
    const COUNT: usize;
    fn index(&self) -> usize;
}

/// A tree that has a `T` at the end of `Path`.
pub trait Holds<Path, T> {
    fn inject(value: T) -> Self;
    fn extract(self) -> T;
}

pub struct Turn<const BRANCH: usize, Rest>(PhantomData<Rest>);

pub struct Leaf<T>(T);

impl<T> States for Leaf<T> {
    const COUNT: usize = 1;
    #[inline(always)]
    fn index(&self) -> usize {
        0
    }
}

impl States for Void {
    const COUNT: usize = 0;
    fn index(&self) -> usize {
        match *self {}
    }
}

impl<T> Holds<(), T> for Leaf<T> {
    #[inline]
    fn inject(value: T) -> Self {
        Leaf(value)
    }
    #[inline]
    fn extract(self) -> T {
        self.0
    }
}

macro_rules! sum {
    (@holds [$($all:ident)*] $branch:ident $number:literal) => {
        impl<Rest, T, $($all),*> Holds<Turn<$number, Rest>,
            T> for Sum<$($all),*> where $branch: Holds<Rest, T> {
            #[inline]
            fn inject(value: T) -> Self { Sum::$branch($branch::inject(value)) }
            #[inline]
            fn extract(self) -> T {
                match self { Sum::$branch(inner) => inner.extract(), _ => never() }
            }
        }
    };
    ($all:tt $($branch:ident $number:literal)*) => {
        pub enum Sum<$($branch),*> { $($branch($branch)),* }

        impl<$($branch: States),*> States for Sum<$($branch),*> {
            const COUNT: usize = 8 * A::COUNT;
            #[inline]
            fn index(&self) -> usize {
                match self { $(Sum::$branch(inner) => $number * A::COUNT + inner.index()),* }
            }
        }

        #[allow(non_snake_case, unused_variables, clippy::too_many_arguments)]
        pub fn sum_of<$($branch),*>(
            $($branch: Type<$branch>),*
        ) -> Type<Sum<$($branch),*>> { Type::new() }

        $(sum!(@holds $all $branch $number);)*
    };
}
sum!([A B C D E F G H] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7);

pub fn leaf<T>(_state: Type<T>) -> Type<Leaf<T>> {
    Type::new()
}

pub fn nothing() -> Type<Void> {
    Type::new()
}

#[inline]
pub fn inject<Path, S: Holds<Path, T>, T>(value: T) -> S {
    S::inject(value)
}

#[inline]
pub fn extract<Path, S: Holds<Path, T>, T>(state: S) -> T {
    state.extract()
}
