//! Ways to tell whether the function that a call names is a member of the cycle.

use crate::checks::types::Type;

/// Tells whether a function item is a certain member.
pub trait Identity {
    fn is<F>(self) -> bool;
}

pub struct SameAs<G>(pub Type<G>);
/// The function that a closure is written in.
pub struct Enclosing<C>(pub Type<C>);

impl<G> Identity for SameAs<G> {
    #[inline(always)]
    fn is<F>(self) -> bool {
        Type::<F>::new().is_function(self.0)
    }
}

impl<C> Identity for Enclosing<C> {
    #[inline(always)]
    fn is<F>(self) -> bool {
        Type::<F>::new().encloses(self.0)
    }
}

impl Identity for bool {
    #[inline(always)]
    fn is<F>(self) -> bool {
        self
    }
}
