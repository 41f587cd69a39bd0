//! `Clone`, one leaf at a time. The steps make the parts, and a `Later` puts them together.

use super::agenda::Agenda;
use super::pointer::Deep;
use super::shapes::{Cloning, Fits, In, Leaf, Node, Unknown, each_tuple};
use crate::checks::types::{Type, never};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};

/// Gives a copy, once the steps that were added for it have been taken.
pub type Later<'a, T> = Box<dyn FnOnce() -> T + 'a>;

/// A shape that adds the steps which copy a `T`.
pub trait Copier<T> {
    fn plan<'a>(value: &'a T, agenda: &mut Agenda<'a, Cloning>) -> Later<'a, T>;
}

/// A marked type. `A` has the shapes of its type arguments.
pub trait CloneFields<A = Unknown>: Sized {
    fn plan<'a>(&'a self, agenda: &mut Agenda<'a, Cloning>) -> Later<'a, Self>;
}

impl<T, S: Copier<T>> Fits<Cloning, T> for S {}

pub fn later<'a, T>(assemble: impl FnOnce() -> T + 'a) -> Later<'a, T> {
    Box::new(assemble)
}

impl<'a> Agenda<'a, Cloning> {
    pub fn copy<S: Copier<T>, T>(&mut self, _shape: Type<S>, value: &'a T) -> Later<'a, T> {
        S::plan(value, self)
    }

    /// Plans a copy in a step of its own, and puts it together before the steps that follow.
    fn apart<T: 'a>(&mut self, plan: impl FnOnce(&mut Self) -> Later<'a, T> + 'a) -> Later<'a, T> {
        let made = Rc::new(Cell::new(None));
        let place = Rc::clone(&made);
        self.then(move |agenda| {
            let assemble = plan(agenda);
            agenda.then(move |_| place.set(Some(assemble())));
        });
        later(move || made.take().unwrap_or_else(|| never()))
    }

    fn entries<S: Copier<T>, K: Clone + 'a, T: 'a>(
        &mut self,
        entries: impl Iterator<Item = (&'a K, &'a T)>,
    ) -> Vec<(Later<'a, K>, Later<'a, T>)> {
        entries.map(|(key, value)| (<Leaf>::plan(key, self), S::plan(value, self))).collect()
    }
}

impl<T: Clone, const EXPECTED: bool> Copier<T> for Leaf<EXPECTED> {
    fn plan<'a>(value: &'a T, agenda: &mut Agenda<'a, Cloning>) -> Later<'a, T> {
        agenda.apart(move |_| later(move || value.clone()))
    }
}

impl<T: CloneFields<A>, A> Copier<T> for Node<A> {
    fn plan<'a>(value: &'a T, agenda: &mut Agenda<'a, Cloning>) -> Later<'a, T> {
        agenda.apart(move |agenda| value.plan(agenda))
    }
}

macro_rules! copiers {
    (
        $($(#[$condition:meta])? [$($generics:tt)*] $container:ty,
            |$value:ident, $agenda:ident| $plan:expr;)*
    ) => {$(
        $(#[$condition])?
        impl<$($generics)*> Copier<$container> for In<S> {
            fn plan<'a>(
                $value: &'a $container, $agenda: &mut Agenda<'a, Cloning>
            ) -> Later<'a, $container> { $plan }
        }
    )*};
}

fn then<'a, Parts: 'a, T>(parts: Parts, assemble: impl FnOnce(Parts) -> T + 'a) -> Later<'a, T> {
    later(move || assemble(parts))
}

fn each<'a, S: Copier<T>, T: 'a>(
    items: impl Iterator<Item = &'a T>,
    agenda: &mut Agenda<'a, Cloning>,
) -> Later<'a, Vec<T>> {
    then(items.map(|item| S::plan(item, agenda)).collect::<Vec<_>>(), |items| {
        items.into_iter().map(|item| item()).collect()
    })
}

copiers! {
    [T, S: Copier<T>] Box<T>, |value, agenda| then(S::plan(value, agenda), |item| Box::new(item()));
    [T, S: Copier<T>] Deep<T>, |value, agenda| then(
        S::plan(value, agenda), |item| Deep::new(item())
    );
    [T, S: Copier<T>] Option<T>, |value, agenda|
        then(value.as_ref().map(|item| S::plan(item, agenda)), |item| item.map(|item| item()));
    [T, S: Copier<T>] RefCell<T>, |value, agenda| agenda.apart(move |agenda| {
        let value = agenda.hold(value.borrow());
        then(S::plan(value, agenda), |item| RefCell::new(item()))
    });
    [T: Copy, S] Cell<T>, |value, agenda| <Leaf>::plan(value, agenda);
    [T, S: Copier<T>] OnceCell<T>, |value, agenda| then(
        value.get().map(|item| S::plan(item, agenda)),
        |item| item.map_or_else(OnceCell::new, |item| item().into())
    );
    #[cfg(feature = "std")]
    [T, S: Copier<T>] std::sync::OnceLock<T>, |value, agenda| then(
        value.get().map(|item| S::plan(item, agenda)),
        |item| item.map_or_else(std::sync::OnceLock::new, |item| item().into())
    );
    [T, S: Copier<T>] Vec<T>, |value, agenda| each::<S, T>(value.iter(), agenda);

    [T, S: Copier<T>] VecDeque<T>, |value, agenda| then(
        each::<S, T>(value.iter(), agenda), |all| all().into()
    );
    [T, S: Copier<T>] LinkedList<T>, |value, agenda|
        then(each::<S, T>(value.iter(), agenda), |all| all().into_iter().collect());
    [T, S: Copier<T>, const N: usize] [T; N], |value, agenda|
        then(value.each_ref().map(|item| S::plan(item, agenda)), |all| all.map(|item| item()));
    [K: Clone + Ord, T, S: Copier<T>] BTreeMap<K, T>, |value, agenda|
        then(
            agenda.entries::<S, K, T>(value.iter()),
            |all| all.into_iter().map(|(key, item)| (key(), item())).collect()
        );
    #[cfg(feature = "std")]
    [K: Clone + Eq + core::hash::Hash, T, H: Clone + core::hash::BuildHasher, S: Copier<T>]
    std::collections::HashMap<K, T, H>,
        |value, agenda| then(agenda.entries::<S, K, T>(value.iter()), |all| {
        let mut map = std::collections::HashMap::with_capacity_and_hasher(
            value.capacity(), value.hasher().clone()
        );
        map.extend(all.into_iter().map(|(key, item)| (key(), item())));
        map
    });
    [T: ?Sized, S] Rc<T>, |value, agenda| <Leaf>::plan(value, agenda);
    #[cfg(target_has_atomic = "ptr")]
    [T: ?Sized, S] alloc::sync::Arc<T>, |value, agenda| <Leaf>::plan(value, agenda);
    ['r, T: ?Sized, S] &'r T, |value, agenda| <Leaf>::plan(value, agenda);
}

impl<T, E, S: Copier<T>, F: Copier<E>> Copier<Result<T, E>> for In<(S, F)> {
    fn plan<'a>(
        value: &'a Result<T, E>,
        agenda: &mut Agenda<'a, Cloning>,
    ) -> Later<'a, Result<T, E>> {
        match value {
            Ok(item) => then(S::plan(item, agenda), |item| Ok(item())),
            Err(item) => then(F::plan(item, agenda), |item| Err(item())),
        }
    }
}

macro_rules! tuple {
    ($($ty:ident $shape:ident $index:tt)*) => {
        impl<$($ty, $shape: Copier<$ty>),*> Copier<($($ty,)*)> for ($($shape,)*) {
            fn plan<'a>(
                value: &'a ($($ty,)*), agenda: &mut Agenda<'a, Cloning>
            ) -> Later<'a, ($($ty,)*)> {
                then(($($shape::plan(&value.$index, agenda),)*), |parts| ($((parts.$index)(),)*))
            }
        }
    };
}
each_tuple!(tuple);

impl<T, S: Copier<T>> Copier<Box<[T]>> for In<In<S>> {
    fn plan<'a>(value: &'a Box<[T]>, agenda: &mut Agenda<'a, Cloning>) -> Later<'a, Box<[T]>> {
        then(each::<S, T>(value.iter(), agenda), |all| all().into())
    }
}

// A slice is only ever behind a pointer, which decides.
impl<T, S> Fits<Cloning, [T]> for In<S> {}
