//! Finds out whether the receiver of a method call leads to `Self`.
//!
//! Inside `fn len`, `left.len()` is recursion if `left` leads to `Self` and no pointer on the way
//! has a `len` of its own.

use crate::checks::types::{Ask, AskLast, AskNext, No, Type, Yes, never, question};
use alloc::boxed::Box;
use alloc::rc::Rc;
use core::ops::Deref;

/// `Self` is `S`, or leads to it through references and the standard pointers. `Path` keeps the
/// impls apart.
pub trait Leads<S: ?Sized, Path> {}
pub struct Here;
pub struct Through<Path>(Path);

impl<S: ?Sized> Leads<S, Here> for S {}

macro_rules! pointers {
    ($($pointer:ty),*) => {
        $(impl<S: ?Sized, P, T: ?Sized + Leads<S, P>> Leads<S, Through<P>> for $pointer {})*
    };
}
pointers!(&T, &mut T, Box<T>, Rc<T>);

#[cfg(target_has_atomic = "ptr")]
pointers!(alloc::sync::Arc<T>);

pub(super) type Pair<A, B> = (Type<A>, Type<B>);

question!([T: ?Sized] Ask<Pair<T, T>>, is_same -> Yes);
question!([T: ?Sized] AskLast<T>, is_same -> No);

question!([T: ?Sized] Ask<&T>, peeled -> T);
question!([T: ?Sized] AskNext<&mut T>, peeled -> T);
question!([T: ?Sized] AskLast<T>, peeled -> T);

/// A type without methods, probed in place of a receiver that is no pointer.
pub struct Bare;
/// What the probe's own method returns, when no pointer claims the name.
pub struct Unclaimed;

/// The outcome of following a receiver: whether it arrives, and the pointer that might claim the
/// method.
pub struct Route<A, P: ?Sized>(pub Type<A>, pub Type<P>);

/// Selects on `T: Leads<S, _>`. Method lookup tests a trait's impls, but not a method's own bounds.
pub trait ViaPointer<Path> {
    type Pointer: ?Sized;
    #[inline(always)]
    fn route(&self) -> Route<Yes, Self::Pointer> {
        Route(Type::new(), Type::new())
    }
}

impl<S: ?Sized, P, T: ?Sized + Deref<Target: Leads<S, P>>> ViaPointer<P> for AskNext<Pair<T, S>> {
    type Pointer = T;
}

impl<S: ?Sized> Ask<Pair<S, S>> {
    #[inline(always)]
    pub fn route(&self) -> Route<Yes, Bare> {
        Route(Type::new(), Type::new())
    }
}

impl<T: ?Sized> AskLast<T> {
    #[inline(always)]
    pub fn route(&self) -> Route<No, Bare> {
        Route(Type::new(), Type::new())
    }
}

impl<S> Ask<Pair<S, S>> {
    #[inline(always)]
    pub fn route_by_value(&self) -> Route<Yes, Bare> {
        Route(Type::new(), Type::new())
    }
}

pub trait ByValue {
    type Pointer;
    #[inline(always)]
    fn route_by_value(&self) -> Route<Yes, Self::Pointer> {
        Route(Type::new(), Type::new())
    }
}

impl<S> ByValue for AskNext<Pair<Box<S>, S>> {
    type Pointer = Box<S>;
}

impl<S: Copy> ByValue for AskNext<Pair<&S, S>> {
    type Pointer = Bare;
}

impl<T: ?Sized> AskLast<T> {
    #[inline(always)]
    pub fn route_by_value(&self) -> Route<No, Bare> {
        Route(Type::new(), Type::new())
    }
}

impl<T: ?Sized> Type<T> {
    pub fn any_place<'a>(self) -> &'a mut T {
        never()
    }
}

/// Whether `receiver.method(arguments)` reaches a method of `Self` that takes `ref`, `mut` or
/// `move` `self`.
#[doc(hidden)]
#[macro_export]
macro_rules! __reaches {
    (move $target:ty, $receiver:expr, $method:ident($($argument:ident = $value:expr),*)) => {{
        use $crate::rt::ByValue as _;
        let _cps_route = $crate::rt::type_of!($receiver).and(
            $crate::rt::Type::<$target>::new()
        ).ask().route_by_value();
        $crate::rt::reaches!(
            @probe _cps_route, T, (&mut self), (*_cps_route.1.any_place()),
            $method($($argument = $value),*)
        )
    }};
    (ref $target:ty, $receiver:expr, $method:ident($($argument:ident = $value:expr),*)) => {{
        let _cps_route = $crate::rt::reaches!(@route $target, $receiver);
        $crate::rt::reaches!(
            @probe _cps_route, T, (&mut self), (*_cps_route.1.any_place()),
            $method($($argument = $value),*)
        )
    }};
    (mut $target:ty, $receiver:expr, $method:ident($($argument:ident = $value:expr),*)) => {{
        let _cps_route = $crate::rt::reaches!(@route $target, $receiver);
        $crate::rt::reaches!(
            @probe _cps_route, &mut T, (&self), _cps_route.1.any_place(),
            $method($($argument = $value),*)
        )
    }};
    (@route $target:ty, $receiver:expr) => {{
        use $crate::rt::ViaPointer as _;
        let _cps_peeled = $crate::rt::type_of!($receiver).ask().peeled().ask().peeled();
        _cps_peeled.and($crate::rt::Type::<$target>::new()).ask().route()
    }};
    // The probe's method is found after the pointer's own methods and before those of its target.
    (
        @probe $route:ident,
        $on:ty,
        ($($this:tt)*),
        $pointer:expr,
        $method:ident($($argument:ident = $value:expr),*)
    ) => {{
        let _cps_found = $crate::rt::Type::new();
        $crate::rt::unreached! {
            // The arguments may call a method of this name themselves, and must not find the probe.
            let ($($argument,)*) = ($($value,)*);
            {
                trait Probe {
                    fn $method($($this)*, $($argument: impl Sized),*) -> $crate::rt::Unclaimed {
                        $crate::rt::Unclaimed
                    }
                }
                impl<T: ?Sized> Probe for $on {}
                _cps_found.is($pointer.$method($($argument),*))
            }
        }
        $route.0.also(
            _cps_found.and($crate::rt::Type::<$crate::rt::Unclaimed>::new()).ask().is_same()
        )
    }};
}

/// The warning for a `#[track_caller]` function of `cps-guard` that recurses.
impl Type<No> {
    #[deprecated(
        note = "cps: this call is recursive, and loses the location of `#[track_caller]` on a new \
            stack segment. Pass `Location::caller()` to a recursive helper instead, or depend on \
            `cps-dsl`, whose machine can keep it"
    )]
    #[inline(always)]
    pub fn location_is_lost_on_segments(self) {}
}

impl Type<Yes> {
    #[inline(always)]
    pub fn location_is_lost_on_segments(self) {}
}
