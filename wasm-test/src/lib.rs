//! `run.mjs` calls these under Node. The library's default features are on, and must not bring in
//! `stacker`.
#![no_std]

// Only for its allocator and panic handler.
extern crate std;

use core::hint::black_box;

cps::cps! {
    fn strict(n: u32) -> u32 {
        if n == 0 { 0 } else { black_box(strict(n - 1)) + 1 }
    }
}

#[cps::stack_safe]
fn chosen(n: u32) -> u32 {
    if n == 0 { 0 } else { black_box(chosen(n - 1)) + 1 }
}

/// Lends a local, so the attribute falls back on the pinned engine.
#[cps::stack_safe]
fn lends(above: &u32) -> u32 {
    let Some(own) = above.checked_sub(1) else { return 0 };
    black_box(lends(&own)) + 1
}

/// Without segments, `cps-guard` only keeps its limits.
#[allow(deprecated)]
mod limited {
    #[cps_guard::stack_safe(max_depth = 100, on_overflow = 0)]
    pub fn by_depth(n: u32) -> u32 {
        if n == 0 { 0 } else { core::hint::black_box(by_depth(n - 1)) + 1 }
    }

    #[cps_guard::stack_safe(max_bytes = 1 << 14, on_overflow = 0)]
    pub fn by_bytes(n: u32) -> u32 {
        if n == 0 { 0 } else { core::hint::black_box(by_bytes(n - 1)) + 1 }
    }
}

fn plain(n: u32) -> u32 {
    if n == 0 { 0 } else { black_box(plain(n - 1)) + 1 }
}

#[unsafe(no_mangle)]
pub extern "C" fn count(engine: u32, depth: u32) -> u32 {
    [strict, chosen, |n| lends(&n), limited::by_depth, limited::by_bytes, plain][engine as usize](depth)
}
