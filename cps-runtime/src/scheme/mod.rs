//! The values and primitives of the small language, shared by its interpreter and by compiled
//! programs.

mod conversions;
mod faults;
mod frames;
pub mod library;
mod numbers;
mod numerals;
mod part;
pub mod primitives;
mod printing;
mod release;
mod value;

pub use frames::*;
pub use numerals::parse_number;
pub use printing::{CHARACTERS, needs_bars};
pub use release::release;
pub use value::*;
