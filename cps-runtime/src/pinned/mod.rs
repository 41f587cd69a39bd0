//! The `pinned` engine: futures in an arena that never moves them.

pub mod arena;
pub mod arguments;
pub mod calls;
mod counting;
pub mod driver;
pub mod identity;
pub mod indexing;
pub mod members;
pub mod pausable;
pub mod run;
mod spot;
