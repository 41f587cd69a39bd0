//! The option `stack`, and `with_stack`.

use crate::support::{
    address, alone, block_on, depth, limit_address_space, on_thread, pause, status,
};
use cps::stack_safe;
use std::cell::RefCell;
use std::hint::black_box;

/// Unmarked recursion through about that many bytes, of which it touches few.
#[inline(never)]
fn unmarked(bytes: usize) -> usize {
    fn down_to(floor: usize) -> usize {
        let buffer = std::mem::MaybeUninit::<[u8; 5000]>::uninit();
        black_box(&buffer);
        if address() < floor { depth(3, &0) } else { black_box(down_to(floor)) }
    }
    down_to(address() - bytes)
}

#[stack_safe(stack)]
fn by_default(bytes: usize) -> usize {
    unmarked(bytes)
}

struct Chain(#[allow(dead_code, reason = "it is only dropped")] Option<Box<Chain>>);

fn chain(links: usize) -> Chain {
    (0..links).fold(Chain(None), |rest, _| Chain(Some(Box::new(rest))))
}

#[test]
fn it_covers_unmarked_code_and_the_drop_of_parameters() {
    struct Owner(#[allow(dead_code, reason = "it is only dropped")] Chain);
    #[stack_safe(stack = 256 * links)]
    impl Owner {
        fn consume(self, _: Chain, _unused: Chain, (links, _): (usize, u8)) {
            black_box(links);
        }
    }
    on_thread(64 << 10, || {
        assert_eq!(by_default(100 << 20), 3);
        Owner(chain(300_000)).consume(chain(300_000), chain(300_000), (300_000, 0));
    });
}

#[test]
fn parameters_drop_as_without_it() {
    struct Noisy<'a>(u8, &'a RefCell<Vec<u8>>);
    impl Drop for Noisy<'_> {
        fn drop(&mut self) {
            self.1.borrow_mut().push(self.0);
        }
    }
    macro_rules! order {
        ($($mark:meta)?) => {{
            $(#[$mark])?
            fn take(a: Noisy<'_>, _: Noisy<'_>, (_, _c): (Noisy<'_>, Noisy<'_>), mut d: Noisy<'_>) {
                let _local = Noisy(9, a.1);
                d.0 += 10;
            }
            let log = RefCell::new(Vec::new());
            let noisy = |name| Noisy(name, &log);
            take(noisy(1), noisy(2), (noisy(3), noisy(4)), noisy(5));
            log.take()
        }};
    }
    assert_eq!(order!(stack_safe(stack = 1 << 20)), order!());
}

#[test]
fn a_nested_one_stays_if_it_has_room() {
    #[stack_safe(stack = bytes)]
    fn place(bytes: usize, levels: usize) -> usize {
        if levels == 0 { address() } else { black_box(place(bytes, levels - 1)) }
    }
    cps::with_stack(64 << 20, || {
        assert!(address().abs_diff(place(64 << 20, 100)) < 1 << 20);
        assert!(address().abs_diff(place(256 << 20, 0)) > 1 << 20);
    });
}

#[test]
fn memory_goes_back_afterwards() {
    alone(|| {
        (0..1000).for_each(|_| _ = by_default(0));
        let pages = status("VmRSS");
        assert_eq!(by_default(200 << 20), 3);
        assert!(status("VmRSS") < pages + (2 << 20));
    });
}

#[test]
#[cfg(not(cps_keeps_no_segments))]
fn entering_again_maps_nothing() {
    by_default(0);
    assert!(crate::support::new_pages(|| (0..1000).for_each(|_| _ = by_default(0))) < 10);
}

#[test]
fn it_takes_what_it_can_get_and_leaves_some_for_the_heap() {
    #[stack_safe(stack)]
    fn work() -> usize {
        let heap = black_box(vec![0u8; 50 << 20]);
        by_default(100 << 20) + heap.len()
    }
    alone(|| {
        limit_address_space(status("VmSize") + (300 << 20));
        assert_eq!(work(), 3 + (50 << 20));
        assert_eq!(cps::with_stack(usize::MAX, || unmarked(100 << 20)), 3);
        limit_address_space(status("VmSize") + (1 << 20));
        assert_eq!(cps::with_stack(1 << 30, || 7), 7);
    });
}

#[test]
fn marked_functions_below_keep_their_protection_and_caps() {
    #[stack_safe(on_overflow = None)]
    fn runaway(outer: &usize) -> Option<usize> {
        black_box(runaway(&(outer + 1)))
    }
    alone(|| {
        assert_eq!(cps::with_stack(1 << 20, || depth(2_000_000, &0)), 2_000_000);
        cps::set_default_max_bytes(4 << 20);
        // Unmarked frames do not count against the cap, however many there are.
        for mebibytes in [2, 10, 60, 200] {
            assert_eq!(by_default(mebibytes << 20), 3);
        }
        assert_eq!(cps::with_stack(1 << 30, || runaway(&0)), None);
        assert!(status("VmHWM") < 300 << 20);
    });
}

#[test]
fn a_panic_passes_through_and_leaves_the_stack_usable() {
    for _ in 0..2 {
        let caught = std::panic::catch_unwind(|| {
            cps::with_stack(64 << 20, || std::panic::resume_unwind(Box::new(unmarked(20 << 20))))
        });
        assert_eq!(caught.unwrap_err().downcast_ref(), Some(&3usize));
    }
}

#[test]
fn each_poll_of_a_future_has_it() {
    #[stack_safe(stack = 2 * bytes)]
    async fn own(bytes: usize) -> usize {
        pause().await;
        unmarked(bytes)
    }
    #[stack_safe(stack = 2 * bytes)]
    fn boxed(bytes: usize) -> std::pin::Pin<Box<dyn Future<Output = usize> + Send>> {
        Box::pin(async move {
            pause().await;
            unmarked(bytes)
        })
    }
    assert_eq!(on_thread(64 << 10, || block_on(own(20 << 20)) + block_on(boxed(20 << 20))), 6);
}
