//! The `machine` engine: a loop over a stack of frames, in safe Rust.

mod interface;
mod pausable;
pub mod placement;
mod run;
