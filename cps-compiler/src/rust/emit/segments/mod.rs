//! The `segments` engine: the user's own body, behind a check of the stack.

mod captures;
mod closures;
pub mod deferred;
pub mod guard;
pub mod location;
mod own_results;
mod positions;
pub mod results;
pub mod stack;
