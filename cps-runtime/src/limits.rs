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

#[cfg(feature = "std")]
mod counter {
    use core::cell::Cell;
    pub use std::thread_local;

    pub type Counter = std::thread::LocalKey<Cell<usize>>;

    /// One run's share of the depth of a cycle. The count is per thread, so that it goes on through
    /// calls that the macro cannot see, and is the same on every engine.
    pub struct Depth {
        counter: &'static Counter,
        outside: usize,
    }

    impl Depth {
        #[inline]
        pub fn enter(counter: &'static Counter) -> Self {
            Depth { counter, outside: counter.get() }
        }

        /// The depth of the innermost call.
        #[inline]
        pub fn current(counter: &'static Counter) -> usize {
            counter.get()
        }

        /// Records that this run has `pending` calls under the current one, and returns the depth
        /// of that one.
        #[inline]
        pub fn at(&self, pending: usize) -> usize {
            self.counter.set(self.outside + pending + 1);
            self.outside + pending + 1
        }
    }

    impl Drop for Depth {
        #[inline]
        fn drop(&mut self) {
            self.counter.set(self.outside);
        }
    }

    #[doc(hidden)]
    #[macro_export]
    macro_rules! __counter {
        ($name:ident) => {
            $crate::rt::thread_local!(
                static $name: ::core::cell::Cell<usize> = const { ::core::cell::Cell::new(0) }
            );
        };
    }
}

/// Without threads' own storage, each run counts from its own outermost call.
#[cfg(not(feature = "std"))]
mod counter {
    pub type Counter = ();
    pub struct Depth;

    impl Depth {
        #[inline]
        pub fn current(_counter: &()) -> usize {
            1
        }

        #[inline]
        pub fn enter(_counter: &()) -> Self {
            Depth
        }

        #[inline]
        pub fn at(&self, pending: usize) -> usize {
            pending + 1
        }
    }

    #[doc(hidden)]
    #[macro_export]
    macro_rules! __counter {
        ($name:ident) => {
            static $name: () = ();
        };
    }
}

pub use counter::*;
