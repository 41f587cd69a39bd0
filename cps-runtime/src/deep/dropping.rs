//! Takes a deep value apart, piece by piece.
//!
//! Rust drops the fields of a value after its `Drop::drop` has returned, so that must leave them
//! valid and shallow. A container is emptied. A `Box` cannot be, and there may be no way to make a
//! value for it. It is given one of its own lowest descendants.

#![allow(unsafe_code)]

use super::shapes::{Dropping, Fits, Leaf, Node};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::any::TypeId;
use core::mem::{self, ManuallyDrop};

/// A type that is marked with `drop`.
///
/// # Safety
/// `fields` must give each field of the value to the visitor once, always with the same shape, and
/// do nothing else. The type's destructor must have no other work than `shorten`.
pub unsafe trait DropFields: Sized {
    fn fields(&mut self, visitor: &mut Visitor<'_>);
}

/// Keeps the word `unsafe` out of generated code.
#[doc(hidden)]
#[macro_export]
macro_rules! __drop_fields {
    ([$($generics:tt)*] $($rest:tt)*) => {
        unsafe impl $($generics)* $crate::rt::deep::DropFields for $($rest)*
    };
}

/// A shape that finds the marked values in a `T`. None of the three runs the user's code, and
/// `split` gives up each value that `search` finds.
pub trait Disposal<T> {
    fn search(value: &mut T, search: &mut Search);
    fn split(value: T, heap: &mut Heap);
    /// Leaves `value` shallow, as far as nothing else shares it.
    fn hollow(value: &mut T, heap: &mut Heap);
}

impl<T, S: Disposal<T>> Fits<Dropping, T> for S {}

pub struct Visitor<'a>(Task<'a>);

enum Task<'a> {
    Search(&'a mut Search),
    Split(&'a mut Heap),
    Hollow(&'a mut Heap),
}

impl Visitor<'_> {
    pub fn field<S: Disposal<T>, T>(&mut self, _shape: S, field: &mut T) {
        match &mut self.0 {
            Task::Search(search) => S::search(field, search),
            // SAFETY: only `Piece::step` asks for this. It visits each field once, and forgets the
            // value.
            Task::Split(heap) => S::split(unsafe { core::ptr::read(field) }, heap),
            Task::Hollow(heap) => S::hollow(field, heap),
        }
    }
}

trait Piece {
    /// The type of a marked value.
    fn kind(&self) -> Option<TypeId> {
        None
    }
    fn search(&mut self, _search: &mut Search) {}
    /// Splits a marked value, and drops any other.
    fn step(self: Box<Self>, _heap: &mut Heap) {}
}

struct Plain<T>(#[allow(dead_code, reason = "it is only dropped")] T);

impl<T> Piece for Plain<T> {}

impl<N: DropFields> Piece for N {
    fn kind(&self) -> Option<TypeId> {
        Some(typeid::of::<N>())
    }

    fn search(&mut self, search: &mut Search) {
        self.fields(&mut Visitor(Task::Search(search)));
    }

    fn step(self: Box<Self>, heap: &mut Heap) {
        ManuallyDrop::new(*self).fields(&mut Visitor(Task::Split(heap)));
    }
}

/// How often each shared allocation has been met.
#[derive(Default)]
pub(super) struct Owners(BTreeMap<usize, usize>);

impl Owners {
    /// Counts one more owner, and gives the count if that is all of them.
    pub(super) fn complete(&mut self, address: usize, strong_count: usize) -> Option<usize> {
        if strong_count == 1 {
            return Some(1);
        }
        let met = self.0.entry(address).or_default();
        *met += 1;
        (*met == strong_count).then_some(*met)
    }
}

/// The marked values that have been found and not yet looked into, with their levels.
#[derive(Default)]
pub struct Search {
    found: Vec<(*mut dyn Piece, usize)>,
    level: usize,
    pub(super) owners: Owners,
}

/// Whether `root` owns a marked value whose type and level pass `test`.
fn owns(root: &mut dyn Piece, test: impl Fn(Option<TypeId>, usize) -> bool) -> bool {
    let mut search = Search::default();
    root.search(&mut search);
    while let Some((piece, level)) = search.found.pop() {
        // SAFETY: it is a part of `root` that nothing else reaches, and the search moves none.
        let piece = unsafe { &mut *piece };
        if test(piece.kind(), level) {
            return true;
        }
        search.level = level;
        piece.search(&mut search);
    }
    false
}

/// The pieces that are still to drop. The next is the last.
#[derive(Default)]
pub struct Heap {
    pieces: Vec<Box<dyn Piece>>,
    pub(super) owners: Owners,
    pub(super) has_changed: bool,
}

impl Heap {
    fn push<'a>(&mut self, piece: Box<dyn Piece + 'a>) {
        // SAFETY: each piece is a part of the value that `shorten` was given, and is gone before
        // that returns.
        self.pieces.push(unsafe { mem::transmute::<Box<dyn Piece + 'a>, Box<dyn Piece>>(piece) });
    }

    pub(super) fn discard<T>(&mut self, value: T) {
        if mem::needs_drop::<T>() {
            self.push(Box::new(Plain(value)));
        }
    }

    fn step(&mut self, piece: Box<dyn Piece>) {
        let earlier = self.pieces.len();
        piece.step(self);
        self.pieces[earlier..].reverse();
    }

    fn drain(&mut self) {
        while let Some(piece) = self.pieces.pop() {
            self.step(piece);
        }
    }

    /// Puts a value that owns no other of its type in `slot`, and all else on the heap.
    fn replace_by_lowest<N: DropFields>(&mut self, slot: &mut N) {
        let is_wanted = |kind, _| kind == Some(typeid::of::<N>());
        if !owns(slot, is_wanted) {
            return;
        }
        let mut open = Heap::default();
        // SAFETY: the slot is written below. Until then no code of the user's runs, and nothing
        // panics.
        open.push(Box::new(unsafe { core::ptr::read(slot) }));
        // A value that owns one of its type gives that up when it is split, so there is a lowest.
        let lowest = loop {
            let Some(mut piece) = open.pieces.pop() else { abort() };
            match piece.kind() {
                None => self.pieces.push(piece),
                kind if is_wanted(kind, 0) && !owns(&mut *piece, is_wanted) => break piece,
                Some(_) => open.step(piece),
            }
        };
        // SAFETY: it is an `N`, but for lifetimes, which all last until the slot is dropped.
        unsafe { core::ptr::write(slot, *Box::from_raw(Box::into_raw(lowest).cast::<N>())) };
        self.pieces.extend(open.pieces.drain(..).rev());
        self.has_changed = true;
    }
}

/// A panic cannot leave this function.
extern "C" fn abort() -> ! {
    crate::checks::types::never()
}

impl Drop for Heap {
    /// The rest still drops if a destructor has panicked.
    fn drop(&mut self) {
        self.drain();
    }
}

/// Leaves the fields of `value` shallow.
pub(super) fn shorten<N: DropFields>(value: &mut N) {
    // What one round drops may have shared a node with what it left.
    loop {
        let mut heap = Heap::default();
        value.fields(&mut Visitor(Task::Hollow(&mut heap)));
        heap.pieces.reverse();
        heap.drain();
        if !heap.has_changed {
            return;
        }
    }
}

/// Whether `value` has at most `levels` levels of marked values below it.
pub(super) fn is_shallow<N: DropFields>(value: &mut N, levels: usize) -> bool {
    !owns(value, |_, level| level > levels)
}

impl<N: DropFields> Disposal<N> for Node {
    fn search(value: &mut N, search: &mut Search) {
        // SAFETY: only the lifetime changes, and `owns` ends the search while the value is
        // borrowed.
        let found = unsafe { mem::transmute::<*mut (dyn Piece + '_), *mut dyn Piece>(value) };
        search.found.push((found, search.level + 1));
    }

    fn split(value: N, heap: &mut Heap) {
        heap.push(Box::new(value));
    }

    fn hollow(value: &mut N, heap: &mut Heap) {
        heap.replace_by_lowest(value);
        value.fields(&mut Visitor(Task::Hollow(heap)));
    }
}

impl<T, const EXPECTED: bool> Disposal<T> for Leaf<EXPECTED> {
    fn search(_: &mut T, _: &mut Search) {}
    fn split(value: T, heap: &mut Heap) {
        heap.discard(value);
    }
    fn hollow(_: &mut T, _: &mut Heap) {}
}

/// What an `Rc` points to, once all of its owners have been met.
pub(super) fn inside_rc<'a, T>(
    rc: &'a mut alloc::rc::Rc<T>,
    owners: &mut Owners,
) -> Option<&'a mut T> {
    let inner = alloc::rc::Rc::as_ptr(rc).cast_mut();
    owners.complete(inner.addr(), alloc::rc::Rc::strong_count(rc))?;
    // SAFETY: every owner is a part of the value that drops, and a `Weak` is only upgraded by the
    // user's code, which does not run meanwhile.
    Some(unsafe { &mut *inner })
}

/// The same for an `Arc`, where another thread could upgrade a `Weak`.
#[cfg(target_has_atomic = "ptr")]
pub(super) fn inside_arc<'a, T>(
    arc: &'a mut alloc::sync::Arc<T>,
    owners: &mut Owners,
) -> Option<&'a mut T> {
    use alloc::sync::Arc;
    let inner = Arc::as_ptr(arc);
    let others = owners.complete(inner.addr(), Arc::strong_count(arc))? - 1;
    if others == 0 && Arc::get_mut(arc).is_none() {
        // SAFETY: the place is written at once. The value moves out of reach of any `Weak`.
        unsafe {
            core::ptr::write(
                arc,
                Arc::try_unwrap(core::ptr::read(arc)).map_or_else(|arc| arc, Arc::new),
            )
        };
    }
    // SAFETY: the other owners are parts of the value that drops. Their counts are set aside only
    // for `get_mut` to prove that there is no further one.
    unsafe {
        (0..others).for_each(|_| Arc::decrement_strong_count(inner));
        let is_ours = Arc::get_mut(arc).is_some();
        (0..others).for_each(|_| Arc::increment_strong_count(inner));
        is_ours.then(|| &mut *Arc::as_ptr(arc).cast_mut())
    }
}
