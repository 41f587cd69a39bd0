//! Comparing and hashing, one leaf at a time.

use super::containers::{Mark, Reading, Reads};
use core::cmp::Ordering;
use core::hash::{Hash, Hasher};

pub struct Equality(pub(super) bool);
pub struct PartialOrder(pub(super) Option<Ordering>);
pub struct Order(pub(super) Ordering);
pub struct Hashing<'h>(pub(super) &'h mut dyn Hasher);

impl Reading for Equality {
    const IS_EQUALITY: bool = true;
    fn mark(&mut self, mark: Mark) {
        if let Mark::Lengths(own, other) = mark {
            self.0 = own == other;
        }
    }
    fn is_over(&self) -> bool {
        !self.0
    }
}

impl<T: PartialEq + ?Sized> Reads<T> for Equality {
    fn leaf(&mut self, own: &T, other: &T) {
        self.0 = own == other;
    }
}

impl Reading for PartialOrder {
    fn mark(&mut self, mark: Mark) {
        if let Mark::Rests(own, other) = mark {
            self.0 = own.partial_cmp(&other);
        }
    }
    fn is_over(&self) -> bool {
        self.0 != Some(Ordering::Equal)
    }
}

impl<T: PartialOrd + ?Sized> Reads<T> for PartialOrder {
    fn leaf(&mut self, own: &T, other: &T) {
        self.0 = own.partial_cmp(other);
    }
}

impl Reading for Order {
    fn mark(&mut self, mark: Mark) {
        if let Mark::Rests(own, other) = mark {
            self.0 = own.cmp(&other);
        }
    }
    fn is_over(&self) -> bool {
        self.0.is_ne()
    }
}

impl<T: Ord + ?Sized> Reads<T> for Order {
    fn leaf(&mut self, own: &T, other: &T) {
        self.0 = own.cmp(other);
    }
}

impl Reading for Hashing<'_> {
    fn mark(&mut self, mark: Mark) {
        if let Mark::Lengths(length, _) = mark {
            self.0.write_usize(length);
        }
    }
    fn is_over(&self) -> bool {
        false
    }
}

impl<T: Hash + ?Sized> Reads<T> for Hashing<'_> {
    fn leaf(&mut self, own: &T, _: &T) {
        own.hash(&mut self.0);
    }
}

#[cfg(feature = "std")]
mod by_key {
    use super::Equality;
    use crate::deep::agenda::Agenda;
    use crate::deep::containers::{Mark, Route};
    use crate::deep::shapes::In;
    use core::hash::{BuildHasher, Hash};
    use std::collections::HashMap;

    impl<K: Eq + Hash, T, H: BuildHasher, S: Route<Equality, T>> Route<Equality, HashMap<K, T, H>>
        for In<S>
    {
        fn plan<'a>(
            own: &'a HashMap<K, T, H>,
            other: &'a HashMap<K, T, H>,
            agenda: &mut Agenda<'a, Equality>,
        ) {
            agenda.mark(Mark::Lengths(own.len(), other.len()));
            for (key, value) in own {
                agenda.then(move |agenda| match other.get(key) {
                    Some(found) => S::plan(value, found, agenda),
                    None => agenda.operation.0 = false,
                });
            }
        }
    }
}
