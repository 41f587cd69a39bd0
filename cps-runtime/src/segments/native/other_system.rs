//! Stacks on systems where a segment cannot be kept, such as Windows. Each one comes from `stacker`.

use super::call::Call;
use core::convert::Infallible;
use core::ops::Range;

pub(super) const KEEPS_SEGMENTS: bool = false;

/// Nothing here tells the thread's own stack from that of a fiber, which may end before the thread.
pub(super) fn thread_stack() -> Range<usize> {
    0..0
}

pub(super) fn trusted_stack() -> usize {
    0
}

/// The bytes that are left of the caller's stack. Windows knows that for fibers and coroutines too.
#[cfg(all(windows, not(miri)))]
#[allow(unsafe_code)]
pub(super) fn room_on_any_stack() -> Option<usize> {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetCurrentThreadStackLimits(end: *mut usize, top: *mut usize);
    }
    /// The guard pages, and those that Rust keeps for reporting an overflow.
    const UNUSABLE: usize = 32 << 10;
    let (mut end, mut top, here) = (0, 0, crate::stack_address::stack_address());
    // SAFETY: it writes to the two variables and to nothing else.
    unsafe { GetCurrentThreadStackLimits(&raw mut end, &raw mut top) };
    (end..top).contains(&here).then(|| (here - end).saturating_sub(UNUSABLE))
}

/// The bytes that are left of the caller's stack, as far as `stacker` knows.
#[cfg(not(all(windows, not(miri))))]
pub(super) fn room_on_any_stack() -> Option<usize> {
    stacker::remaining_stack()
}

pub(super) fn address_space() -> usize {
    usize::MAX
}

pub(super) fn free_address_space() -> Option<usize> {
    None
}

pub(super) fn can_reserve(bytes: usize) -> bool {
    can_allocate(bytes)
}

/// `stacker` panics if the system denies it memory. Asking first lets that be an overflow like any
/// other.
#[cfg(all(unix, not(miri)))]
#[allow(unsafe_code)]
pub(super) fn can_allocate(bytes: usize) -> bool {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
    // SAFETY: without `MAP_FIXED` a new mapping replaces nothing, and only that one is removed.
    unsafe {
        let trial = libc::mmap(core::ptr::null_mut(), bytes, access, kind, -1, 0);
        trial != libc::MAP_FAILED && libc::munmap(trial, bytes) == 0
    }
}

/// The same where only the allocator can be asked.
#[cfg(not(all(unix, not(miri))))]
pub(super) fn can_allocate(bytes: usize) -> bool {
    let mut trial = std::vec::Vec::<u8>::new();
    trial.try_reserve_exact(bytes).is_ok() && core::hint::black_box(trial.as_ptr()).is_aligned()
}

pub(super) fn coarse_time() -> u64 {
    0
}

/// There is none.
pub(super) struct Mapping(Infallible);

impl Mapping {
    pub fn new(_size: usize) -> Option<Mapping> {
        None
    }

    pub fn addresses(&self) -> Range<usize> {
        match self.0 {}
    }

    pub fn run(&self, _call: &mut Call<'_>) {
        match self.0 {}
    }

    pub fn has_touched(&self, _depth: usize) -> bool {
        match self.0 {}
    }

    pub fn forget_below(&self, _depth: usize) {
        match self.0 {}
    }
}
