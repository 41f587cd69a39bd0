//! The `segments` engine: a body runs natively, on a new stack segment when the current one is
//! nearly full.

mod caps;
mod future;
mod guard;
#[cfg(target_family = "wasm")]
mod host;
#[cfg(not(target_family = "wasm"))]
pub(crate) mod sized;
#[cfg(not(target_family = "wasm"))]
mod thread_stack;
#[cfg_attr(target_family = "wasm", path = "web_window.rs")]
mod window;

pub use caps::{Cap, Limit, granted, has_room};
pub use future::guard_future;
pub use guard::{apart, guard, guard_slowly, returning, spend};
#[cfg(target_family = "wasm")]
pub use window::{Level, is_stuck};
pub use window::{can_stay, is_deep, is_roomy};
