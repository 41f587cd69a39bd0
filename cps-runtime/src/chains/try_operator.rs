//! The `?` operator for code that cannot `return`. These mirror the unstable traits of the same
//! names in `core`.

use core::convert::Infallible;
use core::ops::ControlFlow;
use core::task::Poll;

pub use ControlFlow::{Break, Continue};

#[diagnostic::on_unimplemented(
    message = "the `?` operator can only be applied to values that implement `Try`",
    label = "the `?` operator cannot be applied to type `{Self}`"
)]
pub trait Try {
    type Output;
    type Residual;
    fn branch(self) -> ControlFlow<Self::Residual, Self::Output>;
    fn from_output(output: Self::Output) -> Self;
}

#[diagnostic::on_unimplemented(
    message = "the `?` operator cannot turn `{R}` into `{Self}`",
    label = "this function returns `{Self}`"
)]
pub trait FromResidual<R> {
    fn from_residual(residual: R) -> Self;
}

macro_rules! impl_try {
    (
        [$($generics:tt)*] $carrier:ty,
        $output:ty,
        $residual:ty,
        $wrap:expr,
        $($pattern:pat => $flow:expr),*
    ) => {
        impl<$($generics)*> Try for $carrier {
            type Output = $output;
            type Residual = $residual;
            #[inline(always)]
            fn branch(self) -> ControlFlow<$residual, $output> {
                match self { $($pattern => $flow),* }
            }
            #[inline(always)]
            fn from_output(output: $output) -> Self {
                $wrap(output)
            }
        }
    };
}

impl_try!(
    [T] Option<T>, T, Option<Infallible>, Some, Some(value) => Continue(value), None => Break(None)
);
impl_try!([T, E] Result<T, E>, T, Result<Infallible, E>, Ok,
    Ok(value) => Continue(value), Err(error) => Break(Err(error)));
impl_try!([B, C] ControlFlow<B, C>, C, ControlFlow<B, Infallible>, Continue,
    Continue(value) => Continue(value), Break(value) => Break(Break(value)));
impl_try!([T, E] Poll<Result<T, E>>, Poll<T>, Result<Infallible, E>, |poll: Poll<T>| poll.map(Ok),
    Poll::Ready(Ok(value)) => Continue(Poll::Ready(value)),
    Poll::Ready(Err(error)) => Break(Err(error)),
    Poll::Pending => Continue(Poll::Pending));
impl_try!([T, E] Poll<Option<Result<T, E>>>, Poll<Option<T>>, Result<Infallible, E>,
    |poll: Poll<Option<T>>| poll.map(|item| item.map(Ok)),
    Poll::Ready(Some(Ok(value))) => Continue(Poll::Ready(Some(value))),
    Poll::Ready(Some(Err(error))) => Break(Err(error)),
    Poll::Ready(None) => Continue(Poll::Ready(None)),
    Poll::Pending => Continue(Poll::Pending));

impl<T> FromResidual<Option<Infallible>> for Option<T> {
    #[inline(always)]
    fn from_residual(_: Option<Infallible>) -> Self {
        None
    }
}

impl<B, C> FromResidual<ControlFlow<B, Infallible>> for ControlFlow<B, C> {
    #[inline(always)]
    fn from_residual(Break(value): ControlFlow<B, Infallible>) -> Self {
        Break(value)
    }
}

macro_rules! impl_from_error {
    ($carrier:ty, $wrap:expr) => {
        impl<T, E, F: From<E>> FromResidual<Result<Infallible, E>> for $carrier {
            #[inline(always)]
            #[track_caller]
            fn from_residual(Err(error): Result<Infallible, E>) -> Self {
                $wrap(Err(F::from(error)))
            }
        }
    };
}

impl_from_error!(Result<T, F>, core::convert::identity);
impl_from_error!(Poll<Result<T, F>>, Poll::Ready);
impl_from_error!(Poll<Option<Result<T, F>>>, |error| Poll::Ready(Some(error)));

/// `operand?` in one line, for an expansion that a person reads. It leaves `label` with the failure,
/// inside each of the variants.
#[doc(hidden)]
#[macro_export]
macro_rules! __attempt {
    (@in $value:expr) => { $value };
    (@in $value:expr, $outer:path $(, $inner:path)*) => {
        $outer($crate::rt::attempt!(@in $value $(, $inner)*))
    };
    ($operand:expr, $label:lifetime $(, $variant:path)*) => {
        match $crate::rt::Try::branch($operand) {
            $crate::rt::Continue(value) => value,
            $crate::rt::Break(failure) => break $label (
                $crate::rt::attempt!(@in $crate::rt::FromResidual::from_residual(failure) $(, $variant)*)
            ),
        }
    };
}
