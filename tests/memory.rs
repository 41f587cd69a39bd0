//! What a machine allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
    /// The bytes in use, and the most that ever were.
    static USED: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
    static ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Watched;

fn count_bytes(more: isize) {
    let (used, most) = USED.get();
    USED.set((used + more, most.max(used + more)));
}

// SAFETY: it passes every request on to the system's allocator, or refuses it.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        if layout.size() > ALLOWED.get() {
            std::ptr::null_mut()
        } else {
            count_bytes(layout.size().cast_signed());
            unsafe { System.alloc(layout) }
        }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count_bytes(-layout.size().cast_signed());
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

struct Tree(u64, Option<&'static Tree>, Option<&'static Tree>);

fn spine(depth: usize) -> Option<&'static Tree> {
    (0..depth).fold(None, |left, _| Some(Box::leak(Box::new(Tree(1, left, None)))))
}

cps::cps! {
    #[cps(max_bytes = 16 * 10_000)]
    fn sum(tree: Option<&Tree>) -> u64 {
        tree.map_or(0, |node| sum(node.1) + node.0 + sum(node.2))
    }

    #[cps(on_overflow = None)]
    fn count(n: u64) -> Option<u64> {
        if n == 0 { Some(0) } else { Some(count(n - 1)? + n) }
    }
}

#[test]
fn a_tree_fold_takes_sixteen_bytes_a_level() {
    assert_eq!(sum(spine(10_000)), 10_000);
}

#[test]
fn a_shallow_call_does_not_allocate() {
    let tree = spine(32);
    LARGEST.set(0);
    assert_eq!((sum(tree), LARGEST.get()), (32, 0));
}

#[test]
fn a_failed_allocation_is_an_overflow() {
    ALLOWED.set(100_000);
    let results = (count(1_000_000), count(1000));
    ALLOWED.set(usize::MAX);
    assert_eq!(results, (None, Some(500_500)));
}

#[test]
fn a_shallow_call_on_pinned_does_not_allocate() {
    cps::cps! {
        #[cps(engine = "pinned")]
        fn height(tree: Option<&Tree>) -> u64 { tree.map_or(0, |node| height(node.1) + 1) }
    }
    let tree = spine(5);
    LARGEST.set(0);
    assert_eq!((height(tree), LARGEST.get()), (5, 0));
}

#[test]
#[cfg(feature = "calculus")]
fn compiled_scheme_keeps_nothing_that_it_has_passed_on() {
    USED.set((0, 0));
    let total = cps::scheme!(
        "(define (copy l) (if (null? l) l (cons (car l) (copy (cdr l)))))
         (define (again l n) (if (= n 0) (length l) (+ 1 (again (copy l) (- n 1)))))
         (define (from n) (cons-stream n (from (+ n 1))))
         (define (nth s n) (if (= n 0) (car s) (next s n)))
         (define (next s n) (nth (force (cdr s)) (- n 1)))
         (+ (again (iota 2000) 20) (nth (from 0) 50000))"
    );
    assert_eq!(total, Ok(52_020.into()));
    assert!(USED.get().1 < 500_000, "{:?}", USED.get());
}
