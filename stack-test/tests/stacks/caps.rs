//! The default cap on memory.

use crate::support::{alone, depth, status};
use cps::stack_safe;
use std::hint::black_box;
use std::sync::Barrier;

/// Each goes down until it is stopped, and waits there.
macro_rules! runaways {
    ($($name:ident $($engine:literal)?;)*) => {
        $(
            #[stack_safe(on_overflow = wait(bottom) $(, engine = $engine)?)]
            fn $name(n: usize, bottom: &Barrier) -> usize {
                $name(n + 1, bottom).wrapping_mul(3) ^ n
            }
        )*
        const RUNAWAYS: &[fn(usize, &Barrier) -> usize] = &[$($name),*];
    };
}
runaways!(chosen; machine "machine"; pinned "pinned"; segments "segments";);

fn wait(bottom: &Barrier) -> usize {
    bottom.wait();
    0
}

#[test]
fn a_lower_default_holds_on_every_engine() {
    alone(|| {
        cps::set_default_max_bytes(16 << 20);
        RUNAWAYS.iter().for_each(|runaway| _ = runaway(0, &Barrier::new(1)));
        assert!((16 << 20..56 << 20).contains(&status("VmHWM")));
    });
}

#[test]
fn threads_share_the_default_and_get_it_back() {
    alone(|| {
        cps::set_default_max_bytes(64 << 20);
        for runaway in RUNAWAYS {
            let bottom = Barrier::new(9);
            std::thread::scope(|scope| {
                (0..8).for_each(|_| _ = scope.spawn(|| runaway(0, &bottom)));
                // A modest recursion is not stopped for the sake of the others.
                assert_eq!(depth(2000, &0), 2000);
                bottom.wait();
            });
        }
        assert!(status("VmHWM") < 160 << 20);
        #[stack_safe]
        fn nearly_all(floor: usize) -> usize {
            let table = [1u8; 64 << 10];
            if floor == 0 { 0 } else { nearly_all(floor - 1) + usize::from(black_box(&table)[0]) }
        }
        assert_eq!(nearly_all(400), 400);
    });
}

#[test]
fn a_cap_of_its_own_is_not_lowered_and_takes_nothing_from_others() {
    #[stack_safe(max_bytes = 1 << 30)]
    fn own(n: usize, lent: &usize) -> usize {
        if n == 0 { depth(5000, lent) } else { black_box(own(n - 1, &black_box(0))) }
    }
    alone(|| {
        cps::set_default_max_bytes(4 << 20);
        assert_eq!(own(1_000_000, &0), 5000);
        let panic = std::panic::catch_unwind(|| depth(1_000_000, &0)).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().contains("max_bytes = 4194304"));
    });
}

#[test]
fn a_future_that_has_started_gets_its_stack_again() {
    #[stack_safe(on_overflow = None)]
    async fn nest(n: usize) -> Option<usize> {
        if n == 0 {
            crate::support::pause().await;
            return Some(0);
        }
        Some(helper(n - 1).await? + 1)
    }
    fn helper(n: usize) -> std::pin::Pin<Box<dyn Future<Output = Option<usize>>>> {
        Box::pin(nest(n))
    }
    alone(|| {
        let mut future = helper(100_000);
        let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
        assert!(future.as_mut().poll(context).is_pending());
        cps::set_default_max_bytes(1 << 20);
        assert_eq!(crate::support::block_on(future), Some(100_000));
    });
}

#[test]
fn a_call_that_passes_both_limits_leaves_no_refusal_behind() {
    #[stack_safe(max_depth = 1, max_bytes = 0, on_overflow = None)]
    fn both(lent: &usize) -> Option<usize> {
        black_box(both(&(lent + 1)))
    }
    #[stack_safe(on_overflow = None)]
    fn other() -> Option<usize> {
        Some(black_box(1))
    }
    assert_eq!((both(&0), other()), (None, Some(1)));
}

#[test]
fn a_returned_iterator_or_future_ends_in_on_overflow() {
    #[stack_safe(on_overflow = Box::new(0..1))]
    fn items() -> Box<dyn Iterator<Item = u8>> {
        Box::new((0..1).flat_map(|_| items()))
    }
    #[stack_safe(on_overflow = 7)]
    fn future() -> std::pin::Pin<Box<dyn Future<Output = u8>>> {
        Box::pin(async { future().await })
    }
    alone(|| {
        cps::set_default_max_bytes(8 << 20);
        assert_eq!((items().next(), crate::support::block_on(future())), (Some(0), 7));
    });
}
