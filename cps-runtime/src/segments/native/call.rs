//! A call on another stack.

use alloc::boxed::Box;
use core::any::Any;
use core::panic::AssertUnwindSafe;

/// A panic cannot unwind from one stack to another, so it waits here until
/// the caller has put the segment away.
pub(super) struct Call<'a> {
    body: &'a mut dyn FnMut(),
    panic: Option<Box<dyn Any + Send>>,
}

impl<'a> Call<'a> {
    #[inline(always)]
    pub fn new(body: &'a mut dyn FnMut()) -> Self {
        Call { body, panic: None }
    }

    #[inline(always)]
    pub fn make(&mut self) {
        if let Err(panic) = std::panic::catch_unwind(AssertUnwindSafe(&mut *self.body)) {
            // There is no earlier one, and dropping one here could unwind.
            core::mem::forget(self.panic.replace(panic));
        }
    }

    #[inline(always)]
    pub fn finish(self) {
        if let Some(panic) = self.panic {
            std::panic::resume_unwind(panic);
        }
    }
}
