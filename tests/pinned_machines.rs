//! Machines with `engine = "pinned"`, whose calls may borrow their callers' locals.

use cps::{Machine, Status};
use std::cell::RefCell;

struct Scope<'a> {
    value: u64,
    outer: Option<&'a Scope<'a>>,
}

struct Noisy<'a>(u32, &'a RefCell<Vec<u32>>);

impl Drop for Noisy<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

struct Tree {
    name: String,
    kids: Vec<Tree>,
}

cps::cps! {
    #![cps(engine = "pinned")]

    #[cps(machine = summing, derive(Debug))]
    fn sum(n: u64, outer: Option<&Scope<'_>>) -> u64 {
        let scope = Scope { value: n, outer };
        if n == 0 { scope.outer.map_or(0, |outer| outer.value) } else { n + sum(n - 1, Some(&scope)) }
    }

    #[cps(machine = paths, yields = String)]
    fn walk(tree: &Tree, above: &str) {
        let path = format!("{above}/{}", tree.name);
        suspend!(path.clone());
        for kid in &tree.kids { walk(kid, &path); }
    }

    #[cps(machine = asking, yields = u32, resumes = u32)]
    fn ask(mut n: u32, dropped: &RefCell<Vec<u32>>) -> u32 {
        let _own = Noisy(n, dropped);
        n -= 1;
        if n == 0 { answer() } else { ask(n, dropped) + 1 }
    }

    fn answer() -> u32 { 100 / suspend!(7) }

    #[cps(machine = limited, max_depth = 5, on_overflow = None)]
    fn count(n: &u32) -> Option<u32> { if *n == 0 { Some(0) } else { Some(count(&(n - 1))? + 1) } }

    impl Tree {
        #[cps(machine = names, yields = &str)]
        fn each_name(&self) { suspend!(&self.name); for kid in &self.kids { kid.each_name(); } }
    }
}

fn tree() -> Tree {
    let node = |name: &str, kids| Tree { name: name.to_owned(), kids };
    node("a", vec![node("b", vec![node("c", vec![])]), node("d", vec![])])
}

#[test]
fn pauses_at_any_depth_and_on_any_thread() {
    let mut machine = summing(100_000, None);
    assert_eq!((machine.depth(), machine.backtrace().len()), (1, 1));
    assert_eq!(machine.run_for(10), Status::Paused);
    assert_eq!((machine.depth(), machine.backtrace()[10].function), (11, "sum"));
    assert_eq!(machine.backtrace()[1].line, machine.backtrace()[0].line + 2);
    assert!(format!("{machine:?}").contains("sum"));
    assert_eq!(machine.run_for(90_000), Status::Paused);
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    assert_eq!(thread.spawn(|| machine.run()).unwrap().join().unwrap(), sum(100_000, None));
}

#[test]
fn yields_owned_and_borrowed_values() {
    let tree = tree();
    assert!(paths(&tree, "").into_iter().eq(["/a", "/a/b", "/a/b/c", "/a/d"]));
    assert!(tree.names().into_iter().eq(["a", "b", "c", "d"]));
}

#[test]
fn is_resumed_or_cancelled_or_panics_innermost_first() {
    for answer in [Some(5), Some(0), None] {
        let dropped = RefCell::new(Vec::new());
        let mut machine = asking(3, &dropped);
        assert_eq!(machine.run_for(99), Status::Yielded(7));
        assert_eq!(machine.backtrace()[0].function, "answer");
        if let Some(answer) = answer {
            machine.resume(answer);
            let status =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| machine.run_for(9)));
            assert_eq!(status.ok(), (answer == 5).then_some(Status::Done(22)));
            assert_eq!(machine.depth(), 0);
        } else {
            drop(machine);
        }
        assert_eq!(*dropped.borrow(), [1, 2, 3]);
    }
}

#[test]
fn keeps_its_limits() {
    assert_eq!((limited(&4).run(), limited(&5).run(), count(&5)), (Some(4), None, None));
}

/// Frames of several sizes and alignments meet the ends of many chunks, on the way down and up.
#[test]
fn frames_keep_their_alignment_and_their_results() {
    #[repr(align(128))]
    struct Wide([u64; 3]);

    cps::cps! {
        #![cps(engine = "pinned")]
        fn wide(n: u64, below: &Wide) -> Wide {
            let own = Wide([n, below.0[0], 0]);
            assert_eq!((&raw const own).addr() % 128, 0);
            let (first, second) = if n == 0 { (0, 0) } else { (narrow(n - 1, &own).1, narrow(0, &own).0) };
            Wide([own.0[0], first + n, u64::from(second)])
        }

        fn narrow(n: u64, below: &Wide) -> (u8, u64, String) {
            let total = if n == 0 { 0 } else { wide(n - 1, below).0[1] };
            (1, total + n, String::from("kept"))
        }
    }
    for n in [0, 1, 2, 15, 200, 3001] {
        assert_eq!(wide(n, &Wide([0; 3])).0, [n, n * (n + 1) / 2, n.min(1)]);
    }
}

mod in_an_impl_that_cannot_be_seen {
    struct Other;
    impl Other {
        fn count(_: usize) -> usize {
            7
        }
    }

    struct Own<T>(T);
    trait Count {
        fn count(n: usize) -> usize;
    }
    trait Fallback {
        cps::cps! { #![cps(engine = "pinned")] fn levels(n: usize) -> usize { if n == 0 { 0 } else { 1 + Self::levels(n - 1) } } }
    }
    impl<T> Fallback for Own<T> {}
    impl<T> Count for Own<T> {
        cps::cps! { #![cps(engine = "pinned")] fn count(n: usize) -> usize { if n == 0 { 100 } else if n > 1 { 1 + Self::count(n - 1) } else { 1 + Other::count(0) } } }
    }

    #[test]
    fn pinned_tells_the_function_from_its_namesake() {
        assert_eq!([0, 1, 200_000].map(Own::<u8>::count), [100, 8, 200_007]);
        assert_eq!(Own::<u8>::levels(200_000), 200_000);
    }
}

/// Inside such an impl, the name of a function is not spelled as it is outside.
mod with_a_header_that_is_not_normal {
    const LEN: usize = 3;
    struct Source<I>(I);
    trait Walk<X> {
        fn walk(&self, n: usize) -> usize;
    }

    macro_rules! each {
        ($($engine:literal [$($generics:tt)*] $of:ty, $this:ty;)*) => {$(
            impl<$($generics)*> Walk<$of> for $this {
                cps::cps! { #![cps(engine = $engine)] fn walk(&self, n: usize) -> usize { if n == 0 { 0 } else { 1 + std::hint::black_box(self.walk(n - 1)) } } }
            }
        )*};
    }
    each! {
        "pinned" [] (), [u8; LEN];
        "machine" [] (), [u16; LEN];
        "pinned" [] [u8; LEN], u8;
        "machine" [] [u8; 1 + 2], u16;
        "pinned" [I: Iterator] I::Item, Source<I>;
        "machine" [I: Iterator] (), (I, I::Item);
    }

    trait Level<const N: usize> {
        fn level(&self, n: usize) -> usize;
    }
    impl Level<2> for u8 {
        fn level(&self, _: usize) -> usize {
            7
        }
    }
    impl<T: Level<2>> Level<1> for T {
        #[cps::stack_safe(engine = "pinned")]
        fn level(&self, n: usize) -> usize {
            if n == 0 { 100 } else { 1 + self.level(n - 1) }
        }
    }

    #[test]
    fn the_function_is_still_known() {
        let n = 200_000;
        let walked = [
            [0_u8; 3].walk(n),
            [0_u16; 3].walk(n),
            0_u8.walk(n),
            0_u16.walk(n),
            Source(0..1).walk(n),
            (0..1, 0).walk(n),
        ];
        assert_eq!(walked, [n; 6]);
        assert_eq!(Level::<1>::level(&0_u8, 2), 8, "the bound leads to another impl");
    }
}
