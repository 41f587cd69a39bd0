//! A box for deep data.

use crate::checks::dispatch::{Leads, Through};
use crate::checks::standard::Pointer;
use alloc::boxed::Box;
use core::borrow::{Borrow, BorrowMut};
use core::hash::{Hash, Hasher};
use core::ops::{Deref, DerefMut};
use core::{cmp::Ordering, fmt};

/// A box through which drop, `Clone`, `Debug`, `Display`, comparison, `Hash` and serialization are
/// safe at any depth.
///
/// Put it where a recursive type has a `Box`, or around its `Vec` of children, and derive as usual.
///
/// ```
/// # use cps_runtime::Deep;
/// #[derive(Clone, PartialEq)]
/// struct List(Option<Deep<List>>);
///
/// let list = (0..1000).fold(List(None), |rest, _| List(Some(Deep::new(rest))));
/// assert!(list == list.clone());
/// ```
///
/// # Without segments
/// On wasm and without the feature `segments`, these operations recurse on the native stack as they
/// do through a `Box`. Write them as functions inside `cps!` there, and take deep values apart with
/// [`Deep::into_inner`].
pub struct Deep<T>(Option<Box<T>>);

/// A drop is not `capped`, since a panic in it would leave the rest undropped.
#[inline(always)]
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
fn guard_if<R>(capped: bool, operation: impl FnOnce() -> R) -> R {
    use crate::segments::{Cap, Limit, guard, is_roomy};
    let cap = if capped { Cap::Default } else { Cap::None };
    guard(is_roomy(), &Limit { function: "Deep", cap, forgives: false }, operation)
}

#[inline(always)]
#[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
fn guard_if<R>(_capped: bool, operation: impl FnOnce() -> R) -> R {
    operation()
}

#[inline(always)]
fn guard<R>(operation: impl FnOnce() -> R) -> R {
    guard_if(true, operation)
}

impl<T> Pointer for Deep<T> {}
impl<S: ?Sized, P, T: Leads<S, P>> Leads<S, Through<P>> for Deep<T> {}

impl<T> Deep<T> {
    /// Moves `value` to the heap.
    pub fn new(value: T) -> Self {
        Deep(Some(Box::new(value)))
    }

    /// Moves the value out, as `*` does for a `Box`.
    pub fn into_inner(mut this: Self) -> T {
        *this.0.take().unwrap_or_else(|| crate::checks::types::never())
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        guard_if(false, || self.0 = None);
    }
}

impl<T> Deref for Deep<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or_else(|| crate::checks::types::never())
    }
}

impl<T> DerefMut for Deep<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_deref_mut().unwrap_or_else(|| crate::checks::types::never())
    }
}

macro_rules! views {
    ($($name:ident $method:ident $($mutable:ident)?;)*) => {$(
        impl<T> $name<T> for Deep<T> {
            fn $method(&$($mutable)? self) -> &$($mutable)? T {
                self
            }
        }
    )*};
}
views!(AsRef as_ref; AsMut as_mut mut; Borrow borrow; BorrowMut borrow_mut mut;);

impl<T> From<T> for Deep<T> {
    fn from(value: T) -> Self {
        Deep::new(value)
    }
}

impl<T> From<Box<T>> for Deep<T> {
    fn from(value: Box<T>) -> Self {
        Deep(Some(value))
    }
}

impl<T: Default> Default for Deep<T> {
    fn default() -> Self {
        Deep::new(T::default())
    }
}

impl<T: Clone> Clone for Deep<T> {
    fn clone(&self) -> Self {
        guard(|| Deep(self.0.clone()))
    }
}

impl<T: fmt::Debug> fmt::Debug for Deep<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        guard(|| T::fmt(self, f))
    }
}

impl<T: fmt::Display> fmt::Display for Deep<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        guard(|| T::fmt(self, f))
    }
}

impl<T: PartialEq> PartialEq for Deep<T> {
    fn eq(&self, other: &Self) -> bool {
        guard(|| T::eq(self, other))
    }
}

impl<T: Eq> Eq for Deep<T> {}

impl<T: PartialOrd> PartialOrd for Deep<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        guard(|| T::partial_cmp(self, other))
    }
}

impl<T: Ord> Ord for Deep<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        guard(|| T::cmp(self, other))
    }
}

impl<T: Hash> Hash for Deep<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        guard(|| T::hash(self, state));
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize> serde::Serialize for Deep<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        guard(|| T::serialize(self, serializer))
    }
}

#[cfg(feature = "serde")]
impl<'de, T: serde::Deserialize<'de>> serde::Deserialize<'de> for Deep<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        guard(|| T::deserialize(deserializer).map(Deep::new))
    }
}
