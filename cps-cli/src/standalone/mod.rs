//! `cps expand --standalone`, with the tools that the compiler borrows for it: `rustc` runs the
//! compiler on a text, and `project` finds out from cargo how to.

mod aftermath;
mod command;
mod project;
mod rustc;

pub use command::{Options, for_reading, formatted, write};
pub use project::act_as_recorder;
