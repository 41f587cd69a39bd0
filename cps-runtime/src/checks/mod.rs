//! What generated code asks rustc about types, and the errors and warnings that follow.

pub mod arity;
pub mod captures;
pub mod constants;
pub mod dispatch;
pub mod early;
pub mod ownership;
pub mod standard;
pub mod types;
pub mod warnings;
