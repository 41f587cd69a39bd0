//! A value that is used and dropped under the options of the function that made it.

use crate::in_place::Outermost;
use crate::limits::{Counter, Depth, Limit};

/// The options of the function that made a value.
#[derive(Clone, Copy)]
pub struct Terms {
    pub limit: Limit,
    /// Whether the value is the body of an `async fn` that has not started.
    pub is_own_body: bool,
    /// Whether the function was compiled for a target without segments.
    pub is_in_place: bool,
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
    pub(super) fn step<R>(&self, step: impl FnOnce() -> R) -> R {
        let _depth = self.depth.map(Depth::enter).inspect(|depth| _ = depth.at(0));
        if self.is_in_place {
            let _outermost = self.max_bytes.and_then(|(start, _)| Outermost::enter(start));
            return step();
        }
        self.on_its_stack(|| self.with_room(step))
    }

    /// A step of an iterator. One without a destructor has no box in it, and so cannot nest.
    #[inline(always)]
    pub(super) fn step_of<I, R>(&self, step: impl FnOnce() -> R) -> R {
        if !core::mem::needs_drop::<I>() && self.is_only_for_room() {
            step()
        } else {
            self.step(step)
        }
    }

    #[inline]
    fn on_its_stack<R>(&self, step: impl FnOnce() -> R) -> R {
        #[cfg(all(feature = "segments", not(target_family = "wasm")))]
        if let Some(bytes) = self.stack {
            return crate::segments::with_stack(bytes, step);
        }
        step()
    }

    #[inline]
    #[cfg(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    ))]
    fn with_room<R>(&self, step: impl FnOnce() -> R) -> R {
        use crate::segments::{guard, guard_later, is_roomy, spend};
        let _outermost = self.max_bytes.map(|budget| spend(is_roomy(), &self.limit, budget));
        if self.is_own_body {
            guard(is_roomy(), &self.limit, step)
        } else {
            guard_later(&self.limit, step)
        }
    }

    #[inline]
    #[cfg(not(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    )))]
    fn with_room<R>(&self, step: impl FnOnce() -> R) -> R {
        step()
    }

    #[inline]
    pub(super) fn is_only_for_room(&self) -> bool {
        self.max_bytes.is_none() && self.depth.is_none() && self.stack.is_none()
    }

    /// Whether `step` would do nothing but call. On wasm it also counts the level.
    #[inline]
    pub(super) fn needs_nothing(&self) -> bool {
        #[cfg(all(feature = "segments", not(target_family = "wasm")))]
        let has_room = self.is_in_place || crate::segments::is_roomy();
        #[cfg(not(all(feature = "segments", not(target_family = "wasm"))))]
        let has_room = self.is_in_place;
        has_room && self.is_only_for_room()
    }

    /// A body can only give `on_overflow` when it starts. After that, the calls that it makes do.
    #[inline]
    pub(super) fn start(&mut self) {
        if core::mem::take(&mut self.is_own_body) && self.limit.forgives {
            self.max_bytes = self.max_bytes.map(|(outermost, _)| (outermost, usize::MAX));
        }
    }
}

/// Has the auto traits of `T`.
pub struct Guarded<T> {
    /// It is only empty once the value has been used up or dropped.
    pub(super) value: Option<T>,
    pub(super) terms: Terms,
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        if core::mem::needs_drop::<T>() {
            self.terms.on_its_stack(|| crate::deep::room::guard_drop(|| self.value = None));
        }
    }
}
