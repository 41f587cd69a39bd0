//! Where the stack lies that the system gave this thread. Unlike a segment or a coroutine's stack,
//! it lasts as long as the thread's own variables do.
#![allow(unsafe_code)]

use core::cell::OnceCell;
use core::ops::Range;

/// Empty where the system does not say.
pub(super) fn addresses() -> Range<usize> {
    std::thread_local!(static ADDRESSES: OnceCell<Range<usize>> = const { OnceCell::new() });
    ADDRESSES.with(|addresses| addresses.get_or_init(ask).clone())
}

#[cfg(any(target_os = "linux", target_os = "android"))]
fn ask() -> Range<usize> {
    let mut attributes = core::mem::MaybeUninit::uninit();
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

#[cfg(target_vendor = "apple")]
fn ask() -> Range<usize> {
    // SAFETY: both calls only read the description of the calling thread.
    let (top, size) = unsafe {
        let thread = libc::pthread_self();
        (libc::pthread_get_stackaddr_np(thread).addr(), libc::pthread_get_stacksize_np(thread))
    };
    top - size..top
}

#[cfg(not(any(target_os = "linux", target_os = "android", target_vendor = "apple")))]
fn ask() -> Range<usize> {
    0..0
}
