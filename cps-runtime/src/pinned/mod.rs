//! The `pinned` engine: futures in an arena that never moves them.
//!
//! A function that passes on arguments or a result is only inlined without debug assertions. An
//! unoptimized build would keep the copies of all such functions in one native frame.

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
