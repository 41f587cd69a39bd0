//! A value on its way to a continuation. It may borrow, so `dyn Any` cannot carry it.
//!
//! # Soundness
//! A parcel forgets the lifetimes of its value, so the value is only touched by `open`. That takes
//! a `Cont<T>`, whose use shows the borrow checker that all of `T` is alive there. A parcel has no
//! destructor for the same reason: if a destructor panics while the value is on its way, it leaks,
//! as the value of a `break` does in plain Rust.

#![allow(unsafe_code)]

use super::continuation::Cont;
use alloc::boxed::Box;

pub struct Parcel {
    pub address: usize,
    value: *mut (),
}

impl Parcel {
    pub fn new<T>(to: Cont<T>, value: T) -> Self {
        Parcel { address: to.id(), value: Box::into_raw(Box::new(value)).cast() }
    }

    pub fn open<T>(self, by: Cont<T>) -> Result<T, Self> {
        if self.address != by.id() {
            return Err(self);
        }
        // SAFETY: no id is given out twice, and `Cont` is invariant, so the value was packed as
        // this very `T`. A parcel is neither `Copy` nor `Clone`, so the box is taken once.
        Ok(*unsafe { Box::from_raw(self.value.cast::<T>()) })
    }
}
