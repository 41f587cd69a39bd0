//! What inlined iterator chains and `?` call in place of the standard library.

pub mod adaptors;
pub mod namesakes;
mod own_results;
pub mod sinks;
pub mod try_operator;
