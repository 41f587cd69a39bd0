//! What a trait's method calls when the stack is not roomy. Its body, `native`, runs where there is
//! room, and if there is none, the value is walked with an agenda.
//!
//! Nothing here calls the method again. That would ask for room once more, from a frame of another
//! size, and at the edge of a window the two could send each other back for ever.

use super::agenda::Agenda;
use super::cloning::CloneFields;
use super::comparing::{Equality, Hashing, Order, PartialOrder};
use super::containers::{ReadFields, Reading};
use super::dropping::{DropFields, shorten};
use super::printing::Printing;
use super::room::{can_stay, guard_drop, with_room};
use super::search::{Goal, find};
use super::shapes::Cloning;
use core::cmp::Ordering;
use core::fmt;
use core::hash::Hasher;

pub use super::room::{can_drop, guard, is_roomy};

/// The frames for a larger type might not fit in any window.
const LARGEST_NATIVE: usize = 4 << 10;

fn natively<T: ?Sized, R>(value: &T, name: &'static str, native: impl FnOnce() -> R) -> Option<R> {
    (size_of_val(value) <= LARGEST_NATIVE).then(|| with_room(name, native)).flatten()
}

fn read<O: Reading, T: ReadFields<O> + ?Sized, R>(
    name: &'static str,
    operation: O,
    [own, other]: [&T; 2],
    answer: fn(&O) -> R,
) -> R {
    guard(name, || {
        let mut agenda = Agenda::new(operation);
        own.plan(other, &mut agenda);
        agenda.run(O::is_over);
        answer(&agenda.operation)
    })
}

#[cold]
#[inline(never)]
pub fn eq<T: ReadFields<Equality> + ?Sized>(
    own: &T,
    other: &T,
    native: impl Fn(&T, &T) -> bool,
) -> bool {
    natively(own, "eq", || native(own, other))
        .unwrap_or_else(|| read("eq", Equality(true), [own, other], |found| found.0))
}

#[cold]
#[inline(never)]
pub fn partial_cmp<T: ReadFields<PartialOrder> + ?Sized>(
    own: &T,
    other: &T,
    native: impl Fn(&T, &T) -> Option<Ordering>,
) -> Option<Ordering> {
    natively(own, "partial_cmp", || native(own, other)).unwrap_or_else(|| {
        read("partial_cmp", PartialOrder(Some(Ordering::Equal)), [own, other], |found| found.0)
    })
}

#[cold]
#[inline(never)]
pub fn cmp<T: ReadFields<Order> + ?Sized>(
    own: &T,
    other: &T,
    native: impl Fn(&T, &T) -> Ordering,
) -> Ordering {
    natively(own, "cmp", || native(own, other))
        .unwrap_or_else(|| read("cmp", Order(Ordering::Equal), [own, other], |found| found.0))
}

#[cold]
#[inline(never)]
pub fn hash<'h, T: ReadFields<Hashing<'h>> + ?Sized, H: Hasher>(
    own: &T,
    state: &'h mut H,
    native: impl Fn(&T, &mut H),
) {
    if natively(own, "hash", || native(own, state)).is_none() {
        read("hash", Hashing(state), [own, own], |_| ());
    }
}

/// Whether `Debug` may recurse natively. With `{:#?}`, each line passes through one writer for each
/// native level, where no guard can reach, so those are kept few.
#[inline(always)]
pub fn can_print(out: &fmt::Formatter<'_>) -> bool {
    is_roomy() && (!out.alternate() || crate::shallow::is_roomy())
}

#[cold]
#[inline(never)]
pub fn fmt<'p, 'f, T: ReadFields<Printing<'p, 'f>> + ?Sized>(
    own: &T,
    out: &'p mut fmt::Formatter<'f>,
    native: impl Fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result,
) -> fmt::Result {
    let printed = if out.alternate() {
        crate::shallow::open().map(|_window| native(own, out))
    } else {
        natively(own, "fmt", || native(own, out))
    };
    printed
        .unwrap_or_else(|| read("fmt", Printing::new(out), [own, own], |printing| printing.result))
}

#[cold]
#[inline(never)]
pub fn clone<T: CloneFields>(own: &T, native: impl Fn(&T) -> T) -> T {
    natively(own, "clone", || native(own)).unwrap_or_else(|| {
        guard("clone", || {
            let mut agenda = Agenda::new(Cloning);
            let assemble = own.plan(&mut agenda);
            agenda.run(|_| false);
            assemble()
        })
    })
}

/// # Safety
/// Only the `Drop::drop` of `value` may call it, since what it leaves there must never be read.
#[cold]
#[inline(never)]
#[allow(unsafe_code)]
pub unsafe fn drop<T: DropFields>(value: &mut T) {
    // A blank keeps the plain order, so it is used as soon as the window ends.
    #[cfg(all(feature = "segments", not(target_family = "wasm")))]
    {
        use super::dropping::drop_behind_a_blank;
        let mut is_done = false;
        if size_of::<T>() <= LARGEST_NATIVE {
            is_done = drop_behind_a_blank(value);
        } else {
            // A large blank is only made where there is room for it.
            crate::segments::drop_slowly(|| is_done = drop_behind_a_blank(value));
        }
        if is_done {
            return;
        }
    }
    if !can_stay() && find(Goal::Depth, |search| value.look(search)) {
        guard_drop(|| shorten(value));
    }
}

/// The body of a marked type's `Drop::drop`. It keeps the word `unsafe` out of generated code.
#[doc(hidden)]
#[macro_export]
macro_rules! __destructor {
    ($value:ident) => {
        if !$crate::rt::deep::can_drop() {
            // SAFETY: the compiler only writes this in the destructor of the value.
            unsafe { $crate::rt::deep::drop($value) }
        }
    };
}
