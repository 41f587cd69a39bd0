//! Tells the methods of an inlined chain from the user's own methods of the same names. Each
//! function takes a closure that repeats the call for the type checker, and never runs.

use crate::chains::adaptors::Source;
use core::iter;

#[diagnostic::on_unimplemented(
    message = "cps: this chain holds a recursive call, and starts with a method of `{I}` that is \
        not `Iterator`'s",
    note = "write a loop, or use `#[stack_safe(engine = \"segments\")]`"
)]
pub trait Adapts<I> {}

macro_rules! adaptors {
    ($($name:ident[$($rest:ident)*])*) => {$(
        #[diagnostic::do_not_recommend]
        impl<I, $($rest),*> Adapts<I> for iter::$name<I, $($rest),*> {}
    )*};
}
adaptors! {
    Map[F] Filter[F] FilterMap[F] TakeWhile[F] SkipWhile[F] MapWhile[F] Inspect[F] Zip[J]
    Enumerate[] Cloned[] Copied[] Skip[] Take[] Rev[]
}
#[diagnostic::do_not_recommend]
impl<I, U: IntoIterator, F> Adapts<I> for iter::FlatMap<I, U, F> {}
#[diagnostic::do_not_recommend]
impl<I: Iterator<Item: IntoIterator>> Adapts<I> for iter::Flatten<I> {}

/// Requires that the first adaptor is the one of `Iterator`.
#[inline(always)]
pub fn adapted<I: Source, A: Adapts<I>>(source: I, _adapt: impl FnOnce(I) -> A) -> I {
    source
}

/// Lets `tie` see the type of `source`, without tying their lifetimes.
#[inline(always)]
pub fn noted<I>(source: I, _tie: impl FnOnce(I)) -> I {
    source
}
