//! The `machine` engine: its stack of frames, and machines that can pause.

pub mod boundary;
pub mod interface;
pub mod pausable;
#[cfg(feature = "saving")]
pub mod saving;
pub mod stack;
pub mod sums;
