//! A later operand changes a place that an earlier one names, or leaves the expression.

twins!(a_copied_receiver_changes [attribute pinned] {
    #[derive(Clone, Copy)] pub struct Node(pub usize);
} {
    impl Node {
        pub fn go(mut self, n: usize, x: usize) -> usize {
            if n == 0 { return self.0 * 10 + x % 3; }
            self.go(n - 1, { self.0 += 1; self.go(0, 1) }) + self.0
        }
    }
} |n| Node(1).go(n, 0));

twins!(a_mutable_receiver_is_out_of_bounds {
    pub struct Node(pub Vec<Node>);
    pub fn spine(n: usize) -> &'static mut Node {
        Box::leak(Box::new((0..n).fold(Node(vec![]), |below, _| Node(vec![Node(vec![]), below]))))
    }
} {
    impl Node {
        pub fn go(&mut self, x: usize) -> usize {
            if x > 9999 { 0 } else { self.0[1].go(log("argument", x + 1)) + 1 }
        }
    }
} |n| spine(n).go(0));

twins!(the_callee_changes [attribute pinned] {
    pub fn a(x: usize) -> usize { x + 1 }
    pub fn b(x: usize) -> usize { x + 2 }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let mut g: fn(usize) -> usize = a;
        g({ g = b; f(n - 1) }) + g(0)
    }
} |n| f(n));

twins!(a_slice_is_pointed_elsewhere {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let mut s: &[usize] = &[1, 2];
        let mut t = "ab";
        t.repeat({ t = "c"; f(0) + 1 }).len() + s.get({ s = &[8, 9]; f(n - 1) % 2 }).unwrap()
    }
} |n| f(n));

twins!(a_method_that_borrows_through_a_reference {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut s: &[usize] = &[1, 2];
        usize::from(s.contains(&{ s = &[7]; f(n - 1) }))
    }
} |n| f(n));

twins!(a_moved_receiver_is_assigned [attribute pinned] {
    pub trait Sum { fn into_sum(self, x: usize) -> usize; }
    impl Sum for Guard { fn into_sum(self, x: usize) -> usize { self.1 + x } }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut g = Guard("a", 1);
        g.into_sum({ g = Guard("b", 20); f(n - 1) })
    }
} |n| f(n));

twins!(a_borrow_through_a_reference [attribute pinned] {
    pub fn two(a: &usize, b: usize) -> usize { a + b }
} {
    fn f(n: usize, p: &(usize, usize), q: &(usize, usize)) -> usize {
        if n == 0 { return 1; }
        let mut r = p;
        two(&r.0, { r = q; f(n - 1, p, q) }) + r.1
    }
} |n| f(n, &(1, 2), &(30, 40)));

twins!(a_condition_drops_operands_among_its_temporaries {
    pub fn two(a: Guard, b: usize) -> bool { a.id() > b }
} {
    fn f(n: usize) -> Option<usize> {
        if n > 0 && two(Guard("operand", n), Guard("temp", n).id() + f(n - 1)?) { Some(1) } else { None }
    }
} |n| f(n));

twins!(so_does_a_tail {
    pub fn two(a: Guard, b: usize) -> Option<usize> { Some(a.id() + b) }
} {
    fn f(n: usize) -> Option<usize> {
        if n == 0 { return None; }
        two(Guard("operand", n), Guard("temp", n).id() + f(n - 1)?)
    }
} |n| f(n));

twins!(so_does_a_tail_call {} {
    fn f(n: usize, g: Guard, x: usize) -> Option<usize> {
        if n == 0 { return None; }
        f(n - 1, Guard("operand", n), Guard("temp", n).id() + n.checked_sub(2)?)
    }
} |n| f(n, Guard("a", 0), 0));

twins!(an_arm_drops_operands_first {
    pub fn two(a: Guard, b: usize) -> Option<usize> { Some(a.id() + b) }
} {
    fn f(n: usize) -> Option<usize> {
        match n { 0 => None, _ => two(Guard("operand", n), Guard("temp", n).id() + f(n - 1)?) }
    }
} |n| f(n));

twins!(a_callee_moves_a_slice_on { pub struct Reader<'a>(pub &'a [usize]); } {
    impl Reader<'_> {
        pub fn read(&mut self, n: usize) -> usize {
            self.0 = self.0.get(1..).unwrap_or(&[0, 1, 2]);
            if n == 0 { 1 } else { usize::from(self.0.contains(&self.read(n - 1))) }
        }
    }
} |n| Reader(&[0, 1, 2]).read(n));

twins!(variables_of_one_pattern_drop_in_order {} {
    fn f(n: usize, (first, second): (Guard, Guard)) -> usize {
        let (third, fourth) = (Guard("third", n), Guard("fourth", n));
        let (fifth, sixth);
        (sixth, fifth) = (Guard("sixth", n), Guard("fifth", n));
        match (Guard("seventh", n), Guard("eighth", n)) {
            (seventh, eighth) => {
                if n == 7 { drop((first, third, fifth, seventh)); }
                if n == 0 { return 0; }
                f(n - 1, (Guard("first", n), Guard("second", n))) + second.1 + fourth.1 + sixth.1 + eighth.1
            }
        }
    }
} |n| f(n, (Guard("first", 0), Guard("second", 0))));

twins!(a_consumed_receiver_drops_in_its_turn {
    pub struct Own(pub Guard);
    impl Own { pub fn merge(self, other: usize) -> Option<usize> { Some(self.0.1 + other) } }
    pub fn odd(n: usize) -> Option<usize> { (n % 2 == 1).then_some(n) }
} {
    impl Own {
        fn f(self, n: usize, mode: usize) -> Option<usize> {
            if n == 0 { return Some(0); }
            match mode {
                0 => { Own(Guard("receiver", n)).merge(Own(Guard("inner", n)).f(n - 1, 0).unwrap_or(1) + odd(Guard("temporary", n).id())?) }
                1 => { Own(Guard("receiver", n)).f(n - 1, odd(Guard("temporary", n).id())? % 2) }
                _ => {
                    let (own, _later) = (Own(Guard("variable", n)), Guard("later", n));
                    let result = own.f(n - 1, 1 + odd(Guard("temporary", n).id())? % 2);
                    result
                }
            }
        }
    }
} |n| [0, 1, 2].map(|mode| Own(Guard("first", 0)).f(n, mode)));

twins!(what_a_parameter_leaves_unbound_drops_in_its_turn {} {
    fn f(n: usize, (_, _bound): (Guard, Guard), _: Guard, [_first, _]: [Guard; 2]) -> usize {
        if n == 0 { 0 } else { 1 + f(n - 1, (Guard("a", n), Guard("b", n)), Guard("c", n), [Guard("d", n), Guard("e", n)]) }
    }
} |n| f(n, (Guard("a", 0), Guard("b", 0)), Guard("c", 0), [Guard("d", 0), Guard("e", 0)]));

twins!(a_tail_without_a_call_stays_the_scope_of_its_temporaries {
    pub fn pair(_owned: Guard, other: usize) -> Option<usize> { Some(other) }
} {
    fn f(n: usize) -> Option<usize> {
        let _local = Guard("local", n);
        if n % 2 == 1 { _ = f(n - 1).is_none() && pair(Guard("operand", n), Guard("temporary", n).id().checked_sub(9999)?).is_some(); }
        if n > 0 { f(n - 1); }
        pair(Guard("tail", n), Guard("temporary", n).id().checked_sub(9999)?)
    }
} |n| f(n.min(9)));

twins!(a_let_chain_drops_its_tests_in_reverse { pub fn some(_owned: Guard, n: usize) -> Option<Guard> { Some(Guard("bound", n)) } } {
    fn f(n: usize) -> usize {
        if let Some(_bound) = some(Guard("operand", n), if n == 0 { return 0 } else { f(0) })
            && let 1.. = Guard("temporary", f(n - 1) + 1).id()
        { n } else { 0 }
    }
} |n| f(n));

twins!(the_items_of_a_vector_drop_before_its_temporaries {} {
    fn f(n: usize) -> Option<Vec<Guard>> {
        if n == 0 { return Some(Vec::new()); }
        Some({ vec![Guard("item", n), Guard("last", f(n - 1).map_or(0, |all| all.len()) + Guard("temporary", n).id().checked_sub(9999)?)] })
    }
} |n| f(n));

twins!(a_closure_that_is_only_borrowed_waits_in_its_variable {} {
    fn f(n: usize) -> Option<usize> {
        let owned = Guard("owned", n);
        let (add, _later) = (move |more: usize| owned.id() + more, Guard("later", n));
        if n == 0 { None } else { Some(add(f(n - 1)?)) }
    }
} |n| f(n));

twins!(an_assignment_to_a_wildcard_moves_nothing {} {
    fn f(n: usize) -> (Guard, Guard) {
        let (kept, mut first) = (Guard("kept", n), Guard("replaced", n));
        _ = kept;
        if n > 0 {
            _ = f(0);
            (first, _) = f(n - 1);
        }
        (first, Guard("second", log("end", n)))
    }
} |n| f(n));
