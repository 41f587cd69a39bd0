//! The attribute among other code that looks at the stack, and with frames of every size.
#![cfg(feature = "segments")]

use cps::stack_safe;
use std::hint::black_box;
use std::panic::Location;

fn on_a_small_thread<T: Send + 'static>(run: fn() -> T) -> T {
    std::thread::Builder::new().stack_size(128 << 10).spawn(run).unwrap().join().unwrap()
}

#[test]
fn other_code_may_switch_stacks() {
    #[stack_safe]
    fn ours(n: usize, lent: &usize) -> usize {
        match n % 1000 {
            _ if n == 0 => *lent,
            500 => stacker::grow(64 << 10, || ours(n - 1, &0) + 1),
            0 => theirs(n - 1) + 1,
            _ => ours(n - 1, &0) + 1,
        }
    }
    #[recursive::recursive]
    fn theirs(n: usize) -> usize {
        1 + if n % 1000 > 700 { theirs(n - 1) } else { ours(n - 1, &0) }
    }
    assert_eq!(on_a_small_thread(|| ours(50_000, &0)), 50_000);
}

#[test]
fn many_leaves_at_the_end_of_a_segment_do_not_wear_its_margin_away() {
    #[stack_safe]
    fn comb(n: usize, lent: &usize) -> usize {
        if n == 0 { *lent } else { comb(0, &n) - n + comb(n - 1, &0) + 1 }
    }
    assert_eq!(on_a_small_thread(|| comb(200_000, &0)), 200_000);
}

#[test]
fn max_bytes_does_not_count_the_callers() {
    #[stack_safe]
    fn outer(n: usize, lent: &usize) -> Option<usize> {
        if n == 0 { inner(10, lent) } else { outer(n - 1, &n) }
    }
    #[stack_safe(max_bytes = 64 << 10, on_overflow = None)]
    fn inner(n: usize, lent: &usize) -> Option<usize> {
        if n == 0 { Some(*lent) } else { inner(n - 1, &black_box(n)) }
    }
    assert_eq!((outer(50_000, &0), inner(50_000, &0)), (Some(1), None));
}

#[test]
fn track_caller_holds_at_every_depth() {
    #[stack_safe]
    #[track_caller]
    fn origin(n: usize) -> u32 {
        if n == 0 { Location::caller().line() } else { origin(n - 1) }
    }
    assert_eq!(on_a_small_thread(|| origin(100_000)), line!());
}

#[test]
fn a_tail_call_takes_no_frame() {
    #[stack_safe(max_bytes = 0)]
    fn count(n: u64, total: u64) -> u64 {
        if n == 0 { total } else { count(n - 1, total + 1) }
    }
    assert_eq!(on_a_small_thread(|| count(1_000_000, 0)), 1_000_000);
}
