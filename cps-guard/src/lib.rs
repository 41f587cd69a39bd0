#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

/// Makes a function, a type, or those of an impl, trait or module, safe at any depth, without
/// changing what they do.
///
/// ```
/// #[cps_guard::stack_safe(max_depth = 1000, on_overflow = None)]
/// fn sum(n: u64) -> Option<u64> {
///     if n == 0 { Some(0) } else { Some(n + sum(n - 1)?) }
/// }
/// assert_eq!(sum(100), Some(5050));
/// assert_eq!(sum(1000), None);
/// ```
///
/// See [the crate's page](crate) for its options.
#[cfg(all(any(unix, windows), not(target_family = "wasm")))]
pub use cps_guard_macros::stack_safe;

/// Makes a function, a type, or those of an impl, trait or module, safe at any depth. This build
/// takes its stack segments from the browser.
#[cfg(all(feature = "web", target_family = "wasm", target_os = "unknown"))]
pub use cps_guard_macros::stack_safe_on_the_web as stack_safe;

/// Makes a type safe at any depth, and limits the depth of a function. This build has no stack
/// segments: see [the crate's page](crate) for what that changes.
#[cfg(not(any(
    all(any(unix, windows), not(target_family = "wasm")),
    all(feature = "web", target_family = "wasm", target_os = "unknown")
)))]
pub use cps_guard_macros::stack_safe_without_segments as stack_safe;

pub use cps_runtime::{Deep, set_default_max_bytes};
#[cfg(all(any(unix, windows), not(target_family = "wasm")))]
pub use cps_runtime::{drop_with_stack, with_stack};

/// Tells one who comes from `cps-dsl` where this macro is.
#[doc(hidden)]
#[macro_export]
macro_rules! cps {
    ($($code:tt)*) => {
        ::core::compile_error! {
            "`cps!` makes a machine, and `cps-guard` has none. Use `#[stack_safe]`, or depend on `cps-dsl`"
        }
    };
}

/// What generated code calls. It changes without notice.
#[doc(hidden)]
pub mod rt {
    /// For the tests, which run both forms of the attribute on one target.
    pub use cps_guard_macros::stack_safe_without_segments;
    pub use cps_guard_macros::{Marked, MarkedWithSerde};
    pub use cps_runtime::rt::*;
}
