//! Names and paths for code that a person will read. A macro's own output does without.

pub mod leaves;
pub mod paths;
pub mod states;
pub mod temporaries;
