//! Drops a chain of `Deep`s without segments: one that lies too far down is left for the outermost.
//!
//! A destructor could make a `Deep` of its own that borrows its locals, and that must not wait. So
//! each carries the time when it was made or last lent out for changes, and waits only for a drop
//! that began later.

#![allow(unsafe_code)]

/// Stacks of tasks on bare metal can be so small and so close that an address does not tell them
/// apart.
#[cfg(not(all(target_has_atomic = "ptr", any(unix, windows, target_family = "wasm"))))]
mod on_target {
    pub fn now() -> usize {
        0
    }
    pub fn release<T: ?Sized>(_value: alloc::boxed::Box<T>, _made: usize) {}
}

#[cfg(all(target_has_atomic = "ptr", any(unix, windows, target_family = "wasm")))]
mod on_target {
    use crate::stack_address::stack_address;
    use alloc::boxed::Box;
    use alloc::vec::Vec;
    use core::cell::RefCell;
    use core::ptr::null_mut;
    use core::sync::atomic::Ordering::Relaxed;
    use core::sync::atomic::{AtomicPtr, AtomicUsize};

    /// How far below the start of a drop a `Deep` still drops natively.
    const NATIVE: usize = 4 << 10;
    /// Within this distance, a drop that is under way is on the caller's own stack.
    const REACH: usize = 12 << 10;

    static CLOCK: AtomicUsize = AtomicUsize::new(0);
    /// The drops that are under way, on any thread. Each lies on its own stack.
    static DROPS: [AtomicPtr<Outermost>; 64] = [const { AtomicPtr::new(null_mut()) }; 64];

    trait Waiting {}
    impl<T> Waiting for T {}

    struct Outermost {
        began: usize,
        waiting: RefCell<Vec<Box<dyn Waiting>>>,
    }

    /// Drops what waits and gives up the place in `DROPS`, also after a panic.
    struct Entry<'a>(&'a AtomicPtr<Outermost>, &'a Outermost);

    impl Entry<'_> {
        fn drain(&self) {
            let next = || self.1.waiting.borrow_mut().pop();
            while next().is_some() {}
        }
    }

    impl Drop for Entry<'_> {
        fn drop(&mut self) {
            self.drain();
            self.0.store(null_mut(), Relaxed);
        }
    }

    #[inline]
    pub fn now() -> usize {
        CLOCK.load(Relaxed)
    }

    #[cold]
    #[inline(never)]
    pub fn release<T: ?Sized>(value: Box<T>, made: usize) {
        let here = stack_address();
        let distance = |drop: &*mut Outermost| drop.addr().wrapping_sub(here);
        let nearest = DROPS.iter().map(|drop| drop.load(Relaxed)).min_by_key(distance);
        if let Some(nearest) = nearest.filter(|drop| distance(drop) < REACH) {
            if distance(&nearest) < NATIVE {
                return;
            }
            // SAFETY: it lies just above on this stack, so it belongs to a caller that has not
            // returned.
            let outermost = unsafe { &*nearest };
            if made < outermost.began {
                let value: Box<dyn Waiting + '_> = Box::new(value);
                // SAFETY: the value is older than the outermost drop, so what it borrows outlasts
                // that.
                let value = unsafe {
                    core::mem::transmute::<Box<dyn Waiting + '_>, Box<dyn Waiting>>(value)
                };
                return outermost.waiting.borrow_mut().push(value);
            }
        }
        begin(value);
    }

    #[inline(never)]
    fn begin<T: ?Sized>(value: Box<T>) {
        // The clock must not go round, so at its end it stops, and nothing waits any more.
        let began = CLOCK
            .fetch_update(Relaxed, Relaxed, |time| time.checked_add(1))
            .map_or(0, |time| time + 1);
        let outermost = Outermost { began, waiting: RefCell::default() };
        let own = (&raw const outermost).cast_mut();
        let place = DROPS
            .iter()
            .find(|place| place.compare_exchange(null_mut(), own, Relaxed, Relaxed).is_ok());
        let entry = place.map(|place| Entry(place, &outermost));
        drop(value);
        entry.iter().for_each(Entry::drain);
    }
}

pub use on_target::{now, release};
