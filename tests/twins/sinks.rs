//! What a chain is summed or collected into is often known only to rustc.

twins!(results_that_are_inferred {
    pub struct Both { pub sizes: Vec<usize>, pub last: usize }
    pub fn length(all: &std::collections::VecDeque<usize>) -> usize { all.len() }
    pub fn twice(sum: usize) -> usize { 2 * sum }
} {
    fn f(n: usize, given: Vec<usize>) -> Option<usize> {
        if n == 0 { return Some(given.len()); }
        let _guard = Guard("frame", n);
        let later = (0..2).map(|_| f(0, vec![]).unwrap_or(0)).collect();
        if n % 5 == 4 { return Some(f(n - 1, vec![])? + 1); }
        let both = Both { sizes: (0..2).filter_map(|_| f(0, vec![1])).collect(), last: f(0, later)? };
        let sum = twice((0..2).filter_map(|_| f(0, vec![1, 2])).sum());
        let length = length(&(0..3).filter_map(|_| f(0, vec![])).collect());
        Some(both.sizes.len() + both.last + sum + length + f(n - 1, (0..2).filter_map(|_| f(0, vec![])).collect())?)
    }
} |n| f(n, vec![]));

#[cfg(feature = "segments")]
twins!(results_of_the_users_own [attribute] {
    pub struct Lazy(pub usize);
    impl FromIterator<usize> for Lazy {
        fn from_iter<I: IntoIterator<Item = usize>>(items: I) -> Lazy { Lazy(items.into_iter().next().unwrap_or(0)) }
    }
    impl std::iter::Sum<usize> for Lazy {
        fn sum<I: Iterator<Item = usize>>(items: I) -> Lazy { items.collect() }
    }
    impl std::iter::Sum<Lazy> for usize {
        fn sum<I: Iterator<Item = Lazy>>(mut items: I) -> usize { items.next().map_or(0, |first| first.0) }
    }
    impl FromIterator<Lazy> for Vec<usize> {
        fn from_iter<I: IntoIterator<Item = Lazy>>(items: I) -> Self { vec![items.into_iter().sum()] }
    }
    pub fn open(lazy: Lazy) -> usize { lazy.0 }
} {
    mod inner {
        use super::*;
        pub fn collected(n: usize) -> usize {
            if Guard("collected", n).id() == 0 { 0 } else { 1 + open((0..2).map(|_| collected(n - 1)).collect()) }
        }
        pub fn summed(n: usize) -> usize {
            if Guard("summed", n).id() == 0 { 0 } else { 1 + open((0..2).map(|_| summed(n - 1)).sum()) }
        }
        pub fn into_a_number(n: usize) -> usize {
            if Guard("number", n).id() == 0 { 0 } else { 1 + (0..2).map(|_| Lazy(into_a_number(n - 1))).sum::<usize>() }
        }
        pub fn into_a_vector(n: usize) -> usize {
            if Guard("vector", n).id() == 0 { return 0; }
            let all: Vec<usize> = (0..2).map(|_| Lazy(into_a_vector(n - 1))).collect();
            1 + all[0]
        }
        pub fn into_an_option(n: usize) -> Option<usize> {
            if Guard("option", n).id() == 0 { return Some(0); }
            Some(1 + open((0..2).map(|_| into_an_option(n - 1)).collect::<Option<_>>()?))
        }
        pub fn into_any<S: FromIterator<usize>>(n: usize, open: fn(S) -> usize) -> usize {
            if Guard("any", n).id() == 0 { 0 } else { 1 + open((0..2).map(|_| into_any(n - 1, open)).collect()) }
        }
    }
} |n| (
    [inner::collected, inner::summed, inner::into_a_number, inner::into_a_vector].map(|f| f(n)),
    inner::into_an_option(n),
    inner::into_any(n, open),
));

twins!(a_chain_that_is_never_reached {} {
    #[allow(unreachable_code)]
    fn f(n: usize) -> usize {
        return if n == 0 { 0 } else { 1 + f(n - 1) };
        (0..2).map(|_| f(0)).sum()
    }
} |n| f(n));

twins!(a_table_has_the_order_of_one_that_was_collected {
    pub type Table = std::collections::HashSet<usize, std::hash::BuildHasherDefault<std::hash::DefaultHasher>>;
} {
    fn f(n: usize, is_leaf: bool) -> Vec<usize> {
        if is_leaf { return vec![n % 9]; }
        let table: Table = (0..100).map(|key| f(key + n, true)[0]).collect();
        Vec::from_iter(table)
    }
} |n| f(n, false));

twins!(an_operand_whose_type_comes_after_an_exit { pub struct Both { pub sizes: Vec<usize>, pub last: usize } } {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let both = Both { sizes: (0..2).map(|_| f(0)).collect(), last: if n % 2 == 0 { return f(n - 1) } else { f(n - 1) } };
        both.sizes.len() + both.last
    }
} |n| f(n));

twins!(what_was_gathered_drops_if_the_source_panics_after_a_failure [strict strict_pinned unsegmented] {
    pub struct Item(pub usize);
    impl Drop for Item { fn drop(&mut self) { if self.0 == 2 { std::panic::resume_unwind(Box::new(())) } } }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let all = [Item(0), Item(1), Item(2)].into_iter().map(|item| (item.0 == 0).then_some(Guard("gathered", f(0)))).collect::<Option<Vec<_>>>();
        all.map_or(0, |all| all.len())
    }
} |n| f(n));
