//! The values and primitives of the small language, shared by its interpreter and by compiled
//! programs.

mod frames;
pub mod primitives;
mod release;
mod value;

pub use frames::*;
pub use release::release;
pub use value::*;
