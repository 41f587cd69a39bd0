//! Tells the methods of an inlined chain from the user's own methods of the same names. Each function takes a closure
//! that repeats the call for the type checker, and never runs.

use crate::chains::{Carrier, Shape, Source, split};
use crate::types::{Ask, AskLast, No, Type, Yes, never, question};
use core::any::type_name;
use core::iter;

#[diagnostic::on_unimplemented(
    message = "cps: this chain holds a recursive call, and starts with a method of `{I}` that is not `Iterator`'s",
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

/// Whether `I` is the standard library's, and so has no methods of its own that hide those of `Iterator`.
#[inline(always)]
pub fn is_standard_iterator<I>(_source: Type<I>) -> bool {
    let name = type_name::<I>();
    name.starts_with("core::") || name.starts_with("alloc::") || name.starts_with("std::")
}

question!([C: Carrier] Ask<C>, is_carrier -> Yes);
question!([C: ?Sized] AskLast<C>, is_carrier -> No);

/// Stands for the function that `map` is given.
pub type Stub<Value, Mapped> = Type<fn(Value) -> Mapped>;

impl<Value, Mapped> Stub<Value, Mapped> {
    pub fn apply(self, _value: Value) -> Mapped {
        never()
    }
}

/// The answer to whether `C` is a carrier. `No` lets a machine that will never run pass the type check.
pub trait Maps<C, Value, Mapped, Out> {
    type Parts;
    fn split(receiver: C) -> Self::Parts;
}

impl<C: Carrier, Value, Out> Maps<C, Value, (), Out> for Yes {
    type Parts = (Shape<C::With<()>>, Result<C::Value, C::Error>);
    #[inline(always)]
    fn split(receiver: C) -> Self::Parts {
        split(receiver)
    }
}

impl<C, Value, Mapped, Out> Maps<C, Value, Mapped, Out> for No {
    type Parts = (Type<(No, Mapped, Out)>, Result<Value, ()>);
    fn split(_: C) -> Self::Parts {
        never()
    }
}

impl<Mapped, Out> Type<(No, Mapped, Out)> {
    pub fn join(self, _parts: Result<Mapped, ()>) -> Out {
        never()
    }
}

/// Like `split`, for any receiver that has a `map`.
#[inline(always)]
pub fn split_to_map<C, A: Maps<C, Value, Mapped, Out>, Value, Mapped, Out>(
    receiver: C,
    _map: impl FnOnce(C, Stub<Value, Mapped>) -> (Type<A>, Out),
) -> A::Parts {
    A::split(receiver)
}
