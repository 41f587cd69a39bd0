//! Calls that have the function's name, where only the types tell whether they are recursion.

twins!(a_generic_trait [attribute pinned] {
    pub struct Name(pub String);
    impl PartialEq<usize> for Name { fn eq(&self, other: &usize) -> bool { self.0.len() == *other } }
} {
    impl PartialEq<str> for Name {
        fn eq(&self, other: &str) -> bool { self.0.eq(other) }
    }
} |n| Name(n.to_string()) == *"3");

twins!(an_impl_trait_parameter [attribute pinned] { pub struct Table(pub std::collections::BTreeMap<String, usize>); } {
    impl Table {
        fn entry(&mut self, key: impl Into<String>) -> usize { *self.0.entry(key.into()).or_default() }
    }
} |n| Table([("3".into(), 7)].into()).entry(n.to_string()));

twins!(a_receiver_that_is_taken_in_another_way [attribute pinned] { pub struct Pile(pub std::cell::RefCell<Vec<u64>>); } {
    impl Pile {
        fn push(&self, n: u32) -> Vec<u64> {
            let mut copy = Vec::<u64>::new();
            self.0.borrow_mut().push(n.into());
            copy.push(n.into());
            copy
        }
    }
} |n| Pile(Default::default()).push(n as u32));

twins!(a_bound_that_the_caller_lacks [attribute] { pub struct List<T>(pub Vec<T>); } {
    impl<T> List<T> {
        fn append(&mut self, item: T) { self.0.push(item) }
        fn push(&mut self, item: T) where T: Default { self.append(T::default()); self.append(item) }
    }
} |n| { let mut list = List(vec![]); list.push(n); list.0 });

twins!(a_function_of_a_type_parameter [attribute] {} {
    fn from_str<T: std::str::FromStr>(text: &str) -> Option<T> { Some(text).map(T::from_str)?.ok() }
} |n| from_str::<u8>(&n.to_string()));

twins!(variables_are_passed_before_later_arguments_run [attribute pinned] {
    pub struct Walk<'a>(pub &'a Tree);
} {
    impl Walk<'_> {
        fn visit(&self, _pass: Guard, level: usize, extra: usize) -> Option<usize> {
            let (pass, _local, mut next) = (Guard("pass", level), Guard("local", level), level);
            let below = Walk(self.0.kids.last()?);
            Some(level + extra + below.visit(pass, next, { next += 1; Guard("temporary", next).id().checked_sub(below.0.value % 2 * 9)? })?)
        }
    }
} |n| Walk(tree(n)).visit(Guard("first", 0), 3, 0));

twins!(an_inherent_method_takes_self_by_value { pub trait Checked { fn checked_add(&self, other: &Self) -> Option<u8>; } } {
    impl Checked for u8 {
        fn checked_add(&self, other: &u8) -> Option<u8> { if *other == 0 { None } else { (*self).checked_add(*other) } }
    }
} |n| Checked::checked_add(&250u8, &(n as u8)));

twins!(a_path_whose_type_comes_from_its_context [attribute] { pub struct Wide(usize); } {
    impl TryFrom<Wide> for u8 {
        type Error = ();
        fn try_from(wide: Wide) -> Result<u8, ()> { if wide.0 == 3 { return Err(()); } TryFrom::try_from(wide.0).map_err(|_| ()) }
    }
} |n| u8::try_from(Wide(n)));

twins!(a_result_that_is_borrowed_mutably {} {
    fn f(n: usize) -> Vec<usize> {
        let mut all = vec![n];
        if n > 0 { all.append(&mut f(n - 1)); }
        all.truncate(3);
        all
    }
} |n| f(n));

twins!(functions_that_are_not_closures {} {
    mod cycle {
        pub unsafe fn read(at: *const usize, n: usize) -> usize { if n == 0 { unsafe { *at } } else { 1 + unsafe { skip(at, n) } } }
        unsafe fn skip(at: *const usize, n: usize) -> usize { unsafe { read(at, n - 1) + 1 } }
        pub extern "C" fn foreign(n: usize) -> usize { if n == 0 { 0 } else { 1 + foreign(n - 1) } }
    }
} |n| (unsafe { cycle::read(&raw const n, n) }, cycle::foreign(n)));

twins!(a_cycle_with_impl_trait {} {
    mod cycle {
        use std::fmt::Write;
        pub fn node(tree: &super::Tree, out: &mut impl Write) { _ = write!(out, "{}", tree.value); kids(out, &tree.kids) }
        fn kids(out: &mut impl Write, trees: &[super::Tree]) { for tree in trees { node(tree, out); } _ = out.write_char(';'); }
    }
} |n| { let mut out = String::new(); cycle::node(tree(n), &mut out); out });

twins!(fourteen_parameters {} {
    fn f(n: usize, a: u8, b: u8, c: u8, d: u8, e: u8, g: u8, h: u8, i: u8, j: u8, k: u8, l: u8, m: u8, o: u8) -> usize {
        if n == 0 { a.into() } else { 1 + f(n - 1, b, c, d, e, g, h, i, j, k, l, m, o, a) }
    }
} |n| f(n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13));
twins!(an_inherent_method_takes_self_by_shared_reference {
    pub struct Counter;
    impl Counter { pub fn count(&self, _: usize) -> usize { log("inherent", 100) } }
    pub trait Count { fn count(&mut self, n: usize) -> usize; }
} {
    impl Count for Counter {
        fn count(&mut self, n: usize) -> usize {
            if n == 0 { return (*self).count(n); }
            let other = &mut Counter;
            log("trait", n) + other.count(n - 1)
        }
    }
} |n| Count::count(&mut Counter, n.min(8)));

#[cfg(feature = "segments")]
twins!(an_iterator_with_methods_of_its_own [attribute] {
    pub struct Below(pub usize);
    pub struct Numbers(std::ops::Range<usize>);
    impl Below { pub fn iter(&self) -> Numbers { Numbers(self.0.saturating_sub(1)..self.0) } }
    impl Iterator for Numbers {
        type Item = usize;
        fn next(&mut self) -> Option<usize> { self.0.next() }
    }
    impl Numbers {
        pub fn map(self, f: impl Fn(usize) -> usize) -> std::vec::IntoIter<usize> { Vec::from_iter(self.0.map(|n| f(n) + 7)).into_iter() }
        pub fn all(self, f: impl Fn(usize) -> bool) -> bool { !self.0.into_iter().all(f) }
    }
} {
    mod inner {
        use super::*;
        pub fn mapped(n: usize) -> usize { if n == 0 { 0 } else { let below = Below(n); below.iter().map(mapped).sum() } }
        pub fn tested(n: usize) -> bool { n == 0 || Below(n).iter().all(tested) }
        pub fn by_reference(below: &Below, n: usize) -> usize { if n == 0 { 0 } else { below.iter().map(|_| by_reference(below, n - 1)).sum() } }
        pub fn all_by_reference(below: &Below, n: usize) -> bool { n == 0 || below.iter().all(|_| all_by_reference(below, n - 1)) }
    }
} |n| (inner::mapped(n), inner::tested(n), inner::by_reference(&Below(1), n), inner::all_by_reference(&Below(1), n)));

#[cfg(feature = "segments")]
twins!(a_map_that_is_not_the_options [attribute] {
    pub struct Spanned<T>(pub T, pub usize);
    impl<T> Spanned<T> {
        pub fn as_ref(&self) -> Spanned<&T> { Spanned(&self.0, self.1) }
        pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Spanned<U> { Spanned(f(self.0), self.1 + 1) }
        pub fn get(&self) -> Twice { Twice }
    }
    pub struct Twice;
    impl Twice { pub fn map(&self, f: impl Fn(&str) -> usize) -> usize { f("") + f("a") } }
} {
    mod inner {
        use super::*;
        pub fn spanned(given: &Spanned<usize>, n: usize) -> usize {
            if n == 0 { return 0; }
            let mapped = given.as_ref().map(|step| spanned(given, n - step));
            mapped.0 + mapped.1
        }
        pub fn twice(given: &Spanned<usize>, n: usize) -> usize {
            if n == 0 { 1 } else { given.get().map(|text| twice(given, text.len() * (n - 1))) }
        }
        pub fn bounded(bound: &std::ops::Bound<usize>, n: usize) -> usize {
            if n == 0 { return 0; }
            match bound.as_ref().map(|step| bounded(bound, n - step)) { std::ops::Bound::Included(inner) => inner + 1, _ => 0 }
        }
        pub fn parsed(n: usize) -> Option<Spanned<usize>> {
            if n == 0 { return Some(Spanned(0, 0)); }
            Some(parsed(n - 1)?.map(|left| left + parsed(0).map_or(0, |right| right.1)))
        }
    }
} |n| (
    inner::spanned(&Spanned(1, 2), n),
    inner::twice(&Spanned(1, 2), n),
    inner::bounded(&std::ops::Bound::Included(1), n),
    inner::parsed(n).map(|parsed| parsed.1),
));

twins!(a_call_in_the_index_of_an_argument [strict strict_pinned unsegmented] { pub struct S(pub usize); } {
    impl S {
        pub fn f(&self, n: usize) -> usize {
            let table = [0, 0];
            if n == 0 { self.0 } else { S(1).f(table[S(1).f(n - 1) % 2]) + S(1).f(*Box::new(S(0).f(0))) }
        }
    }
} |n| S(1).f(n));

twins!(names_like_those_of_the_macro {
    #[allow(non_upper_case_globals)]
    pub const base__cps0: usize = 1000;
    #[allow(non_snake_case)]
    pub fn step__cps_id5(n: usize) -> usize { n % 3 }
    pub fn __cps_macro(n: usize) -> usize { n % 5 }
} {
    fn f(n: usize, _cps_read: usize) -> usize {
        let __cps_rt = step__cps_id5(n);
        if n == 0 { base__cps0 } else { f(n - 1, n) + __cps_macro(__cps_rt) + _cps_read }
    }
} |n| f(n, 1));

twins!(types_like_those_of_a_machine [strict attribute eager] {
    pub struct Frame(#[allow(dead_code)] [u8; 77]);
    macro_rules! frame_size { () => { size_of::<Frame>() } }
} {
    fn f(n: usize) -> usize { if n == 0 { frame_size!() } else { f(n - 1) + n } }
} |n| f(n));

twins!(another_function_with_impl_trait [attribute pinned strict_pinned] {
    pub mod fast { pub fn label(_: usize, _: &str, _: impl Copy) -> &'static str { "constant" } }
} {
    fn label(n: usize, text: &str, tag: impl Copy) -> &str {
        if n > 1 { return label(n - 1, text, tag) }
        if n == 0 { text } else { self::fast::label(n - 1, &String::from("freed"), tag) }
    }
} |n| label(n, "outer", ()));

twins!(another_instance_with_impl_trait [attribute pinned strict_pinned] {} {
    fn count<const N: usize>(n: usize, tag: impl Copy) -> usize { if n == 0 { N } else if n > 2 { 1 + count::<N>(n - 1, tag) } else { 1 + count::<7>(n - 1, tag) } }
} |n| count::<100>(n, ()));

twins!(the_default_method_of_another_type [attribute pinned strict_pinned] {
    impl Count for u8 { const LEAF: usize = 100; }
    impl Count for u16 { const LEAF: usize = 7; }
} {
    trait Count {
        const LEAF: usize;
        fn count(n: usize) -> usize { if n == 0 { Self::LEAF } else if n > 2 { 1 + Self::count(n - 1) } else { 1 + <u16 as Count>::count(n - 1) } }
    }
} |n| u8::count(n));

twins!(a_function_that_a_macro_declares [attribute pinned strict_pinned] {
    macro_rules! helper { () => { fn pick(_: usize, _: &str) -> &'static str { "constant" } } }
} {
    fn pick(n: usize, text: &str) -> &str {
        if n > 1 { return pick(n - 1, text) }
        if n == 0 { text } else { helper!(); pick(n - 1, &String::from("freed")) }
    }
} |n| pick(n, "outer"));

twins!(a_function_that_a_glob_gives [attribute pinned strict_pinned] {
    pub mod other { pub fn pick(_: usize, _: &str) -> &'static str { "constant" } }
    use other as Other;
} {
    fn pick(n: usize, text: &str) -> &str {
        if n > 1 { return pick(n - 1, text) }
        if n == 0 { text } else { use Other::*; pick(n - 1, &String::from("freed")) }
    }
} |n| pick(n, "outer"));

twins!(a_glob_that_hides_nothing { pub enum Term { Bound(usize), Free } } {
    fn deref(term: &Term) -> usize { use Term::*; match *term { Bound(n @ 1..) => 1 + deref(&Bound(n - 1)), Bound(0) => deref(&Free), Free => 0 } }
} |n| deref(&Term::Bound(n)));

twins!(a_parameter_with_the_name_of_the_function [attribute pinned strict_pinned] {} {
    fn depth(depth: usize) -> usize { if depth == 0 { 0 } else { 1 + self::depth(depth - 1) } }
} |n| depth(n));

twins!(a_trait_is_only_in_scope_in_its_own_impl [attribute pinned strict strict_pinned] {
    pub mod other { pub trait Step: Sized { fn step(self, n: usize) -> usize; fn leaf(self) -> usize { 100 } fn cost(&self) -> usize { 1 } } }
    #[derive(Clone, Copy)]
    pub struct Walker;
    impl Walker { fn leaf(&self) -> usize { 7 } }
} {
    pub mod walk {
        use super::{Walker, other};
        pub fn start(n: usize) -> usize { if n == 0 { Walker.leaf() } else { 1 + <Walker as other::Step>::step(Walker, n - 1) } }
        impl other::Step for Walker { fn step(self, n: usize) -> usize { start(n) + self.cost() } }
    }
} |n| walk::start(n) + other::Step::leaf(Walker));

twins!(a_path_that_several_impls_answer_to [attribute pinned strict strict_pinned] {
    pub struct Even;
    pub struct Odd;
    pub trait Walk { fn walk(&self, n: usize) -> usize; }
} {
    mod impls {
        use super::{Even, Odd, Walk};
        impl Walk for Even { fn walk(&self, n: usize) -> usize { if n == 0 { 0 } else { 1 + <Odd as Walk>::walk(&Odd, n - 1) } } }
        impl Walk for Odd { fn walk(&self, n: usize) -> usize { if n == 0 { 0 } else { 2 + Walk::walk(&Even, n - 1) } } }
    }
} |n| Even.walk(n));
