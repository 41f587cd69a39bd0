//! What the user wrote: items, options, macro arguments and the shape of expressions.
//!
//! Nothing here knows what a name refers to.

pub mod assertions;
pub mod attributes;
pub mod cfg;
pub mod control_forms;
pub mod diagnostics;
pub mod exprs;
pub mod functions;
pub mod generated;
pub mod invocations;
pub mod macro_rules;
pub mod macro_sources;
pub mod macros;
pub mod messages;
pub mod methods;
pub mod options;
pub mod search;
pub mod types;
pub mod walk;

pub use cps_guard_compiler::syntax::fragments;
