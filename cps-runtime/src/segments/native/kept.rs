//! How much address space idle threads hold for `stack`.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// Address space that a thread keeps for its next call. All threads together keep at most a third of
/// what the process may have.
pub(super) struct Kept(usize);

static KEPT: AtomicUsize = AtomicUsize::new(0);

impl Kept {
    pub fn new(size: usize, space: usize) -> Option<Kept> {
        let add = |kept: usize| kept.checked_add(size).filter(|&total| total <= space / 3);
        KEPT.fetch_update(Relaxed, Relaxed, add).ok().map(|_| Kept(size))
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        KEPT.fetch_sub(self.0, Relaxed);
    }
}
