//! The run-time support of [`cps-dsl`](https://docs.rs/cps-dsl). Depend on that crate, not on this one.
#![no_std]
#![deny(unsafe_code)]
#![allow(clippy::new_without_default)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod boundary;
mod chains;
mod deep;
mod dispatch;
mod early;
mod limits;
mod ownership;
mod question;
mod stack;
mod types;

pub use deep::Deep;

/// What generated code calls. It changes without notice.
#[doc(hidden)]
pub mod rt {
    pub use crate::{
        __counter as counter, __early as early, __keep as keep, __like as like, __reaches as reaches,
        __type_of as type_of, __unreached as unreached,
    };
    pub use crate::{boundary::*, chains::*, dispatch::*, limits::*, ownership::*, question::*, stack::*, types::*};
}
