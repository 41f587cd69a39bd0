//! Closures around a machine.

use crate::checks::types::Type;

/// Calls a function of the inline form. The arguments run before the closure borrows the enclosing
/// variables.
#[inline(always)]
pub fn apply<A, R>(arguments: A, function: impl FnOnce(A) -> R) -> R {
    function(arguments)
}

/// The result type of a machine that holds an unknown macro. A `return` or `?` hidden in that macro
/// would leave every pending call at once; with this type it does not compile, and the name says
/// what to do.
pub struct ReturnHiddenInAMacroNeedsStackSafe<R>(pub R);

#[inline(always)]
pub fn sealed<R>(machine: impl FnOnce() -> ReturnHiddenInAMacroNeedsStackSafe<R>) -> R {
    machine().0
}

/// Uses the result of a call by value.
#[inline(always)]
pub fn returned<T>(value: T) -> T {
    value
}

#[inline(always)]
pub fn discard<T>(_value: T) {}

/// Like `after`, for a check that ends in the type of the expression.
#[inline(always)]
pub fn tied<T>(_found: Type<T>, value: T) -> T {
    value
}

/// The step of a `for` loop. Its item does not borrow from the reference.
#[inline(always)]
#[track_caller]
pub fn next<I: Iterator>(iterator: &mut I) -> Option<I::Item> {
    iterator.next()
}

#[diagnostic::on_unimplemented(
    message = "this function uses `suspend!`, so it cannot be called as a plain function. From another \
        block or module, run its machine with `suspend_from!`",
    label = "nothing here could take the values that it yields",
    note = "call the function that `#[cps(machine = name)]` names, and run or iterate over the \
        machine"
)]
pub trait NeverSuspends {}

#[diagnostic::on_unimplemented(
    message = "cps!: this function is part of a machine, which has one type for each parameter, and it \
        is given both a `{First}` and a `{Self}`. Give it a parameter of one type, such as a \
        `Box<dyn Trait>`, or make it a machine of its own, and run that with `suspend_from!`"
)]
pub trait OneType<First> {}
#[diagnostic::do_not_recommend]
impl<T> OneType<T> for T {}

pub fn must_have_one_type<First, T: OneType<First>>(_types: (Type<First>, Type<T>)) {}

/// Items that need the feature `serde`.
#[cfg(feature = "saving")]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_serde {
    ($($item:tt)*) => { $($item)* };
}

#[cfg(not(feature = "saving"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_serde {
    ($($item:tt)*) => {
        ::core::compile_error!("`restore` needs the feature `serde` of `cps-dsl`; turn it on");
    };
}
