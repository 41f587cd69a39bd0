//! Takes a deep value apart, piece by piece.
//!
//! Rust drops the fields of a value after its `Drop::drop` has returned, so that must leave them
//! valid and shallow. The first of these ways that fits is taken:
//!
//! 1. A type that has a *blank*, a variant whose fields can be made from nothing, becomes that.
//! 2. Any other value changes places with the last one of its own type below it.
//! 3. In the value that is left, each container is emptied, and each `Rc` or `Arc` is replaced with
//!    a clone of one further down (`handles`).
//!
//! All that was taken out then drops in the plain order.
//!
//! # Soundness
//! - Only the dying value is ever written to, and what it owns through no `Rc` or `Arc`. Nothing else
//!   can reach those places. What an `Rc` or `Arc` holds is only taken out by `into_inner`, when
//!   plain Rust would drop it.
//! - No code of the user's runs while a place is empty.
//! - Ways 2 and 3 compare types without their lifetimes, so a place may end up with a value whose
//!   lifetimes have changed places. Such a place is never read again except to drop the value, and
//!   a destructor cannot depend on lifetimes. The value's own lifetimes are parameters of the dying
//!   type, since no trait object or future is looked into, so they last until it has dropped.

#![allow(unsafe_code)]

use super::search::{Goal, Look, Search, find};
use super::shapes::{Dropping, Fits, Leaf, Node, Unknown};
use crate::checks::types::{Type, never};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use core::any::TypeId;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};

/// A type that is marked with `drop`. `A` has the shapes of its type arguments.
///
/// # Safety
/// `fields` must give each field of the value to the visitor once, and do nothing else but drop the
/// results together. `look` must show the same fields with the same shapes. The type's destructor
/// must have no work of its own.
pub unsafe trait DropFields<A = Unknown>: Look<A> + Sized {
    fn blank() -> Option<Self>;
    fn fields<'a>(&mut self, visitor: &mut Visitor<'_, 'a>)
    where
        Self: 'a;
}

/// Keeps the word `unsafe` out of generated code.
#[doc(hidden)]
#[macro_export]
macro_rules! __drop_fields {
    ([$($generics:tt)*] [$arguments:ty] $($rest:tt)*) => {
        unsafe impl $($generics)* $crate::rt::deep::DropFields<$arguments> for $($rest)*
    };
}

/// A shape that finds the marked values in a `T`.
///
/// # Safety
/// `search` and `split` must run no code of the user's. If `search` finds a marked value through no
/// `Rc` or `Arc`, `split` must put it on the pile.
pub unsafe trait Disposal<T>: 'static {
    fn search<'a>(value: &'a T, search: &mut Search<'a, '_>);
    fn split<'a>(value: T, pile: &mut Pile<'a>)
    where
        T: 'a;
    /// Leaves `value` shallow, and puts what it has taken out on the pile.
    fn hollow<'a>(value: &mut T, pile: &mut Pile<'a>)
    where
        T: 'a;
}

impl<T, S: Disposal<T>> Fits<Dropping, T> for S {}

impl<'a> Search<'a, '_> {
    pub fn field<S: Disposal<T>, T>(&mut self, _shape: Type<S>, field: &'a T) {
        S::search(field, self);
    }
}

pub struct Visitor<'v, 'a>(Task<'v, 'a>);

enum Task<'v, 'a> {
    /// Hands each field over, to be dropped natively.
    #[cfg_attr(not(all(feature = "segments", not(target_family = "wasm"))), allow(dead_code))]
    Take,
    Split(&'v mut Pile<'a>),
    Hollow(&'v mut Pile<'a>),
}

impl<'a> Visitor<'_, 'a> {
    #[inline]
    pub fn field<S: Disposal<T>, T: 'a>(&mut self, _shape: Type<S>, field: &mut T) -> Option<T> {
        // SAFETY: only `take_apart` asks for these two tasks. It visits each field once, and forgets
        // the value.
        let take = |field: &mut T| unsafe { core::ptr::read(field) };
        match &mut self.0 {
            Task::Take => return Some(take(field)),
            Task::Split(pile) => S::split(take(field), pile),
            Task::Hollow(pile) => S::hollow(field, pile),
        }
        None
    }
}

/// Gives the fields of `value` away, without its own destructor.
#[inline]
fn take_apart<'a, N: DropFields<A> + 'a, A>(value: N, task: Task<'_, 'a>) {
    ManuallyDrop::new(value).fields(&mut Visitor(task));
}

pub(super) trait Piece<'a> {
    /// The type of a marked value.
    fn kind(&self) -> Option<TypeId> {
        None
    }
    /// Whether it owns a marked value of that type, through no `Rc` or `Arc`.
    fn owns(&self, _kind: TypeId) -> bool {
        false
    }
    /// Drops the piece, or puts its parts on the pile.
    fn step(self: Box<Self>, _pile: &mut Pile<'a>) {}
}

struct Plain<T>(#[allow(dead_code, reason = "it is only dropped")] T);

impl<T> Piece<'_> for Plain<T> {}

#[repr(transparent)]
struct Marked<N, A>(N, PhantomData<A>);

impl<'a, N: DropFields<A> + 'a, A> Piece<'a> for Marked<N, A> {
    fn kind(&self) -> Option<TypeId> {
        Some(typeid::of::<N>())
    }

    fn owns(&self, kind: TypeId) -> bool {
        find(Goal::Value(kind), |search| self.0.look(search))
    }

    fn step(self: Box<Self>, pile: &mut Pile<'a>) {
        take_apart(self.0, Task::Split(pile));
    }
}

/// The pieces that are still to drop. The next is the last.
#[derive(Default)]
pub struct Pile<'a> {
    pieces: Vec<Box<dyn Piece<'a> + 'a>>,
    /// The address of the dying value.
    pub(super) root: usize,
    /// How many owners of each shared allocation the dying value has been seen to have.
    pub(super) owners: BTreeMap<usize, usize>,
    /// The allocations that have no handle of their own type below them. Each round hands this on.
    pub(super) lowest: BTreeSet<usize>,
    pub(super) has_replaced_a_handle: bool,
}

impl<'a> Pile<'a> {
    pub(super) fn push(&mut self, piece: impl Piece<'a> + 'a) {
        self.pieces.push(Box::new(piece));
    }

    pub(super) fn discard<T: 'a>(&mut self, value: T) {
        if mem::needs_drop::<T>() {
            self.push(Plain(value));
        }
    }

    fn drain(&mut self) {
        while let Some(piece) = self.pieces.pop() {
            let earlier = self.pieces.len();
            piece.step(self);
            self.pieces[earlier..].reverse();
        }
    }

    /// Puts the last value below `slot` that has its type, and owns no other, in `slot`. All else
    /// goes on the pile, first to last.
    fn replace_by_lowest<N: DropFields<A> + 'a, A: 'static>(&mut self, slot: &mut N) {
        let kind = typeid::of::<N>();
        if !find(Goal::Value(kind), |search| slot.look(search)) {
            return;
        }
        let (must_be_filled, mut after) = (Abort, Vec::new());
        // SAFETY: the slot is written below. Until then no code of the user's runs, and a panic of
        // ours ends the process.
        self.push(Marked::<N, A>(unsafe { core::ptr::read(slot) }, PhantomData));
        // A value that owns one of its type gives that up when it is split, so there is a lowest.
        let lowest = loop {
            let piece = self.pieces.pop().unwrap_or_else(|| never());
            match piece.kind() {
                None => after.push(piece),
                Some(own) if own == kind && !piece.owns(kind) => break piece,
                Some(_) => piece.step(self),
            }
        };
        // SAFETY: only a `Marked` has a kind, and it has the layout of its value. That is an `N`
        // but for lifetimes, for which see the top of this file.
        unsafe { core::ptr::write(slot, *Box::from_raw(Box::into_raw(lowest).cast::<N>())) };
        mem::forget(must_be_filled);
        self.pieces.extend(after.into_iter().rev());
    }
}

/// Ends the process if it drops.
struct Abort;

impl Drop for Abort {
    fn drop(&mut self) {
        extern "C" fn cannot_unwind() -> ! {
            never()
        }
        cannot_unwind()
    }
}

impl Drop for Pile<'_> {
    /// The rest still drops if a destructor has panicked.
    fn drop(&mut self) {
        self.drain();
    }
}

/// Leaves the fields of `value` shallow.
pub(super) fn shorten<N: DropFields>(value: &mut N) {
    let mut lowest = BTreeSet::new();
    for is_first in core::iter::once(true).chain(core::iter::repeat(false)) {
        let mut pile = Pile::default();
        (pile.root, pile.lowest) = (core::ptr::from_mut(value).addr(), lowest);
        <Node>::hollow(value, &mut pile);
        pile.pieces.reverse();
        pile.drain();
        lowest = mem::take(&mut pile.lowest);
        // What has dropped may have shared something with the handles that are left.
        if !(pile.has_replaced_a_handle || (is_first && !pile.owners.is_empty())) {
            return;
        }
    }
}

/// Makes `value` a blank, if it has one, and gives `run` the native drop of its old fields.
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
#[inline]
pub(super) fn drop_behind_a_blank<N: DropFields>(value: &mut N) -> bool {
    let Some(blank) = N::blank() else { return false };
    let old = mem::replace(value, blank);
    crate::segments::drop_slowly(|| take_apart(old, Task::Take));
    true
}

// SAFETY: `split` puts the very value on the pile that `search` shows.
unsafe impl<N: DropFields<A>, A: 'static> Disposal<N> for Node<A> {
    fn search<'a>(value: &'a N, search: &mut Search<'a, '_>) {
        search.marked(value);
    }

    fn split<'a>(value: N, pile: &mut Pile<'a>)
    where
        N: 'a,
    {
        pile.push(Marked::<N, A>(value, PhantomData));
    }

    fn hollow<'a>(value: &mut N, pile: &mut Pile<'a>)
    where
        N: 'a,
    {
        if let Some(blank) = N::blank() {
            return Self::split(mem::replace(value, blank), pile);
        }
        pile.replace_by_lowest(value);
        value.fields(&mut Visitor(Task::Hollow(pile)));
    }
}

// SAFETY: `search` finds nothing, and `split` only moves the value.
unsafe impl<T, const EXPECTED: bool> Disposal<T> for Leaf<EXPECTED> {
    fn search<'a>(_: &'a T, _: &mut Search<'a, '_>) {}

    fn split<'a>(value: T, pile: &mut Pile<'a>)
    where
        T: 'a,
    {
        pile.discard(value);
    }

    fn hollow<'a>(_: &mut T, _: &mut Pile<'a>)
    where
        T: 'a,
    {
    }
}

/// Moves the fields of a marked struct into the struct `Self`, which has the same ones.
#[doc(hidden)]
#[macro_export]
macro_rules! __move_fields {
    ($value:expr, $ty:ty, $($member:tt)*) => {{
        let value = ::core::mem::ManuallyDrop::<$ty>::new($value);
        // SAFETY: the compiler names each field once, of a type whose destructor has no work of its own.
        unsafe { Self { $($member: ::core::ptr::read(&raw const value.$member)),* } }
    }};
}
