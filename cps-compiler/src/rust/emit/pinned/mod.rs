//! The `pinned` engine: each call is a future in an arena.

mod futures;
mod identity;
mod indexing;
mod operands;
mod pausable;
pub mod placement;
mod shared;
