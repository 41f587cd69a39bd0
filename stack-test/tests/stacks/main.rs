//! The guard on every kind of stack. `.ci/run` also runs this optimized, with LTO, and in the form
//! for systems that keep no segments.
#![cfg(target_os = "linux")]

mod caps;
#[cfg(not(cps_keeps_no_segments))]
mod coroutines;
mod edges;
mod limits;
mod memory;
mod neighbours;
mod reserved;
mod results;
mod support;
