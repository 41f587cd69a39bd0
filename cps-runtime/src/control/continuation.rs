//! The handle that `callcc!` binds.

use core::any::type_name;
use core::fmt;
use core::marker::PhantomData;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// A continuation that awaits a `T`: what `callcc!` binds, and `throw!` goes to.
///
/// It is a small `Copy` handle that can be passed and stored. It is valid until its `callcc!` has
/// finished, or with the option `reentrant` until the run has. Throwing to it after that, or from
/// another run, panics.
pub struct Cont<T>(usize, PhantomData<fn(T) -> T>);

impl<T> Cont<T> {
    pub(crate) fn id(self) -> usize {
        self.0
    }
}

impl<T> Clone for Cont<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Cont<T> {}

impl<T> fmt::Debug for Cont<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cont<{}>", type_name::<T>())
    }
}

pub fn continuation<T>() -> Cont<T> {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    #[cfg(target_has_atomic = "ptr")]
    let id = NEXT.fetch_update(Relaxed, Relaxed, |id| id.checked_add(1)).ok();
    #[cfg(not(target_has_atomic = "ptr"))]
    let id: Option<usize> = {
        let _ = (&NEXT, Relaxed);
        None
    };
    Cont(
        id.expect(
            "cps: no continuation can be made: their ids are used up, or the target has no atomics",
        ),
        PhantomData,
    )
}
