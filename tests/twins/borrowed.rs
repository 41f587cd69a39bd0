//! What only the attribute takes.

twins!(lends_a_local [attribute pinned] { pub struct Scope<'a>(Guard, Option<&'a Scope<'a>>); } {
    fn f(n: usize, outer: Option<&Scope<'_>>, path: &str) -> usize {
        let scope = Scope(Guard("scope", n), outer);
        if n == 0 { return std::iter::successors(outer, |scope| scope.1).count() + path.len(); }
        f(n - 1, Some(&scope), format!("{n}").as_str()) + path.len()
    }
} |n| f(n, None, ""));

twins!(child_then_parent [attribute pinned] { pub trait Mark { fn mark(&mut self) -> usize; } } {
    impl Mark for Tree {
        fn mark(&mut self) -> usize {
            let mut height = 0;
            for index in 0..self.kids.len() { height = height.max(self.kids[index].mark()); self.value += 1; }
            height + self.value % 2
        }
    }
} |n| Mark::mark(tree(n)));

twins!(macro_hides_a_return [attribute pinned] { macro_rules! ok { ($e:expr) => { match $e { Ok(v) => v, Err(e) => return Err(e + 1) } }; } } {
    fn f(n: usize) -> Result<usize, usize> {
        let _guard = Guard("guard", n);
        if n == 0 { Err(0) } else if n % 4 == 0 { f(n - 1).or(Ok(1)) } else { Ok(ok!(f(n - 1)) + 1) }
    }
} |n| f(n));

twins!(lends_in_a_cycle_and_panics [attribute pinned] {} {
    mod cycle {
        use crate::harness::*;
        pub fn a(n: usize, lent: &Guard) -> usize { let pair = (Guard("a", n), Guard("b", n)); drop(pair.0); b(n, &pair.1).len() + lent.id() }
        fn b(n: usize, lent: &Guard) -> String { if n == 0 { std::panic::resume_unwind(Box::new(())) } a(n - 1, &Guard("temporary", n)).to_string() }
    }
} |n| cycle::a(n, &Guard("root", 0)));

#[cfg(feature = "segments")]
twins!(unseen_recursion [attribute] { pub struct Nest(usize); } {
    impl std::fmt::Debug for Nest {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            if self.0 == 0 { self.0.fmt(f) } else { write!(f, "({:?})", &Nest(self.0 - 1) as &dyn std::fmt::Debug) }
        }
    }
} |n| Nest(n));

#[cfg(feature = "segments")]
twins!(another_instantiation [attribute] {} {
    fn f<A, B>(n: usize) -> usize { if n == 0 { 0 } else { size_of::<A>() + f::<B, A>(n - 1) } }
} |n| f::<u8, u64>(n));

twins!(mut_self_in_a_cycle [attribute pinned strict strict_pinned] { pub struct Tally(pub usize); } {
    impl Tally {
        fn raise(mut self, n: usize) -> usize { self.0 += 1; if n == 0 { self.0 } else { Box::new(self).lower(n) } }
        fn lower(mut self: Box<Self>, n: usize) -> usize { self.0 += 2; Tally::raise(*self, n - 1) + 1 }
    }
} |n| Tally(0).raise(n));
