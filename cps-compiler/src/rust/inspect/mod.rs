//! Expansions and reports for people to read. Only the command line needs them.

mod file;
mod print;
mod simplify;
mod tidy;

pub use file::{GroupReport, Inspection, inspect};
