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
pub mod standard_types;
pub mod types;
pub mod walk;

pub use cps_guard_compiler::syntax::fragments;

// What most of the later phases use.
pub use control_forms::Control;
pub use diagnostics::{Refusal, Warning, refuse};
pub use exprs::{Role, arguments, block_expr, is_place, peel, start_of};
pub use functions::{Owner, Source};
pub use generated::{hidden, rt, rt_at};
pub use invocations::Invocation;
pub use macro_rules::MacroRules;
pub use macro_sources::MacroSources;
pub use macros::Opened;
pub use messages::Message;
pub use options::{Edition, Engine, Mode, Options, Segments};
pub use search::{contains, find, find_all, has_unknown_macro};
pub use types::Kind;
pub use walk::{Visit, VisitMut, visit, visit_mut};
