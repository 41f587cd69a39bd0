//! The compiler behind [`cps-dsl`](https://docs.rs/cps-dsl) and the `cps` command. Its interface is
//! not stable: depend on `cps-dsl` instead.
#![forbid(unsafe_code)]

#[cfg(feature = "calculus")]
#[doc(hidden)]
pub mod calculus;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod names;
#[doc(hidden)]
pub mod rust;

#[cfg(any(feature = "calculus", feature = "inspect"))]
#[doc(hidden)]
pub mod text;
