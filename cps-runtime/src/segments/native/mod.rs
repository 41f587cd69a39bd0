//! Segments on a target with native code.
//!
//! `window` decides where a call runs. `stacks` says which stack an address is on, `switch` moves a
//! call to a segment, and `spares` keeps segments between calls. `system` is all that depends on
//! the operating system.

mod call;
mod kept;
mod reserve;
mod spares;
mod stacks;
mod state;
mod stay;
mod switch;
#[cfg_attr(
    not(all(
        any(target_os = "linux", target_os = "android", target_vendor = "apple"),
        any(
            target_arch = "x86_64",
            target_arch = "x86",
            target_arch = "aarch64",
            target_arch = "arm",
            target_arch = "riscv64"
        ),
        not(any(miri, cps_keeps_no_segments))
    )),
    path = "other_system.rs"
)]
mod system;
mod window;

pub use reserve::{DEFAULT_STACK, drop_with_stack, with_stack};
pub use stay::{has_margin, stay};
pub(super) use window::{in_next_window, position, settle};
pub use window::{is_deep, is_roomy};
