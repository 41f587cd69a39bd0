//! A value on its way to a continuation. It may borrow, so `dyn Any` cannot carry it.
#![allow(unsafe_code)]

use crate::control::Cont;
use alloc::boxed::Box;

pub struct Parcel {
    pub address: usize,
    value: *mut (),
    drop: unsafe fn(*mut ()),
}

impl Parcel {
    /// A parcel exists only while an escape returns through frames, when all that its value borrows is still alive.
    pub fn new<T>(to: Cont<T>, value: T) -> Self {
        // SAFETY: `drop` is only given the pointer beside it, which came from a `Box<T>`.
        Parcel {
            address: to.id(),
            value: Box::into_raw(Box::new(value)).cast(),
            drop: |value| drop(unsafe { Box::from_raw(value.cast::<T>()) }),
        }
    }

    pub fn open<T>(self, by: Cont<T>) -> Result<T, Self> {
        if self.address != by.id() {
            return Err(self);
        }
        let this = core::mem::ManuallyDrop::new(self);
        // SAFETY: no id is given out twice, and `Cont` is invariant, so the value was packed as this very `T`.
        Ok(*unsafe { Box::from_raw(this.value.cast::<T>()) })
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        // SAFETY: the parcel still owns its value.
        unsafe { (self.drop)(self.value) }
    }
}
