//! The `segments` engine: a body runs natively, on a new stack segment when the current one is
//! nearly full.

mod caps;
mod guard;
#[cfg(not(target_family = "wasm"))]
mod native;
mod target;
#[cfg(target_family = "wasm")]
mod web;

pub use caps::{granted, has_room};
pub use guard::{
    apart, drop_slowly, guard, guard_drop, guard_later, guard_slowly, returning, spend,
};
pub use target::*;
