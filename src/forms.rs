//! The control forms have a meaning only inside `cps!`. These macros carry their documentation, and
//! the error for a use anywhere else.

#[doc(hidden)]
#[macro_export]
macro_rules! __outside_cps {
    ($name:literal @this_name_is_a_control_form_of_cps) => {};
    ($name:literal $($arguments:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "`",
            $name,
            "` only works in a function inside `cps! { .. }`"
        ))
    };
}

/// `suspend!(value)` pauses the machine with `Status::Yielded(value)`, and evaluates to what
/// `resume` is given.
#[macro_export]
macro_rules! suspend {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "suspend!" $($arguments)* } };
}

/// `suspend_from!(machine)` runs another machine as a part of this one, and evaluates to its result.
/// Its yields go to our host, and the answers back to it.
#[macro_export]
macro_rules! suspend_from {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "suspend_from!" $($arguments)* } };
}

/// `callcc!(|k| body)` evaluates to `body`, or to the value that is thrown to the continuation `k`.
#[macro_export]
macro_rules! callcc {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "callcc!" $($arguments)* } };
}

/// `throw!(k, value)` drops the current continuation, and gives `value` to `k`.
#[macro_export]
macro_rules! throw {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "throw!" $($arguments)* } };
}

/// `control!(|k| body)` captures the continuation as `k` and abandons it: `body` gives the result
/// of the run.
#[macro_export]
macro_rules! control {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "control!" $($arguments)* } };
}

/// `raise!(exception)` leaves for the innermost `catch!` of the exception's type.
#[macro_export]
macro_rules! raise {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "raise!" $($arguments)* } };
}

/// `catch!(body, |exception: Type| value)` evaluates to `body`, or to `value` if a `Type` is raised
/// in it.
#[macro_export]
macro_rules! catch {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "catch!" $($arguments)* } };
}

/// `interrupt!(question)` evaluates to the value that the innermost `answer!` of the question's
/// type gives.
#[macro_export]
macro_rules! interrupt {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "interrupt!" $($arguments)* } };
}

/// `answer!(body, |question: Type| value)` evaluates to `body`, and answers each `interrupt!` of a
/// `Type` in it.
#[macro_export]
macro_rules! answer {
    ($($arguments:tt)*) => { $crate::__outside_cps! { "answer!" $($arguments)* } };
}
