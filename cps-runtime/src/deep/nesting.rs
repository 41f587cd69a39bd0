//! `max_depth` on a type: how deeply its `Deserialize` is nested.
//!
//! An `untagged` enum answers an error by trying its next variant. That could accept the input after
//! all, or take time that doubles with each level. So once the limit is passed, every level fails at
//! once, until the outermost has returned.

use crate::limits::{Counter, Depth};
use alloc::format;
use alloc::string::{String, ToString};
use core::fmt::Display;

/// The counts of a type, or of all the types of a module.
pub struct Nesting {
    pub depth: &'static Counter,
    /// One more than the limit that has been passed, or zero.
    pub passed: &'static Counter,
}

#[doc(hidden)]
#[macro_export]
#[cfg(any(feature = "std", all(target_family = "wasm", not(target_feature = "atomics"))))]
macro_rules! __nesting {
    ($name:ident) => {
        #[allow(dead_code)]
        static $name: $crate::rt::deep::Nesting = {
            $crate::rt::counter!(DEPTH);
            $crate::rt::counter!(PASSED);
            $crate::rt::deep::Nesting { depth: &DEPTH, passed: &PASSED }
        };
    };
}

#[doc(hidden)]
#[macro_export]
#[cfg(not(any(feature = "std", all(target_family = "wasm", not(target_feature = "atomics")))))]
macro_rules! __nesting {
    ($name:ident) => {
        static $name: $crate::rt::deep::Nesting = ::core::compile_error!(
            "cps: `max_depth` on a type needs a count for each thread; turn on the feature `std`"
        );
    };
}

/// One call of `deserialize`.
struct Level {
    nesting: &'static Nesting,
    depth: Depth,
}

impl Drop for Level {
    fn drop(&mut self) {
        if self.nesting.depth.get() <= 1 {
            self.nesting.passed.set(0);
        }
    }
}

impl Nesting {
    /// Runs `read` as one level. `error` makes the format's own error from a message.
    #[inline]
    pub fn read<T, E: Display>(
        &'static self,
        name: &str,
        max_depth: usize,
        error: fn(String) -> E,
        read: impl FnOnce(Room) -> Result<T, E>,
    ) -> Result<T, E> {
        let depth = Depth::enter(self.depth);
        let level = Level { nesting: self, depth };
        if level.depth.at(0) > max_depth {
            self.pass(max_depth);
        }
        // A level of the type may take several of the format's, and a field at the bottom some more.
        let levels = max_depth.saturating_mul(8).saturating_add(128);
        let outcome =
            (self.passed.get() == 0).then(|| read(Room { levels, nesting: self, max_depth }));
        match (outcome, self.passed.get().checked_sub(1)) {
            (Some(outcome), None) => outcome,
            (outcome, passed) => Err(too_deep(
                name,
                passed.unwrap_or(max_depth),
                outcome.and_then(Result::err),
                error,
            )),
        }
    }

    fn pass(&self, max_depth: usize) {
        if self.passed.get() == 0 {
            self.passed.set(max_depth.saturating_add(1));
        }
    }
}

/// An error from further down is kept if it says the same, since it may know its place in the input.
#[cold]
fn too_deep<E: Display>(
    name: &str,
    max_depth: usize,
    found: Option<E>,
    error: fn(String) -> E,
) -> E {
    let reason = format!("is nested too deeply (max_depth = {max_depth})");
    found
        .filter(|found| found.to_string().contains(&reason))
        .unwrap_or_else(|| error(format!("`{name}` {reason}")))
}

/// How much deeper the input may be, in the format's own levels, where serde reads it into a buffer
/// before any level of the type is counted.
#[derive(Clone, Copy)]
pub struct Room {
    levels: usize,
    nesting: &'static Nesting,
    max_depth: usize,
}

impl Room {
    /// The room one level further down, if there is any.
    #[inline]
    pub fn less(self) -> Option<Room> {
        if self.levels == 0 {
            self.nesting.pass(self.max_depth);
        }
        Some(Room { levels: self.levels.checked_sub(1)?, ..self })
    }

    /// serde also copies and drops its buffer by recursion, where no guard can reach.
    #[inline]
    pub fn with_stack<R>(self, read: impl FnOnce() -> R) -> R {
        #[cfg(all(feature = "segments", not(target_family = "wasm")))]
        let read =
            || crate::segments::with_stack(self.levels.saturating_mul(4 << 10).min(1 << 30), read);
        read()
    }
}
