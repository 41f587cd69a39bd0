//! `#[stack_safe]` on segments alone. It is all of `cps-guard`'s attribute, and `cps-dsl` uses it
//! for types and for code that `syn` cannot parse.

pub mod calls;
mod containers;
mod entry;
mod functions;

pub use entry::{expand, mark, prepared};
pub use functions::CONST_FN;
