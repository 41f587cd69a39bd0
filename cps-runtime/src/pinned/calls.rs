//! The `pinned` engine. Each function of a cycle is a closure that makes a future; a recursive call
//! puts the callee's future in the arena and waits for it.
//!
//! # Soundness
//! A callee may borrow from its caller, so its arguments and result have shorter lifetimes than
//! those that its closure was checked with. That is sound because the closure is the body of a
//! function that is generic over those lifetimes, and each call site is checked against that
//! function's own signature, through `F: FnOnce`. `Identity` makes sure that `F` is that function,
//! and `typeid` that the types are the same but for lifetimes. Generated code awaits a call at
//! once, so calls end in reverse order of their start, and the arena drops callees before their
//! callers.
//!
//! Safe code reaches this module only through an expansion, and three things there keep it sound:
//!
//! - The user's code cannot name `Frames`, since that variable has the macro's hygiene.
//! - A macro of the user's could move a call into an `async` block of its own, and poll or drop it
//!   out of turn. So such a call also names a label of its member's body, which does not compile
//!   there.
//! - The host of a cycle erases its members' lifetimes. So each member, `async` or not, keeps an
//!   unreached copy of its body, which rustc checks against its signature.
//!
//! A run that is leaked leaks its frames with it, and nothing polls them again.
#![allow(unsafe_code)]

use super::identity::Identity;
use crate::checks::dispatch::UniqueReceiver;
use crate::checks::types::{Type, never};
use crate::limits::out_of_memory;
use crate::machine::interface::Location;
use crate::pinned::arena::{Arena, Frame};
use crate::stack_address::stack_address;
use alloc::alloc::Layout;
use alloc::boxed::Box;
use core::any::TypeId;
use core::cell::Cell;
use core::future::Future;
use core::marker::{PhantomData, PhantomPinned};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// Callees are polled in place while the run has used less native stack than this, which is faster
/// than the loop.
const NATIVE_BYTES: usize = 12 << 10;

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
        // SAFETY: the pointers have these types, up to lifetimes; see the module's documentation
        // for those.
        unsafe {
            let make = || {
                (self.make)(
                    frames,
                    (*arguments.cast::<Option<A>>()).take().unwrap_or_else(|| never()),
                )
            };
            if !frames.driver().arena.push(output.cast(), make) {
                out_of_memory(self.name, frames.driver().arena.max_bytes);
            }
        }
        true
    }
}

type Start = unsafe fn(*const (), usize, TypeId, Frames, *mut (), *mut ()) -> bool;

struct Driver {
    arena: Arena,
    table: *const (),
    start: Start,
    largest: Layout,
    /// The address of the native stack where the loop runs.
    base: Cell<usize>,
    /// Whether the top frame is new, as opposed to waiting for something outside.
    pushed: Cell<bool>,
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
    fn driver<'a>(self) -> &'a Driver {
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

    /// # Safety
    /// A function that `identity` accepts must be the member at `index`, and the call must be
    /// awaited at once.
    #[inline(always)]
    pub unsafe fn link<I: Identity>(self, index: u16, identity: I) -> Link<I> {
        Link(self, index, identity)
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __link {
    ($frames:ident, $index:literal, $identity:expr) => {
        match $identity {
            // SAFETY: the compiler gives each member's index with its identity, and awaits the call
            // on the spot.
            _cps_identity => unsafe { $frames.link($index, _cps_identity) },
        }
    };
}

/// Lets rustc check a copy of an `async fn`'s body against its signature.
pub fn output_of<F: Future>(_body: F) -> F::Output {
    never()
}

/// An argument that waited in a temporary.
#[inline(always)]
pub fn taken<T>(slot: &mut Option<T>) -> T {
    slot.take().unwrap_or_else(|| never())
}

pub struct Link<I>(Frames, u16, I);

impl<I: Identity> Link<I> {
    /// For a callee that is a closure which only calls `function`.
    #[inline(always)]
    pub fn standing_for<F>(self, _function: &F) -> Link<bool> {
        Link(self.0, self.1, self.2.is::<F>())
    }
}

/// A function that is about to get its arguments.
pub struct Callee<F, A, R> {
    function: F,
    frames: Frames,
    /// Absent if the function is not the member after all.
    index: Option<u16>,
    types: PhantomData<fn(A) -> R>,
}

impl<F, A, R> Callee<F, A, R> {
    #[inline(always)]
    pub fn on_unique_receiver(self) -> Self
    where
        A: UniqueReceiver,
    {
        self
    }
}

/// A function that can be called with a tuple.
pub trait Applies<A, R> {
    fn apply(self, arguments: A) -> R;
}

macro_rules! arities {
    ($(($($argument:ident)*))*) => {
        arities!(
            @each [
                callee0 callee1 callee2 callee3 callee4 callee5 callee6 callee7 callee8 callee9
                callee10 callee11 callee12 callee13 callee14 callee15 callee16
            ] $(($($argument)*))*
        );
    };
    (@each [$($name:ident)*] $(($($argument:ident)*))*) => {$(
        impl<I: Identity> Link<I> {
            #[inline(always)]
            pub fn $name<F: FnOnce($($argument),*) -> R, R,
                $($argument),*>(self, function: F) -> Callee<F, ($($argument,)*), R> {
                Callee {
                    function,
                    frames: self.0,
                    index: self.2.is::<F>().then_some(self.1),
                    types: PhantomData
                }
            }
        }

        #[allow(non_snake_case)]
        impl<F: FnOnce($($argument),*) -> R, R, $($argument),*> Applies<($($argument,)*), R> for F {
            fn apply(self, ($($argument,)*): ($($argument,)*)) -> R {
                self($($argument),*)
            }
        }

        #[allow(non_snake_case, clippy::too_many_arguments)]
        impl<F: FnOnce($($argument),*) -> R, R, $($argument),*> Callee<F, ($($argument,)*), R> {
            #[inline(always)]
            pub fn with(self, $($argument: $argument),*) -> Call<F, ($($argument,)*), R, R> {
                Call {
                    function: Some(self.function),
                    result: PhantomData,

                    frames: self.frames,
                    index: self.index,
                    arguments: Some(($($argument,)*)),
                    output: None,
                    pinned: PhantomPinned,
                }
            }
        }
    )*};
}
crate::checks::arity::each_arity!(arities);

/// A call of a function that returns `R`, whose member gives `T`.
pub struct Call<F, A, R, T> {
    function: Option<F>,
    result: PhantomData<fn() -> R>,
    frames: Frames,
    index: Option<u16>,
    arguments: Option<A>,
    output: Option<T>,
    pinned: PhantomPinned,
}

impl<F: Applies<A, R>, A, R, T> Call<F, A, R, T> {
    /// Runs the callee in the arena, or gives back the result of calling it natively.
    #[inline(always)]
    fn advance(self: Pin<&mut Self>, context: &mut Context<'_>) -> Result<Poll<T>, R> {
        // SAFETY: nothing that the callee's frame points to is moved out.
        let this = unsafe { self.get_unchecked_mut() };
        if let Some(function) = this.function.take() {
            let driver = this.frames.driver();
            let arguments = &raw mut this.arguments;
            let output = &raw mut this.output;
            // SAFETY: the pointers have the types named, and this future is pinned in a frame that
            // outlives the callee's.
            let start = |index: u16| unsafe {
                (driver.start)(
                    driver.table,
                    index.into(),
                    typeid::of::<(A, T)>(),
                    this.frames,
                    arguments.cast(),
                    output.cast(),
                )
            };
            if !this.index.is_some_and(start) {
                return Err(function.apply(this.arguments.take().unwrap_or_else(|| never())));
            }
            if driver.base.get().abs_diff(stack_address()) > NATIVE_BYTES {
                driver.pushed.set(true);
                return Ok(Poll::Pending);
            }
            // SAFETY: the top frame was just pushed.
            if unsafe { driver.arena.poll_top(context) }.is_pending() {
                return Ok(Poll::Pending);
            }
        }
        Ok(this.output.take().map_or(Poll::Pending, Poll::Ready))
    }
}

impl<F, A, R> Call<F, A, R, R> {
    /// Notes where the caller waits, for a backtrace.
    #[inline(always)]
    pub fn at(self, place: Location) -> Self {
        self.frames.wait_at(place);
        self
    }
}

impl<F: Applies<A, R>, A, R> Future for Call<F, A, R, R> {
    type Output = R;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        self.advance(context).unwrap_or_else(Poll::Ready)
    }
}

/// A call of an `async fn`. If that is not the member, its own future is polled.
pub struct Awaited<F, A, R, T>(Call<F, A, R, T>, Option<Pin<Box<R>>>);

impl<F, A, R> Call<F, A, R, R> {
    #[inline(always)]
    pub fn awaited<T>(self) -> Awaited<F, A, R, T>
    where
        R: Future<Output = T>,
    {
        let Call { function, result, frames, index, arguments, pinned, .. } = self;
        Awaited(Call { function, result, frames, index, arguments, output: None, pinned }, None)
    }
}

impl<F: Applies<A, R>, A, R: Future<Output = T>, T> Future for Awaited<F, A, R, T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // SAFETY: the call stays where it is, and the box is pinned by itself.
        let (call, foreign) = unsafe {
            let this = self.get_unchecked_mut();
            (Pin::new_unchecked(&mut this.0), &mut this.1)
        };
        match foreign {
            Some(future) => future.as_mut().poll(context),
            None => call
                .advance(context)
                .unwrap_or_else(|future| foreign.insert(Box::pin(future)).as_mut().poll(context)),
        }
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
pub fn run_async<T: Table, A, R>(entry: Entry<T, A, R>, max_bytes: usize) -> Run<T, A, R> {
    // SAFETY: `poll` sets the driver's `table` to a `T` before it starts a frame.
    let start: Start = |table, index, types, frames, arguments, output| unsafe {
        (*table.cast::<T>()).start(index, types, frames, arguments, output)
    };
    let (arena, base, pushed) = (Arena::new(max_bytes), Cell::new(0), Cell::new(false));
    Run {
        driver: Driver {
            arena,
            table: core::ptr::null(),
            start,
            largest: T::LARGEST,
            base,
            pushed,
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
pub fn run<T: Table, A, R>(entry: Entry<T, A, R>, max_bytes: usize) -> R {
    match core::pin::pin!(run_async(entry, max_bytes)).poll(&mut Context::from_waker(Waker::noop()))
    {
        Poll::Ready(result) => result,
        Poll::Pending => never(),
    }
}
