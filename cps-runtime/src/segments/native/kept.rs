//! How much address space idle threads hold for `stack`.

use core::cell::Cell;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// Address space that a thread keeps for its next call. All threads together keep at most a third of
/// what the process may have.
pub(super) struct Kept(usize);

const PATIENCE: usize = 64;

static KEPT: AtomicUsize = AtomicUsize::new(0);

impl Kept {
    /// A stack that falls short of what was asked for, or does not fit, is left to the heap between
    /// calls. But one thread may keep it, once mapping it again and again has proved slow.
    pub fn new(size: usize, space: usize, is_short: bool) -> Option<Kept> {
        std::thread_local!(static NOT_KEPT: Cell<usize> = const { Cell::new(0) });
        let is_busy = NOT_KEPT.get() >= PATIENCE;
        let fits =
            |kept: usize, total: usize| (!is_short && total <= space / 3) || (is_busy && kept == 0);
        let add = |kept: usize| kept.checked_add(size).filter(|&total| fits(kept, total));
        let is_kept = KEPT.fetch_update(Relaxed, Relaxed, add).is_ok();
        NOT_KEPT.set(NOT_KEPT.get().saturating_add(usize::from(!is_kept)));
        is_kept.then(|| Kept(size))
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        KEPT.fetch_sub(self.0, Relaxed);
    }
}
