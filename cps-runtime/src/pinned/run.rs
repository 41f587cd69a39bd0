//! One run of the `pinned` engine, as a future. `calls` has the argument for its soundness.
#![allow(unsafe_code)]

use super::arena::Buffer;
use super::arguments::Arguments;
use super::driver::Driver;
use super::members::{Member, Members, Table};
use super::spot::Spot;
use crate::checks::types::{Type, never};
use crate::limits::Cap;
use core::future::Future;
use core::marker::{PhantomData, PhantomPinned};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// The outermost call.
pub struct Entry<T, A, R> {
    table: T,
    index: usize,
    arguments: Option<A>,
    result: PhantomData<R>,
}

type StartingWith<A, R, Make, F, Rest, const COUNT: usize> =
    Members<(Member<A, R, Make, F>, Rest), COUNT>;

#[inline]
pub fn first<A, R, Make, F, Rest, const COUNT: usize>(
    table: StartingWith<A, R, Make, F, Rest, COUNT>,
    arguments: A,
) -> Entry<StartingWith<A, R, Make, F, Rest, COUNT>, A, R> {
    Entry { table, index: 0, arguments: Some(arguments), result: PhantomData }
}

/// # Safety
/// The member at `index` must be the body of a function that takes `A` and returns `R`, with these
/// lifetimes.
#[inline]
pub unsafe fn enter<T, A, R>(
    table: T,
    index: usize,
    arguments: A,
    _result: Type<R>,
) -> Entry<T, A, R> {
    Entry { table, index, arguments: Some(arguments), result: PhantomData }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __enter {
    ($table:ident, $index:ident, $arguments:ident, $result:ident) => {
        // SAFETY: the compiler calls a host only from its members, each with its own index and
        // parameters.
        unsafe { $crate::rt::pinned::enter($table, $index, $arguments, $result) }
    };
}

/// One future for a whole recursion. The driver comes first, so that the frames drop before what
/// they point to.
pub struct Run<T, A, R> {
    driver: Driver,
    entry: Entry<T, A, R>,
    /// That of the outermost call, while it is under way.
    spot: Option<Spot>,
    _pinned: PhantomPinned,
}

// SAFETY: the driver owns nothing but futures of the types that `T` holds.
unsafe impl<T: Send, A: Send, R: Send> Send for Run<T, A, R> {}
// SAFETY: through a shared reference only the depth is read. `set_host` is called with exclusive
// access.
unsafe impl<T, A, R> Sync for Run<T, A, R> {}

impl<T: UnwindSafe, A: UnwindSafe, R: UnwindSafe> UnwindSafe for Run<T, A, R> {}
impl<T, A, R> RefUnwindSafe for Run<T, A, R> {}

#[inline]
pub fn run_async<T: Table, A, R>(entry: Entry<T, A, R>, cap: Cap) -> Run<T, A, R> {
    let driver = Driver::new(T::ROUTINES, T::LARGEST, cap);
    Run { driver, entry, spot: None, _pinned: PhantomPinned }
}

impl<T, A, R> Run<T, A, R> {
    pub(super) fn depth(&self) -> usize {
        self.driver.depth.get()
    }

    pub(super) fn set_host(&self, host: *const ()) {
        self.driver.host.set(host);
    }
}

impl<T, A: Arguments, R> Future for Run<T, A, R> {
    type Output = R;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        // SAFETY: the run is pinned, so the pointers into it stay valid until it drops, and its
        // frames with it. No frame is running here, and `Entry` vouches for the first call. Once no
        // frame is left, the outermost has finished.
        unsafe {
            let this: *mut Self = self.get_unchecked_mut();
            (*this).driver.settle_here();
            if let Some(arguments) = (*this).entry.arguments.take() {
                (*this).driver.table = (&raw const (*this).entry.table).cast();
                let driver = &(*this).driver;
                let Some(routine) = driver.routine::<A, R>((*this).entry.index) else {
                    panic!("cps: a member was entered with other types than its own")
                };
                let mut spot = arguments.send(driver, routine, Some(context));
                if let Poll::Ready(result) = spot.poll() {
                    return Poll::Ready(result);
                }
                (*this).spot = Some(spot);
                if !driver.pushed.replace(false) {
                    return Poll::Pending;
                }
            }
            let Some(mut spot) = (*this).spot else {
                panic!("`async fn` resumed after completion")
            };
            core::task::ready!((*this).driver.resume(context));
            (*this).spot = None;
            spot.poll()
        }
    }
}

#[inline]
pub fn run<T: Table, A: Arguments, R>(entry: Entry<T, A, R>, cap: Cap) -> R {
    let mut buffer = Buffer::uninit();
    let mut run = run_async(entry, cap);
    // SAFETY: the buffer is declared first, and the run is not moved again.
    let run = unsafe {
        run.driver.arena.start_in(&raw mut buffer);
        Pin::new_unchecked(&mut run)
    };
    match run.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => never(),
    }
}
