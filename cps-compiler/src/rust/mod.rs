//! The compiler for Rust. Each folder is a phase, and imports only from those before it: `syntax`,
//! `tree`, `analysis`, `choice`, `transform`, `emit`. `pipeline` runs them.

mod analysis;
mod attribute_macro;
mod choice;
mod cps_macro;
mod emit;
#[cfg(feature = "inspect")]
pub mod inspect;
mod items;
mod pipeline;
#[cfg(feature = "inspect")]
pub mod standalone;
mod syntax;
#[cfg(test)]
mod tests;
mod transform;
mod tree;

pub use attribute_macro::expand_stack_safe;
pub use cps_guard_compiler::data::expand_marked_type;
pub use cps_macro::expand_cps;
pub use syntax::options::{Edition, Engine, Segments};
