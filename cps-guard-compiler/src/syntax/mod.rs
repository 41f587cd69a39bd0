//! Reads items, signatures, options and bodies from tokens, without `syn`'s feature `full`.

pub mod attributes;
pub mod derives;
pub mod fragments;
pub mod items;
pub mod options;
pub mod outline;
pub mod parser;
pub mod signature;
pub mod tokens;
pub mod types;
pub mod written_types;
