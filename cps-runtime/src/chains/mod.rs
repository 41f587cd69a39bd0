//! What inlined iterator chains and `?` call in place of the standard library.

pub mod adaptors;
pub mod by_type;
pub mod namesakes;
pub mod sinks;
pub mod try_operator;
