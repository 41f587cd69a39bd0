//! What a thread keeps, what it gives back, and what happens when the system refuses.

use crate::support::{alone, depth, limit_address_space, on_thread, status};
use cps::stack_safe;
use std::hint::black_box;
use std::sync::Barrier;

#[test]
#[cfg(not(cps_keeps_no_segments))]
fn a_shallow_call_maps_nothing_wherever_it_starts() {
    use crate::support::new_pages;
    #[stack_safe]
    #[derive(PartialEq)]
    struct List(Option<Box<List>>, cps::Deep<u8>);

    fn check() {
        let list = List(Some(Box::new(List(None, cps::Deep::new(1)))), cps::Deep::new(2));
        let calls = || assert!(depth(5, &0) == 5 && list == *black_box(&list));
        calls();
        assert!(new_pages(|| (0..1000).for_each(|_| calls())) < 10);
    }
    #[inline(never)]
    fn below_a_table() {
        let table = [0u8; 3_000_000];
        black_box(&table);
        check();
    }
    /// Reaches the end of the thread's stack and of two segments, with a check every few pages.
    #[stack_safe]
    fn all_the_way_down(n: usize) {
        let table = [0u8; 20_000];
        check();
        if n > 0 {
            all_the_way_down(n - 1);
        }
        black_box(&table);
    }
    [64 << 10, 512 << 10, 1 << 20].into_iter().for_each(|bytes| on_thread(bytes, check));
    on_thread(8 << 20, || (depth(1, &0), below_a_table()));
    on_thread(2 << 20, || all_the_way_down(600));
}

#[test]
#[cfg(cps_keeps_no_segments)]
fn a_thread_of_one_mebibyte_stays_on_its_own_stack() {
    use crate::support::address;
    #[stack_safe]
    fn place() -> usize {
        address()
    }
    let distance = || {
        let table = [0u8; 200_000];
        black_box(&table);
        address().abs_diff(place())
    };
    assert!(on_thread(1 << 20, distance) < 16 << 10);
}

#[test]
fn pages_go_back_after_a_deep_run_and_segments_with_the_thread() {
    alone(|| {
        on_thread(64 << 10, || ());
        let (pages, space) = (status("VmRSS"), status("VmSize"));
        on_thread(64 << 10, || {
            assert_eq!(depth(2_000_000, &0), 2_000_000);
            assert!(status("VmRSS") < pages + (1 << 20));
            assert!(status("VmSize") < space + (4 << 20));
        });
        assert!(status("VmSize") < space + (1 << 20));
    });
}

#[test]
fn a_thousand_small_threads_fit_in_six_gigabytes() {
    alone(|| {
        limit_address_space(6_000_000 << 10);
        let all_are_done = Barrier::new(1000);
        let work = || {
            assert_eq!(depth(1000, &0), 1000);
            #[cfg(not(cps_keeps_no_segments))]
            assert_eq!(cps::with_stack(1 << 30, || depth(1, &0)), 1);
            all_are_done.wait();
        };
        std::thread::scope(|scope| {
            for _ in 0..1000 {
                std::thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, work).unwrap();
            }
        });
    });
}

#[test]
fn marks_work_in_the_destructors_of_a_thread() {
    struct Late;
    impl Drop for Late {
        fn drop(&mut self) {
            assert_eq!(depth(200_000, &0), 200_000);
        }
    }
    thread_local!(static LATE: Late = const { Late });
    alone(|| {
        let run = || on_thread(64 << 10, || LATE.with(|_| depth(1, &0)));
        run();
        let space = status("VmSize");
        (0..5).for_each(|_| _ = run());
        assert!(status("VmSize") < space + (1 << 20));
    });
}

#[test]
fn a_refused_segment_is_an_overflow() {
    #[stack_safe(on_overflow = None)]
    fn runaway(outer: &usize) -> Option<usize> {
        black_box(runaway(&(outer + 1)))
    }
    alone(|| {
        on_thread(64 << 10, || {
            for spare in [30 << 20, 1 << 20] {
                limit_address_space(status("VmSize") + spare);
                assert_eq!(runaway(&0), None);
            }
        });
    });
}

#[test]
fn the_first_segment_may_be_refused_too() {
    alone(|| {
        on_thread(64 << 10, || {
            std::panic::set_hook(Box::new(|_| ()));
            limit_address_space(status("VmSize") + (1 << 20));
            let panic = std::panic::catch_unwind(|| depth(1, &0)).unwrap_err();
            assert!(panic.downcast_ref::<String>().unwrap().contains("`depth` ran out of memory"));
        });
    });
}

#[test]
fn a_drop_goes_on_where_a_segment_is_refused() {
    #[stack_safe(on_overflow = None)]
    fn passing(outer: &usize, owned: cps::Deep<u8>) -> Option<usize> {
        black_box(passing(&(outer + 1), owned))
    }
    alone(|| {
        limit_address_space(status("VmSize") + (100 << 20));
        assert_eq!(passing(&0, cps::Deep::new(0)), None);
    });
}

#[test]
fn pinned_makes_few_copies_of_a_large_argument() {
    type Block = [u8; 32 << 10];
    #[cps::stack_safe(engine = "pinned")]
    fn plain(n: u8, block: Block) -> Block {
        let mut block = if n == 0 { block } else { plain(n - 1, block) };
        block[3] += 1;
        block
    }
    #[cps::stack_safe]
    async fn awaited(n: u8, block: Block) -> Block {
        let mut block = if n == 0 { block } else { Box::pin(awaited(n - 1, block)).await };
        block[3] += 1;
        block
    }
    let bytes = if cfg!(debug_assertions) { 2560 << 10 } else { 512 << 10 };
    assert_eq!(crate::support::on_thread(bytes, || plain(50, [0; _])[3]), 51);
    assert_eq!(
        crate::support::on_thread(bytes, || crate::support::block_on(awaited(50, [0; _]))[3]),
        51
    );
}

#[test]
fn a_level_of_a_hidden_async_recursion_takes_little_stack() {
    fn here() -> usize {
        let local = 0_u8;
        std::hint::black_box(&raw const local).addr()
    }
    #[cps::stack_safe]
    async fn bottom(n: u8) -> usize {
        async move { if n == 0 { here() } else { std::hint::black_box(Box::pin(bottom(n - 1)).await) } }.await
    }
    let [one, many] =
        crate::support::on_thread(8 << 20, || [1, 21].map(|n| crate::support::block_on(bottom(n))));
    let level = (one - many) / 20;
    assert!(level < if cfg!(debug_assertions) { 2600 } else { 700 }, "{level} bytes");
}
