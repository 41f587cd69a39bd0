//! Every guarded operation, started at every alignment across the edge of a window.

use crate::support::{address, alone, depth, on_thread};
use cps::{Deep, stack_safe};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::hint::black_box;

macro_rules! document {
    ($($mark:meta)?; $pointer:ident) => {
        use super::*;

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        enum Doc {
            Nil,
            Pair($pointer<Doc>, u32, $pointer<Doc>),
            Seq(Vec<Doc>),
            Map(BTreeMap<u8, Doc>),
        }

        fn make(last: u32) -> Doc {
            let pair = |left, tag| Doc::Pair($pointer::new(left), tag, $pointer::new(Doc::Nil));
            let map = Doc::Map(BTreeMap::from([(1, pair(Doc::Nil, last))]));
            pair(Doc::Seq(vec![Doc::Nil, map]), 0)
        }

        pub fn outcome() -> String {
            let (own, other, mut state) = (make(1), make(2), DefaultHasher::new());
            own.hash(&mut state);
            let order = (own == other, own.partial_cmp(&other), own.cmp(&other));
            format!("{:?} {own:#?} {order:?} {}", own.clone(), state.finish())
        }
    };
}

mod plain {
    document!(; Box);
}
mod marked {
    document!(stack_safe(drop); Box);
}
mod deep {
    document!(; Deep);
}

#[stack_safe]
fn on_a_machine(n: usize) -> usize {
    if n == 0 { 0 } else { on_a_machine(n - 1) + 1 }
}

#[stack_safe(max_depth = 100, max_bytes = 64 << 20, on_overflow = None)]
fn limited(n: usize, lent: &usize) -> Option<usize> {
    if n == 0 { Some(0) } else { Some(limited(n - 1, &black_box(*lent))? + 1) }
}

/// Runs `work` below a frame of `BYTES` more.
#[inline(never)]
fn padded<const BYTES: usize>(work: &dyn Fn()) {
    let padding = [0u8; BYTES];
    black_box(&padding);
    work();
    black_box(&padding);
}

/// Unmarked frames down to `floor`, and then `work` at each multiple of 16 bytes for a while.
#[inline(never)]
fn sweep(floor: usize, work: &dyn Fn()) {
    const WIDTH: usize = 3 << 10;
    if address() < floor + WIDTH {
        macro_rules! paddings {
            ($($steps:literal)*) => { $(padded::<{ $steps * 16 }>(work);)* };
        }
        paddings!(1 2 3 4 5 6 7 8 9 10 11 12);
    }
    if address() > floor - WIDTH {
        sweep(floor, work);
    }
    black_box(floor);
}

/// The address at which a caller leaves the window that is open.
#[inline(never)]
fn edge() -> usize {
    if cps::rt::segments::is_roomy() { black_box(edge()) } else { address() }
}

/// Gives `work` the edge of each of the next windows.
#[stack_safe]
fn at_each_edge(windows: usize, work: &dyn Fn(usize)) {
    let floor = edge();
    work(floor);
    fn go_past(floor: usize, then: &dyn Fn()) {
        if address() > floor - 512 {
            go_past(floor, then)
        } else {
            then()
        }
        black_box(floor);
    }
    if windows > 1 {
        go_past(floor, &|| at_each_edge(windows - 1, work));
    }
}

#[test]
fn every_operation_ends_at_every_alignment() {
    let expected = plain::outcome();
    let all = || {
        assert_eq!((depth(3, &0), on_a_machine(3), limited(3, &0)), (3, 3, Some(3)));
        assert_eq!(marked::outcome(), expected);
        assert_eq!(deep::outcome(), expected);
    };
    // The windows take in the last one of the thread's stack, and those of the first segment.
    alone(|| {
        for bytes in [64 << 10, 1280 << 10] {
            on_thread(bytes, || at_each_edge(6, &|floor| sweep(floor, &all)));
        }
    });
}

#[test]
fn frames_of_megabytes_get_a_margin_to_match() {
    #[stack_safe]
    fn large(n: usize) -> usize {
        let table = [1u8; 1 << 20];
        if n == 0 { 0 } else { large(n - 1) + usize::from(black_box(&table)[n]) }
    }
    assert_eq!(on_thread(8 << 20, || large(60)), 60);
}
