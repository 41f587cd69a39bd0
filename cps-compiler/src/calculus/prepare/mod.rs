//! Rewritings within the source language. Each removes one feature, so that no transform has to
//! know it.

pub mod accumulate;
pub mod boxes;
pub mod extents;
pub mod first_class;
pub mod handlers;
pub mod order;
