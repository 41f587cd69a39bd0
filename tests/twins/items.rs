//! Kinds of functions, and the items around and inside them.

twins!(mutual_return_types {} {
    mod cycle {
        use crate::harness::*;
        pub fn node(tree: &Tree, seen: &mut Vec<usize>) -> usize { seen.push(tree.value); best(&tree.kids, seen).map_or(0, |(count, _)| count + 1) }
        fn best(trees: &[Tree], out: &mut Vec<usize>) -> Option<(usize, bool)> {
            let (first, rest) = trees.split_first()?;
            let here = node(first, out);
            Some((here.max(best(rest, out).unwrap_or_default().0), true))
        }
    }
} |n| { let mut seen = Vec::new(); (cycle::node(tree(n), &mut seen), seen) });

twins!(generic_methods_in_a_cycle { pub struct Walk<'a, T>(&'a [T], usize); } {
    impl<'a, T: Copy + Into<u64>> Walk<'a, T> {
        fn even(&mut self) -> u64 { match self.0.get(self.1) { Some(&x) => { self.1 += 1; x.into() + Self::odd(self).0 } None => 0 } }
        fn odd(&mut self) -> (u64, Option<&'a T>) { self.1 += 1; (self.even(), self.0.first()) }
    }
} |n| Walk(&vec![3u8; 2 * n], 0).even());

twins!(returns_a_reference {} {
    fn f<'t>(tree: &'t Tree, mut best: &'t usize, better: &impl Fn(usize, usize) -> bool) -> &'t usize {
        if better(tree.value, *best) { best = &tree.value; }
        for kid in &tree.kids { best = f(kid, best, better); }
        best
    }
} |n| f(tree(n), &0, &|a, b| a > b));

twins!(same_name_on_other_types { pub enum Rope { Leaf(String), Join(std::rc::Rc<Rope>, Box<Rope>) } } {
    impl Rope {
        fn len(&self) -> usize { match self { Rope::Leaf(text) => text.len(), Rope::Join(a, b) => a.len() + b.len() } }
    }
} |n| Box::leak(Box::new((0..n).fold(Rope::Leaf("a".into()), |a, _| Rope::Join(a.into(), Rope::Leaf("bc".into()).into())))).len());

twins!(inherent_method_hides_the_traits { pub trait Size { fn size(&self, n: usize) -> usize; } pub struct Own; impl Own { fn size(&self, n: usize) -> usize { 77 } } } {
    impl Size for Own {
        fn size(&self, n: usize) -> usize { if n == 0 { 0 } else { self.size(n - 1) + 1 } }
    }
} |n| Size::size(&Own, n));

twins!(default_method { impl Count for u8 {} } {
    pub trait Count {
        fn count(&self, n: usize) -> usize { if n == 0 { 0 } else { self.count(n - 1) + 1 } }
    }
} |n| 1u8.count(n));

twins!(boxed_receiver { pub struct Link(Option<Box<Link>>, usize); } {
    impl Link {
        fn total(mut self: Box<Self>) -> usize { let next = self.0.take(); match next { Some(next) => next.total() + self.1, None => self.1 } }
    }
} |n| (0..n).fold(Box::new(Link(None, 1)), |next, id| Box::new(Link(Some(next), id))).total());

twins!(items_macros_and_cfg { struct Frame(usize); } {
    fn f(stack: usize) -> usize {
        thread_local!(static CALLS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
        const STEP: usize = 1;
        fn twice(x: usize) -> usize { if x > 99 { twice(x % 100) } else { 2 * x } }
        let (call, step) = (Frame(stack), CALLS.replace(CALLS.get() + 1));
        macro_rules! both { () => { call.0 + step }; }
        #[cfg(not(test))]
        let stack = f(missing);
        match stack {
            #[cfg(test)]
            0 => 0,
            _ => { use std::cmp::max; max(twice(f(stack - STEP)), both!()) }
        }
    }
} |n| f(n));

mod inline {
    #[test]
    fn uses_and_changes_the_enclosing_variables() {
        let (mut visited, limit) = (Vec::new(), 100_000);
        let total: usize = cps::cps! {
            fn down(n: usize, label: &str) -> usize { if n == limit { label.len() } else { note(n) + 1 } }
            fn note(n: usize) -> usize { visited.push(n); down(n + 1, "end") }
            (0..2).map(|limit| down(limit, &String::from("start"))).sum()
        };
        assert_eq!((total, visited.len()), (200_005, 199_999));
    }
}

mod tail_calls {
    use crate::harness::{Guard, log};

    cps::cps! {
        #[cps(max_bytes = 64)]
        fn even(n: u64) -> bool { let _idle = std::hint::black_box([n]); if n == 0 { true } else { odd(n - 1) } }
        fn odd(n: u64) -> bool { let _guard = Guard("odd", 0); if n == 0 { false } else { become even(n - 1) } }
    }

    #[test]
    fn need_no_frame() {
        assert!(even(1_000_000) && odd(7));
    }
}
