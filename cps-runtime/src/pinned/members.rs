//! The functions of a cycle, and the one routine for each that places its future and polls it.
//!
//! ```text
//! | padding | future, and then its result | *const Routine |
//! ```
//!
//! `calls` has the argument for its soundness.
#![allow(unsafe_code)]

use super::arena::WORD;
use super::arguments::{Advance, Arguments, Receiver};
use super::driver::{Driver, Frames, Routine, types};
use super::spot::Spot;
use crate::checks::types::Type;
use crate::limits::out_of_memory;
use core::future::Future;
use core::marker::PhantomData;
use core::mem::{ManuallyDrop, offset_of};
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

#[inline]
pub fn member<A, R, Make: Fn(Frames, A) -> F + Copy, F: Future<Output = R>>(
    name: &'static str,
    _arguments: Type<A>,
    make: Make,
) -> Member<A, R, Make, F> {
    Member { name, make, types: PhantomData, future: PhantomData }
}

#[repr(C)]
union Frame<F: Future> {
    future: ManuallyDrop<F>,
    result: ManuallyDrop<F::Output>,
}

impl<F: Future> Frame<F> {
    /// A future that is aligned more strictly than a word may need this much before it.
    const PADDING: usize = align_of::<Self>().saturating_sub(WORD);
    const BYTES: usize = Self::PADDING + size_of::<Self>().next_multiple_of(WORD) + WORD;

    /// Does `work` in a native frame of its own if this one is large. Making a future and polling
    /// it each take room for several copies, which would otherwise add up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        #[inline(never)]
        fn call<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        if Self::BYTES > 1024 { call(work) } else { work() }
    }

    /// The future of the frame that starts at `start`.
    #[inline(always)]
    fn future(start: *mut u8) -> *mut F {
        start.wrapping_add(start.addr().wrapping_neg() & Self::PADDING).cast()
    }
}

impl<A, R, Make: Fn(Frames, A) -> F, F: Future<Output = R>> Advance<A> for Member<A, R, Make, F> {
    #[inline(always)]
    unsafe fn advance(
        driver: &Driver,
        routine: Option<&Routine>,
        arguments: impl FnOnce() -> A,
        context: Option<&mut Context<'_>>,
    ) -> Spot {
        // SAFETY: the caller's promises are passed on, and the frame at `start` is the top one.
        unsafe {
            let start = if let Some(routine) = routine {
                let start = Frame::<F>::apart(
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    || Self::place(driver, routine, arguments),
                );
                if driver.leaves_to_loop() {
                    return Spot::late(Frame::<F>::future(start).cast());
                }
                start
            } else {
                driver.top().sub(Frame::<F>::BYTES)
            };
            Frame::<F>::apart(
                #[cfg_attr(not(debug_assertions), inline(always))]
                || poll::<F>(driver, start, context),
            )
        }
    }
}

impl<A, R, Make: Fn(Frames, A) -> F, F: Future<Output = R>> Member<A, R, Make, F> {
    /// Pushes a frame, and gives the address at which it starts.
    ///
    /// # Safety
    /// As for `advance` with a routine.
    #[inline(always)]
    unsafe fn place(driver: &Driver, routine: &Routine, arguments: impl FnOnce() -> A) -> *mut u8 {
        // SAFETY: the caller vouches for the routine, and so for the member at its offset. A frame
        // has room and alignment for its future.
        unsafe {
            let (member, bytes) =
                (&*driver.table.byte_add(routine.offset).cast::<Self>(), Frame::<F>::BYTES);
            let arguments = arguments();
            let Some(start) = driver.push(bytes) else { out_of_memory(member.name, driver.cap()) };
            start.add(bytes).cast::<*const Routine>().sub(1).write(routine);
            Frame::<F>::future(start).write((member.make)(driver.frames(), arguments));
            start
        }
    }
}

/// Polls the top frame, and pops it if that finishes.
///
/// # Safety
/// It must start at `start`, and hold an `F` that is not running.
#[inline(always)]
unsafe fn poll<F: Future>(
    driver: &Driver,
    start: *mut u8,
    context: Option<&mut Context<'_>>,
) -> Spot {
    let (future, mut idle) = (Frame::<F>::future(start), Context::from_waker(Waker::noop()));
    // SAFETY: a frame has room and alignment for its result, and never moves. A finished `async`
    // block has nothing to drop, and has seen all frames above it popped.
    unsafe {
        let polled = Pin::new_unchecked(&mut *future).poll(context.unwrap_or(&mut idle));
        let Poll::Ready(result) = polled else { return Spot::late(future.cast()) };
        let spot = Spot::ready(future.cast(), result);
        driver.pop(start, Frame::<F>::BYTES);
        spot
    }
}

/// # Safety
/// The top frame must hold an `F` that is not running. No frame may be pushed afterwards.
unsafe fn cancel<F: Future>(driver: &Driver) {
    let start = driver.top().wrapping_sub(Frame::<F>::BYTES);
    // Popping comes first, so that a destructor that panics is not run again.
    driver.pop(start, Frame::<F>::BYTES);
    // SAFETY: as the caller promises.
    unsafe { Frame::<F>::future(start).drop_in_place() }
}

/// Members as a tree, which a constant can walk.
pub enum Tree {
    Empty,
    Leaf(Routine),
    /// Each part has its offset.
    Pair([(&'static Tree, usize); 2]),
}

/// Members as nested pairs.
pub trait Part {
    const TREE: &'static Tree;
}

impl Part for () {
    const TREE: &'static Tree = &Tree::Empty;
}

impl<First: Part, Rest: Part> Part for (First, Rest) {
    const TREE: &'static Tree =
        &Tree::Pair([(First::TREE, offset_of!(Self, 0)), (Rest::TREE, offset_of!(Self, 1))]);
}

impl<A: Arguments, R, Make: Fn(Frames, A) -> F, F: Future<Output = R>> Part
    for Member<A, R, Make, F>
{
    const TREE: &'static Tree = &Tree::Leaf(Routine {
        types: types::<A, R>,
        start: <A::Receiver<Self> as Receiver>::START,
        resume: <A::Receiver<Self> as Receiver>::resume,
        cancel: cancel::<F>,
        offset: 0,
        bytes: Frame::<F>::BYTES,
    });
}

/// All the members of a cycle.
#[repr(transparent)]
pub struct Members<P, const COUNT: usize>(pub P);

/// Only `Members` implements this, since no other crate can name it.
pub trait Table {
    /// In the order of the members' indices.
    const ROUTINES: &'static [Routine];
    /// The bytes of the largest frame.
    const LARGEST: usize = {
        let (mut largest, mut rest) = (0, Self::ROUTINES);
        while let [routine, others @ ..] = rest {
            (largest, rest) =
                (if routine.bytes > largest { routine.bytes } else { largest }, others);
        }
        largest
    };
}

impl<P: Part, const COUNT: usize> Table for Members<P, COUNT> {
    const ROUTINES: &'static [Routine] = &{
        let mut routines = [first_leaf(P::TREE); COUNT];
        assert!(flatten(P::TREE, 0, &mut routines, 0) == COUNT);
        routines
    };
}

const fn first_leaf(tree: &Tree) -> Routine {
    match tree {
        Tree::Leaf(routine) => *routine,
        Tree::Pair([(first, _), _]) => first_leaf(first),
        Tree::Empty => panic!("a table starts with a member"),
    }
}

/// Writes the leaves from `index` on, and gives the next index.
const fn flatten(tree: &Tree, offset: usize, routines: &mut [Routine], index: usize) -> usize {
    match tree {
        Tree::Empty => index,
        Tree::Leaf(routine) => {
            routines[index] = Routine { offset, ..*routine };
            index + 1
        }
        Tree::Pair([first, rest]) => {
            let index = flatten(first.0, offset + first.1, routines, index);
            flatten(rest.0, offset + rest.1, routines, index)
        }
    }
}
