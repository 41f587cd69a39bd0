//! Memory for the pinned engine: a stack of futures that never move.
//!
//! # Soundness
//! Only `calls` uses the arena. A chunk is neither moved nor freed before the arena ends, so a
//! frame stays pinned. Frames end innermost first, also when a destructor panics, so what a frame
//! borrows from those below it outlives it.
#![allow(unsafe_code)]

use crate::limits::Cap;
use alloc::alloc::{Layout, alloc, dealloc};
use core::cell::Cell;
use core::future::Future;
use core::pin::Pin;
use core::ptr::{self, NonNull};
use core::task::{Context, Poll};

const FIRST_CHUNK: usize = 1000;
const LARGEST_CHUNK: usize = 4 << 20;

/// Starts each allocation. Chunks stay until the arena ends, so that a frame at a chunk's edge
/// costs no more.
struct Chunk {
    layout: Layout,
    next: *mut Chunk,

    previous: *mut Chunk,
}

/// Where the next frame may go.
#[derive(Clone, Copy)]
struct Cursor {
    chunk: *mut Chunk,
    free: *mut u8,
    end: *mut u8,
}

struct Methods {
    poll: unsafe fn(*mut Header, &mut Context<'_>) -> Poll<()>,
    drop: unsafe fn(*mut Header),
}

/// Precedes each future.
pub struct Header {
    methods: &'static Methods,
    below: *mut Header,
    /// An `Option` of the future's output, in the caller's frame.
    output: *mut (),
}

#[repr(C)]
pub struct Frame<F> {
    header: Header,
    future: F,
}

pub struct Arena {
    cursor: Cell<Cursor>,
    first: Cell<*mut Chunk>,
    top: Cell<*mut Header>,
    depth: Cell<usize>,
    allocated: Cell<usize>,
    pub cap: Cap,
}

impl Arena {
    pub fn new(cap: Cap) -> Self {
        let cursor = Cell::new(Cursor {
            chunk: ptr::null_mut(),
            free: ptr::null_mut(),
            end: ptr::null_mut(),
        });
        let (first, top) = (Cell::new(ptr::null_mut()), Cell::new(ptr::null_mut()));
        Arena { cursor, first, top, depth: Cell::new(0), allocated: Cell::new(0), cap }
    }

    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.depth.get()
    }

    /// A place with room for `layout`, if the limit and the allocator allow one.
    #[inline(always)]
    fn find(&self, layout: Layout) -> Option<Cursor> {
        let cursor = self.cursor.get();
        // Every frame's size is a multiple of the header's alignment, so only a stricter one needs
        // padding.
        let padding = if layout.align() > align_of::<Header>() { layout.align() } else { 0 };
        let needed = layout.size() + padding;
        if cursor.end.addr() - cursor.free.addr() >= needed {
            Some(cursor)
        } else {
            self.next_chunk(cursor.chunk, needed)
        }
    }

    #[inline(always)]
    pub fn has_room(&self, layout: Layout) -> bool {
        self.find(layout).is_some()
    }

    #[inline(never)]
    fn next_chunk(&self, current: *mut Chunk, needed: usize) -> Option<Cursor> {
        // SAFETY: every chunk pointer comes from `alloc` below, is initialised there, and lives as
        // long as the arena.
        unsafe {
            let link =
                if current.is_null() { self.first.as_ptr() } else { &raw mut (*current).next };
            let least = needed + size_of::<Chunk>();
            if (*link).is_null() || (**link).layout.size() < least {
                let held = self.allocated.get();
                let wanted = held.saturating_mul(2).clamp(FIRST_CHUNK, LARGEST_CHUNK).max(least);
                let total = self.cap.grow(held, held + least, held + wanted)?;
                let made =
                    Layout::from_size_align(total - held, align_of::<Chunk>()).ok().and_then(
                        |layout| Some((layout, NonNull::new(alloc(layout))?.cast::<Chunk>())),
                    );
                let Some((layout, chunk)) = made else {
                    self.cap.give_back(held, total);
                    return None;
                };
                chunk.write(Chunk { layout, next: *link, previous: current });
                self.allocated.set(total);
                *link = chunk.as_ptr();
            }
            let chunk = *link;
            (*chunk).previous = current;
            Some(Cursor {
                chunk,
                free: chunk.add(1).cast(),
                end: chunk.cast::<u8>().add((*chunk).layout.size()),
            })
        }
    }

    /// Puts the future that `make` gives on top, unless there is no room.
    ///
    /// # Safety
    /// `output`, and whatever the future borrows, must be valid until the frame is popped.
    #[inline(always)]
    pub unsafe fn push<F: Future>(
        &self,
        output: *mut Option<F::Output>,
        make: impl FnOnce() -> F,
    ) -> bool {
        let Some(cursor) = self.find(Layout::new::<Frame<F>>()) else { return false };
        let below = self.top.get();
        let methods = &const { Methods { poll: poll::<F>, drop: drop::<F> } };
        // SAFETY: `find` left room for the frame and its padding.
        unsafe {
            let padding = if align_of::<F>() > align_of::<Header>() {
                cursor.free.align_offset(align_of::<F>())
            } else {
                0
            };
            let frame = cursor.free.add(padding).cast::<Frame<F>>();
            (&raw mut (*frame).future).write(make());
            (&raw mut (*frame).header).write(Header { methods, below, output: output.cast() });
            self.cursor.set(Cursor { free: frame.add(1).cast(), ..cursor });
            self.top.set(frame.cast());
        }
        self.depth.set(self.depth.get() + 1);
        true
    }

    /// Polls the top frame, and pops it if it finishes. A frame that pushes another and waits is
    /// pending.
    ///
    /// # Safety
    /// There must be a frame, and it must not be running.
    #[inline(always)]
    pub unsafe fn poll_top(&self, context: &mut Context<'_>) -> Poll<()> {
        let top = self.top.get();
        // SAFETY: `push` wrote this header. A frame that finishes has seen all those above it
        // popped.
        unsafe {
            core::task::ready!(((*top).methods.poll)(top, context));
            self.pop(top);
        }
        Poll::Ready(())
    }

    /// # Safety
    /// `top` must be the top frame, and its future finished or dropped.
    #[inline(always)]
    unsafe fn pop(&self, top: *mut Header) {
        let mut cursor = Cursor { free: top.cast(), ..self.cursor.get() };
        // SAFETY: the header stays valid until the cursor is lowered. The frame is in the current
        // chunk or in one before it.
        unsafe {
            while !(cursor.chunk.addr()..cursor.end.addr()).contains(&top.addr()) {
                cursor.chunk = (*cursor.chunk).previous;
                cursor.end = cursor.chunk.cast::<u8>().add((*cursor.chunk).layout.size());
            }
            self.top.set((*top).below);
        }
        self.cursor.set(cursor);
        self.depth.set(self.depth.get() - 1);
    }

    fn clear(&self) {
        /// Goes on with the frames below if a destructor panics.
        struct Rest<'a>(&'a Arena);
        impl Drop for Rest<'_> {
            fn drop(&mut self) {
                self.0.clear();
            }
        }
        let rest = Rest(self);
        while let Some(top) = NonNull::new(self.top.get()) {
            // SAFETY: no frame is running and none is pushed any more, so the memory outlasts the
            // pop.
            unsafe {
                self.pop(top.as_ptr());
                (top.as_ref().methods.drop)(top.as_ptr());
            }
        }
        core::mem::forget(rest);
        self.cap.give_back(0, self.allocated.take());
        while let Some(chunk) = NonNull::new(self.first.get()) {
            // SAFETY: the chunk was allocated with the layout that it records, and no frame is left
            // in it.
            unsafe {
                let Chunk { layout, next, .. } = chunk.read();
                self.first.set(next);
                dealloc(chunk.as_ptr().cast(), layout);
            }
        }
    }
}

impl Drop for Arena {
    /// Innermost first, since a frame may borrow from those below it.
    fn drop(&mut self) {
        self.clear();
    }
}

/// # Safety
/// `header` must start a `Frame<F>` whose future has not finished.
unsafe fn poll<F: Future>(header: *mut Header, context: &mut Context<'_>) -> Poll<()> {
    // SAFETY: frames never move, and `push` was promised a valid `output`. A finished `async` block
    // has nothing to drop.
    unsafe {
        let future = Pin::new_unchecked(&mut (*header.cast::<Frame<F>>()).future);
        future
            .poll(context)
            .map(|value| (*header).output.cast::<Option<F::Output>>().write(Some(value)))
    }
}

/// # Safety
/// `header` must start a `Frame<F>` that is not used again.
unsafe fn drop<F>(header: *mut Header) {
    // SAFETY: as the caller promises.
    unsafe { ptr::drop_in_place(&raw mut (*header.cast::<Frame<F>>()).future) }
}
