//! Data that is safe at any depth.

pub mod pointer;
