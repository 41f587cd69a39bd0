//! The CPS transform and defunctionalization, from resolved functions to the machine IR.
//!
//! `compile` lists the passes.

pub mod chains;
pub mod checks;
pub mod compile;
pub mod cps;
pub mod defunctionalize;
pub mod limits;
pub mod prepare;
pub mod protocol;
pub mod questions;
pub mod renaming;
pub mod settle;
pub mod shared_function;
pub mod verify;
