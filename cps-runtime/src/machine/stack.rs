//! The frame stack of a machine: a vector that starts in a buffer on the native stack.
//!
//! It is three pointers and a limit, and the cold paths take them by value, so that the optimiser
//! keeps them in registers across the machine's loop.
//!
//! # Soundness
//! The interface is safe for any caller, so nothing rests on what an expansion does. Frames move in
//! and out by value, the buffer is borrowed for as long as the stack lives, and the user's code
//! runs only in `clone` and in destructors, at which times the three pointers are consistent.
#![allow(unsafe_code)]

use crate::limits::{Cap, out_of_memory};
use alloc::alloc::{Layout, alloc, dealloc, realloc};
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::{ptr, slice};

/// Just under a page, so that a function that holds the buffer needs no stack probe.
const BUFFER_BYTES: usize = 3584;
/// A stack with no buffer starts with this much, which spares most generators a second allocation.
const FIRST_BYTES: usize = 256;
/// No layout is larger.
const LARGEST: usize = isize::MAX as usize;

/// Room for the first frames, so that a shallow call does not allocate.
#[repr(align(16))]
pub struct Buffer(MaybeUninit<[u8; BUFFER_BYTES]>);

impl Buffer {
    #[inline(always)]
    pub const fn new() -> Self {
        Buffer(MaybeUninit::uninit())
    }
}

/// Memory for frames: `base..top` is initialised and `top..end` is free.
struct Region<F> {
    base: *mut u8,
    top: *mut u8,
    end: *mut u8,
    on_heap: bool,
    frames: PhantomData<F>,
}

impl<F> Clone for Region<F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F> Copy for Region<F> {}

/// The pending calls of one run, innermost on top.
pub struct Stack<'buffer, F> {
    region: Region<F>,
    cap: Cap,
    buffer: PhantomData<&'buffer mut Buffer>,
}

// SAFETY: the stack owns its frames and its memory, as a `Vec<F>` does.
unsafe impl<F: Send> Send for Stack<'_, F> {}
// SAFETY: a shared stack gives out only `&F`.
unsafe impl<F: Sync> Sync for Stack<'_, F> {}

impl<F> Region<F> {
    /// Frames without fields take a byte, so that they are counted and capped like any others.
    const STRIDE: usize = if size_of::<F>() == 0 { align_of::<F>() } else { size_of::<F>() };

    const EMPTY: Self = {
        let none = ptr::dangling_mut::<F>().cast();
        Region { base: none, top: none, end: none, on_heap: false, frames: PhantomData }
    };

    #[inline(always)]
    fn used(self) -> usize {
        self.top.addr() - self.base.addr()
    }

    fn layout(self) -> Layout {
        // SAFETY: the size is that of the buffer or of an allocation made with this alignment.
        unsafe {
            Layout::from_size_align_unchecked(self.end.addr() - self.base.addr(), align_of::<F>())
        }
    }

    /// `grown`, for the parts of a region. A whole one would be passed by its address.
    #[cold]
    #[inline(never)]
    fn grown_from(
        (base, top): (*mut u8, *mut u8),
        (end, on_heap): (*mut u8, bool),
        extra: usize,
        cap: Cap,
    ) -> Option<[*mut u8; 3]> {
        let grown =
            Region::<F> { base, top, end, on_heap, frames: PhantomData }.grown(extra, cap)?;
        Some([grown.base, grown.top, grown.end])
    }

    /// Moves the frames to a place with room for `extra` more. On failure `self` is still valid.
    fn grown(self, extra: usize, cap: Cap) -> Option<Self> {
        let (used, old) = (self.used(), self.layout());
        let least = extra.checked_mul(Self::STRIDE)?.checked_add(used)?;
        let wanted = used.saturating_mul(2).max(least).max(8 * Self::STRIDE).max(FIRST_BYTES);
        let held = if self.on_heap { old.size() } else { 0 };
        let granted = cap.grow(held, least, wanted.min(LARGEST))?;
        let bytes = granted / Self::STRIDE * Self::STRIDE;
        cap.give_back(bytes, granted);
        let layout = Layout::from_size_align(bytes, align_of::<F>()).ok()?;
        // SAFETY: `bytes` is not zero, and a region on the heap was allocated with the layout
        // `old`.
        let base =
            unsafe { if self.on_heap { realloc(self.base, old, bytes) } else { alloc(layout) } };
        if base.is_null() {
            cap.give_back(held, bytes);
            return None;
        }
        // SAFETY: the new allocation holds `bytes >= used` bytes, and is apart from the buffer.
        unsafe {
            if !self.on_heap {
                ptr::copy_nonoverlapping(self.base, base, used);
            }
            Some(Region {
                base,
                top: base.add(used),
                end: base.add(bytes),
                on_heap: true,
                frames: PhantomData,
            })
        }
    }

    /// Drops the frames, innermost first, and frees the memory.
    ///
    /// # Safety
    /// The region must not be used again.
    #[cold]
    #[inline(never)]
    unsafe fn release(base: *mut u8, top: *mut u8, end: *mut u8, on_heap: bool, cap: Cap) {
        let region = Region::<F> { base, top, end, on_heap, frames: PhantomData };
        if core::mem::needs_drop::<F>() {
            // If a frame's destructor panics, dropping `rest` carries on with the frames below it.
            let mut rest = Stack { region, cap, buffer: PhantomData };
            while rest.pop().is_some() {}
            core::mem::forget(rest);
        }
        if on_heap {
            cap.give_back(0, region.layout().size());
            // SAFETY: `grown` allocated `base` with this layout, and the caller gives it up.
            unsafe { dealloc(base, region.layout()) }
        }
    }
}

impl<'buffer, F> Stack<'buffer, F> {
    #[inline(always)]
    pub fn new(buffer: &'buffer mut Buffer, cap: Cap) -> Self {
        let mut stack = Self::unbuffered(cap);
        if align_of::<F>() <= align_of::<Buffer>() {
            let base = buffer.0.as_mut_ptr().cast::<u8>();
            let bytes = BUFFER_BYTES.min(cap.at_most()) / Region::<F>::STRIDE * Region::<F>::STRIDE;
            // SAFETY: `bytes` is at most the size of the buffer.
            stack.region =
                Region { base, top: base, end: unsafe { base.add(bytes) }, ..stack.region };
        }
        stack
    }

    /// A stack that lives on the heap alone, and so can outlive the call that made it.
    #[inline(always)]
    pub const fn unbuffered(cap: Cap) -> Self {
        Stack { region: Region::EMPTY, cap, buffer: PhantomData }
    }

    /// Makes room for `frames` more, or says that `max_bytes` or the allocator does not allow it.
    #[inline(always)]
    pub fn reserve(&mut self, frames: usize) -> bool {
        self.region.end.addr() - self.region.top.addr() >= frames * Region::<F>::STRIDE
            || self.grow(frames)
    }

    #[inline(always)]
    fn grow(&mut self, frames: usize) -> bool {
        let Region { base, top, end, on_heap, .. } = self.region;
        let grown = Region::<F>::grown_from((base, top), (end, on_heap), frames, self.cap);
        let Some([base, top, end]) = grown else { return false };
        self.region = Region { base, top, end, on_heap: true, frames: PhantomData };
        true
    }

    /// Saves a frame for a call of `callee`, and panics if there is no room.
    #[inline(always)]
    #[track_caller]
    pub fn push(&mut self, frame: F, callee: &'static str) {
        if self.region.top == self.region.end && !self.grow(1) {
            out_of_memory(callee, self.cap);
        }
        // SAFETY: the capacity is a multiple of the stride, so `top != end` leaves an aligned slot
        // free.
        unsafe {
            self.region.top.cast::<F>().write(frame);
            self.region.top = self.region.top.add(Region::<F>::STRIDE);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<F> {
        if self.region.top == self.region.base {
            return None;
        }
        // SAFETY: the slot below `top` is initialised, and lowering `top` gives up its ownership.
        // The hint holds because that slot is now free; it spares the next push its test.
        unsafe {
            self.region.top = self.region.top.sub(Region::<F>::STRIDE);
            core::hint::assert_unchecked(self.region.top != self.region.end);
            Some(self.region.top.cast::<F>().read())
        }
    }

    /// The number of frames.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.region.used() / Region::<F>::STRIDE
    }

    /// Drops every frame, innermost first.
    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }

    /// The frames, outermost first.
    pub fn frames(&self) -> &[F] {
        // SAFETY: `base` is aligned, and that many frames are initialised from there on.
        unsafe { slice::from_raw_parts(self.region.base.cast(), self.height()) }
    }
}

impl<F: Clone> Clone for Stack<'_, F> {
    fn clone(&self) -> Self {
        let mut copy = Self::unbuffered(self.cap);
        self.frames().iter().for_each(|frame| copy.push(frame.clone(), "clone"));
        copy
    }
}

impl<F> Drop for Stack<'_, F> {
    #[inline(always)]
    fn drop(&mut self) {
        let Region { base, top, end, on_heap, .. } = self.region;
        if on_heap || (core::mem::needs_drop::<F>() && top != base) {
            // SAFETY: the stack is not used again.
            unsafe { Region::<F>::release(base, top, end, on_heap, self.cap) }
        }
    }
}
