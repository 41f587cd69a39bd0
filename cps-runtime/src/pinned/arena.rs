//! Memory for the pinned engine: a stack of bytes that never move.
//!
//! # Soundness
//! A chunk is neither moved nor freed before the arena ends, so what lies in it stays pinned. The
//! arena knows nothing of what that is: `members` writes the frames, and `driver` drops them.
#![allow(unsafe_code)]

use crate::limits::Cap;
use alloc::alloc::{Layout, alloc, dealloc};
use core::cell::Cell;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};

const FIRST_CHUNK: usize = 1000;
const LARGEST_CHUNK: usize = 4 << 20;

/// Every address that the arena gives is aligned to this, and every size must be a multiple of it.
pub const WORD: usize = size_of::<Word>();

#[repr(align(4))]
pub struct Word {
    _bits: usize,
}

/// Room for the first frames, so that a shallow call does not allocate.
pub type Buffer = MaybeUninit<[Word; 256]>;

/// Starts each allocation. Chunks stay until the arena ends, so that a frame at a chunk's edge
/// costs no more.
#[repr(align(4))]
struct Chunk {
    layout: Layout,
    next: *mut Chunk,
    /// Where the arena stood when it moved on to this chunk.
    below: (*mut Chunk, *mut u8, *mut u8),
}

pub struct Arena {
    free: Cell<*mut u8>,
    end: Cell<*mut u8>,
    /// Null while the buffer is in use.
    current: Cell<*mut Chunk>,
    first: Cell<*mut Chunk>,
    /// The bytes of the buffer and the chunks together.
    held: Cell<usize>,
    buffered: usize,
    pub cap: Cap,
}

impl Arena {
    #[inline(always)]
    pub fn new(cap: Cap) -> Self {
        let (free, end) = (Cell::new(ptr::null_mut()), Cell::new(ptr::null_mut()));
        let (current, first) = (Cell::new(ptr::null_mut()), Cell::new(ptr::null_mut()));
        Arena { free, end, current, first, held: Cell::new(0), buffered: 0, cap }
    }

    /// # Safety
    /// The arena must be unused, and `buffer` must outlive it and serve nothing else.
    #[inline(always)]
    pub unsafe fn start_in(&mut self, buffer: *mut Buffer) {
        self.buffered = size_of::<Buffer>().min(self.cap.at_most());
        self.held.set(self.buffered);
        self.free.set(buffer.cast());
        self.end.set(self.free.get().wrapping_add(self.buffered));
    }

    #[inline(always)]
    fn fits(&self, bytes: usize) -> bool {
        self.end.get().addr() - self.free.get().addr() >= bytes
    }

    /// Whether the cap and the allocator allow `bytes` more.
    #[inline(always)]
    pub fn has_room(&self, bytes: usize) -> bool {
        self.fits(bytes) || self.advance(bytes)
    }

    /// Takes `bytes`, and gives the address at which they start.
    #[inline(always)]
    pub fn push(&self, bytes: usize) -> Option<*mut u8> {
        self.has_room(bytes).then(|| self.free.replace(self.free.get().wrapping_add(bytes)))
    }

    /// Gives back the bytes that were pushed last.
    #[inline(always)]
    pub fn pop(&self, start: *mut u8, bytes: usize) {
        if self.free.get() != start.wrapping_add(bytes) {
            self.retreat();
        }
        self.free.set(start);
    }

    /// The end of the bytes that were pushed last.
    #[inline(always)]
    pub fn top(&self) -> *mut u8 {
        if self.is_chunk_empty() {
            self.retreat();
        }
        self.free.get()
    }

    #[inline(always)]
    fn is_chunk_empty(&self) -> bool {
        let chunk = self.current.get();
        self.free.get() == chunk.wrapping_add(1).cast() && !chunk.is_null()
    }

    #[cold]
    #[inline(never)]
    fn retreat(&self) {
        while self.is_chunk_empty() {
            // SAFETY: the current chunk is one that `advance` has initialised.
            let (chunk, free, end) = unsafe { (*self.current.get()).below };
            self.current.set(chunk);
            self.free.set(free);
            self.end.set(end);
        }
    }

    /// Moves on to a chunk with room for `bytes`.
    #[cold]
    #[inline(never)]
    fn advance(&self, bytes: usize) -> bool {
        let (current, least) = (self.current.get(), bytes + size_of::<Chunk>());
        // SAFETY: every chunk comes from `allocate`, and lives as long as the arena.
        unsafe {
            let link =
                if current.is_null() { self.first.as_ptr() } else { &raw mut (*current).next };
            if (*link).is_null() || (**link).layout.size() < least {
                let Some(chunk) = self.allocate(least, *link) else { return false };
                *link = chunk.as_ptr();
            }
            let chunk = *link;
            (*chunk).below = (current, self.free.get(), self.end.get());
            self.current.set(chunk);
            self.free.set(chunk.add(1).cast());
            self.end.set(chunk.cast::<u8>().add((*chunk).layout.size()));
        }
        true
    }

    fn allocate(&self, least: usize, next: *mut Chunk) -> Option<NonNull<Chunk>> {
        let held = self.held.get();
        let wanted = held.saturating_mul(2).clamp(FIRST_CHUNK, LARGEST_CHUNK).max(least);
        // Only a frame can give the `on_overflow` of its function, so no cap refuses the first.
        let is_first = self.current.get().is_null() && self.fits(self.buffered);
        let forced = || Some(held + least).filter(|&total| is_first && self.cap.draw(held, total));
        let total = self.cap.grow(held, held + least, held + wanted).or_else(forced)?;
        let made = Layout::from_size_align(total - held, WORD).ok().and_then(|layout| {
            // SAFETY: the size is at least that of a `Chunk`, which is aligned to a word.
            unsafe {
                let chunk = NonNull::new(alloc(layout))?.cast::<Chunk>();
                let below = (ptr::null_mut(), ptr::null_mut(), ptr::null_mut());
                chunk.write(Chunk { layout, next, below });
                Some(chunk)
            }
        });
        match made {
            Some(_) => self.held.set(total),
            None => self.cap.give_back(held, total),
        }
        made
    }

    #[inline(never)]
    fn release(&self) {
        self.cap.give_back(self.buffered, self.held.get());
        while let Some(chunk) = NonNull::new(self.first.get()) {
            // SAFETY: the chunk was allocated with the layout that it records.
            unsafe {
                let Chunk { layout, next, .. } = chunk.read();
                self.first.set(next);
                dealloc(chunk.as_ptr().cast(), layout);
            }
        }
    }
}

impl Drop for Arena {
    #[inline]
    fn drop(&mut self) {
        if !self.first.get().is_null() {
            self.release();
        }
    }
}
