//! Reads items, signatures, options and bodies from tokens. Types and expressions stay tokens, so
//! this needs no `syn`, which would take as long to build as all the rest of `cps-guard`.

pub mod attributes;
pub mod definitions;
pub mod derives;
pub mod fragments;
pub mod generics;
pub mod items;
pub mod options;
pub mod outline;
pub mod parser;
pub mod signature;
pub mod strings;
pub mod tokens;
pub mod types;
