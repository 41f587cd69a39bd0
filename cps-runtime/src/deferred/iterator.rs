//! An iterator that is advanced with enough stack.
//!
//! Each method that stable Rust lets an iterator define for itself is passed on, so that its own
//! version still runs.

use super::guarded::Guarded;
use crate::checks::types::never;
use core::cmp::Ordering;
use core::fmt;
use core::iter::{FusedIterator, Product, Sum};

/// `name[generics](parameters) -> result`, for a method that takes `self` in the way `$how`.
macro_rules! pass_on {
    (
        $how:ident:
        $($name:ident[$($generics:tt)*]($($given:ident: $ty:ty),*) -> $result:ty
            $(where [$($bounds:tt)*])?;)*
    ) => {$(
        pass_on!(@$how $name [$($generics)*] ($($given: $ty),*) $result [$($($bounds)*)?]);
    )*};
    (@shared $name:ident [] () $result:ty []) => {
        #[inline]
        fn $name(&self) -> $result {
            self.terms.step_of::<I, _>(|| self.value.as_ref().unwrap_or_else(|| never()).$name())
        }
    };
    (@unique $name:ident [$($g:tt)*] ($($given:ident: $ty:ty),*) $result:ty [$($b:tt)*]) => {
        #[inline]
        fn $name<$($g)*>(&mut self, $($given: $ty),*) -> $result where $($b)* {
            self.terms.step_of::<I, _>(|| self.value.as_mut().unwrap_or_else(|| never()).$name($($given),*))
        }
    };
    (@owned $name:ident [$($g:tt)*] ($($given:ident: $ty:ty),*) $result:ty [$($b:tt)*]) => {
        #[inline]
        fn $name<$($g)*>(mut self, $($given: $ty),*) -> $result where $($b)* {
            self.terms.step_of::<I, _>(|| self.value.take().unwrap_or_else(|| never()).$name($($given),*))
        }
    };
}

impl<T, I: Iterator<Item = T>> Iterator for Guarded<I> {
    type Item = T;

    pass_on! { shared:
        size_hint[]() -> (usize, Option<usize>);
    }

    pass_on! { unique:
        next[]() -> Option<T>;
        nth[](n: usize) -> Option<T>;
        all[F: FnMut(T) -> bool](test: F) -> bool;
        any[F: FnMut(T) -> bool](test: F) -> bool;
        find[F: FnMut(&T) -> bool](test: F) -> Option<T>;
        find_map[B, F: FnMut(T) -> Option<B>](test: F) -> Option<B>;
        position[F: FnMut(T) -> bool](test: F) -> Option<usize>;
    }

    pass_on! { owned:
        count[]() -> usize;
        last[]() -> Option<T>;
        for_each[F: FnMut(T)](action: F) -> ();
        fold[B, F: FnMut(B, T) -> B](start: B, step: F) -> B;
        reduce[F: FnMut(T, T) -> T](step: F) -> Option<T>;
        collect[B: FromIterator<T>]() -> B;
        partition[B: Default + Extend<T>, F: FnMut(&T) -> bool](test: F) -> (B, B);
        sum[S: Sum<T>]() -> S;
        product[P: Product<T>]() -> P;
        max[]() -> Option<T> where [T: Ord];
        min[]() -> Option<T> where [T: Ord];
        max_by[F: FnMut(&T, &T) -> Ordering](order: F) -> Option<T>;
        min_by[F: FnMut(&T, &T) -> Ordering](order: F) -> Option<T>;
        max_by_key[B: Ord, F: FnMut(&T) -> B](key: F) -> Option<T>;
        min_by_key[B: Ord, F: FnMut(&T) -> B](key: F) -> Option<T>;
        cmp[J: IntoIterator<Item = T>](other: J) -> Ordering where [T: Ord];
        partial_cmp[J: IntoIterator](other: J) -> Option<Ordering> where [T: PartialOrd<J::Item>];
        eq[J: IntoIterator](other: J) -> bool where [T: PartialEq<J::Item>];
        is_sorted[]() -> bool where [T: PartialOrd];
    }
}

impl<T, I: DoubleEndedIterator<Item = T>> DoubleEndedIterator for Guarded<I> {
    pass_on! { unique:
        next_back[]() -> Option<T>;
        nth_back[](n: usize) -> Option<T>;
        rfind[F: FnMut(&T) -> bool](test: F) -> Option<T>;
    }

    pass_on! { owned:
        rfold[B, F: FnMut(B, T) -> B](start: B, step: F) -> B;
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for Guarded<I> {
    pass_on! { shared:
        len[]() -> usize;
    }
}

impl<I: FusedIterator> FusedIterator for Guarded<I> {}

impl<I: Clone> Clone for Guarded<I> {
    fn clone(&self) -> Self {
        Guarded { value: self.terms.step_of::<I, _>(|| self.value.clone()), terms: self.terms }
    }
}

impl<I: fmt::Debug> fmt::Debug for Guarded<I> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.terms.step_of::<I, _>(|| self.value.as_ref().map_or(Ok(()), |value| value.fmt(out)))
    }
}
