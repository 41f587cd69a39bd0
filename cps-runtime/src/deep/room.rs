//! Whether an operation on data may recurse natively, and where it goes on if not.

#[cfg(all(feature = "segments", not(target_family = "wasm")))]
mod on_target {
    pub use crate::segments::{can_stay as can_drop, is_roomy};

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

    /// Runs `native` where it is roomy, if that can be arranged.
    pub fn with_room<R>(_name: &'static str, native: impl FnOnce() -> R) -> Option<R> {
        crate::shallow::open().map(|_window| native())
    }
}

pub use on_target::*;

/// Runs `operation` on a new segment if it needs one. Without a name it is not capped, as a drop
/// must not be: a panic would leave the rest undropped.
#[inline(always)]
#[cfg(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
))]
fn guard_as<R>(name: Option<&'static str>, operation: impl FnOnce() -> R) -> R {
    use crate::limits::{Cap, Limit};
    use crate::segments::{guard, is_roomy};
    let (function, cap) = name.map_or(("drop", Cap::NONE), |name| (name, Cap::WIDE));
    guard(is_roomy(), &Limit { function, cap, forgives: false }, operation)
}

#[inline(always)]
#[cfg(not(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
)))]
fn guard_as<R>(_name: Option<&'static str>, operation: impl FnOnce() -> R) -> R {
    operation()
}

#[inline(always)]
pub fn guard<R>(name: &'static str, operation: impl FnOnce() -> R) -> R {
    guard_as(Some(name), operation)
}

#[inline(always)]
pub fn guard_drop(operation: impl FnOnce()) {
    guard_as(None, operation)
}
