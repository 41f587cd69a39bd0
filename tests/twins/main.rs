//! Each case is compiled as plain Rust and under the macros, and must give the same result, effects
//! and drops.
#![allow(clippy::all, unused, mismatched_lifetime_syntaxes)]
// Without segments, a mark on a function that only has a namesake gets a warning.
#![cfg_attr(feature = "segments", deny(deprecated))]

#[macro_use]
mod harness;
mod borrowed;
mod captures;
mod chains;
mod constants;
mod doubts;
mod exact;
mod expressions;
mod indices;
mod items;
mod locations;
mod namesakes;
mod own_code;
mod quoting;
mod sinks;
mod waiting;
