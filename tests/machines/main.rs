//! Machines as values: named, inspected, composed and saved.

mod composed;
mod generators;
mod inspected;
mod journals;
#[cfg(feature = "serde")]
mod loops;
mod named;
