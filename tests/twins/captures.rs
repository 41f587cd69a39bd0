//! What the closure of a combinator takes, and when that drops.

twins!(a_mutable_variable {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let (mut kept, mut changed) = (Guard("kept", n), Guard("changed", n));
        kept.1 += 1;
        let first = log("first", Some(n).map_or(1, |k| if k % 2 == 0 { kept.into_id() } else { f(0) }));
        log("second", Some(n).map_or(1, |k| { changed.1 += f(k - 1); if k % 2 == 0 { changed.into_id() } else { first } })) % 7
    }
} |n| f(n));

twins!(a_copy_that_the_closure_changes {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut total = log("start", n);
        let seen = Some(n).map_or(1, |k| { total += f(k - 1); total });
        for _ in 0..2 { Some(n).map(|_| { total += f(0); log("round", total) }); }
        (seen + total) % 1009
    }
} |n| f(n));

twins!(several_drop_in_the_order_of_their_mention {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let (a, b, c) = (Guard("a", n), Guard("b", n), Guard("c", n));
        let given = (n % 2 == 0).then_some(n);
        let first = given.map_or(1, |k| if k == 7777 { b.into_id() + c.into_id() + a.into_id() } else { f(0) });
        first + f(n - 1) % 7
    }
} |n| f(n));

twins!(the_other_closure_outlives_the_call {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let (absent, present) = (Guard("absent", n), Guard("present", n));
        (n % 2 == 0).then_some(n).map_or_else(|| f(n - 1) + absent.into_id(), |k| f(k - 1) + present.into_id()) % 7
    }
} |n| f(n));

twins!(a_receiver_by_value { pub struct Walker(pub Guard); } {
    impl Walker {
        pub fn f(self, n: usize) -> usize {
            let _local = Guard("local", n);
            let below = n.checked_sub(1).map_or(0, |k| if k % 2 == 0 { self.f(k) } else { Walker(Guard("other", k)).f(k) });
            log("after", below % 7 + 1)
        }
    }
} |n| Walker(Guard("first", n)).f(n));

twins!(an_owner_that_is_only_read { pub struct Pair { pub guard: Guard, pub number: usize } } {
    fn f(n: usize) -> Result<usize, usize> {
        let (pair, name) = (Pair { guard: Guard("pair", n), number: n }, n.to_string());
        let below = n.checked_sub(1).map(|k| Ok::<_, usize>(f(k)? + pair.number + pair.guard.id() + format!("{name}").len() + name.len()));
        Ok(log("after", below.unwrap_or(Ok(0))? % 7))
    }
} |n| f(n));

#[cfg(feature = "segments")]
twins!(what_only_the_types_show_to_be_taken [attribute] {
    pub struct Pair { pub first: Guard, pub second: Guard }
    pub trait Spend: Sized { fn spend(self) -> usize { 1 } }
    impl Spend for Guard {}
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let below = f(n - 1) % 7;
        let (guard, pair) = (Guard("spent", n), Pair { first: Guard("first", n), second: Guard("second", n) });
        let first = log("one", n.checked_sub(2).map_or(1, |_| f(0) + guard.spend()));
        log("two", n.checked_sub(2).map_or(1, |_| f(0) + pair.first.into_id())) + first + below
    }
} |n| f(n));

#[test]
fn the_inline_form_lends_to_a_closure() {
    let total = cps::cps! {
        fn f(n: usize) -> usize {
            let (name, parts) = (n.to_string(), vec![n]);
            n.checked_sub(1).map_or(0, |k| f(k) + name.len() + IntoIterator::into_iter(parts).count())
        }
        f(10)
    };
    assert_eq!(total, 21);
}

twins!(a_move_closure_leaves_what_only_a_wildcard_names {} {
    fn f(n: usize) -> usize {
        let (ignored, pair) = (Guard("ignored", n), (n, Guard("second", n)));
        let first = (move || { let _ = ignored; let (first, _) = pair; first })();
        if n == 0 { 0 } else { f(n - 1) + log("after", first) }
    }
} |n| f(n));

// Only the types show that these closures take `kept`.
twins!(a_method_that_consumes_against_its_name [attribute eager unsegmented] {
    trait Spend { fn spend(self) -> usize; }
    impl Spend for Guard { fn spend(self) -> usize { self.1 } }
} {
    fn f(n: usize) -> usize {
        let (kept, other) = (Guard("kept", n), (Guard("field", n), Guard("rest", n)));
        let below = n.checked_sub(1).map_or(0, |m| if m % 2 == 0 { f(m) } else { f(m) + kept.spend() });
        let again = Some(n).filter(|n| n % 3 == 1).map_or_else(|| other.0.into_id(), |_| vec![f(0)][0]);
        log("after", below + again) % 1000
    }
} |depth| f(depth));

// The call of the other type's `f` must not make the closure take `seen`.
twins!(a_namesake_in_a_closure_that_takes_something [attribute eager unsegmented] {
    pub struct Own;
    pub struct Other;
    impl Other {
        fn f(&self, n: usize, seen: &mut Vec<usize>) -> usize { seen.push(n); 1 }
    }
} {
    impl Own {
        fn f(&self, n: usize, seen: &mut Vec<usize>) -> usize {
            let kept = Guard("kept", n);
            let first = (n % 2 == 0).then(|| Other.f(n, seen) + kept.into_id());
            if n == 0 { seen.len() } else { self.f(n - 1, seen) + first.unwrap_or(0) }
        }
    }
} |depth| Own.f(depth, &mut Vec::new()));
