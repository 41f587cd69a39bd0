//! The count behind `max_depth`.

/// The count is per thread, so that it goes on through calls that the macro cannot see.
#[cfg(feature = "std")]
mod storage {
    pub use std::thread_local;

    pub type Counter = std::thread::LocalKey<core::cell::Cell<usize>>;

    #[inline(always)]
    pub fn must_have_a_count() {}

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

/// Without `std`, a count is only kept where there is one thread. Elsewhere each run counts from
/// its own outermost call.
#[cfg(not(feature = "std"))]
mod storage {
    use core::sync::atomic::AtomicUsize;
    use core::sync::atomic::Ordering::Relaxed;

    pub struct Counter(AtomicUsize);

    impl Counter {
        pub const fn new() -> Self {
            Counter(AtomicUsize::new(0))
        }

        #[inline]
        pub fn get(&self) -> usize {
            self.0.load(Relaxed)
        }

        #[inline]
        pub fn set(&self, depth: usize) {
            if cfg!(all(target_family = "wasm", not(target_feature = "atomics"))) {
                self.0.store(depth, Relaxed);
            }
        }
    }

    #[cfg_attr(
        not(all(target_family = "wasm", not(target_feature = "atomics"))),
        deprecated(
            note = "cps: this recursion is not protected. It is not visible, and without the \
                feature `std` there is nowhere to count it for `max_depth`. Mark the module that \
                holds the whole cycle, or turn on `std`"
        )
    )]
    #[inline(always)]
    pub fn must_have_a_count() {}

    #[doc(hidden)]
    #[macro_export]
    macro_rules! __counter {
        ($name:ident) => {
            static $name: $crate::rt::Counter = $crate::rt::Counter::new();
        };
    }
}

pub use storage::*;

/// One run's share of the depth of a cycle. It is the same on every engine.
///
/// It adds to the count and takes the same off again. Putting an old count back would be wrong
/// where coroutines end their calls in another order than they began them.
pub struct Depth {
    counter: &'static Counter,
    outside: usize,
    share: core::cell::Cell<usize>,
}

impl Depth {
    #[inline]
    pub fn enter(counter: &'static Counter) -> Self {
        Depth { counter, outside: counter.get(), share: core::cell::Cell::new(0) }
    }

    /// The depth of the innermost call.
    #[inline]
    pub fn current(counter: &'static Counter) -> usize {
        counter.get().max(1)
    }

    /// Records that this run has `pending` calls under the current one, and returns the depth of
    /// that one.
    #[inline]
    pub fn at(&self, pending: usize) -> usize {
        self.set_share(pending + 1);
        self.outside + pending + 1
    }

    #[inline]
    fn set_share(&self, share: usize) {
        let before = self.share.replace(share);
        // On wasm a trap or an exception ends calls without their drops, so only the old count can
        // be trusted. There are no coroutines there.
        let others = if cfg!(target_family = "wasm") {
            self.outside
        } else {
            self.counter.get().wrapping_sub(before)
        };
        self.counter.set(others.wrapping_add(share));
    }
}

impl Drop for Depth {
    #[inline]
    fn drop(&mut self) {
        self.set_share(0);
    }
}
