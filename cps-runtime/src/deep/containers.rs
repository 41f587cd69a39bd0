//! Reads two values side by side, through the standard containers, in the order of the standard
//! traits. An operation on one value is given it twice.

use super::agenda::Agenda;
use super::pointer::Deep;
use super::shapes::{Fits, In, Leaf, Node, Unknown, each_tuple};
use crate::checks::types::Type;
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};

#[derive(Clone, Copy, PartialEq)]
pub enum Brackets {
    Round,
    Square,
    Curly,
}

/// What lies between the leaves.
#[derive(Clone, Copy)]
pub enum Mark {
    /// The start of a group, with the name of its type or variant.
    Open(Brackets, &'static str),
    /// The start of an item, with its label.
    Item(&'static str),
    Colon,
    Close,
    /// The lengths of two sequences, before their items.
    Lengths(usize, usize),
    /// The same, after the items that both have.
    Rests(usize, usize),
}

/// `==`, an ordering, hashing or printing.
pub trait Reading: Reads<Option<()>> + Reads<Result<(), ()>> {
    /// Whether it is printing, which shows names in place of discriminants.
    const IS_TEXT: bool = false;
    /// Whether it is `==`, which may skip what is known to be equal.
    const IS_EQUALITY: bool = false;
    fn mark(&mut self, mark: Mark);
    fn is_over(&self) -> bool;
}

pub trait Reads<T: ?Sized> {
    fn leaf(&mut self, own: &T, other: &T);
}

/// A shape that adds the steps for a `T`.
pub trait Route<O, T: ?Sized> {
    fn plan<'a>(own: &'a T, other: &'a T, agenda: &mut Agenda<'a, O>);
}

/// A marked type. `A` has the shapes of its type arguments.
pub trait ReadFields<O, A = Unknown> {
    /// Whether a value is known to equal itself.
    const IS_EQ: bool;
    fn plan<'a>(&'a self, other: &'a Self, agenda: &mut Agenda<'a, O>);
}

impl<O: Reading, T: ?Sized, S: Route<O, T>> Fits<O, T> for S {}

impl<'a, O: Reading> Agenda<'a, O> {
    pub fn mark(&mut self, mark: Mark) {
        self.then(move |agenda| agenda.operation.mark(mark));
    }

    pub fn item<S: Route<O, T>, T: ?Sized>(
        &mut self,
        label: &'static str,
        _shape: Type<S>,
        own: &'a T,
        other: &'a T,
    ) {
        self.item_as::<S, T>(label, own, other);
    }

    fn item_as<S: Route<O, T>, T: ?Sized>(
        &mut self,
        label: &'static str,
        own: &'a T,
        other: &'a T,
    ) {
        if O::IS_TEXT {
            self.mark(Mark::Item(label));
        }
        S::plan(own, other, self);
    }

    pub fn leaf<T: ?Sized>(&mut self, own: &'a T, other: &'a T)
    where
        O: Reads<T>,
    {
        self.then(move |agenda| agenda.operation.leaf(own, other));
    }

    fn group(&mut self, brackets: Brackets, name: &'static str, items: impl FnOnce(&mut Self)) {
        if O::IS_TEXT {
            self.mark(Mark::Open(brackets, name));
        }
        items(self);
        if O::IS_TEXT {
            self.mark(Mark::Close);
        }
    }

    fn sequence<I: ExactSizeIterator>(
        &mut self,
        brackets: Brackets,
        [own, other]: [I; 2],
        mut item: impl FnMut(&mut Self, I::Item, I::Item),
    ) {
        let lengths = (own.len(), other.len());
        self.mark(Mark::Lengths(lengths.0, lengths.1));
        self.group(brackets, "", |agenda| {
            own.zip(other).for_each(|(own, other)| item(agenda, own, other))
        });
        self.mark(Mark::Rests(lengths.0, lengths.1));
    }

    pub(super) fn map<S: Route<O, T>, K: 'a, T: 'a>(
        &mut self,
        maps: [impl ExactSizeIterator<Item = (&'a K, &'a T)>; 2],
    ) where
        O: Reads<K>,
    {
        self.sequence(Brackets::Curly, maps, |agenda, own, other| {
            agenda.item_as::<Leaf, K>("", own.0, other.0);
            agenda.mark(Mark::Colon);
            S::plan(own.1, other.1, agenda);
        });
    }
}

impl<O: Reading + Reads<T>, T: ?Sized, const EXPECTED: bool> Route<O, T> for Leaf<EXPECTED> {
    fn plan<'a>(own: &'a T, other: &'a T, agenda: &mut Agenda<'a, O>) {
        agenda.leaf(own, other);
    }
}

impl<O: Reading, T: ReadFields<O, A> + ?Sized, A> Route<O, T> for Node<A> {
    fn plan<'a>(own: &'a T, other: &'a T, agenda: &mut Agenda<'a, O>) {
        // As `Rc` does, or a graph that shares its nodes would take exponential time.
        if !(O::IS_EQUALITY && T::IS_EQ && core::ptr::addr_eq(own, other)) {
            agenda.then(move |agenda| own.plan(other, agenda));
        }
    }
}

macro_rules! pointers {
    ($($(#[$condition:meta])? $pointer:ty;)*) => {$(
        $(#[$condition])?
        impl<O: Reading, T: ?Sized, S: Route<O, T>> Route<O, $pointer> for In<S> {
            fn plan<'a>(own: &'a $pointer, other: &'a $pointer, agenda: &mut Agenda<'a, O>) {
                S::plan(own, other, agenda);
            }
        }
    )*};
}
pointers! { &T; Box<T>; Deep<T>; Rc<T>; #[cfg(target_has_atomic = "ptr")] alloc::sync::Arc<T>; }

macro_rules! sequences {
    ($($sequence:ty $(, $length:ident)?;)*) => {$(
        impl<O: Reading, T, S: Route<O, T> $(, const $length: usize)?> Route<O,
            $sequence> for In<S> {
            fn plan<'a>(own: &'a $sequence, other: &'a $sequence, agenda: &mut Agenda<'a, O>) {
                agenda.sequence(
                    Brackets::Square,
                    [own.iter(), other.iter()],
                    |agenda, own, other| agenda.item_as::<S, T>("", own, other)
                );
            }
        }
    )*};
}
sequences! { [T]; [T; N], N; Vec<T>; VecDeque<T>; LinkedList<T>; }

impl<O: Reading + Reads<K>, K, T, S: Route<O, T>> Route<O, BTreeMap<K, T>> for In<S> {
    fn plan<'a>(own: &'a BTreeMap<K, T>, other: &'a BTreeMap<K, T>, agenda: &mut Agenda<'a, O>) {
        agenda.map::<S, K, T>([own.iter(), other.iter()]);
    }
}

impl<O: Reading, T, S: Route<O, T>> Route<O, Option<T>> for In<S> {
    fn plan<'a>(own: &'a Option<T>, other: &'a Option<T>, agenda: &mut Agenda<'a, O>) {
        let variant = |option: &Option<T>| if option.is_some() { &Some(()) } else { &None };
        if !O::IS_TEXT || own.is_none() {
            agenda.leaf::<Option<()>>(variant(own), variant(other));
        }
        if let (Some(own), Some(other)) = (own, other) {
            agenda.group(Brackets::Round, "Some", |agenda| agenda.item_as::<S, T>("", own, other));
        }
    }
}

impl<O: Reading + Reads<RefCell<T>>, T: ?Sized, S: Route<O, T>> Route<O, RefCell<T>> for In<S> {
    fn plan<'a>(own: &'a RefCell<T>, other: &'a RefCell<T>, agenda: &mut Agenda<'a, O>) {
        agenda.then(move |agenda| {
            // A cell that is in use says so itself, or panics.
            let (Ok(first), Ok(second)) = (own.try_borrow(), other.try_borrow()) else {
                return agenda.leaf(own, other);
            };
            let (own, other) = (agenda.hold(first), agenda.hold(second));
            agenda.group(Brackets::Curly, "RefCell", |agenda| {
                agenda.item_as::<S, T>("value", own, other)
            });
        });
    }
}

impl<O: Reading, T, E, S: Route<O, T>, F: Route<O, E>> Route<O, Result<T, E>> for In<(S, F)> {
    fn plan<'a>(own: &'a Result<T, E>, other: &'a Result<T, E>, agenda: &mut Agenda<'a, O>) {
        let variant = |result: &Result<T, E>| if result.is_ok() { &Ok(()) } else { &Err(()) };
        if !O::IS_TEXT {
            agenda.leaf::<Result<(), ()>>(variant(own), variant(other));
        }
        match (own, other) {
            (Ok(own), Ok(other)) => {
                agenda
                    .group(Brackets::Round, "Ok", |agenda| agenda.item_as::<S, T>("", own, other));
            }
            (Err(own), Err(other)) => {
                agenda
                    .group(Brackets::Round, "Err", |agenda| agenda.item_as::<F, E>("", own, other));
            }
            _ => {}
        }
    }
}

macro_rules! set_once {
    ($($(#[$condition:meta])? $cell:ty, $name:literal;)*) => {$(
        $(#[$condition])?
        impl<O: Reading + Reads<$cell>, T, S: Route<O, T>> Route<O, $cell> for In<S> {
            fn plan<'a>(own: &'a $cell, other: &'a $cell, agenda: &mut Agenda<'a, O>) {
                agenda.then(move |agenda| match own.get().zip(other.get()) {
                    Some((own, other)) => agenda.group(
                        Brackets::Round, $name, |agenda| agenda.item_as::<S, T>("", own, other)
                    ),
                    None => agenda.operation.leaf(own, other),
                });
            }
        }
    )*};
}
set_once! { OnceCell<T>, "OnceCell"; #[cfg(feature = "std")] std::sync::OnceLock<T>, "OnceLock"; }

impl<O: Reading + Reads<Cell<T>>, T: Copy, S: Route<O, T>> Route<O, Cell<T>> for In<S> {
    fn plan<'a>(own: &'a Cell<T>, other: &'a Cell<T>, agenda: &mut Agenda<'a, O>) {
        agenda.then(move |agenda| {
            let (own, other) = (agenda.keep(own.get()), agenda.keep(other.get()));
            agenda.group(Brackets::Curly, "Cell", |agenda| {
                agenda.item_as::<S, T>("value", own, other)
            });
        });
    }
}

macro_rules! tuple {
    ($($ty:ident $shape:ident $index:tt)*) => {
        impl<O: Reading, $($ty, $shape: Route<O, $ty>),*> Route<O, ($($ty,)*)> for ($($shape,)*) {
            fn plan<'a>(own: &'a ($($ty,)*), other: &'a ($($ty,)*), agenda: &mut Agenda<'a, O>) {
                agenda.group(
                    Brackets::Round,
                    "",
                    |agenda| { $(agenda.item_as::<$shape, $ty>("", &own.$index, &other.$index);)* }
                );
            }
        }
    };
}
each_tuple!(tuple);
