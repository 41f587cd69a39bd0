//! `stacker` above and below a mark.

use crate::support::{alone, depth, on_thread, status};
use cps::stack_safe;
use std::hint::black_box;

#[recursive::recursive]
fn theirs(n: usize) -> usize {
    if n == 0 { 0 } else { black_box(theirs(n - 1)) + 1 }
}

#[stack_safe]
fn ours_then(n: usize, last: &dyn Fn() -> usize) -> usize {
    if n == 0 { last() } else { black_box(ours_then(n - 1, last)) }
}

#[test]
fn each_protects_its_own_recursion_below_the_other() {
    // A hole above the thread's stack is where the system would put the next mapping.
    let above = black_box(Vec::<u8>::with_capacity(512 << 20));
    on_thread(64 << 10, move || {
        drop(above);
        for levels in [0, 100_000] {
            assert_eq!(ours_then(levels, &|| theirs(300_000)), 300_000);
            assert_eq!(stacker::grow(64 << 10, || ours_then(levels, &|| theirs(300_000))), 300_000);
        }
        assert_eq!(cps::with_stack(4 << 20, || theirs(1_000_000)), 1_000_000);
        assert_eq!(stacker::grow(64 << 10, || depth(300_000, &0)), 300_000);
    });
}

#[test]
fn alternating_at_every_level_takes_few_segments() {
    #[stack_safe]
    fn even(n: usize) -> usize {
        if n == 0 { status("VmSize") } else { black_box(odd(n - depth(1, &0))) }
    }
    #[recursive::recursive]
    fn odd(n: usize) -> usize {
        depth(1, &0);
        black_box(even(n))
    }
    alone(|| {
        for bytes in [64 << 10, 8 << 20] {
            assert!(on_thread(bytes, || even(200_000)) < status("VmSize") + (500 << 20));
        }
    });
}

#[test]
fn max_bytes_holds_across_the_segments_of_others() {
    #[stack_safe(max_bytes = 1 << 20, on_overflow = None)]
    fn runaway(n: usize) -> Option<usize> {
        assert!(n < 1_000_000);
        let next = || runaway(n + 1);
        black_box(if n % 100 == 99 { stacker::grow(1 << 20, next) } else { next() })
    }
    alone(|| assert_eq!(runaway(0), None));
}
