//! call/cc, exceptions and questions.

pub mod continuation;
pub mod handlers;
pub mod parcel;
