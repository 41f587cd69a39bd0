#![no_std]
pub use cps_macros::{cps, stack_safe};
#[doc(hidden)]
pub use cps_runtime::rt;
