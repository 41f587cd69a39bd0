//! Data that is safe at any depth: the pointer `Deep`, and what the traits of marked types call.

pub mod agenda;
pub mod blank;
pub mod cloning;
pub mod comparing;
pub mod containers;
mod conversions;
mod disposal;
pub mod dropping;
pub mod entries;
mod formats;
mod forwarding;
mod handles;
mod limited_format;
pub mod nesting;
pub mod pointer;
#[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
mod postponed;
pub mod printing;
pub mod questions;
pub mod room;
pub mod search;
pub mod shapes;
