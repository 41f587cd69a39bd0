//! Drops a chain of `Deep`s without segments: one that lies too far down waits for an outer one of
//! the same type.
//!
//! A value that waits outlives whatever else its owners drop meanwhile. A suspended future among
//! those could hold a `Deep` that borrows the future's own locals, and no type shows that. So a
//! value only waits if one of two things is known:
//!
//! - Its type has no lifetime, so it borrows nothing.
//! - It lies in the very allocation of the `Deep` around it, and so on up to the one that it waits
//!   for. A `Deep` pins nothing, so no started future is among them. Its lifetimes are then those of
//!   the outer value, and last as long as that one's drop. A marked value that lies there may
//!   vouch for each `Deep` in its standard containers.
//!
//! The second rule trusts the lifetimes in a struct's type. It does not hold for a struct that uses
//! `unsafe` to borrow from itself, as those of `ouroboros` do, if that lies in a `Deep` and also has
//! one of the same type that borrows from it. Nothing at run time tells such a struct from another.

#![allow(unsafe_code)]

/// Stacks of tasks on bare metal can be so small and so close that an address does not tell them
/// apart.
#[cfg(not(all(target_has_atomic = "ptr", any(unix, windows, target_family = "wasm"))))]
pub fn release<T: ?Sized>(_value: alloc::boxed::Box<T>, _place: usize) {}

#[cfg(all(target_has_atomic = "ptr", any(unix, windows, target_family = "wasm")))]
pub use on_target::release;

#[cfg(all(target_has_atomic = "ptr", any(unix, windows, target_family = "wasm")))]
mod on_target {
    use crate::lifetime_free::borrows_nothing;
    use crate::stack_address::stack_address;
    use alloc::boxed::Box;
    use alloc::vec::Vec;
    use core::any::TypeId;
    use core::cell::{Cell, RefCell};
    use core::ptr::null_mut;
    use core::sync::atomic::AtomicPtr;
    use core::sync::atomic::Ordering::Relaxed;

    /// How far below the start of a drop a `Deep` still drops natively.
    const NATIVE: usize = 4 << 10;
    /// A guard page lies between two stacks, so a drop that is nearer than this is on the caller's.
    /// Threads on wasm have none, but one that near the end of its stack is about to overflow.
    const REACH: usize = 4 << 10;
    /// No chain that could be cut has more `Deep`s between two of one type, within `NATIVE` or not.
    const MOST_LINKS: usize = 256;

    /// For each stack on which a `Deep` is dropping, the innermost such drop.
    static DROPS: [AtomicPtr<Dropping>; 64] = [const { AtomicPtr::new(null_mut()) }; 64];

    struct Dropping {
        kind: TypeId,
        /// A `RefCell<Vec<Box<T>>>` for the `T` of `kind`.
        waiting: *const (),
        /// The address and the size of the value that is dropping now.
        value: Cell<(usize, usize)>,
        outer: *const Dropping,
        /// Whether the `Deep` lay in the allocation of the outer one.
        is_inside_outer: bool,
    }

    /// Drops what waits and takes the drop out of `DROPS`, also after a panic.
    struct Entry<'a, T: ?Sized> {
        slot: Option<&'static AtomicPtr<Dropping>>,
        own: &'a Dropping,
        waiting: &'a RefCell<Vec<Box<T>>>,
    }

    impl<T: ?Sized> Entry<'_, T> {
        fn drop_now(&self, value: Box<T>) {
            self.own.value.set(((&raw const *value).addr(), size_of_val(&*value)));
            drop(value);
        }

        fn drain(&self) {
            let next = || self.waiting.borrow_mut().pop();
            while let Some(value) = next() {
                self.drop_now(value);
            }
        }
    }

    impl<T: ?Sized> Drop for Entry<'_, T> {
        fn drop(&mut self) {
            self.drain();
            self.slot.iter().for_each(|slot| slot.store(self.own.outer.cast_mut(), Relaxed));
        }
    }

    /// Drops `value`, which was in a `Deep` at the address `place`.
    #[cold]
    #[inline(never)]
    pub fn release<T: ?Sized>(value: Box<T>, place: usize) {
        let here = stack_address();
        let is_near = |drop: *mut Dropping| drop.addr().wrapping_sub(here) < REACH;
        // The pointer is read once, since another thread may be changing a slot of its own.
        let mut slots = DROPS.iter().map(|slot| (slot, slot.load(Relaxed)));
        let (slot, outer) = slots.find(|&(_, drop)| is_near(drop)).unzip();
        // SAFETY: a drop just above on this stack belongs to a caller that has not returned, and so
        // do those that it links to.
        let at = |drop: *const Dropping| unsafe { drop.as_ref() };
        let outer = outer.and_then(|outer| at(outer));
        let is_inside_outer = outer.is_some_and(|outer| {
            let (start, size) = outer.value.get();
            place.wrapping_sub(start) < size
        });
        let mut is_inside = is_inside_outer;
        for drop in core::iter::successors(outer, |drop| at(drop.outer)).take(MOST_LINKS) {
            if drop.kind == typeid::of::<T>() && core::ptr::from_ref(drop).addr() - here >= NATIVE {
                if !is_inside && !borrows_nothing::<T>() {
                    break;
                }
                // SAFETY: the list is for this type, but for lifetimes, and only drops its values.
                // The top of this file says why those of `value` last until then.
                let waiting = unsafe { &*drop.waiting.cast::<RefCell<Vec<Box<T>>>>() };
                return waiting.borrow_mut().push(value);
            }
            is_inside &= drop.is_inside_outer;
        }
        crate::deep::room::guard_drop(|| begin(value, slot, outer, is_inside_outer));
    }

    #[inline(never)]
    fn begin<T: ?Sized>(
        value: Box<T>,
        slot: Option<&'static AtomicPtr<Dropping>>,
        outer: Option<&Dropping>,
        is_inside_outer: bool,
    ) {
        let waiting = RefCell::new(Vec::new());
        let own = Dropping {
            kind: typeid::of::<T>(),
            waiting: (&raw const waiting).cast(),
            value: Cell::new((0, 0)),
            outer: outer.map_or(core::ptr::null(), core::ptr::from_ref),
            is_inside_outer,
        };
        let address = (&raw const own).cast_mut();
        let claim = |slot: &&AtomicPtr<_>| {
            slot.compare_exchange(null_mut(), address, Relaxed, Relaxed).is_ok()
        };
        let slot =
            slot.inspect(|slot| slot.store(address, Relaxed)).or_else(|| DROPS.iter().find(claim));
        let entry = Entry { slot, own: &own, waiting: &waiting };
        entry.drop_now(value);
        entry.drain();
    }
}
