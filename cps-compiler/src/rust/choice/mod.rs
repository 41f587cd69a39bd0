//! Which engine protects a cycle, and why.
//!
//! The answer is a plan, a list of questions for rustc, or a refusal with a remedy.

pub mod addresses;
pub mod allow_list;
pub mod engine;
pub mod gate;
pub mod lifetimes;
pub mod requirements;
pub mod scopes;
pub mod treatment;
pub mod unprotected;
