//! What generated code asks rustc about types, and the errors and warnings that follow.

#[cfg(feature = "machines")]
pub mod arity;
#[cfg(feature = "machines")]
pub mod borrows;
#[cfg(feature = "machines")]
pub mod captures;
#[cfg(feature = "machines")]
pub mod constants;
#[cfg(feature = "machines")]
pub mod dispatch;
#[cfg(feature = "machines")]
pub mod early;
#[cfg(feature = "machines")]
pub mod enclosing;
#[cfg(feature = "machines")]
pub mod ownership;
pub mod receivers;
#[cfg(feature = "machines")]
pub mod standard;
pub mod types;
#[cfg(feature = "machines")]
pub mod warnings;
