//! Marked types beside their plain derives. They also run without segments.

macro_rules! twins {
    ($($items:item)*) => {
        mod plain { $($items)* }
        #[cps::stack_safe(drop)]
        mod marked { $($items)* }
    };
}

mod drops;
mod generated;
#[cfg(all(feature = "serde", feature = "segments"))]
mod serde_attributes;
#[cfg(all(feature = "serde", feature = "segments"))]
mod serde_limits;
#[cfg(all(feature = "serde", feature = "segments"))]
mod serialized;
#[path = "../support/mod.rs"]
mod support;
mod traits;
mod wrappers;

/// The runs without segments and under valgrind take fewer.
pub fn levels() -> usize {
    std::env::var("CPS_TEST_LEVELS").map_or(1_000_000, |levels| levels.parse().unwrap())
}

pub fn on_a_small_stack(check: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}
