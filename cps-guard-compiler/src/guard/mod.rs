//! The guard: the user's own body, behind a check of the stack.

pub mod body;
mod captures;
mod closures;
mod deferred;
pub mod function;
pub mod in_place;
pub mod limits;
mod own_results;
pub mod positions;
pub mod protection;
pub mod results;
pub mod stack;
pub mod track_caller;
pub mod wrapper;
