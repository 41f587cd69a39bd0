//! `#[stack_safe]` on segments alone. It is all of `cps-guard`'s attribute, and `cps-dsl` uses it
//! for types and for code that `syn` cannot parse.

pub mod calls;
mod conditions;
mod containers;
mod entry;
mod functions;
mod inherited;

pub use conditions::for_each_answer;
pub use entry::{code_out_of_sight, expand, mark, prepared};
pub use functions::CONST_FN;
