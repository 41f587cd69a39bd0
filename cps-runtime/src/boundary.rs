//! Closures around a machine.

/// Calls a function of the inline form. The arguments run before the closure borrows the enclosing variables.
#[inline(always)]
pub fn apply<A, R>(arguments: A, function: impl FnOnce(A) -> R) -> R {
    function(arguments)
}

/// The result type of a machine that holds an unknown macro. A `return` or `?` hidden in that macro would leave every
/// pending call at once; with this type it does not compile, and the name says what to do.
pub struct ReturnHiddenInAMacroNeedsStackSafe<R>(pub R);

#[inline(always)]
pub fn sealed<R>(machine: impl FnOnce() -> ReturnHiddenInAMacroNeedsStackSafe<R>) -> R {
    machine().0
}

/// Marks the result of a call, so that `unused_must_use` still sees it.
#[inline(always)]
pub fn returned<T>(value: T) -> T {
    value
}
