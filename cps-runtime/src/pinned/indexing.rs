//! Indexes an array or a slice through the trait, since rustc loses a built-in index across an
//! `.await`. Every other type gets its index as it is.

use crate::checks::types::Type;
use core::marker::PhantomData;
use core::ops::{Deref, Index, IndexMut};

/// Indexes a slice of the same length at the user's tokens, so that it panics there.
type Check = fn(&[()], usize);

pub struct At(usize, Check);

impl At {
    #[inline(always)]
    fn within(self, length: usize) -> usize {
        if self.0 >= length {
            self.1(&[(); usize::MAX][..length], self.0);
        }
        self.0
    }
}

impl<T> Index<At> for [T] {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: At) -> &T {
        &self[at.within(self.len())]
    }
}

impl<T> IndexMut<At> for [T] {
    #[inline(always)]
    fn index_mut(&mut self, at: At) -> &mut T {
        &mut self[at.within(self.len())]
    }
}

/// Method lookup stops at the same type as an index expression does.
pub trait Indexed<I> {
    fn cps_indexed(&self, _index: I) -> Type<Indexing<Self, I>> {
        Type::new()
    }
}

impl<T: ?Sized + Index<I>, I> Indexed<I> for T {}

pub struct Indexing<T: ?Sized, I>(PhantomData<fn(&T, I)>);

pub struct Overloaded;

#[inline(always)]
pub fn indexing<T: ?Sized, I>(_: Type<Indexing<T, I>>) -> Indexing<T, I> {
    Indexing(PhantomData)
}

impl<T> Indexing<[T], usize> {
    #[inline(always)]
    pub fn of(&self, index: usize, check: Check) -> At {
        At(index, check)
    }
}

impl<T, const N: usize> Indexing<[T; N], usize> {
    #[inline(always)]
    pub fn of(&self, index: usize, check: Check) -> At {
        At(index, check)
    }
}

impl<T: ?Sized, I> Deref for Indexing<T, I> {
    type Target = Overloaded;

    #[inline(always)]
    fn deref(&self) -> &Overloaded {
        &Overloaded
    }
}

impl Overloaded {
    #[inline(always)]
    pub fn of<I>(&self, index: I, _: Check) -> I {
        index
    }
}

/// How `$base[$index]` indexes. Neither is evaluated.
#[doc(hidden)]
#[macro_export]
macro_rules! __indexing {
    ($base:expr, $index:ident) => {{
        use $crate::rt::pinned::Indexed as _;
        let _cps_found = $crate::rt::Type::new();
        $crate::rt::unreached!(_cps_found.equals($base.cps_indexed($index)));
        $crate::rt::pinned::indexing(_cps_found)
    }};
}
