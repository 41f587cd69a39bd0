//! Valid Rust for which a machine would not compile, so that the attribute must choose another engine.

twins!(swapped_reborrows [attribute pinned] {} {
    fn f(n: usize, from: &mut Vec<usize>, to: &mut Vec<usize>) {
        if n > 0 { f(n - 1, to, from); to.push(n); }
    }
} |n| { let (mut a, mut b) = (Vec::new(), Vec::new()); f(n, &mut a, &mut b); (a.len(), b.len()) });

twins!(a_child_that_is_used_after_its_call [attribute pinned] {} {
    fn f(tree: &mut Tree) -> usize {
        let mut total = 0;
        for kid in &mut tree.kids { f(kid); kid.value += 1; total += kid.value; }
        total
    }
} |n| f(tree(n)));

twins!(a_borrow_that_a_function_stores [attribute pinned] {
    use std::cell::RefCell;
    pub fn add<'a>(all: &mut Vec<&'a usize>, one: &'a usize) -> bool { all.push(one); *one == 0 }
    pub fn share<'a>(all: &RefCell<Vec<&'a usize>>, one: &'a usize) { all.borrow_mut().push(one) }
} {
    mod both {
        pub fn in_a_condition(n: usize) -> usize {
            let (own, mut all) = (n, vec![]);
            if super::add(&mut all, &own) { return 0; }
            in_a_condition(n - 1) + *all[0] % 2
        }
        pub fn in_a_cell(n: usize) -> usize {
            let (own, all) = (n, super::RefCell::new(vec![]));
            super::share(&all, &own);
            if n == 0 { return 0; }
            let below = in_a_cell(n - 1);
            let first = *all.borrow()[0];
            below + first % 2
        }
    }
} |n| (both::in_a_condition(n), both::in_a_cell(n)));

twins!(a_hidden_lifetime_in_the_result [attribute pinned] {
    pub struct Counter(usize);
    pub struct Lent<'a>(&'a mut usize);
} {
    impl Counter {
        fn alone(&mut self, n: usize) -> Lent { if n == 0 { return Lent(&mut self.0); } let lent = self.alone(n - 1); *lent.0 += 1; lent }
        fn first(&mut self, n: usize, tag: &str) -> Lent { if n == 0 { Lent(&mut self.0) } else { self.second(n - 1, tag) } }
        fn second(&mut self, n: usize, tag: &str) -> Lent { let lent = self.first(n, tag); *lent.0 += tag.len(); lent }
    }
} |n| (*Counter(0).alone(n).0, *Counter(0).first(n, "ab").0));

twins!(calls_that_mix_lifetimes [attribute pinned] {} {
    mod both {
        pub fn result<'a>(n: usize, kept: &'a str, other: &str) -> &'a str {
            if n == 0 { return kept; }
            super::log("other", result(0, other, kept).len());
            result(n - 1, kept, other)
        }
        pub fn invariant(n: usize, a: &mut Vec<&str>, b: &mut Vec<&str>) -> usize { if n == 0 { a.len() } else { 1 + invariant(n - 1, b, a) } }
    }
} |n| (both::result(n, "a", &String::from("bc")), both::invariant(n, &mut vec!["a"], &mut vec![])));

twins!(a_result_whose_type_comes_from_its_place {} {
    fn f(n: usize) -> usize {
        let (name, digits) = (n.to_string(), vec![n].into_iter());
        let boxed: Box<str> = name.into();
        let all: Vec<usize> = digits.collect();
        if n == 0 { 0 } else { f(n - 1) + boxed.len() + all.len() }
    }
} |n| f(n));

twins!(a_namesake_whose_argument_takes_its_type_from_it {
    pub struct Chain(Vec<Option<u64>>, Option<&'static mut Chain>);
} {
    impl Chain {
        fn push(&mut self, value: u8) -> usize {
            #[allow(clippy::useless_conversion)]
            self.0.push(Some(value.into()));
            self.0.push(None);
            let count = self.0.len();
            if let Some(next) = &mut self.1 { next.push(value) + count } else { count }
        }
    }
} |n| (0..n).fold(Chain(vec![], None), |next, _| Chain(vec![], Some(Box::leak(Box::new(next))))).push(1));

twins!(a_namesake_with_a_closure { pub struct Sorted(Vec<Option<usize>>); } {
    impl Sorted {
        fn sort_by_key<F: FnMut(usize) -> usize>(&mut self, mut key: F) {
            self.0.sort_by_key(move |item| if let Some(item) = item.as_ref() { key(*item) } else { 0 });
        }
    }
} |n| { let mut all = Sorted(vec![Some(n), None, Some(1)]); all.sort_by_key(|item| item % 3); all.0 });

twins!(a_cycle_that_is_only_in_the_names [attribute] {
    pub struct Set(Vec<Part>);
    pub struct Part(usize);
    impl Part { fn union(&mut self, other: &usize) { self.0 += other } }
} {
    impl Set {
        fn union(&mut self, other: &usize) { if *other > 0 { self.0.push(Part(*other)); self.tidy(); } }
        fn tidy(&mut self) { if let Some(last) = self.0.last_mut() { last.union(&1); } }
    }
} |n| { let mut set = Set(vec![Part(0)]); set.union(&n); set.0.len() });

twins!(a_returned_closure [attribute] {} {
    fn measure(extra: usize) -> impl Fn(&str) -> usize { let extra = extra.min(9); move |text| text.len() + extra }
} |n| measure(n)("abc"));

twins!(a_namesake_in_a_closure_keeps_its_captures { pub struct Pair(usize, usize); } {
    impl std::fmt::Display for Pair {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            for part in [self.0, self.1] { (|shown: &dyn std::fmt::Display| shown.fmt(f))(&part)?; }
            if self.0 > 9 { Pair(self.0 / 10, 0).to_string().fmt(f) } else { f.write_str(".") }
        }
    }
} |n| Pair(n, 1).to_string());

twins!(a_guard_that_calls_binds_an_owner [attribute pinned] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        match Some(Guard("held", n)) {
            Some(held) if f(n - 1) % 2 == 0 => held.into_id(),
            other => log("other", usize::from(other.is_some()) + n),
        }
    }
} |n| f(n));

twins!(the_rest_of_an_array [attribute pinned] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let three = [Guard("first", n), Guard("second", n), Guard("third", n)];
        let [_, _second, _] = three;
        log("end", f(n - 1))
    }
} |n| f(n));

#[cfg(feature = "segments")]
twins!(a_glob_import_hides_the_function [attribute] { pub mod other { pub fn f(_: usize) -> usize { 77 } } } {
    mod own {
        pub fn f(n: usize) -> usize {
            if n == 0 { 1 } else { f(n - 1) + { use super::other::*; f(0) } }
        }
    }
} |n| own::f(n.min(8)));
