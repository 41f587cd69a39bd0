//! Stacks on Linux, Android and Apple's systems, where a segment is a mapping that can be kept.
#![allow(unsafe_code)]

use super::call::Call;
use crate::stack_address::stack_address;
use core::cell::Cell;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

pub(super) const KEEPS_SEGMENTS: bool = true;

/// A multiple of the page size on all of these systems. It is also the size of the guard below a
/// segment, which ends the process if unmarked code runs into it.
const GRAIN: usize = 64 << 10;

/// The flags of a mapping that is only address space until it is touched.
#[cfg(not(target_vendor = "apple"))]
const UNBACKED: i32 = libc::MAP_NORESERVE | libc::MAP_STACK;
#[cfg(target_vendor = "apple")]
const UNBACKED: i32 = 0;

/// Where the stack lies that the system gave this thread. It is empty if the system does not say.
#[cfg(not(target_vendor = "apple"))]
pub(super) fn thread_stack() -> Range<usize> {
    let mut attributes = MaybeUninit::uninit();
    let (mut end, mut size) = (core::ptr::null_mut(), 0);
    // SAFETY: the attributes are read and destroyed only if the first call has filled them in.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut end, &raw mut size);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    end.addr()..end.addr() + size
}

/// How much of this thread's stack is sure to be there. The main thread's is only mapped as it is
/// used. Without a limit of its own it shares its space with the heap, and under `ulimit -v` it
/// may be refused.
#[cfg(not(target_vendor = "apple"))]
pub(super) fn trusted_stack() -> usize {
    // SAFETY: both calls only give a number.
    let is_main = unsafe { libc::syscall(libc::SYS_gettid) == libc::getpid() as libc::c_long };
    let is_in_doubt =
        limit(libc::RLIMIT_STACK as _) == usize::MAX || limit(libc::RLIMIT_AS as _) != usize::MAX;
    if is_main && is_in_doubt { 8 << 20 } else { usize::MAX }
}

#[cfg(target_vendor = "apple")]
pub(super) fn trusted_stack() -> usize {
    usize::MAX
}

/// Where the stack lies that the system gave this thread.
#[cfg(target_vendor = "apple")]
pub(super) fn thread_stack() -> Range<usize> {
    // SAFETY: both calls only read the description of the calling thread.
    let (top, size) = unsafe {
        let thread = libc::pthread_self();
        (libc::pthread_get_stackaddr_np(thread).addr(), libc::pthread_get_stacksize_np(thread))
    };
    top - size..top
}

/// These systems only describe the thread's own stack.
#[inline]
pub(super) fn room_on_any_stack() -> Option<usize> {
    None
}

fn limit(resource: i32) -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: it writes to `limit` and to nothing else.
    unsafe { libc::getrlimit(resource as _, &raw mut limit) };
    let finite = Some(limit.rlim_cur).filter(|&bytes| bytes != libc::RLIM_INFINITY);
    finite.and_then(|bytes| usize::try_from(bytes).ok()).unwrap_or(usize::MAX)
}

/// The address space that the process may have. The main stack lies near its end.
pub(super) fn address_space() -> usize {
    let all = stack_address().checked_next_power_of_two().unwrap_or(usize::MAX);
    limit(libc::RLIMIT_AS as _).min(all.max(1 << (usize::BITS.min(39) - 1)))
}

/// What is left of a limit on the address space, if there is one and the system tells.
pub(super) fn free_address_space() -> Option<usize> {
    let limit = Some(limit(libc::RLIMIT_AS as _)).filter(|&bytes| bytes != usize::MAX)?;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let used = status.split_whitespace().skip_while(|&word| word != "VmSize:").nth(1)?;
    Some(limit.saturating_sub(used.parse::<usize>().ok()?.saturating_mul(1024)))
}

/// Whether a segment of ours could be mapped.
pub(super) fn can_reserve(bytes: usize) -> bool {
    Mapping::near(0, bytes, UNBACKED).is_some()
}

/// Whether one of `stacker`'s could, for which the system must also have the memory.
pub(super) fn can_allocate(bytes: usize) -> bool {
    Mapping::near(0, bytes, 0).is_some()
}

/// A time that is cheap to read, and moves every few milliseconds.
#[inline]
pub(super) fn coarse_time() -> u64 {
    #[cfg(not(target_vendor = "apple"))]
    const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_COARSE;
    #[cfg(target_vendor = "apple")]
    const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_RAW;
    let mut time = MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: it writes to `time` and to nothing else, and zeroes are a valid time if it fails.
    let time = unsafe {
        libc::clock_gettime(CLOCK, time.as_mut_ptr());
        time.assume_init()
    };
    ((time.tv_sec as u64) << 10) + ((time.tv_nsec as u64) >> 20)
}

/// The memory of a segment, with a guard below it.
pub(super) struct Mapping {
    guard: *mut c_void,
    /// Without the guard.
    size: usize,
    /// Whether a call has its frames here.
    is_running: Cell<bool>,
}

impl Mapping {
    /// Asks for a place far below the stacks of threads and of `stacker`; `switch` says why. The
    /// place follows the system's own choices, so it is as random as those are.
    pub fn new(size: usize) -> Option<Mapping> {
        static TAKEN: AtomicUsize = AtomicUsize::new(0);
        static START: AtomicUsize = AtomicUsize::new(0);
        if START.load(Relaxed) == 0 {
            let usual = Mapping::near(0, GRAIN, UNBACKED)?.end().addr().min(stack_address());
            START.store((usual / 4).max(GRAIN), Relaxed);
        }
        let (start, span) = (START.load(Relaxed), size.checked_add(2 * GRAIN)?);
        let taken = TAKEN.fetch_add(span, Relaxed).wrapping_add(span);
        Mapping::near((2 * start - taken % start) / GRAIN * GRAIN, size, UNBACKED)
    }

    fn near(hint: usize, size: usize, kind: i32) -> Option<Mapping> {
        let size = size.checked_next_multiple_of(GRAIN)?;
        // SAFETY: without `MAP_FIXED`, a new mapping replaces nothing.
        let guard = unsafe {
            libc::mmap(
                core::ptr::without_provenance_mut(hint),
                size.checked_add(GRAIN)?,
                libc::PROT_READ | libc::PROT_WRITE,
                libc::MAP_PRIVATE | libc::MAP_ANON | kind,
                -1,
                0,
            )
        };
        let is_running = Cell::new(false);
        let mapping = (guard != libc::MAP_FAILED).then(|| Mapping { guard, size, is_running })?;
        // SAFETY: the range is the start of the new mapping.
        (unsafe { libc::mprotect(guard, GRAIN, libc::PROT_NONE) } == 0).then_some(mapping)
    }

    #[inline]
    fn end(&self) -> *mut c_void {
        self.guard.wrapping_byte_add(GRAIN)
    }

    pub fn addresses(&self) -> Range<usize> {
        self.end().addr()..self.end().addr() + self.size
    }

    /// Makes `call` with this memory as its stack.
    #[inline(always)]
    pub fn run(&self, call: &mut Call<'_>) {
        assert!(!self.is_running.replace(true), "cps: a segment was entered twice");
        // SAFETY: the memory is aligned to a page and has a guard. The flag shows that no other
        // call uses it, the borrow keeps it mapped, and `Call::make` does not unwind.
        unsafe { psm::on_stack(self.end().cast(), self.size, move || call.make()) };
        self.is_running.set(false);
    }

    /// Whether the stack has reached `depth` bytes below its top. rustc makes a large frame touch
    /// each of its pages, so a short range is enough to look at.
    #[cold]
    pub fn has_touched(&self, depth: usize) -> bool {
        let Some(offset) = self.size.checked_sub(depth.next_multiple_of(GRAIN) + GRAIN) else {
            return false;
        };
        let mut pages = [0u8; GRAIN / 4096];
        // SAFETY: the range is inside the mapping, and `pages` has a byte for each page of it.
        let failed = unsafe {
            libc::mincore(self.end().byte_add(offset), GRAIN, pages.as_mut_ptr().cast()) != 0
        };
        failed || pages.iter().any(|page| page & 1 != 0)
    }

    /// Gives back the pages that lie more than `depth` bytes below the top.
    pub fn forget_below(&self, depth: usize) {
        #[cfg(not(target_vendor = "apple"))]
        let advice = libc::MADV_DONTNEED;
        #[cfg(target_vendor = "apple")]
        let advice = libc::MADV_FREE_REUSABLE;
        if !self.is_running.get() {
            let length = self.size.saturating_sub(depth) / GRAIN * GRAIN;
            // SAFETY: the range is inside the mapping, and no call has frames there.
            unsafe { libc::madvise(self.end(), length, advice) };
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: it is our mapping, and `run` borrows it for as long as a call has frames there.
        unsafe { libc::munmap(self.guard, self.size + GRAIN) };
    }
}
