//! `cps expand --standalone`: a file whose recursive functions are machines in plain Rust.
//!
//! `marks` and `units` find the functions, and `rewrite` runs the compiler on them. `draft` has rustc
//! make the checks of `cps!` and tell the types. `document` puts the new code into the text, with the
//! user's `comments`, and `polish` has rustc confirm the result.

mod comments;
mod document;
mod draft;
mod items;
mod marks;
mod polish;
mod receivers;
mod rewrite;
mod semicolons;
mod steps;
mod surroundings;
mod tools;
mod units;

pub use steps::{Checked, Request, Written, standalone};
pub use surroundings::has_std;
pub use tools::{CHECKS_CRATE, Diagnostic, Job, NoTools, Problem, Tools};
