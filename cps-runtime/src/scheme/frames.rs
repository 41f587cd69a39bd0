//! The stack of a compiled program. Capturing it moves the frames since the last capture into a
//! shared segment, so no frame is moved twice; returning into a shared segment copies one frame at
//! a time.

use super::primitives::Fault;
use super::release::release;
use super::value::{Error, Opaque, Value};
use crate::limits::Cap;
use crate::stack_address::stack_address;
use alloc::boxed::Box;
use alloc::format;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::mem::ManuallyDrop;

struct Segment<F: 'static> {
    frames: Vec<F>,
    below: Continuation<F>,
}

impl<F> Drop for Segment<F> {
    fn drop(&mut self) {
        release(self.below.segment.take());
    }
}

/// The first `count` frames of a segment, and all below them.
pub struct Continuation<F: 'static> {
    segment: Option<Rc<Segment<F>>>,
    count: usize,
    height: usize,
}

impl<F> Clone for Continuation<F> {
    fn clone(&self) -> Self {
        Continuation { segment: self.segment.clone(), ..*self }
    }
}

impl<F> Opaque for Continuation<F> {}

pub struct Frames<F: 'static> {
    own: Vec<F>,
    shared: Continuation<F>,
    /// The most frames that the default cap allows.
    limit: usize,
}

impl<F: Clone> Frames<F> {
    const EMPTY: Continuation<F> = Continuation { segment: None, count: 0, height: 0 };

    pub fn new() -> Self {
        let limit = Cap::DEFAULT.bytes() / size_of::<F>().max(1);
        Frames { own: Vec::new(), shared: Self::EMPTY, limit }
    }

    #[inline(always)]
    pub fn push(&mut self, frame: F, _callee: &'static str) {
        // A frame that a panic could drop would be built in memory first, and then copied.
        let frame = ManuallyDrop::new(frame);
        while self.own.len() == self.own.capacity() {
            self.own.reserve(1);
        }
        self.own.push(ManuallyDrop::into_inner(frame));
    }

    /// Asked before each call that pushes.
    #[inline(always)]
    pub fn check(&self) -> Result<(), Error> {
        if self.own.len() + self.shared.height < self.limit { Ok(()) } else { Err(too_deep()) }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<F> {
        if self.own.is_empty() {
            self.copy_shared_frame();
        }
        self.own.pop()
    }

    #[inline(never)]
    fn copy_shared_frame(&mut self) {
        let Some(segment) = &self.shared.segment else { return };
        self.own.push(segment.frames[self.shared.count - 1].clone());
        if self.shared.count == 1 {
            self.shared = segment.below.clone();
        } else {
            (self.shared.count, self.shared.height) =
                (self.shared.count - 1, self.shared.height - 1);
        }
    }

    pub fn capture(&mut self) -> Value {
        if !self.own.is_empty() {
            let count = self.own.len();
            let below = core::mem::replace(&mut self.shared, Self::EMPTY);
            let (height, frames) = (below.height + count, self.own.split_off(0));
            self.shared =
                Continuation { segment: Some(Rc::new(Segment { frames, below })), count, height };
        }
        Value::opaque(self.shared.clone())
    }

    pub fn clear(&mut self) {
        self.own.clear();
        self.shared = Self::EMPTY;
    }

    /// Makes `value` the current continuation, if it is one of this program's.
    pub fn enter(&mut self, value: &Value) -> bool {
        let Some(continuation) = value.downcast::<Continuation<F>>() else { return false };
        self.own.clear();
        self.shared = continuation.clone();
        true
    }
}

#[cold]
fn too_deep() -> Error {
    Error::new(
        format!("the recursion needs more than {} MiB of frames", Cap::DEFAULT.bytes() >> 20),
        None,
    )
}

#[inline(always)]
pub fn at<T>(
    outcome: Result<T, Box<Fault>>,
    operation: &'static str,
    position: (u32, u32),
) -> Result<T, Error> {
    #[cold]
    #[inline(never)]
    #[allow(clippy::boxed_local, reason = "the caller should not need code to free it")]
    fn located(fault: Box<Fault>, operation: &str, position: (u32, u32)) -> Error {
        Error::new(fault.message(operation), Some(position))
    }
    match outcome {
        Ok(value) => Ok(value),
        Err(fault) => Err(located(fault, operation, position)),
    }
}

#[cold]
pub fn cannot_call(callee: &Value, arguments: usize, position: (u32, u32)) -> Error {
    let message = match super::primitives::is_procedure(&[callee]).is_ok_and(|is| is.is_true()) {
        true => format!("this procedure does not take {arguments} arguments"),
        false => format!("{} is not a procedure", callee.brief()),
    };
    Error::new(message, Some(position))
}

/// The native stack that a program may use before its machine takes over, if it captures no
/// continuation.
#[derive(Clone, Copy)]
pub struct Shallow {
    floor: usize,
}

impl Shallow {
    #[inline(always)]
    pub fn here() -> Self {
        Shallow { floor: stack_address().saturating_sub(16 << 10) }
    }

    #[inline(always)]
    pub fn is_used_up(self) -> bool {
        stack_address() < self.floor
    }
}
