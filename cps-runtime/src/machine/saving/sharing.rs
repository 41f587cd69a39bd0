//! Whether a saved value may hold an `Rc` or an `Arc`, which serde brings back as a copy.
//!
//! A type's fields cannot be seen, but `Send` looks through them. Among the types that serde reads,
//! hardly any lacks it but one with an `Rc`. Nothing shows an `Arc` in the same way.

use crate::checks::types::{Ask, AskLast, AskNext, No, Yes, question};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::rc::{self, Rc};
use alloc::vec::Vec;

/// A counted pointer, or a standard container of them.
pub trait Shared {}
impl<T: ?Sized> Shared for Rc<T> {}
impl<T: ?Sized> Shared for rc::Weak<T> {}
#[cfg(target_has_atomic = "ptr")]
impl<T: ?Sized> Shared for alloc::sync::Arc<T> {}
#[cfg(target_has_atomic = "ptr")]
impl<T: ?Sized> Shared for alloc::sync::Weak<T> {}
impl<T: Shared> Shared for Option<T> {}
impl<T: Shared + ?Sized> Shared for Box<T> {}
impl<T: Shared> Shared for [T] {}
impl<T: Shared, const N: usize> Shared for [T; N] {}
impl<T: Shared> Shared for Vec<T> {}
impl<T: Shared> Shared for VecDeque<T> {}
impl<K, T: Shared> Shared for BTreeMap<K, T> {}
#[cfg(feature = "std")]
impl<K, T: Shared, H> Shared for std::collections::HashMap<K, T, H> {}

question!([T: Shared] Ask<T>, is_unshared -> No);
question!([T: Send] AskNext<T>, is_unshared -> Yes);
question!([T] AskLast<T>, is_unshared -> No);

// A type parameter is only `Send` if its bounds say so.
question!([T: Shared] Ask<T>, seems_unshared -> No);
question!([T] AskLast<T>, seems_unshared -> Yes);
