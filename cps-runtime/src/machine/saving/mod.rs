//! Saves a paused machine with serde, and brings it back.

pub mod codecs;
mod document;
pub mod states;
