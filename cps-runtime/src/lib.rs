//! The run-time support of [`cps-dsl`](https://docs.rs/cps-dsl) and
//! [`cps-guard`](https://docs.rs/cps-guard). Depend on one of those, not on this one.
#![no_std]
#![deny(unsafe_code)]
#![allow(
    clippy::new_without_default,
    clippy::should_implement_trait,
    clippy::wrong_self_convention
)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

// Only machines and native segments draw on the memory that all threads share.
#[cfg_attr(not(feature = "machines"), allow(dead_code))]
mod cap;
#[cfg(feature = "machines")]
mod chains;
mod checks;
#[cfg(feature = "machines")]
mod control;
mod deep;
mod deferred;
mod depth;
#[cfg(feature = "drafts")]
#[doc(hidden)]
pub mod drafts;
mod in_place;
mod lifetime_free;
mod limits;
#[cfg(feature = "machines")]
mod machine;
#[cfg(feature = "machines")]
mod pinned;
#[cfg(feature = "calculus")]
mod scheme;
#[cfg(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
))]
mod segments;
mod shallow;
mod stack_address;

pub use cap::set_default_max_bytes;
#[cfg(feature = "machines")]
pub use control::{continuation::Cont, handlers::Question};
pub use deep::pointer::Deep;
#[cfg(feature = "machines")]
pub use machine::{
    inspect::{Frame, Inspect},
    interface::{Machine, Status},
    items::Items,
    journal::{Journal, Recorded, ReplayError},
    location::Location,
};
#[cfg(feature = "calculus")]
pub use scheme::{Error, Value};
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
pub use segments::{drop_with_stack, with_stack};

/// What generated code calls. It changes without notice.
#[doc(hidden)]
pub mod rt {
    pub use crate::checks::{receivers::*, types::*};
    #[cfg(feature = "machines")]
    pub use crate::{
        __attempt as attempt, __behind as behind, __closure_type as closure_type, __enter as enter,
        __indexing as indexing, __inert as inert, __is_open as is_open,
        __is_variable as is_variable, __keep as keep, __leaves_nothing as leaves_nothing,
        __link as link, __must_be_constant as must_be_constant,
        __unless_passed_on as unless_passed_on, __with_serde as with_serde,
        chains::{adaptors::*, by_type::*, namesakes::*, sinks::*, try_operator::*},
        checks::{borrows::*, captures::*, constants::*, dispatch::*, early::*},
        checks::{enclosing::*, ownership::*, standard::*, warnings::*},
        control::{continuation::*, handlers::*},
        machine::{boundary::*, delegate::*, pausable::*, stack::*, sums::*},
        machine::{inspect::Variables, interface::Status, items::*},
        pinned::pausable::{delegation, suspension},
    };
    pub use crate::{
        __counter as counter, __reaches as reaches, __type_of as type_of, __unreached as unreached,
        deferred::*, limits::*,
    };
    #[cfg(feature = "machines")]
    pub use alloc::vec::Vec;

    pub mod in_place {
        pub use crate::in_place::*;
    }

    pub mod shallow {
        pub use crate::shallow::{is_roomy, outside};
    }

    pub mod deep {
        pub use crate::deep::agenda::*;
        pub use crate::deep::cloning::*;
        pub use crate::deep::comparing::*;
        pub use crate::deep::containers::*;
        pub use crate::deep::dropping::*;
        pub use crate::deep::entries::*;
        pub use crate::deep::nesting::{Nesting, Room};
        pub use crate::deep::printing::*;
        pub use crate::deep::questions::*;
        pub use crate::deep::search::{Look, Search};
        pub use crate::deep::shapes::*;
        pub use crate::{
            __destructor as destructor, __drop_fields as drop_fields,
            __limited_format as limited_format, __move_fields as move_fields, __nesting as nesting,
        };
        pub use alloc::string::String;
        pub use alloc::vec::Vec;

        /// The traits whose methods generated code calls to ask for a shape.
        pub mod asking {
            pub use crate::deep::questions::{
                AsDeep as _, AsEither as _, AsEmptiable as _, AsFullyKnown as _, AsItems as _,
                AsKnown as _, AsLeaf as _, AsMarked as _, IsFollowed as _,
            };
        }

        /// A glob import of these is ambiguous wherever one of the names means another derive.
        pub mod standard_derives {
            pub use core::prelude::v1::{Clone, Debug, Hash, Ord, PartialEq, PartialOrd};
        }
    }

    #[cfg(feature = "machines")]
    pub mod pinned {
        pub use crate::pinned::arguments::Arguments;
        pub use crate::pinned::calls::*;
        pub use crate::pinned::driver::Frames;
        pub use crate::pinned::identity::*;
        pub use crate::pinned::indexing::*;
        pub use crate::pinned::members::{Members, member};
        pub use crate::pinned::pausable::*;
        pub use crate::pinned::run::*;
    }

    #[cfg(feature = "saving")]
    pub use crate::__variable as variable;

    #[cfg(feature = "saving")]
    pub mod saving {
        pub use crate::machine::saving::codecs::*;
        pub use crate::machine::saving::document::Blank;
        pub use crate::machine::saving::reading::restore;
        pub use crate::machine::saving::states::*;

        pub use erased_serde::Serialize as Erased;
        pub use serde::{Deserialize, Deserializer, Serialize, Serializer};
    }

    #[cfg(feature = "calculus")]
    pub mod scheme {
        pub use crate::scheme::*;
    }

    #[cfg(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    ))]
    pub mod segments {
        pub use crate::segments::*;
    }
}
