//! Saves a paused machine with serde, and brings it back.

mod adaptors;
pub mod codecs;
mod document;
mod journal;
mod names;
mod sharing;
pub mod states;
mod stored;
