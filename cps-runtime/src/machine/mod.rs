//! The `machine` engine: its stack of frames, and machines that can pause.

pub mod boundary;
pub mod delegate;
pub mod inspect;
pub mod interface;
pub mod items;
pub mod journal;
pub mod location;
pub mod pausable;
#[cfg(feature = "saving")]
pub mod saving;
pub mod stack;
pub mod sums;
