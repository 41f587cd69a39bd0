//! What a machine allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
    static ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Watched;

// SAFETY: it passes every request on to the system's allocator, or refuses it.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        if layout.size() > ALLOWED.get() {
            std::ptr::null_mut()
        } else {
            unsafe { System.alloc(layout) }
        }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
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
