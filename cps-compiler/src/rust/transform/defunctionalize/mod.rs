//! Defunctionalization: each continuation becomes a variant of an enum. Start at `states`.

mod exits;
mod saved_loops;
pub mod states;
mod steps;
mod straight_code;
