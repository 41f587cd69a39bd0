//! Expansions and reports for people to read. Only the command line needs them.

mod file;
mod print;
mod simplify;
pub(super) mod tidy;

pub(super) use file::describe;
pub use file::{GroupReport, Inspection, inspect};
