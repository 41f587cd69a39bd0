//! The part of the compiler that [`cps-guard`](https://docs.rs/cps-guard) and
//! [`cps-dsl`](https://docs.rs/cps-dsl) share. Its interface is not stable: depend on one of those.
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod attribute;
#[doc(hidden)]
pub mod data;
#[doc(hidden)]
pub mod diagnostics;
#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod guard;
#[doc(hidden)]
pub mod lints;
#[doc(hidden)]
pub mod syntax;
