//! The machine IR that both compilers end in, and its emitter.

pub mod emit;
pub mod enums;
pub mod ir;
pub mod layout;
#[cfg(feature = "inspect")]
pub mod print;

mod sums;
mod transfers;

pub use emit::{Setting, emit};
pub use enums::Enum;
pub use ir::{Field, Machine, Piece, Role, Slot, Target, Transfer, placeholder};
