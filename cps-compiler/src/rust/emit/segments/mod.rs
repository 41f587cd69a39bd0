//! The `segments` engine: the user's own body, behind a check of the stack.

mod captures;
pub mod deferred;
pub mod guard;
pub mod location;
pub mod results;
pub mod stack;
