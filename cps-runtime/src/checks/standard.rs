//! Which types are the standard library's, so that it is known what their methods do.

use crate::checks::ownership::SelfContained;
use crate::checks::types::{Ask, AskLast, AskNext, No, Type, Yes, question};
use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::collections::{
    BTreeMap, VecDeque, binary_heap, btree_map, btree_set, linked_list, vec_deque,
};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::cell::{Ref, RefMut};
use core::mem::ManuallyDrop;
use core::ops::{Deref, Range, RangeFrom, RangeInclusive};
use core::pin::Pin;
use core::{array, iter, option, result, slice, str};

macro_rules! implement {
    (
        $marker:ident: $([$($generics:tt)*] $ty:ty),* $(,)?
    ) => { $(impl<$($generics)*> $marker for $ty {})* };
}

/// A pointer whose `Deref` has no effect, and gives the same place each time.
pub trait Pointer: Deref {}

implement!(Pointer:
    [T: ?Sized] &T, [T: ?Sized] &mut T, [T: ?Sized] Box<T>, [T: ?Sized] Rc<T>, [T] Vec<T>,
    [] String, [T: ?Sized] Ref<'_, T>, [T: ?Sized] RefMut<'_, T>, [T: ?Sized] ManuallyDrop<T>,
    [P: Pointer] Pin<P>, [T: ?Sized + ToOwned] Cow<'_, T>
);
#[cfg(target_has_atomic = "ptr")]
implement!(Pointer: [T: ?Sized] alloc::sync::Arc<T>);
#[cfg(feature = "std")]
implement!(Pointer:
    [T: ?Sized] std::sync::MutexGuard<'_, T>, [T: ?Sized] std::sync::RwLockReadGuard<'_, T>,
    [T: ?Sized] std::sync::RwLockWriteGuard<'_, T>, [] std::path::PathBuf, [] std::ffi::OsString
);

impl<T: ?Sized + Pointer> Ask<T> {
    #[inline(always)]
    pub fn pointee(&self) -> Type<T::Target> {
        Type::new()
    }
}
question!([T: ?Sized] AskLast<T>, pointee -> T);

impl<T: ?Sized + Deref> Ask<T> {
    #[inline(always)]
    pub fn target(&self) -> Type<T::Target> {
        Type::new()
    }
}
question!([T: ?Sized] AskLast<T>, target -> T);

question!([T: ?Sized + Deref] Ask<T>, has_no_deref -> No);
question!([T: ?Sized] AskLast<T>, has_no_deref -> Yes);

question!([T: ?Sized + Pointer] Ask<T>, has_pure_deref -> Yes);
question!([T: ?Sized + Deref] AskNext<T>, has_pure_deref -> No);
question!([T: ?Sized] AskLast<T>, has_pure_deref -> Yes);

/// A collection whose `Index` runs none of the user's code.
pub trait Table {}

/// A key that the standard library hashes and compares by itself.
pub trait Key {}

implement!(Table:
    [T] [T], [T, const N: usize] [T; N], [] str, [T] VecDeque<T>, [K: Key, V] BTreeMap<K, V>
);
#[cfg(feature = "std")]
implement!(Table: [K: Key, V] std::collections::HashMap<K, V>);
implement!(Key: [K: SelfContained] K, [] &str);
question!([T: ?Sized + Table] Ask<T>, is_table -> Yes);
question!([T: ?Sized] AskLast<T>, is_table -> No);

/// An owner whose contents stay where they are when it moves.
pub trait OnHeap {}

implement!(OnHeap: [T: ?Sized] Box<T>, [T: ?Sized] Rc<T>, [T] Vec<T>, [T] VecDeque<T>, [] String);
question!([T: OnHeap] Ask<T>, is_on_heap -> Yes);
question!([T: ?Sized] AskLast<T>, is_on_heap -> No);

#[allow(drop_bounds)]
impl<T: ?Sized + Drop> AskNext<T> {
    #[inline(always)]
    pub fn has_no_own_drop(&self) -> Type<No> {
        Type::new()
    }
}
question!([T: SelfContained] Ask<T>, has_no_own_drop -> Yes);
question!([T: ?Sized] AskLast<T>, has_no_own_drop -> Yes);

/// An iterator whose `fold`, `nth` and other methods do what repeated calls of `next` would.
pub trait StandardIterator {}

macro_rules! iterators {
    (borrowing $($($module:ident)::+ [$($parameter:ident)*])*) => {
        $(impl<$($parameter),*> StandardIterator for $($module)::+<'_, $($parameter),*> {})*
    };
    (owning $($($module:ident)::+ [$($parameter:ident)*])*) => {
        $(impl<$($parameter),*> StandardIterator for $($module)::+<$($parameter),*> {})*
    };
    (adapting $($name:ident [$($parameter:ident)*])*) => {
        $(impl<I: Iterator + StandardIterator, $($parameter),*> StandardIterator for iter::$name<I,
            $($parameter),*> {})*
    };
}

iterators! { borrowing
    slice::Iter[T] slice::IterMut[T] slice::Windows[T] slice::Chunks[T] slice::ChunksMut[T]
    slice::ChunksExact[T] slice::ChunksExactMut[T] slice::RChunks[T] slice::ChunkBy[T P]
    vec::Drain[T] option::Iter[T] option::IterMut[T] result::Iter[T] result::IterMut[T] str::Chars[]
    str::CharIndices[] str::Bytes[] str::Lines[] str::SplitWhitespace[] str::SplitAsciiWhitespace[]
    vec_deque::Iter[T] vec_deque::IterMut[T] vec_deque::Drain[T] linked_list::Iter[T]
    linked_list::IterMut[T] binary_heap::Iter[T] btree_set::Iter[T] btree_set::Range[T]
    btree_map::Iter[K V] btree_map::IterMut[K V] btree_map::Keys[K V] btree_map::Values[K V]
    btree_map::ValuesMut[K V] btree_map::Range[K V]
}
iterators! { owning
    Range[T] RangeFrom[T] RangeInclusive[T] vec::IntoIter[T] option::IntoIter[T] result::IntoIter[T]
    iter::Once[T] iter::Empty[T] iter::Repeat[T] iter::RepeatN[T] iter::RepeatWith[F]
    iter::FromFn[F] iter::Successors[T F] vec_deque::IntoIter[T] linked_list::IntoIter[T]
    binary_heap::IntoIter[T] btree_set::IntoIter[T] btree_map::IntoIter[K V]
    btree_map::IntoKeys[K V] btree_map::IntoValues[K V]
}
iterators! { adapting
    Map[F] Filter[F] FilterMap[F] TakeWhile[F] SkipWhile[F] MapWhile[F] Inspect[F] Scan[S F]
    Enumerate[] Cloned[] Copied[] Skip[] Take[] StepBy[] Rev[] Peekable[] Fuse[] Cycle[]
}
implement!(StandardIterator:
    [T, const N: usize] array::IntoIter<T, N>, [] str::Split<'_, char>, [] str::Split<'_, &str>,
    [T, P: FnMut(&T) -> bool] slice::Split<'_, T, P>, [I: ?Sized + StandardIterator] &mut I,
    [A: StandardIterator, B: StandardIterator] iter::Zip<A, B>,
    [A: StandardIterator, B: StandardIterator] iter::Chain<A, B>,
    [I: StandardIterator, U: IntoIterator<IntoIter: StandardIterator>, F] iter::FlatMap<I, U, F>,
    [I: StandardIterator + Iterator<Item: IntoIterator<IntoIter: StandardIterator>>] iter::Flatten<I>
);

#[cfg(feature = "std")]
mod hashed {
    use super::StandardIterator;
    use std::collections::{hash_map, hash_set};

    iterators! { borrowing
        hash_map::Iter[K V] hash_map::IterMut[K V] hash_map::Keys[K V] hash_map::Values[K V]
        hash_map::ValuesMut[K V] hash_map::Drain[K V] hash_set::Iter[T] hash_set::Drain[T]
    }
    iterators!(
        owning hash_map::IntoIter[K V] hash_map::IntoKeys[K V] hash_map::IntoValues[K V]
        hash_set::IntoIter[T]
    );
}

question!([I: StandardIterator] Ask<I>, is_standard_iterator -> Yes);
question!([I: ?Sized] AskLast<I>, is_standard_iterator -> No);

/// The type at the end of the standard pointers that `$found` starts with, as far as real code
/// nests them.
#[doc(hidden)]
#[macro_export]
macro_rules! __behind {
    ($found:expr) => {
        $found.ask().pointee().ask().pointee().ask().pointee().ask().pointee().ask().pointee()
    };
}

/// Whether nothing has fixed the type that `$found` stands for. Asking fixes it, so only the first
/// to ask hears yes.
#[doc(hidden)]
#[macro_export]
macro_rules! __is_open {
    ($found:ident) => {
        $found.and($crate::rt::type_at(&|| ())).ask().is_same()
    };
}

/// Whether `$name`, as a pattern, binds a variable. A constant would fix the type of what it
/// matches.
#[doc(hidden)]
#[macro_export]
macro_rules! __is_variable {
    ($name:ident) => {{
        let _cps_found = $crate::rt::Type::new();
        if let ($name, true) = (_cps_found.any(), true) {}
        $crate::rt::is_open!(_cps_found)
    }};
}

/// `$route`, with a warning if that says no although `$receiver` leads to a `$target`. Its pointer
/// then has a method of the same name or is not known, and the call may be passed on to the
/// function natively.
#[doc(hidden)]
#[macro_export]
macro_rules! __unless_passed_on {
    ($route:expr, $target:ty, $receiver:expr, $warning:ident) => {{
        let (_cps_route, _cps_own) = ($route, $crate::rt::Type::<$target>::new());
        let _cps_first = $crate::rt::type_of!($receiver).ask().peeled().ask().target();
        let _cps_second = _cps_first.ask().target();
        let _cps_third = _cps_second.ask().target();
        let _cps_leads = (_cps_first.and(_cps_own).ask().is_same())
            .or(_cps_second.and(_cps_own).ask().is_same())
            .or(_cps_third.and(_cps_own).ask().is_same());
        _cps_route.or(_cps_leads.not()).$warning();
        _cps_route
    }};
}
