//! The `segments` engine: a body runs natively, on a new stack segment when the current one is
//! nearly full.

mod caps;
mod guard;
#[cfg(not(target_family = "wasm"))]
mod native;
#[cfg(target_family = "wasm")]
mod web;

#[cfg(not(target_family = "wasm"))]
use native as target;
#[cfg(target_family = "wasm")]
use web as target;

pub use caps::{granted, has_room};
pub use guard::{apart, guard, guard_slowly, returning, spend};
pub use target::*;
