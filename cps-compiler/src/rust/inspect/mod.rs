//! Expansions and reports for people to read. Only the command line needs them.

#[cfg(feature = "lesson")]
pub mod explain;
mod file;
pub(super) mod in_cps;
pub(super) mod layout;
mod simplify;
pub(super) mod tidy;

pub(super) use file::describe;
pub use file::{GroupReport, Inspection, continuations, inspect};
pub use in_cps::Listing;
