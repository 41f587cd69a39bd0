//! `max_bytes` for native frames on a target without segments. There is one stack, so the bytes
//! that a function has used are the distance from its outermost call.

use crate::limits::Counter;
use crate::stack_address::stack_address;

/// Keeps the address of the outermost call in a counter, for as long as that call lasts.
pub struct Outermost(&'static Counter);

impl Outermost {
    #[inline(always)]
    pub fn enter(start: &'static Counter) -> Option<Outermost> {
        if start.get() != 0 {
            return None;
        }
        start.set(stack_address());
        Some(Outermost(start))
    }
}

impl Drop for Outermost {
    fn drop(&mut self) {
        self.0.set(0);
    }
}

#[inline(always)]
pub fn has_room(start: &'static Counter, max_bytes: usize) -> bool {
    start.get() == 0 || start.get().abs_diff(stack_address()) <= max_bytes
}
