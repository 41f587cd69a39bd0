//! Whether an operation on data may recurse natively, and where it goes on if not.

#[cfg(all(feature = "segments", not(target_family = "wasm")))]
mod on_target {
    pub use crate::segments::{is_roomy, is_roomy as can_drop};

    /// Whether a value outside the window can still drop natively, and so in the plain order.
    pub fn can_stay() -> bool {
        let is_near_the_top = || crate::shallow::is_roomy() || crate::shallow::rise();
        crate::segments::has_margin().unwrap_or_else(is_near_the_top)
    }

    /// Runs `native` where it is roomy, if that can be arranged.
    pub fn with_room<R>(name: &'static str, native: impl FnOnce() -> R) -> Option<R> {
        Some(super::guard(name, native))
    }
}

#[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
mod on_target {
    pub use crate::shallow::is_roomy;

    /// Fields drop after `Drop::drop` has returned, so no window could be closed behind them.
    #[inline(always)]
    pub fn can_drop() -> bool {
        is_roomy() || crate::shallow::rise()
    }

    pub fn can_stay() -> bool {
        false
    }

    /// Runs `native` where it is roomy, if that can be arranged.
    pub fn with_room<R>(_name: &'static str, native: impl FnOnce() -> R) -> Option<R> {
        crate::shallow::open().map(|_window| native())
    }
}

pub use on_target::*;

#[cfg(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
))]
mod guards {
    use crate::limits::{Cap, Limit};
    pub use crate::segments::guard_drop;

    /// Runs `operation` on a new segment if it needs one.
    #[inline(always)]
    pub fn guard<R>(function: &'static str, operation: impl FnOnce() -> R) -> R {
        let limit = Limit { function, cap: Cap::WIDE, forgives: false };
        crate::segments::guard(crate::segments::is_roomy(), &limit, operation)
    }
}

#[cfg(not(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
)))]
mod guards {
    #[inline(always)]
    pub fn guard<R>(_function: &'static str, operation: impl FnOnce() -> R) -> R {
        operation()
    }

    #[inline(always)]
    pub fn guard_drop(operation: impl FnOnce()) {
        operation();
    }
}

pub use guards::*;
