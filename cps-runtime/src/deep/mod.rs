//! Data that is safe at any depth: the pointer `Deep`, and what the traits of marked types call.

pub mod agenda;
pub mod cloning;
pub mod comparing;
pub mod containers;
mod conversions;
pub mod disposal;
pub mod dropping;
pub mod entries;
mod formats;
pub mod pointer;
#[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
mod postponed;
pub mod printing;
pub mod room;
pub mod shapes;
