//! The `segments` engine: the user's own body, behind a check of the stack.

mod deferred;
pub mod guard;
