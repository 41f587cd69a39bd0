//! Saves a paused machine with serde, and brings it back.

mod adaptors;
pub mod codecs;
pub mod document;
mod journal;
mod names;
pub mod reading;
mod sharing;
pub mod states;
mod stored;
