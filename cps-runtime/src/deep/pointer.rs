//! A box for deep data.

use super::room;
use crate::checks::receivers::{Leads, Through};
use alloc::boxed::Box;
use core::borrow::{Borrow, BorrowMut};
use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::ops::{Deref, DerefMut};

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
/// Like a `Box`, it is an iterator, a future, an error, a reader or a writer if what it holds is.
/// It holds unsized values too: `Deep::<dyn Trait>::from(boxed)`, or `Deep::<[T]>::from(vector)`.
///
/// # Without segments
/// Only the drop is safe at any depth there, and on bare metal not even that. If `T` has a lifetime
/// or is a trait object, each `Deep` must also lie directly in the one above it, and not in a `Vec`
/// or another box. Mark the type with `#[stack_safe(drop)]` for all traits and all shapes.
pub struct Deep<T: ?Sized> {
    value: Option<Box<T>>,
}

#[inline(always)]
fn guard<R>(operation: impl FnOnce() -> R) -> R {
    room::guard("Deep", operation)
}

#[cfg(feature = "machines")]
impl<T: ?Sized> crate::checks::standard::Pointer for Deep<T> {}
impl<S: ?Sized, P, T: Leads<S, P>> Leads<S, Through<P>> for Deep<T> {}

impl<T> Deep<T> {
    /// Moves `value` to the heap.
    pub fn new(value: T) -> Self {
        Deep::from_box(Box::new(value))
    }

    /// Moves the value out, as `*` does for a `Box`.
    pub fn into_inner(this: Self) -> T {
        *Deep::into_box(this)
    }
}

impl<T: ?Sized> Deep<T> {
    /// Takes over a box. `Deep::<dyn Trait>::from_box(Box::new(value))` makes a trait object.
    pub fn from_box(value: Box<T>) -> Self {
        Deep { value: Some(value) }
    }

    /// Drops it as a `Deep` at the address `place` would. See `postponed`.
    pub(super) fn drop_as_if_at(this: Self, place: usize) {
        #[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
        super::postponed::release(Deep::into_box(this), place);
        #[cfg(all(feature = "segments", not(target_family = "wasm")))]
        let _ = (this, place);
    }

    /// Gives the plain box back.
    pub fn into_box(mut this: Self) -> Box<T> {
        this.value.take().unwrap_or_else(|| crate::checks::types::never())
    }
}

impl<T: ?Sized> Drop for Deep<T> {
    #[cfg(all(feature = "segments", not(target_family = "wasm")))]
    fn drop(&mut self) {
        room::guard_drop(|| self.value = None);
    }

    // On wasm the check must lie in a frame that stays while the value drops.
    #[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
    #[inline(always)]
    fn drop(&mut self) {
        if room::can_drop() {
            return;
        }
        if let Some(value) = self.value.take() {
            super::postponed::release(value, core::ptr::from_ref(self).addr());
        }
    }
}

impl<T: ?Sized> Deref for Deep<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        self.value.as_deref().unwrap_or_else(|| crate::checks::types::never())
    }
}

impl<T: ?Sized> DerefMut for Deep<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_deref_mut().unwrap_or_else(|| crate::checks::types::never())
    }
}

macro_rules! views {
    ($($name:ident $method:ident $($mutable:ident)?;)*) => {$(
        impl<T: ?Sized> $name<T> for Deep<T> {
            fn $method(&$($mutable)? self) -> &$($mutable)? T {
                self
            }
        }
    )*};
}
views!(AsRef as_ref; AsMut as_mut mut; Borrow borrow; BorrowMut borrow_mut mut;);

impl<T: ?Sized> Clone for Deep<T>
where
    Box<T>: Clone,
{
    fn clone(&self) -> Self {
        guard(|| {
            Deep::from_box(self.value.clone().unwrap_or_else(|| crate::checks::types::never()))
        })
    }
}

impl<T: fmt::Debug + ?Sized> fmt::Debug for Deep<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        guard(|| T::fmt(self, f))
    }
}

impl<T: fmt::Display + ?Sized> fmt::Display for Deep<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        guard(|| T::fmt(self, f))
    }
}

impl<T: PartialEq + ?Sized> PartialEq for Deep<T> {
    fn eq(&self, other: &Self) -> bool {
        guard(|| T::eq(self, other))
    }
}

impl<T: Eq + ?Sized> Eq for Deep<T> {}

impl<T: PartialOrd + ?Sized> PartialOrd for Deep<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        guard(|| T::partial_cmp(self, other))
    }
}

impl<T: Ord + ?Sized> Ord for Deep<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        guard(|| T::cmp(self, other))
    }
}

impl<T: Hash + ?Sized> Hash for Deep<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        guard(|| T::hash(self, state));
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize + ?Sized> serde::Serialize for Deep<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        guard(|| T::serialize(self, serializer))
    }
}

#[cfg(feature = "serde")]
impl<'de, T: ?Sized> serde::Deserialize<'de> for Deep<T>
where
    Box<T>: serde::Deserialize<'de>,
{
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        guard(|| Box::deserialize(deserializer).map(Deep::from_box))
    }
}
