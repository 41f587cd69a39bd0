//! What happens at `max_bytes` and `max_depth`.

/// The default of `max_bytes`: 1 GiB, 256 MiB on 32-bit targets, and a quarter of a smaller address
/// space.
pub const MAX_BYTES: usize = 1
    << match usize::BITS {
        64.. => 30,
        32.. => 28,
        bits => bits - 2,
    };

const WIDEST: usize = MAX_BYTES * if usize::BITS < 64 { 2 } else { 16 };

/// The default cap for frames that rustc lays out in place of a machine's, which are many times
/// larger.
#[cfg(not(all(feature = "std", target_os = "linux")))]
pub fn wide_bytes() -> usize {
    WIDEST
}

/// The default cap for frames that rustc lays out in place of a machine's, which are many times
/// larger. Linux grants memory that it cannot back, so this also stays below what is free.
#[cfg(all(feature = "std", target_os = "linux"))]
pub fn wide_bytes() -> usize {
    static BYTES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *BYTES.get_or_init(|| {
        let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
        let (system, group) = (read("/proc/meminfo"), read("/sys/fs/cgroup/memory.max"));
        let kibibytes =
            system.split_whitespace().skip_while(|&word| word != "MemAvailable:").nth(1);
        let free = kibibytes.and_then(|number| number.parse::<usize>().ok()?.checked_mul(1024));
        let known = free.into_iter().chain(group.trim().parse().ok());
        known.map(|bytes| bytes / 4 * 3).fold(WIDEST, usize::min).max(MAX_BYTES)
    })
}

#[cold]
#[inline(never)]
#[track_caller]
pub fn out_of_memory(function: &str, max_bytes: usize) -> ! {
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

pub use crate::depth::*;
