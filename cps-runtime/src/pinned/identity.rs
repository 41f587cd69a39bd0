//! Ways to tell whether the function that a call names is a member of the cycle.

use crate::checks::enclosing::Enclosing;
use crate::checks::types::Type;

/// Tells whether a function item is a certain member.
pub trait Identity {
    fn is<F>(self) -> bool;
}

pub struct SameAs<G>(pub Type<G>);

impl<G> Identity for SameAs<G> {
    #[inline(always)]
    fn is<F>(self) -> bool {
        Type::<F>::new().is_function(self.0)
    }
}

impl<C> Identity for Enclosing<C> {
    #[inline(always)]
    fn is<F>(self) -> bool {
        Type::<F>::new().is_that(self)
    }
}

/// The members that a call may be of, as a list of indices and identities.
pub trait Candidates {
    fn index_of<F>(self) -> Option<u16>;
}

impl<I: Identity, Rest: Candidates> Candidates for (u16, I, Rest) {
    #[inline(always)]
    fn index_of<F>(self) -> Option<u16> {
        if self.1.is::<F>() { Some(self.0) } else { self.2.index_of::<F>() }
    }
}

/// The end of a list, or an answer that is known already.
impl Candidates for Option<u16> {
    #[inline(always)]
    fn index_of<F>(self) -> Option<u16> {
        self
    }
}
