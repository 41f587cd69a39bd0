//! Writes the code of each engine, and puts it where the functions stood.

mod changed_macros;
pub mod editions;
mod fallback;
pub mod for_attribute;
pub mod for_cps;
pub mod inline_form;
pub mod lints;
pub mod machine;
pub mod module;
pub mod pinned;
#[cfg(feature = "inspect")]
pub mod readable;
pub mod report;
pub mod session;
#[cfg(feature = "inspect")]
pub mod standalone;

pub use cps_guard_compiler::diagnostics as warnings;
