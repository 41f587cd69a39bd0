//! Segments in a browser.

mod host;
mod window;

pub use window::{Level, is_deep, is_roomy, is_stuck, stay};
pub(super) use window::{in_next_window, position, settle};
