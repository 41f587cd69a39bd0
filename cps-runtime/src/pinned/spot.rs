//! The one word by which a caller finds the result of its call.
#![allow(unsafe_code)]

use super::arena::Word;
use alloc::boxed::Box;
use core::mem::MaybeUninit;
use core::task::Poll;

/// The address of a result. It is aligned to a `Word`, which leaves two bits for flags.
#[derive(Clone, Copy)]
pub struct Spot(*mut u8);

// SAFETY: a spot is only read by the frame that made the call, or by the run for its first frame.
unsafe impl Send for Spot {}
// SAFETY: as above.
unsafe impl Sync for Spot {}

impl Spot {
    const IS_LATE: usize = 1;
    const IS_BOXED: usize = 2;

    /// Leaves `result` in a frame that has finished.
    ///
    /// # Safety
    /// `frame` must have room and alignment for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn ready<R>(frame: *mut u8, result: R) -> Spot {
        let result = MaybeUninit::new(result);
        // SAFETY: as the caller promises.
        unsafe { copy(result.as_ptr(), frame.cast(), |from, to| to.write_volatile(from.read())) };
        Spot(frame)
    }

    /// For a frame that has yet to finish.
    #[inline(always)]
    pub(super) fn late(frame: *mut u8) -> Spot {
        Spot(frame.wrapping_add(Self::IS_LATE))
    }

    /// For a result that no frame gives. It leaks unless it is taken.
    pub(super) fn boxed<R>(result: R) -> Spot {
        let boxed = Box::into_raw(Box::new(Aligned([], result)));
        Spot(boxed.cast::<u8>().map_addr(|address| address | Self::IS_BOXED))
    }

    #[inline(always)]
    pub(super) fn is_late(self) -> bool {
        self.0.addr() & Self::IS_LATE != 0
    }

    /// Gives the result, or says once that the frame has yet to finish.
    ///
    /// # Safety
    /// The result must be an `R`, and is given once. After `Pending`, the frame must have finished by
    /// the next call. No frame may be pushed between its end and that call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn poll<R>(&mut self) -> Poll<R> {
        #[cold]
        unsafe fn unboxed<R>(boxed: *mut u8) -> R {
            // SAFETY: `boxed` made this box.
            unsafe { Box::from_raw(boxed.cast::<Aligned<R>>()).1 }
        }
        // SAFETY: `ready` wrote the result there, and popping leaves the bytes as they are.
        unsafe {
            if self.0.addr() & (Self::IS_LATE | Self::IS_BOXED) == 0 {
                let mut result = MaybeUninit::<R>::uninit();
                copy(self.0.cast(), result.as_mut_ptr(), |from, to| to.write(from.read_volatile()));
                Poll::Ready(result.assume_init())
            } else if self.is_late() {
                self.0 = self.0.wrapping_sub(Self::IS_LATE);
                Poll::Pending
            } else {
                Poll::Ready(unboxed(self.0.wrapping_sub(Self::IS_BOXED)))
            }
        }
    }
}

type Bits = MaybeUninit<usize>;

struct Aligned<R>([Word; 0], R);

/// Moves a value of a few words one word at a time. The optimizer would take two at once, and the
/// processor stalls on reading those soon after they were written apart.
///
/// # Safety
/// As for `copy_nonoverlapping` of one value.
#[inline(always)]
unsafe fn copy<R>(from: *const R, to: *mut R, word: unsafe fn(*const Bits, *mut Bits)) {
    let words = size_of::<R>() / size_of::<Bits>();
    // SAFETY: with that alignment the value is a whole number of aligned words, which may hold
    // anything.
    unsafe {
        if align_of::<R>() >= align_of::<Bits>() && (2..=8).contains(&words) {
            for index in 0..words {
                word(from.cast::<Bits>().add(index), to.cast::<Bits>().add(index));
            }
        } else {
            to.copy_from_nonoverlapping(from, 1);
        }
    }
}
