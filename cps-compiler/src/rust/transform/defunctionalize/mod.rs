//! Defunctionalization: each continuation becomes a variant of an enum. Start at `states`.

mod exits;
mod saved_loops;
pub mod states;
mod steps;
pub mod straight_code;
