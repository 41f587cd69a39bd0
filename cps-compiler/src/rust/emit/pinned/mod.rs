//! The `pinned` engine: each call is a future in an arena.

mod futures;
mod operands;
mod pausable;
pub mod placement;
mod shared;
