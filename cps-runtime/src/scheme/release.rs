//! Drops linked structures of any length with bounded native recursion.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::{Cell, RefCell};

const MAX_NESTING: u32 = 32;

std::thread_local! {
    static NESTING: Cell<u32> = const { Cell::new(0) };
    static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Drops `value`, now or before the outermost `release` returns.
pub fn release<T: 'static>(value: T) {
    let nesting = NESTING.get();
    if nesting >= MAX_NESTING {
        // While the thread ends the queue may be gone, and then leaking is the only way not to
        // recurse.
        let mut value = core::mem::ManuallyDrop::new(Some(value));
        let _ = POSTPONED.try_with(|queue| queue.borrow_mut().push(Box::new(value.take())));
        return;
    }
    NESTING.set(nesting + 1);
    drop(value);
    while let Some(postponed) = (nesting == 0)
        .then(|| POSTPONED.try_with(|queue| queue.borrow_mut().pop()).ok())
        .flatten()
        .flatten()
    {
        drop(postponed);
    }
    NESTING.set(nesting);
}
