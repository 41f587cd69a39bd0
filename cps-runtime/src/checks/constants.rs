//! Finds out whether naming an item leaves something to drop. A constant is a new value each time,
//! and a static is not, but both are spelled alike.

use crate::checks::ownership::SelfContained;
use crate::checks::types::{Answer, Ask, AskLast, AskNext, No, Type, Yes, never, question};
use core::future::Future;
use core::mem::needs_drop;
use core::pin::Pin;
use core::task::{Context, Poll};

/// A future that takes no room.
pub struct Pause;

impl Future for Pause {
    type Output = ();

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        Poll::Pending
    }
}

pub fn pause_after<T>(_place: &T) -> Pause {
    Pause
}

/// `F` waits right after borrowing an item of the type `T`. If that made a temporary, `F` holds it
/// beside the one byte of its state.
pub const fn leaves_nothing<F, T>(_waiting: fn() -> F, _item: fn(Type<T>)) -> bool {
    !needs_drop::<T>() || (size_of::<F>() == 1 && size_of::<T>() > 0)
}

pub struct Whether<const HOLDS: bool>;

pub trait Decided {
    type Answer: Answer;
    const ANSWER: Type<Self::Answer> = Type::new();
}

impl Decided for Whether<true> {
    type Answer = Yes;
}

impl Decided for Whether<false> {
    type Answer = No;
}

/// Answers for an item that depends on no generic parameter.
#[doc(hidden)]
#[macro_export]
macro_rules! __leaves_nothing {
    ($item:expr) => {
        <$crate::rt::Whether<
            {
                $crate::rt::leaves_nothing(
                    || async { $crate::rt::pause_after(&$item).await },
                    |found| found.of(&$item),
                )
            },
        > as $crate::rt::Decided>::ANSWER
    };
}

impl<T, const N: usize> Ask<[T; N]> {
    #[inline(always)]
    pub fn element(&self) -> Type<T> {
        Type::new()
    }
}

impl<T: ?Sized> AskLast<T> {
    /// Anything but an array is its own element.
    #[inline(always)]
    pub fn element(&self) -> Type<T> {
        Type::new()
    }
}

question!([T: Copy] Ask<T>, has_nothing_to_drop -> Yes);
question!([T: SelfContained] AskNext<T>, has_nothing_to_drop -> Yes);
question!([T: ?Sized] AskLast<T>, has_nothing_to_drop -> No);

/// Gives `found` the type behind a borrow, but not its lifetime.
#[inline(always)]
pub fn tied_at<T: ?Sized>(_found: Type<T>, place: &T) -> &T {
    place
}

#[inline(always)]
pub fn tied_at_mut<T: ?Sized>(_found: Type<T>, place: &mut T) -> &mut T {
    place
}

/// A borrow for a branch that is never taken.
#[cold]
pub fn any_at<'a, T: ?Sized>(_found: Type<T>) -> &'a T {
    never()
}
