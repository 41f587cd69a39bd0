//! A stack of a stated size, for recursion in code that cannot be marked.

/// Runs `work` on this thread, on a new stack of at least `bytes` bytes.
///
/// It is for recursion in other crates, such as that over a deep `serde_json::Value`. The system
/// only backs the part of the stack that is used. A panic passes through to the caller, and work
/// that needs more than `bytes` still overflows.
///
/// ```
/// # use cps_runtime as cps;
/// fn count(n: u32) -> u32 { if n == 0 { 0 } else { 1 + count(n - 1) } }
/// assert_eq!(cps::with_stack(256 << 20, || count(1_000_000)), 1_000_000);
/// ```
pub fn with_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    stacker::grow(bytes.max(64 << 10), work)
}

/// Drops `value` on a new stack of at least `bytes` bytes. See [`with_stack`].
pub fn drop_with_stack<T>(bytes: usize, value: T) {
    with_stack(bytes, || drop(value));
}
