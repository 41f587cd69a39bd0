//! What lets a `Deep` stand wherever a `Box` did.

use super::pointer::Deep;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

impl<T> From<T> for Deep<T> {
    fn from(value: T) -> Self {
        Deep::new(value)
    }
}

impl<T: ?Sized> From<Box<T>> for Deep<T> {
    fn from(value: Box<T>) -> Self {
        Deep::from_box(value)
    }
}

macro_rules! as_for_a_box {
    ($([$($generics:tt)*] $source:ty => $target:ty;)*) => {$(
        impl<$($generics)*> From<$source> for Deep<$target> {
            fn from(value: $source) -> Self { Deep::from_box(value.into()) }
        }
    )*};
}

as_for_a_box! {
    [T] Vec<T> => [T];
    [T: Clone] &[T] => [T];
    [T, const N: usize] [T; N] => [T];
    [] String => str;
    [] &str => str;
}

impl<T> From<Deep<[T]>> for Vec<T> {
    fn from(items: Deep<[T]>) -> Self {
        Deep::into_box(items).into()
    }
}

impl From<Deep<str>> for String {
    fn from(text: Deep<str>) -> Self {
        Deep::into_box(text).into()
    }
}

impl<T: ?Sized> Default for Deep<T>
where
    Box<T>: Default,
{
    fn default() -> Self {
        Deep::from_box(Box::default())
    }
}

impl<T> FromIterator<T> for Deep<[T]> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Deep::from_box(items.into_iter().collect())
    }
}

impl<T> FromIterator<T> for Deep<Vec<T>> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Deep::new(items.into_iter().collect())
    }
}

// An `IntoIterator` for `Deep` itself would take the place of the one that `deep.into_iter()` finds
// behind it, so only slices have one.
impl<T> IntoIterator for Deep<[T]> {
    type Item = T;
    type IntoIter = alloc::vec::IntoIter<T>;
    fn into_iter(self) -> Self::IntoIter {
        Vec::from(self).into_iter()
    }
}

macro_rules! iterable {
    ($([$($generics:tt)*] $items:ty;)*) => {$(
        iterable!(@by [$($generics)*] $items,);
        iterable!(@by [$($generics)*] $items, mut);
    )*};
    (@by [$($generics:tt)*] $items:ty, $($unique:ident)?) => {
        impl<'a, $($generics)*> IntoIterator for &'a $($unique)? Deep<$items> {
            type Item = <&'a $($unique)? $items as IntoIterator>::Item;
            type IntoIter = <&'a $($unique)? $items as IntoIterator>::IntoIter;
            fn into_iter(self) -> Self::IntoIter { (&$($unique)? **self).into_iter() }
        }
    };
}

iterable! {
    [T] [T];
    [T] Vec<T>;
    [T, const N: usize] [T; N];
    [T] alloc::collections::VecDeque<T>;
    [K, T] alloc::collections::BTreeMap<K, T>;
}
#[cfg(feature = "std")]
iterable! { [K, T, H] std::collections::HashMap<K, T, H>; }

impl<T: ?Sized> core::fmt::Pointer for Deep<T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        core::fmt::Pointer::fmt(&(&raw const **self), f)
    }
}
