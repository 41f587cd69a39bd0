//! Finds out from its type whether a result is a boxed iterator or future, however that is spelled,
//! and guards it without changing the type.

#![allow(unsafe_code)]

use super::guarded::{Guarded, Terms};
use crate::checks::types::{Ask, AskLast, AskNext, No, Type, Yes, question};
use crate::limits::{Cap, Limit};
use alloc::boxed::Box;
use core::future::Future;
use core::iter::FusedIterator;
use core::mem::transmute;
use core::pin::Pin;

/// A result that may go on recursing.
pub trait Lazy {
    fn guarded(self, terms: Terms) -> Self;
}

impl<L: Lazy> Lazy for Option<L> {
    fn guarded(self, terms: Terms) -> Self {
        self.map(|lazy| lazy.guarded(terms))
    }
}

impl<L: Lazy, E> Lazy for Result<L, E> {
    fn guarded(self, terms: Terms) -> Self {
        self.map(|lazy| lazy.guarded(terms))
    }
}

macro_rules! boxes {
    ($($pointer:ident $new:ident $name:ident $result:ident;)*) => {$(
        boxes!(@one $pointer $new $name<$result = T>);
        boxes!(@one $pointer $new $name<$result = T> + Send);
        boxes!(@one $pointer $new $name<$result = T> + Sync);
        boxes!(@one $pointer $new $name<$result = T> + Send + Sync);
    )*};
    (@one $pointer:ident $new:ident $($bounds:tt)*) => {
        impl<'a, T> Lazy for $pointer<dyn $($bounds)* + 'a> {
            fn guarded(self, terms: Terms) -> Self {
                // A function that only passes a result on must not add a layer at each level. A box
                // that has this very table of methods needs none, whatever type it was made from.
                let own: *const (dyn $($bounds)*  + '_) = &raw const *self;
                if terms.is_only_for_room() && core::ptr::eq(own, own.cast::<Guarded<Self>>()) {
                    return self;
                }
                let guarded: $pointer<dyn $($bounds)* + '_> = Box::$new(terms.guard(self));
                // SAFETY: only the lifetime changes. The new box holds nothing but the old one,
                // which is valid for `'a`. rustc would also ask for `T: 'a`, though no `T` is held.
                unsafe { transmute::<$pointer<dyn $($bounds)* + '_>, Self>(guarded) }
            }
        }
    };
}

type Pinned<T> = Pin<Box<T>>;

boxes!(@one Box new Iterator<Item = T> + Unpin);
boxes!(@one Box new Iterator<Item = T> + Unpin + Send);
boxes!(@one Box new Iterator<Item = T> + Unpin + Send + Sync);
boxes! {
    Box new Iterator Item;
    Box new DoubleEndedIterator Item;
    Box new ExactSizeIterator Item;
    Box new FusedIterator Item;
    Pinned pin Future Output;
}

question!([L: Lazy] Ask<L>, is_lazy -> Yes);
question!([T: ?Sized] AskLast<T>, is_lazy -> No);
question!([I: Iterator + ?Sized] Ask<I>, is_iterator -> Yes);
question!([P: core::ops::DerefMut<Target: Iterator>] AskNext<P>, is_iterator -> Yes);
question!([T: ?Sized] AskLast<T>, is_iterator -> No);
question!([F: Future] Ask<F>, is_future -> Yes);
question!([T: ?Sized] AskLast<T>, is_future -> No);

question!([T: Holder<Held: Iterator>] Ask<T>, is_iterator_inside -> Yes);
question!([T: ?Sized] AskLast<T>, is_iterator_inside -> No);
question!([T: Holder<Held: Future>] Ask<T>, is_future_inside -> Yes);
question!([T: ?Sized] AskLast<T>, is_future_inside -> No);

/// `Option` or `Result`, around an `impl Trait`.
pub trait Holder {
    type Held;
    type Guarded;
    fn guarded(self, terms: Terms) -> Self::Guarded;
}

impl<T> Holder for Option<T> {
    type Held = T;
    type Guarded = Option<Guarded<T>>;
    fn guarded(self, terms: Terms) -> Self::Guarded {
        self.map(|held| terms.guard(held))
    }
}

impl<T, E> Holder for Result<T, E> {
    type Held = T;
    type Guarded = Result<Guarded<T>, E>;
    fn guarded(self, terms: Terms) -> Self::Guarded {
        self.map(|held| terms.guard(held))
    }
}

/// Passes the type that is expected of the call on to `value`, and then lets `wrap` ask about it.
#[inline(always)]
pub fn pass_through<T>(value: T, wrap: impl FnOnce(T) -> T) -> T {
    wrap(value)
}

impl Type<Yes> {
    /// For the frames of an `async fn` on `pinned`.
    pub async fn guard_output<L: Lazy>(
        self,
        function: &'static str,
        frame: impl Future<Output = L>,
    ) -> L {
        let limit = Limit { function, cap: Cap::DEFAULT, forgives: false };
        frame.await.guarded(Terms {
            is_in_place: false,
            limit,
            is_own_body: false,
            max_bytes: None,
            depth: None,
            stack: None,
        })
    }

    #[inline]
    pub fn guard_inside<H: Holder>(self, terms: impl FnOnce() -> Terms, result: H) -> H::Guarded {
        result.guarded(terms())
    }

    #[inline]
    pub fn guard_box<L: Lazy>(self, terms: impl FnOnce() -> Terms, result: L) -> L {
        result.guarded(terms())
    }

    #[inline]
    pub fn guard_opaque<T>(self, terms: impl FnOnce() -> Terms, result: T) -> Guarded<T> {
        terms().guard(result)
    }
}

impl Type<No> {
    #[inline(always)]
    pub fn guard_output<F>(self, _function: &'static str, frame: F) -> F {
        frame
    }

    #[inline(always)]
    pub fn guard_inside<T>(self, _terms: impl FnOnce() -> Terms, result: T) -> T {
        result
    }

    #[inline(always)]
    pub fn guard_box<T>(self, _terms: impl FnOnce() -> Terms, result: T) -> T {
        result
    }

    #[inline(always)]
    pub fn guard_opaque<T>(self, _terms: impl FnOnce() -> Terms, result: T) -> T {
        result
    }
}
