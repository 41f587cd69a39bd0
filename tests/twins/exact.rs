//! Code that is not what its spelling suggests.

macro_rules! with_fragments {
    ($sum:expr, $negative:expr) => {
        twins!(fragments_keep_their_grouping {} {
            fn f(n: usize) -> i64 { if n == 0 { $negative.abs() } else { (2 * $sum + f(n - 1)) % 1000 } }
        } |n| f(n));
    };
}
with_fragments!(1 + 1, -3_i64);

twins!(a_raw_name_in_a_format_string {} {
    fn f(n: usize) -> usize { let r#type = n % 10; if n == 0 { 0 } else { format!("{type}{}", f(n - 1)).len() } }
} |n| f(n));

twins!(another_instance_is_another_function {} {
    fn search<const ROOT: bool>(n: usize) -> usize {
        if n == 0 { 0 } else { log("root", usize::from(ROOT)) + search::<false>(n - 1) }
    }
} |n| search::<true>(n));

twins!(a_destructor_that_panics_leaks_nothing {
    pub struct Bomb(pub usize);
    impl Bomb { pub fn id(&self) -> usize { self.0 } }
    impl Drop for Bomb { fn drop(&mut self) { if self.0 == 2 { std::panic::resume_unwind(Box::new(())) } } }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let _outer = Guard("outer", n);
        let (_one, _other) = (Guard("one", f(n - 1)), Guard("other", Bomb(n).id()));
        n
    }
} |n| f(n));

twins!(a_value_that_is_bound_outlives_a_temporary_that_panics {
    pub struct Bomb(pub usize);
    impl Bomb { pub fn plus(&self, other: usize) -> usize { self.0 + other } }
    impl Drop for Bomb { fn drop(&mut self) { if self.0 == 2 { std::panic::resume_unwind(Box::new(())) } } }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let _bound = Guard("bound", Bomb(n).plus(f(n - 1)));
        n
    }
} |n| f(n));

twins!(a_consumed_receiver_is_taken_before_its_arguments_run {
    pub struct Node(pub Guard);
    pub fn risky(n: usize) -> usize { if n == 2 { std::panic::resume_unwind(Box::new(())) } n }
} {
    impl Node {
        pub fn f(self, n: usize, _other: usize) -> usize {
            if n == 0 { return 0; }
            let own = Node(Guard("own", n));
            let _later = Guard("later", n);
            own.f(n - 1, { risky(n) }) + 1
        }
    }
} |n| Node(Guard("first", 0)).f(n, 0));

twins!(a_variable_gets_its_value_in_a_branch_after_a_call {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let chosen;
        if f(n - 1) % 2 == 0 { chosen = Guard("even", n); } else { chosen = Guard("odd", n); }
        f(0) + n
    }
} |n| f(n));

twins!(an_own_matches_is_kept {
    macro_rules! matches { ($value:expr, $pattern:pat) => { log("own", $value) % 2 == 0 }; }
} {
    fn f(n: usize) -> usize { if n == 0 { 0 } else { usize::from(matches!(f(n - 1), 7)) } }
} |n| f(n));

twins!(an_own_assert_takes_no_message [attribute eager] {
    macro_rules! assert { ($holds:expr) => { log("own", usize::from($holds)) }; }
} {
    fn f(mut n: usize) -> usize { n += 1; assert!(n > 2); if n == 1 { 0 } else { f(n - 2) } }
} |n| f(n));

twins!(the_temporaries_of_a_macro_last_through_the_call [attribute eager pinned] {
    macro_rules! guarded { ($n:expr) => { Guard("temporary", $n).id() }; }
    pub struct Node;
    impl Node { pub fn next(&self) -> &Node { self } }
} {
    impl Node {
        pub fn f(&self, n: usize) -> usize { if n == 0 { log("end", 0) } else { self.next().f(guarded!(n - 1)) + log("back", n) } }
    }
} |n| Node.f(n));

twins!(deref_and_index_run_before_the_call [attribute eager pinned] {
    pub struct Loud(pub usize);
    impl std::ops::Deref for Loud { type Target = usize; fn deref(&self) -> &usize { log("deref", self.0); &self.0 } }
} {
    fn f(n: usize) -> usize { let loud = Loud(1); if n == 0 { 0 } else { loud.wrapping_add(log("call", f(n - 1))) } }
} |n| f(n));

#[cfg(feature = "segments")]
twins!(a_returned_closure_recurses [attribute] {} {
    fn adder(n: usize) -> Box<dyn Fn(usize) -> usize> { Box::new(move |x| if n == 0 { x } else { adder(n - 1)(x) + 1 }) }
} |n| adder(n)(1));
