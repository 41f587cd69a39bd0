//! The `machine` engine: a loop over a stack of frames, in safe Rust.

pub mod gated;
mod interface;
pub mod pausable;
pub mod placement;
pub mod planned;
mod run;
mod saving;
mod shared;
