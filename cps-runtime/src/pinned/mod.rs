//! The `pinned` engine: futures in an arena that never moves them.

pub mod arena;
pub mod calls;
mod counting;
pub mod identity;
pub mod indexing;
pub mod pausable;
pub mod run;
