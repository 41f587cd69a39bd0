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
//! `states` makes a block of each piece, with `runtime_calls` and then `tidy`, whose other rules are in
//! `copies` and `patterns`. `whole` puts them in a loop, with `arms`, the enums of `field_types`, and
//! each `?` as `failures` writes it. `continuations` writes the same states as closures.

mod arms;
mod continuations;
mod copies;
mod dominators;
mod failures;
mod field_types;
mod generated;
mod joins;
mod old_edition;
mod order;
mod patterns;
mod prepared;
mod runtime_calls;
mod signatures;
mod states;
mod tidy;
mod unsafety;
mod values;
mod whole;

pub use continuations::in_cps;
pub use generated::is_generated;
pub use old_edition::is_assignment;
pub use states::declare_keepers;
pub use tidy::ends_with_temporaries;
pub use whole::{machine, outside};
