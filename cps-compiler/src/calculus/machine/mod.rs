//! The machine with an explicit continuation, after Felleisen and Friedman. It runs the source and
//! every stage: a program in continuation-passing style is simply one that never makes this
//! continuation grow.

pub(super) mod ck;
mod environment;
mod passed;
mod shortcuts;
pub(super) mod trace;

pub use ck::{Limits, Machine, Statistics};
pub use trace::{Described, Event, Stack, Tracer};
