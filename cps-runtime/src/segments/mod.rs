//! The `segments` engine: a body runs natively, on a new stack segment when the current one is
//! nearly full.

mod caps;
mod future;
mod guard;
mod thread_stack;
mod window;

pub use caps::{Cap, Limit, granted, has_room};
pub use future::guard_future;
pub use guard::{apart, guard, guard_slowly, returning, spend};
pub use window::{can_stay, is_deep, is_roomy};
