//! Facts about resolved code: calls, cycles, effects, liveness and ownership.
//!
//! An analysis marks calls, but never changes what code does.

pub mod base_cases;
pub mod call_group;
pub mod conflicts;
pub mod cycles;
pub mod effects;
pub mod effects_walker;
pub mod found_types;
pub mod frames;
pub mod known_types;
pub mod macro_arguments;
pub mod modules;
pub mod ownership;
pub mod registers;
pub mod sites;
pub mod stranded;
pub mod targets;
pub mod uses;
pub mod waiting_index;

// What most of the later phases use.
pub use call_group::CallGroup;
pub use cycles::CallGraph;
pub use effects::Effects;
pub use frames::{Carry, Start};
pub use ownership::Ownership;
pub use targets::{Certainty, Target, Targets};
