//! The run-time support of [`cps-dsl`](https://docs.rs/cps-dsl). Depend on that crate, not on this one.
#![no_std]
#![deny(unsafe_code)]
#![allow(clippy::new_without_default)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod arena;
mod boundary;
mod captures;
mod chains;
mod control;
mod deep;
mod dispatch;
mod early;
mod limits;
mod machine;
mod namesakes;
mod ownership;
mod parcel;
mod pinned;
mod question;
mod run;
#[cfg(feature = "calculus")]
mod scheme;
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
mod segments;
mod sinks;
mod stack;
mod standard;
mod types;
mod warnings;

pub use control::{Cont, Question};
pub use deep::Deep;
pub use machine::{Location, Machine, Status};
#[cfg(feature = "calculus")]
pub use scheme::{Error, Value};

/// Calls a macro with a list of type parameters for each number of arguments.
macro_rules! each_arity {
    ($receiver:ident) => {
        $receiver! {
            () (A0) (A0 A1) (A0 A1 A2) (A0 A1 A2 A3) (A0 A1 A2 A3 A4) (A0 A1 A2 A3 A4 A5) (A0 A1 A2 A3 A4 A5 A6)
            (A0 A1 A2 A3 A4 A5 A6 A7) (A0 A1 A2 A3 A4 A5 A6 A7 A8) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13 A14) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13 A14 A15)
        }
    };
}
use each_arity;

/// What generated code calls. It changes without notice.
#[doc(hidden)]
pub mod rt {
    pub use crate::{
        __behind as behind, __closure_type as closure_type, __counter as counter, __enter as enter, __inert as inert,
        __is_open as is_open, __is_variable as is_variable, __keep as keep, __link as link,
        __must_be_constant as must_be_constant, __reaches as reaches, __type_of as type_of,
        __unless_passed_on as unless_passed_on, __unreached as unreached,
    };
    pub use crate::{boundary::*, captures::*, chains::*, control::*, dispatch::*, early::*, limits::*, ownership::*};
    pub use crate::{namesakes::*, question::*, run::*, sinks::*, stack::*, standard::*, types::*, warnings::*};

    pub mod pinned {
        pub use crate::pinned::*;
    }

    #[cfg(feature = "calculus")]
    pub mod scheme {
        pub use crate::scheme::*;
    }

    #[cfg(all(feature = "segments", not(target_family = "wasm")))]
    pub mod segments {
        pub use crate::segments::*;
    }
}
