//! On a target without segments, only the limits stop a function.
#![allow(deprecated)]

use crate::support::block_on;
use cps_guard::rt::stack_safe_without_segments as stack_safe;
use std::hint::black_box;

#[stack_safe(max_bytes = bytes, on_overflow = None)]
fn refused(n: u32, bytes: usize) -> Option<u32> {
    if n == 0 { Some(0) } else { Some(black_box(refused(n - 1, bytes))? + 1) }
}

#[stack_safe(max_bytes = 1 << 16)]
fn runaway(n: u64) -> u64 {
    if n == u64::MAX { 0 } else { black_box(runaway(n + 1)) + n }
}

#[stack_safe(max_bytes = 1 << 16, on_overflow = None)]
async fn awaited(n: u32) -> Option<u32> {
    if n == 0 { Some(0) } else { Some(Box::pin(awaited(n - 1)).await? + 1) }
}

#[stack_safe(max_bytes = 1 << 16, on_overflow = None)]
fn boxed(n: u32) -> std::pin::Pin<Box<dyn Future<Output = Option<u32>>>> {
    Box::pin(async move { if n == 0 { Some(0) } else { Some(boxed(n - 1).await? + 1) } })
}

#[test]
fn max_bytes_holds() {
    assert_eq!([10, u32::MAX, 10].map(|n| refused(n, 1 << 16)), [Some(10), None, Some(10)]);
    assert_eq!([10, u32::MAX, 10].map(|n| block_on(awaited(n))), [Some(10), None, Some(10)]);
    assert_eq!([10, u32::MAX, 10].map(|n| block_on(boxed(n))), [Some(10), None, Some(10)]);
    let message =
        std::panic::catch_unwind(|| runaway(0)).unwrap_err().downcast::<String>().unwrap();
    assert_eq!(*message, "recursion in `runaway` ran out of memory for frames (max_bytes = 65536)");
}
