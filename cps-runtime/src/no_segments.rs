//! Stands in for the `segments` engine on wasm and without the feature: there is only the stack that there is.

use crate::limits::Counter;

#[inline(always)]
pub fn is_roomy() -> bool {
    true
}

#[inline(always)]
pub fn has_room() -> bool {
    true
}

#[inline(always)]
pub fn guard<R>(_function: &'static str, _max_bytes: usize, _forgives: bool, body: impl FnOnce() -> R) -> R {
    body()
}

#[inline(always)]
pub fn guard_future<F>(
    _function: &'static str,
    _max_bytes: usize,
    _forgives: bool,
    _counter: Option<&'static Counter>,
    future: F,
) -> F {
    future
}

/// Keeps the first code where there are segments, and the second where there are none.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    ($segments:tt { $($none:tt)* }) => { $($none)* };
}
