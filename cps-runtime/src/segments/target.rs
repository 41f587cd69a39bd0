//! The segments of the target that is being built for.

#[cfg(not(target_family = "wasm"))]
pub use super::native::*;
#[cfg(target_family = "wasm")]
pub use super::web::*;
