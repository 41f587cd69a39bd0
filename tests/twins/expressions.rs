//! Calls in every position, and what is moved and dropped around them.

twins!(drops_in_order {} {
    fn f(n: usize, _first: Guard, (a, _): (Guard, Guard), _last: Guard) -> usize {
        let x = Guard("x", n);
        let x = Guard("shadow", n);
        let _kept = &Guard("extended", n);
        let (moved, late) = (Guard("moved", n), Guard("late", n));
        if n % 2 == 0 { drop(moved); }
        let below = { let _inner = Guard("inner", n); if n == 0 { return 0; } f(n - 1, Guard("first", n), (a, Guard("b", n)), Guard("last", n)) };
        below + late.into_id()
    }
} |n| f(n, Guard("first", 0), (Guard("a", 0), Guard("b", 0)), Guard("last", 0)));

twins!(assigns_over_a_kept_value {} {
    fn f(n: usize) -> usize {
        let mut slot = Guard("old", n);
        let mut small = 200u8;
        log("small", small.into());
        if n % 3 == 0 { drop(slot); }
        let below = if n == 0 { 0 } else { f(n - 1) };
        slot = Guard("new", below);
        small = 255;
        below + small.wrapping_add(2) as usize
    }
} |n| f(n));

twins!(reads_operands_before_the_call { pub struct Counter { at: usize } } {
    impl Counter {
        fn f(&mut self, n: usize) -> usize {
            self.at += 1;
            match n % 4 {
                _ if n == 0 => self.at,
                0 => self.at * 2 + self.f(n - 1) % 100,
                1 => usize::from(self.at == self.f(n - 1)),
                2 => self.at.min(self.f(n - 1) + 9000),
                _ => { let mut cells = [0; 2]; cells[log("index", n % 2)] += self.f(n - 1); cells[1] }
            }
        }
    }
} |n| Counter { at: 0 }.f(n));

twins!(guards_chains_and_labels {} {
    fn f(n: usize) -> Option<usize> {
        let total = 'found: {
            'outer: for round in 0..n.min(2) {
                let _round = Guard("round", round);
                match (n % 3, round) {
                    (0 | 1, 0) if f(n - 1)? % 2 == 0 => continue 'outer,
                    (2, 0) => if let Some(k) = f(n - 1) && k > 3 { break 'found k % 9 } else { break },
                    _ => {}
                }
            }
            n
        };
        let Some(next) = total.checked_add(1) else { return f(0) };
        Some(next)
    }
} |n| f(n));

twins!(takes_an_owned_value_apart { pub enum Node { End, Link(Guard, Box<Node>, Guard) } } {
    fn f(node: Node, _other: Guard) -> usize {
        let _local = Guard("local", 0);
        match node {
            Node::End => 0,
            Node::Link(_, rest, kept) => f(*rest, Guard("other", kept.1)) + 1,
        }
    }
} |n| f((0..n).fold(Node::End, |rest, id| Node::Link(Guard("left", id), Box::new(rest), Guard("kept", id))), Guard("other", 0)));

twins!(unwinds_innermost_first {} {
    fn f(n: usize) -> usize {
        let _guard = Guard("guard", n);
        if n == 0 { std::panic::resume_unwind(Box::new(())) }
        (Guard("operand", n), f(n - 1)).1
    }
} |n| f(n));

twins!(temporaries_last_as_long {} {
    fn f(n: usize) -> usize {
        let _local = Guard("local", n);
        if let 0 = Guard("test", n).id() { return 0; }
        match Guard("scrutinee", n).id() % 2 {
            0 => f(Guard("argument", n).id() - 1) + Guard("after", n).id(),
            _ => format!("{}{:.2}", Guard("formatted", n).id(), f(n - 1).to_string()).len(),
        }
    }
} |n| f(n));

twins!(standard_macros { use std::fmt::Write; } {
    fn f(n: usize, out: &mut String) -> usize {
        let n = n % 100_000;
        if n == 0 { return 1; }
        let (width, mut text) = (2, String::new());
        match n % 4 {
            0 => write!(text, "{n:width$}{}", f(n - 1, out)).unwrap(),
            1 => assert_eq!(vec![f(n - 1, out), 0].len(), 2, "at {n}"),
            2 => debug_assert!(f(n - 1, out) < 99),
            _ => text.push(if matches!(f(n - 1, out), 0..=2) { 'a' } else { 'b' }),
        }
        out.push_str(&text);
        text.len()
    }
} |n| { let mut out = String::new(); (f(n, &mut out), out) });

twins!(coerces_at_the_same_places {} {
    fn f(n: usize, label: &str, small: u8) -> Box<dyn std::fmt::Debug> {
        if n == 0 { return Box::new(small); }
        let below: Box<dyn std::fmt::Debug> = if n % 2 == 0 { Box::new(format!("{:.3}", format!("{:?}", f(n - 1, "x", 200)))) } else { f(n - 1, label, 7) };
        below
    }
} |n| f(n, "", 1));

twins!(operands_drop_before_temporaries {} {
    fn f(n: usize) -> Option<usize> {
        if n == 0 { return None; }
        let pair = (Guard("operand", n), f(Guard("temporary", n).id() - 1)?);
        Some(pair.1)
    }
} |n| f(n));

twins!(probes_do_not_nest {} {
    fn f(n: usize) -> Option<usize> {
        let _guard = Guard("guard", n);
        if n == 0 { return None; }
        let sizes = [1].iter().map(|_| Some(n)).collect::<Option<Vec<_>>>().map_or(0, |all| all[0]);
        Some([1].iter().fold(f(n - 1).unwrap_or(sizes), |total: usize, _| total) + f(0).unwrap_or(1))
    }
} |n| f(n));

twins!(a_loop_settles_a_type {} {
    fn f(n: usize) -> usize {
        let (mut sizes, mut total) = (Vec::new(), 0);
        for round in 0..n.min(1) { let size = f(n - 1 + round); total += size; sizes.push(size); }
        sizes.first().map_or(1, |size| size.count_ones() as usize) + total.count_ones() as usize
    }
} |n| f(n));

twins!(a_guard_moves {} {
    fn f(n: usize, given: Guard) -> usize {
        if n == 0 { return 0; }
        let first = match f(n - 1, Guard("next", n)) % 3 { 0 => 1, 1 if given.into_id() > 3 => 2, _ => 3 };
        first + f(0, Guard("last", n))
    }
} |n| f(n, Guard("root", 0)));

twins!(a_consumed_receiver_drops_before_temporaries [attribute pinned] {
    pub struct Part(Guard);
    impl Part { fn join(self, other: usize) -> usize { other } }
} {
    fn f(n: usize, _: usize) -> Option<usize> {
        if n == 0 { return None; }
        f(n - 1, Part(Guard("receiver", n)).join(Guard("temporary", n).id() + (n.checked_sub(2)?, 0).0))
    }
} |n| f(n, 0));

twins!(a_type_that_is_only_decided_after_the_call {} {
    fn f(n: usize) -> usize {
        let (mut latest, mut outcome) = (None, Ok(n));
        let mut pair = (1, None);
        let gathered = (0..2).map(|id| Guard("gathered", id)).collect();
        if n % 3 == 1 { return f(n - 1) + 1; }
        drop::<Vec<Guard>>(gathered);
        if n == 0 { return 0; }
        let below = f(n - 1);
        latest = Some(Guard("latest", n));
        outcome = Err(Guard("outcome", n));
        pair = (below, Some(Guard("pair", n)));
        latest.map_or(0, Guard::into_id) + usize::from(outcome.is_ok()) + pair.0 % 7
    }
} |n| f(n));

twins!(reads_operands_before_a_temporary_changes_them {} {
    fn f(n: usize, given: usize) -> usize {
        if n == 0 { return given; }
        let mut x = given % 8;
        let compared = f(0, usize::from(x < { x ^= 5; 4 })) + f(0, 1);
        let received = f(0, x.max(Guard("argument", { x ^= 6; 0 }).id())) + f(0, 1);
        let before_another = f(0, x.saturating_sub({ x ^= 3; 1 }).saturating_add(Guard("last", 0).id())) + f(0, 1);
        log("seen", compared + 2 * received + 20 * before_another) + f(n - 1, n) % 7
    }
} |n| f(n, 1));

twins!(checks_an_index_before_a_later_temporary {} {
    fn f(n: usize) -> usize {
        if n == 0 { 0 } else { usize::from([1, 2, 3][n % 4] == Guard("later", n).id()) + f(n - 1) }
    }
} |n| f(n));

twins!(reads_a_mutable_static_before_the_call { pub static mut CALLS: usize = 0; } {
    fn f(n: usize) -> usize {
        unsafe {
            CALLS += 1;
            if n == 0 { 0 } else { CALLS + f(n - 1) % 9 + usize::from(CALLS < f(0) + CALLS) }
        }
    }
} |n| f(n));

twins!(a_unit_struct_drops_like_any_value {
    pub struct Token;
    impl Token { pub fn id(&self) -> usize { 1 } }
    impl Drop for Token { fn drop(&mut self) { log("token", 0); } }
    pub fn spend(_: Token, value: usize) -> usize { value }
} {
    fn f(n: usize) -> Option<usize> {
        let below = Token.id() + spend(Token, f(log("level", n).checked_sub(1)?).unwrap_or(0));
        Some(spend(Token, f(0)?) + below)
    }
} |n| f(n));

// The condition starts with a block, which must not be read as a statement.
twins!(an_assertion_that_starts_with_a_block {} {
    fn f(n: usize) -> usize {
        assert!(({ log("first", n) }).min(if n == 0 { 0 } else { f(n - 1) }) < 9000);
        n
    }
} |depth| f(depth));

twins!(a_loop_ends_although_its_rounds_leave_temporaries {} {
    fn f(n: usize, given: Guard) -> usize {
        if n == 0 { return 1; }
        {
            let mut left = 1;
            while left > 0 && f(0, Guard("asked", log("left", left).checked_sub(1).unwrap())) > 0 {
                left -= 1;
                match Guard("scrutinee", n).id() { 0 => {} _ => drop(log("round", n)) }
            }
        }
        f(n - 1, Guard("given", n)) + 1
    }
} |n| f(n, Guard("first", 0)));

twins!(a_comparing_assertion_keeps_its_temporaries {} {
    fn f(n: usize) -> usize {
        if log("level", n) == 0 { return 1; }
        let first = (std::assert_eq!(Guard("compared", 1).id(), 1, "{}", Guard("message", n).id()), f(n - 1)).1;
        (std::assert_ne!(Guard("unequal", 7).id(), f(0)), log("after", first)).1
    }
} |n| f(n));

twins!(a_destructuring_assignment_ends_its_temporaries_first {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let (mut held, mut below) = (Guard("old", n), 0);
        (held, below) = (Guard("new", Guard("temporary", n).id()), f(n - 1));
        below
    }
} |n| f(n));

twins!(an_unsafe_borrow_through_a_temporary [strict attribute] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut pairs = vec![(1, n)];
        let second = unsafe { &pairs.get_unchecked(0).1 };
        let copied = *second;
        pairs.push((copied, 0));
        f(n - 1) + pairs.len()
    }
} |n| f(n));

macro_rules! extended {
    ($($name:ident { $($statement:tt)* })*) => {$(
        twins!($name [attribute eager unsegmented strict_pinned] {
            #[allow(non_camel_case_types)]
            pub struct lower<'a>(pub &'a Guard);
            pub const MADE: Guard = Guard("constant", 1);
        } {
            fn f(n: usize) -> usize {
                if log("level", n) == 0 { return 1; }
                $($statement)*
                f(n - 1)
            }
        } |n| f(n));
    )*};
}

extended! {
    extended_by_a_constructor_in_lower_case { let _kept = lower(&Guard("wrapped", 1)); }
    extended_by_a_range { let _kept = &Guard("start", 1)..&Guard("end", 2); }
    a_constant_extended_by_a_pattern { let Guard(_, ref _kept) = MADE; }
    a_constant_extended_by_a_field { let _kept = &MADE.1; }
    a_constant_extended_in_a_branch { let _kept = if true { Some(&MADE) } else { None }; }
}

twins!(an_old_value_drops_before_the_temporaries_of_the_new_one {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut held = Guard("old", n);
        if n % 2 == 0 { drop(held) }
        f(0);
        held = Guard("new", Guard("temporary", n).id());
        f(n - 1)
    }
} |n| f(n));

twins!(an_assignment_inside_another_drops_the_old_value {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut held = Guard("old", n);
        f(0);
        held = Guard("outer", { held = Guard("inner", n); log("between", n) });
        f(n - 1)
    }
} |n| f(n));
