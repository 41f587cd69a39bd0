//! Maps and sets as sorted vectors.
//!
//! The compiler's are small and of many types. B-trees of those types were a sixth of the code that every user of the
//! macros has to build.

use std::ops::{BitAnd, BitOr, Index, Sub};

#[derive(Clone, PartialEq)]
pub struct Map<K, V> {
    keys: Set<K>,
    values: Vec<V>,
}

#[derive(Clone, PartialEq)]
pub struct Set<T>(Vec<T>);

impl<T> Default for Set<T> {
    fn default() -> Self {
        Set(Vec::new())
    }
}

impl<T: Ord> Set<T> {
    pub fn new() -> Self {
        Set::default()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    pub fn contains(&self, item: &T) -> bool {
        self.0.binary_search(item).is_ok()
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        !self.iter().any(|item| other.contains(item))
    }

    /// Whether the item is new.
    pub fn insert(&mut self, item: T) -> bool {
        let Err(at) = self.0.binary_search(&item) else { return false };
        self.0.insert(at, item);
        true
    }

    /// Whether the item was there.
    pub fn remove(&mut self, item: &T) -> bool {
        let Ok(at) = self.0.binary_search(item) else { return false };
        self.0.remove(at);
        true
    }

    pub fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }
}

impl<T: Ord> Extend<T> for Set<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        for item in items {
            self.insert(item);
        }
    }
}

impl<'a, T: Ord + Copy> Extend<&'a T> for Set<T> {
    fn extend<I: IntoIterator<Item = &'a T>>(&mut self, items: I) {
        for item in items {
            self.insert(*item);
        }
    }
}

impl<T: Ord> FromIterator<T> for Set<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut set = Set::new();
        set.extend(items);
        set
    }
}

impl<T> IntoIterator for Set<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Set<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<T: Ord + Copy> BitOr for &Set<T> {
    type Output = Set<T>;
    fn bitor(self, other: Self) -> Set<T> {
        self.iter().chain(other).copied().collect()
    }
}

impl<T: Ord + Copy> BitAnd for &Set<T> {
    type Output = Set<T>;
    fn bitand(self, other: Self) -> Set<T> {
        self - &(self - other)
    }
}

impl<T: Ord + Copy> Sub for &Set<T> {
    type Output = Set<T>;
    fn sub(self, other: Self) -> Set<T> {
        self.iter().filter(|item| !other.contains(item)).copied().collect()
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Map { keys: Set::default(), values: Vec::new() }
    }
}

impl<K: Ord, V> Map<K, V> {
    pub fn new() -> Self {
        Map::default()
    }

    pub fn keys(&self) -> std::slice::Iter<'_, K> {
        self.keys.iter()
    }

    pub fn values(&self) -> std::slice::Iter<'_, V> {
        self.values.iter()
    }

    pub fn iter(&self) -> <&Self as IntoIterator>::IntoIter {
        self.into_iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        self.keys.iter().zip(&mut self.values)
    }

    pub fn contains_key(&self, key: &K) -> bool {
        self.keys.contains(key)
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        Some(&self.values[self.keys.0.binary_search(key).ok()?])
    }

    /// The value of `key`, which is `initial` if it had none.
    pub fn get_or(&mut self, key: K, initial: V) -> &mut V {
        self.get_or_make(key, || initial)
    }

    pub fn get_or_make(&mut self, key: K, initial: impl FnOnce() -> V) -> &mut V {
        let at = match self.keys.0.binary_search(&key) {
            Ok(at) => at,
            Err(at) => {
                self.keys.0.insert(at, key);
                self.values.insert(at, initial());
                at
            }
        };
        &mut self.values[at]
    }

    pub fn insert(&mut self, key: K, value: V) {
        match self.keys.0.binary_search(&key) {
            Ok(at) => self.values[at] = value,
            Err(_) => _ = self.get_or(key, value),
        }
    }

    /// Keeps the greater of `value` and the value that `key` had.
    pub fn raise(&mut self, key: K, value: V)
    where
        V: Ord + Copy,
    {
        let old = self.get_or(key, value);
        *old = value.max(*old);
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let at = self.keys.0.binary_search(key).ok()?;
        self.keys.0.remove(at);
        Some(self.values.remove(at))
    }
}

impl<K: Ord, V> Index<&K> for Map<K, V> {
    type Output = V;
    fn index(&self, key: &K) -> &V {
        self.get(key).expect("the key is in the map")
    }
}

impl<K: Ord, V> Extend<(K, V)> for Map<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for Map<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Map::new();
        map.extend(entries);
        map
    }
}

impl<'a, K, V> IntoIterator for &'a Map<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = std::iter::Zip<std::slice::Iter<'a, K>, std::slice::Iter<'a, V>>;
    fn into_iter(self) -> Self::IntoIter {
        self.keys.0.iter().zip(&self.values)
    }
}

#[cfg(test)]
mod tests {
    use super::{Map, Set};
    use std::collections::{BTreeMap, BTreeSet};

    #[test]
    fn a_map_agrees_with_a_tree() {
        let (mut random, mut ours, mut tree) = (fastrand::Rng::with_seed(0), Map::new(), BTreeMap::new());
        for _ in 0..2000 {
            let (key, value) = (random.u8(..40), random.u8(..));
            match random.u8(..4) {
                0 => assert_eq!(ours.remove(&key), tree.remove(&key)),
                1 => assert_eq!(ours.get_or(key, value), tree.entry(key).or_insert(value)),
                2 => _ = (ours.raise(key, value), tree.insert(key, value.max(tree.get(&key).copied().unwrap_or(0)))),
                _ => _ = (ours.insert(key, value), tree.insert(key, value)),
            }
            assert!(ours.iter().eq(&tree) && ours.get(&value) == tree.get(&value));
        }
    }

    #[test]
    fn sets_agree_with_trees() {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let lists = [(); 2].map(|()| [(); 5].map(|()| random.u8(..20)));
            let ([a, b], [x, y]) = (lists.map(Set::from_iter), lists.map(BTreeSet::from_iter));
            assert!((&a | &b).iter().eq(&(&x | &y)) && (&a & &b).iter().eq(&(&x & &y)));
            assert!((&a - &b).iter().eq(&(&x - &y)) && a.is_disjoint(&b) == x.is_disjoint(&y));
        }
    }
}
