//! Futures and iterators that a marked function returns. They recurse after it has returned, so
//! each step of theirs is guarded and counted as a call of that function would be.

mod boxed;
mod captured;
mod future;
mod iterator;

pub use alloc::boxed::Box;
pub use boxed::*;
pub use captured::{IsOther, IsShared};
pub use future::Overflow;

use crate::limits::{Cap, Counter, Depth, Limit};

/// The options of the function that made a value.
#[derive(Clone, Copy)]
pub struct Terms {
    pub limit: &'static Limit,
    /// What notes the outermost call, and `max_bytes`.
    pub max_bytes: Option<(&'static Counter, usize)>,
    /// The count behind `max_depth`.
    pub depth: Option<&'static Counter>,
    pub stack: Option<usize>,
}

impl Terms {
    #[inline]
    pub fn guard<T>(self, value: T) -> Guarded<T> {
        Guarded { value: Some(value), terms: self }
    }

    #[inline]
    fn step<R>(&self, step: impl FnOnce() -> R) -> R {
        let _depth = self.depth.map(Depth::enter).inspect(|depth| _ = depth.at(0));
        #[cfg(all(feature = "segments", not(target_family = "wasm")))]
        if let Some(bytes) = self.stack {
            return crate::with_stack(bytes, || self.with_room(step));
        }
        self.with_room(step)
    }

    #[inline]
    #[cfg(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    ))]
    fn with_room<R>(&self, step: impl FnOnce() -> R) -> R {
        use crate::segments::{guard, has_room, is_roomy, spend};
        let is_roomy = is_roomy();
        let _outermost = self.max_bytes.map(|budget| spend(is_roomy, self.limit, budget));
        let result = guard(is_roomy, self.limit, step);
        // Only a first poll reads a refusal, so a later one must not leave it behind.
        if self.limit.forgives {
            has_room();
        }
        result
    }

    #[inline]
    #[cfg(not(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    )))]
    fn with_room<R>(&self, step: impl FnOnce() -> R) -> R {
        step()
    }
}

/// Has the auto traits of `T`.
pub struct Guarded<T> {
    /// It is only empty once the value has been used up or dropped.
    value: Option<T>,
    terms: Terms,
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        // A drop is never stopped, since a panic would leave the rest undropped.
        const LIMIT: &Limit = &Limit { function: "drop", cap: Cap::NONE, forgives: false };
        if core::mem::needs_drop::<T>() {
            let terms = Terms { limit: LIMIT, max_bytes: None, depth: None, ..self.terms };
            terms.step(|| self.value = None);
        }
    }
}
