//! The `machine` engine: a loop over a stack of frames, in safe Rust.

pub mod gated;
mod interface;
mod leaves;
mod named;
pub mod pausable;
pub mod placement;
pub mod planned;
mod restoring;
mod run;
mod saving;
pub mod shape;
mod shared;
