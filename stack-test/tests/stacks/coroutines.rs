//! Marked functions on stackful coroutines, which take turns and end in any order.

use crate::support::{alone, depth, new_pages, on_thread, status};
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use cps::stack_safe;
use std::hint::black_box;
use std::panic::Location;

fn small<R: 'static>(
    body: impl FnOnce(&Yielder<(), usize>) -> R + 'static,
) -> Coroutine<(), usize, R> {
    Coroutine::with_stack(DefaultStack::new(64 << 10).unwrap(), |out, ()| body(out))
}

#[stack_safe]
fn count_down(n: usize, out: &Yielder<(), usize>) {
    if n > 0 {
        out.suspend(n);
        count_down(n - 1, out);
        black_box(&n);
    }
}

#[test]
fn a_stack_above_or_below_the_thread_has_no_room() {
    let run = |stack| corosensei::on_stack(stack, || depth(300_000, &0));
    let earlier = DefaultStack::new(64 << 10).unwrap();
    assert_eq!(on_thread(8 << 20, || run(earlier)), 300_000);
    assert_eq!(on_thread(8 << 20, || run(DefaultStack::new(64 << 10).unwrap())), 300_000);
}

#[test]
fn a_yield_leaves_the_thread_protected_for_marks_and_for_stacker() {
    #[recursive::recursive]
    fn theirs(n: usize) -> usize {
        if n == 0 { 0 } else { black_box(theirs(n - 1)) + 1 }
    }
    let mut waiting = small(|out| count_down(200_000, out));
    for _ in 0..2 {
        (0..90_000).for_each(|_| _ = waiting.resume(()));
        assert_eq!((depth(300_000, &0), theirs(300_000)), (300_000, 300_000));
    }
}

#[test]
fn taking_turns_at_every_level_takes_no_more_segments() {
    alone(|| {
        let before = status("VmSize");
        let mut tasks: Vec<_> = (0..3).map(|_| small(|out| count_down(30_000, out))).collect();
        for level in (1..=30_000).rev() {
            for task in &mut tasks {
                assert_eq!((task.resume(()), depth(2, &0)), (CoroutineResult::Yield(level), 2));
            }
        }
        assert!(status("VmSize") - before < 2 << 30);
        // One ends, one is unwound, and the last ends, in another order than they began.
        assert_eq!(tasks[0].resume(()), CoroutineResult::Return(()));
        tasks[2].force_unwind();
        assert_eq!(tasks[1].resume(()), CoroutineResult::Return(()));
        assert_eq!(depth(300_000, &0), 300_000);
        assert!(status("VmSize") - before < 16 << 20);
    });
}

#[test]
fn coroutines_that_enter_and_leave_in_turn_reuse_their_segments() {
    let again_and_again = |out: &Yielder<(), usize>| (0..2000).for_each(|_| count_down(2, out));
    let mut tasks: Vec<_> = (0..5).map(|_| small(again_and_again)).collect();
    let mut round = || tasks.iter_mut().for_each(|task| _ = task.resume(()));
    round();
    assert!(new_pages(|| (0..1000).for_each(|_| round())) < 20);
}

#[test]
fn the_counts_are_right_after_coroutines_have_ended() {
    #[stack_safe(max_depth = 100, max_bytes = 1 << 20, on_overflow = None)]
    fn nest(n: usize, pause: &dyn Fn()) -> Option<usize> {
        if n > 0 {
            return Some(nest(n - 1, &|| pause())? + 1);
        }
        pause();
        Some(0)
    }
    for order in [[0, 1, 2], [2, 0, 1], [1, 2, 0]] {
        let mut tasks = [(); 3].map(|()| small(|out| nest(20, &|| out.suspend(0))));
        tasks.iter_mut().for_each(|task| _ = task.resume(()));
        for index in order {
            assert_eq!(tasks[index].resume(()), CoroutineResult::Return(Some(20)));
        }
        assert_eq!((nest(99, &|| ()), nest(100, &|| ())), (Some(99), None));
    }
}

#[test]
fn track_caller_keeps_its_location() {
    struct Lines;
    #[stack_safe]
    impl Lines {
        #[track_caller]
        fn of_caller(&self) -> u32 {
            Location::caller().line()
        }
    }
    let mut task = small(|_| (Lines.of_caller(), line!()));
    let (found, expected) = task.resume(()).as_return().unwrap();
    assert_eq!(found, expected);
}

#[test]
fn a_coroutine_may_outlive_the_segments_of_its_thread() {
    thread_local!(static WAITING: std::cell::OnceCell<Coroutine<(), usize, ()>> = const {
        std::cell::OnceCell::new()
    });
    alone(|| {
        let run = || {
            WAITING.with(|waiting| {
                let mut task = small(|out| count_down(100_000, out));
                (0..90_000).for_each(|_| _ = task.resume(()));
                assert!(waiting.set(task).is_ok());
            });
        };
        on_thread(64 << 10, run);
        let before = status("VmSize");
        (0..5).for_each(|_| on_thread(64 << 10, run));
        assert!(status("VmSize") < before + (1 << 20));
    });
}
