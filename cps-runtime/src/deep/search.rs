//! Looks through what a value owns, without changing it, recursing, or running code of the user's.

#![allow(unsafe_code)]

use super::agenda::Borrows;
use alloc::collections::VecDeque;
use core::any::TypeId;
use core::ops::Deref;

/// A value with no more levels than this drops natively, wherever the stack stands.
const FEW_LEVELS: usize = 24;
/// What others own too may be of any size, or a cycle, so a search looks at only this much of it.
pub(super) const SHARED_STEPS: usize = 200;

/// A marked type that lists its fields. `A` has the shapes of its type arguments.
pub trait Look<A> {
    fn look<'a>(&'a self, search: &mut Search<'a, '_>);
}

pub(super) enum Goal<'g> {
    /// A sign that dropping the value natively may take much stack.
    Depth,
    /// A marked value of this type, that is reached through no `Rc` or `Arc`.
    Value(TypeId),
    /// An `Rc` or `Arc` of this type. Of those that one value has, each goes to the closure, with
    /// whether it or the way to it has other owners.
    Handle(TypeId, &'g mut dyn FnMut(*const (), bool)),
}

/// A marked value that has been found and not yet looked into.
struct Open<'a> {
    value: *const (),
    look: unsafe fn(*const (), &mut Search<'a, '_>),
    level: usize,
    is_shared: bool,
}

pub struct Search<'a, 'g> {
    goal: Goal<'g>,
    is_found: bool,
    /// The next is at the back. Shared values wait at the front, so the nearest of them come first.
    open: VecDeque<Open<'a>>,
    level: usize,
    is_shared: bool,
    shared_steps: usize,
    borrows: Borrows<'a>,
}

/// Whether the value that `start` shows to the search has what `goal` describes.
pub(super) fn find<'a, 'g>(goal: Goal<'g>, start: impl FnOnce(&mut Search<'a, 'g>)) -> bool {
    find_within(SHARED_STEPS, goal, start)
}

pub(super) fn find_within<'a, 'g>(
    shared_steps: usize,
    goal: Goal<'g>,
    start: impl FnOnce(&mut Search<'a, 'g>),
) -> bool {
    let (open, borrows) = (VecDeque::new(), Borrows::new());
    let mut search =
        Search { goal, is_found: false, open, level: 0, is_shared: false, shared_steps, borrows };
    start(&mut search);
    while !search.is_found {
        let Some(Open { value, look, level, is_shared }) = search.open.pop_back() else { break };
        (search.level, search.is_shared) = (level, is_shared);
        // SAFETY: `marked` made the two from one reference, which lasts as long as the search.
        unsafe { look(value, &mut search) };
    }
    search.is_found
}

impl<'a> Search<'a, '_> {
    /// Whether it is worth showing the search one more item.
    pub(super) fn wants_more(&mut self) -> bool {
        let Some(left) = self.shared_steps.checked_sub(usize::from(self.is_shared)) else {
            self.cannot_see();
            return false;
        };
        self.shared_steps = left;
        !self.is_found || matches!(self.goal, Goal::Handle(..))
    }

    /// There is something here that the search cannot look into.
    pub(super) fn cannot_see(&mut self) {
        self.is_found |= matches!(self.goal, Goal::Depth);
    }

    pub(super) fn marked<N: Look<A>, A>(&mut self, value: &'a N) {
        self.is_found |= match self.goal {
            Goal::Depth => self.level >= FEW_LEVELS,
            Goal::Value(kind) => kind == typeid::of::<N>(),
            Goal::Handle(..) => false,
        };
        if !self.is_found && self.wants_more() {
            let open = Open {
                value: core::ptr::from_ref(value).cast(),
                // SAFETY: it is only called with the pointer above.
                look: |value, search| unsafe { &*value.cast::<N>() }.look(search),
                level: self.level + 1,
                is_shared: self.is_shared,
            };
            if self.is_shared { self.open.push_front(open) } else { self.open.push_back(open) }
        }
    }

    /// An `Rc` or an `Arc`. `inside` shows the search what it points to.
    pub(super) fn handle<P>(
        &mut self,
        handle: &'a P,
        owners: usize,
        inside: impl FnOnce(&mut Self),
    ) {
        let is_shared = self.is_shared || owners > 1;
        match &mut self.goal {
            Goal::Value(_) => {}
            Goal::Handle(kind, found) if *kind == typeid::of::<P>() => {
                found(core::ptr::from_ref(handle).cast(), is_shared);
                self.is_found = true;
            }
            _ => {
                let outer = core::mem::replace(&mut self.is_shared, is_shared);
                inside(self);
                self.is_shared = outer;
            }
        }
    }

    /// A cell or a lock, which `open` borrows if it can. Another thread may find a lock taken
    /// meanwhile, so a shared one is only tried where the drop has no other way down.
    pub(super) fn guarded<G: Deref + 'a>(
        &mut self,
        is_lock: bool,
        open: impl FnOnce() -> Option<G>,
        inside: fn(&'a G::Target, &mut Self),
    ) {
        let is_needless = is_lock && self.is_shared && matches!(self.goal, Goal::Depth);
        match (!is_needless).then(open).flatten() {
            Some(guard) => {
                // SAFETY: the callers pass standard guards. The reference goes only into this search.
                let value = unsafe { self.borrows.hold(guard) };
                inside(value, self);
            }
            None => self.cannot_see(),
        }
    }

    pub(super) fn cell<T>(&mut self, cell: &'a core::cell::Cell<T>, inside: fn(&'a T, &mut Self)) {
        // SAFETY: only this thread reaches the cell, and it runs nothing but the search, which
        // changes no cell, until the reference is gone.
        inside(unsafe { &*cell.as_ptr() }, self);
    }
}
