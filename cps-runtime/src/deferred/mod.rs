//! Futures and iterators that a marked function returns. They recurse after it has returned, so
//! each step of theirs is guarded and counted as a call of that function would be.

mod boxed;
mod captured;
mod future;
mod guarded;
mod iterator;

pub use alloc::boxed::Box;
pub use boxed::*;
pub use captured::{IsOther, IsShared};
pub use future::{Overflow, boxed};
pub use guarded::Terms;
