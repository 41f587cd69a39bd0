//! One run of the `pinned` engine: the table of its functions, and the loop that polls their
//! frames. `calls` has the argument for its soundness.
#![allow(unsafe_code)]

use crate::checks::types::{Type, never};
use crate::limits::{Cap, out_of_memory};
use crate::pinned::arena::{Arena, Frame};
use crate::stack_address::stack_address;
use alloc::alloc::Layout;
use core::any::TypeId;
use core::cell::Cell;
use core::future::Future;
use core::marker::{PhantomData, PhantomPinned};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// A function of the cycle.
pub struct Member<A, R, Make, F> {
    name: &'static str,
    make: Make,
    types: PhantomData<fn(A) -> R>,
    /// A run is `Send` only if its futures are.
    future: PhantomData<F>,
}

pub fn member<A, R, Make: Fn(Frames, A) -> F + Copy, F: Future<Output = R>>(
    name: &'static str,
    _arguments: Type<A>,
    make: Make,
) -> Member<A, R, Make, F> {
    Member { name, make, types: PhantomData, future: PhantomData }
}

/// The members as a tree of pairs.
pub trait Table {
    const COUNT: usize;
    const LARGEST: Layout;
    /// Pushes a frame for a member, unless its arguments and result are not those of `types`.
    ///
    /// # Safety
    /// `arguments` and `output` must point to an `Option` of each of those, valid as `Arena::push`
    /// needs.
    unsafe fn start(
        &self,
        index: usize,
        types: TypeId,
        frames: Frames,
        arguments: *mut (),
        output: *mut (),
    ) -> bool;
}

impl Table for () {
    const COUNT: usize = 0;
    const LARGEST: Layout = Layout::new::<()>();
    unsafe fn start(&self, _: usize, _: TypeId, _: Frames, _: *mut (), _: *mut ()) -> bool {
        false
    }
}

impl<First: Table, Rest: Table> Table for (First, Rest) {
    const COUNT: usize = First::COUNT + Rest::COUNT;
    const LARGEST: Layout =
        if First::LARGEST.size() > Rest::LARGEST.size() { First::LARGEST } else { Rest::LARGEST };

    #[inline]
    unsafe fn start(
        &self,
        index: usize,
        types: TypeId,
        frames: Frames,
        arguments: *mut (),
        output: *mut (),
    ) -> bool {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            match index.checked_sub(First::COUNT) {
                None => self.0.start(index, types, frames, arguments, output),
                Some(index) => self.1.start(index, types, frames, arguments, output),
            }
        }
    }
}

impl<A, R, Make: Fn(Frames, A) -> F, F: Future<Output = R>> Table for Member<A, R, Make, F> {
    const COUNT: usize = 1;
    const LARGEST: Layout = Layout::new::<Frame<F>>();

    #[inline]
    unsafe fn start(
        &self,
        _index: usize,
        types: TypeId,
        frames: Frames,
        arguments: *mut (),
        output: *mut (),
    ) -> bool {
        if types != typeid::of::<(A, R)>() {
            return false;
        }
        // SAFETY: the pointers have these types, up to lifetimes; see `calls`
        // for those.
        unsafe {
            let make = || {
                (self.make)(
                    frames,
                    (*arguments.cast::<Option<A>>()).take().unwrap_or_else(|| never()),
                )
            };
            if !frames.driver().arena.push(output.cast(), make) {
                out_of_memory(self.name, frames.driver().arena.cap);
            }
        }
        true
    }
}

pub(super) type Start = unsafe fn(*const (), usize, TypeId, Frames, *mut (), *mut ()) -> bool;

pub(super) struct Driver {
    pub arena: Arena,
    pub table: *const (),
    pub start: Start,
    largest: Layout,
    /// The address of the native stack where the loop runs.
    pub base: Cell<usize>,
    /// Whether the top frame is new, as opposed to waiting for something outside.
    pub pushed: Cell<bool>,
    /// How many frames are in the thread's count of calls. See `counting`.
    pub counted: Cell<usize>,
    /// What a `Machine` shares with its frames while it polls them.
    host: Cell<*const ()>,
}

/// A frame's handle on the run that it belongs to.
#[derive(Clone, Copy)]
pub struct Frames(*const Driver);

// SAFETY: a handle is only used by frames while they are polled, which needs exclusive access to
// the whole run. Whether the run is `Send` is decided by its table, which holds the type of each
// future.
unsafe impl Send for Frames {}
// SAFETY: as above.
unsafe impl Sync for Frames {}

// A handle is no more exposed to a panic than the future that holds it.
impl UnwindSafe for Frames {}
impl RefUnwindSafe for Frames {}

impl Frames {
    #[inline(always)]
    pub(super) fn driver<'a>(self) -> &'a Driver {
        // SAFETY: handles exist only in frames, which the driver outlives, and the driver does not
        // move meanwhile.
        unsafe { &*self.0 }
    }

    pub fn depth(self) -> usize {
        self.driver().arena.depth()
    }

    pub(super) fn host(self) -> *const () {
        self.driver().host.get()
    }

    /// Whether any member could be called.
    #[inline]
    pub fn has_room(self) -> bool {
        self.driver().arena.has_room(self.driver().largest)
    }
}

/// The outermost call.
pub struct Entry<T, A, R> {
    table: T,
    index: usize,
    arguments: Option<A>,
    output: Option<R>,
}

type StartingWith<A, R, Make, F, Rest> = (Member<A, R, Make, F>, Rest);

pub fn first<A, R, Make, F, Rest>(
    table: StartingWith<A, R, Make, F, Rest>,
    arguments: A,
) -> Entry<StartingWith<A, R, Make, F, Rest>, A, R> {
    Entry { table, index: 0, arguments: Some(arguments), output: None }
}

/// # Safety
/// The member at `index` must be the body of a function that takes `A` and returns `R`, with these
/// lifetimes.
pub unsafe fn enter<T, A, R>(
    table: T,
    index: usize,
    arguments: A,
    _result: Type<R>,
) -> Entry<T, A, R> {
    Entry { table, index, arguments: Some(arguments), output: None }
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
    // SAFETY: `poll` sets the driver's `table` to a `T` before it starts a frame.
    let start: Start = |table, index, types, frames, arguments, output| unsafe {
        (*table.cast::<T>()).start(index, types, frames, arguments, output)
    };
    let (arena, base, pushed) = (Arena::new(cap), Cell::new(0), Cell::new(false));
    Run {
        driver: Driver {
            arena,
            table: core::ptr::null(),
            start,
            largest: T::LARGEST,
            base,
            pushed,
            counted: Cell::new(0),
            host: Cell::new(core::ptr::null()),
        },
        entry,
        _pinned: PhantomPinned,
    }
}

impl<T, A, R> Run<T, A, R> {
    pub(super) fn depth(&self) -> usize {
        self.driver.arena.depth()
    }

    pub(super) fn set_host(&self, host: *const ()) {
        self.driver.host.set(host);
    }
}

impl<T, A, R> Future for Run<T, A, R> {
    type Output = R;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        // SAFETY: the run is pinned, so the pointers into it stay valid until it drops, and its
        // frames with it. No frame is running here.
        unsafe {
            let this: *mut Self = self.get_unchecked_mut();
            let entry = &raw mut (*this).entry;
            if (*this).driver.table.is_null() {
                (*this).driver.table = (&raw const (*entry).table).cast();
                let frames = Frames(&raw const (*this).driver);
                let arguments = &raw mut (*entry).arguments;
                let output = &raw mut (*entry).output;
                let Driver { start, table, .. } = *frames.driver();
                assert!(
                    start(
                        table,
                        (*entry).index,
                        typeid::of::<(A, R)>(),
                        frames,
                        arguments.cast(),
                        output.cast()
                    ),
                    "cps: a member was entered with other types than its own"
                );
            }
            let driver = &(*this).driver;
            driver.base.set(stack_address());
            while driver.arena.depth() > 0 {
                if driver.arena.poll_top(context).is_pending() && !driver.pushed.replace(false) {
                    return Poll::Pending;
                }
            }
            Poll::Ready(
                (*entry)
                    .output
                    .take()
                    .unwrap_or_else(|| panic!("`async fn` resumed after completion")),
            )
        }
    }
}

#[inline]
pub fn run<T: Table, A, R>(entry: Entry<T, A, R>, cap: Cap) -> R {
    match core::pin::pin!(run_async(entry, cap)).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => never(),
    }
}
