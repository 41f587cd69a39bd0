//! What happens at `max_bytes` and `max_depth`.

/// What a marked function says about its native frames.
#[derive(Clone, Copy)]
pub struct Limit {
    pub function: &'static str,
    /// `Cap::NONE` if the function sets `max_bytes` and counts for itself, or must not be stopped.
    pub cap: Cap,
    /// Whether it has an `on_overflow`.
    pub forgives: bool,
}

#[cold]
#[inline(never)]
#[track_caller]
pub fn out_of_memory(function: &str, cap: Cap) -> ! {
    let max_bytes = cap.bytes();
    panic!("recursion in `{function}` ran out of memory for frames (max_bytes = {max_bytes})")
}

#[cold]
#[inline(never)]
#[track_caller]
pub fn too_deep(function: &str, max_depth: usize) -> ! {
    panic!("recursion in `{function}` is too deep (max_depth = {max_depth})")
}

/// The value of `max_depth`, in any integer type.
#[inline(always)]
pub fn limit<N: TryInto<usize> + PartialOrd + Default + Copy>(max_depth: N) -> usize {
    max_depth.try_into().unwrap_or(if max_depth < N::default() { 0 } else { usize::MAX })
}

pub use crate::cap::Cap;
pub use crate::depth::*;
