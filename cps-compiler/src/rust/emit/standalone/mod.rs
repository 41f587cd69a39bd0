//! Writes a machine as plain Rust that needs no crate: two enums, a `Vec` and a loop.
//!
//! ```text
//! let mut step = Step::Call(n);
//! loop {
//!     step = match step {
//!         Step::Call(n) => /* the entry */,
//!         Step::Return(result) => match stack.pop() { None => return result, /* the frames */ },
//!     };
//! }
//! ```
//!
//! `states` makes a block of each piece, with `runtime_calls` and then `tidy`, whose rules about
//! variables are in `copies`. `field_types` declares the enums, and `failures` writes each `?`.

mod copies;
pub mod failures;
mod field_types;
mod order;
mod runtime_calls;
mod states;
mod tidy;
mod values;
mod whole;

pub use whole::{machine, wrapper};
