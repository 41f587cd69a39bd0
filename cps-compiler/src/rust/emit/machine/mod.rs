//! The `machine` engine: a loop over a stack of frames, in safe Rust.

mod interface;
pub mod pausable;
pub mod placement;
mod run;
mod saving;
