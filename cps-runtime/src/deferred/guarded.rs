//! A value that is used and dropped under the options of the function that made it.

use crate::limits::{Cap, Counter, Depth, Limit};

/// The options of the function that made a value.
#[derive(Clone, Copy)]
pub struct Terms {
    pub limit: Limit,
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
        self.on_its_stack(|| self.with_room(step))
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
        use crate::segments::{guard, is_roomy, spend};
        let is_roomy = is_roomy();
        let _outermost = self.max_bytes.map(|budget| spend(is_roomy, &self.limit, budget));
        guard(is_roomy, &self.limit, step)
    }

    #[inline]
    #[cfg(not(all(
        feature = "segments",
        any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
    )))]
    fn with_room<R>(&self, step: impl FnOnce() -> R) -> R {
        step()
    }

    /// A body can only give `on_overflow` when it starts. After that it must get its stack, and the
    /// calls that it makes check the caps.
    #[inline]
    pub(super) fn start(&mut self) {
        if self.limit.forgives {
            self.limit = Limit { cap: Cap::NONE, forgives: false, ..self.limit };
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
