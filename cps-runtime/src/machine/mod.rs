//! The `machine` engine: its stack of frames, and machines that can pause.

pub mod boundary;
pub mod interface;
pub mod pausable;
pub mod stack;
