//! What a trait's method calls when the stack is not roomy. It is called again where there is room,
//! and if there is none, the value is walked with an agenda.

use super::agenda::Agenda;
use super::cloning::CloneFields;
use super::comparing::{Equality, Hashing, Order, PartialOrder};
use super::containers::{ReadFields, Reading};
use super::dropping::{DropFields, is_shallow, shorten};
use super::printing::Printing;
use super::room::{guard_drop, with_room};
use super::shapes::Cloning;
use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};

pub use super::room::{can_drop, guard, is_roomy};

/// The frames for a larger type might not fit in any window, and would be called again for ever.
const LARGEST_NATIVE: usize = 4 << 10;
/// A value with no more levels than this drops natively, wherever the stack stands.
const FEW_LEVELS: usize = 24;

fn natively<T: ?Sized, R>(value: &T, name: &'static str, again: impl FnOnce() -> R) -> Option<R> {
    (size_of_val(value) <= LARGEST_NATIVE).then(|| with_room(name, again)).flatten()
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
pub fn eq<T: PartialEq + ReadFields<Equality> + ?Sized>(own: &T, other: &T) -> bool {
    natively(own, "eq", || own == other)
        .unwrap_or_else(|| read("eq", Equality(true), [own, other], |found| found.0))
}

#[cold]
#[inline(never)]
pub fn partial_cmp<T: PartialOrd + ReadFields<PartialOrder> + ?Sized>(
    own: &T,
    other: &T,
) -> Option<Ordering> {
    natively(own, "partial_cmp", || own.partial_cmp(other)).unwrap_or_else(|| {
        read("partial_cmp", PartialOrder(Some(Ordering::Equal)), [own, other], |found| found.0)
    })
}

#[cold]
#[inline(never)]
pub fn cmp<T: Ord + ReadFields<Order> + ?Sized>(own: &T, other: &T) -> Ordering {
    natively(own, "cmp", || own.cmp(other))
        .unwrap_or_else(|| read("cmp", Order(Ordering::Equal), [own, other], |found| found.0))
}

#[cold]
#[inline(never)]
pub fn hash<'h, T: Hash + ReadFields<Hashing<'h>> + ?Sized>(own: &T, state: &'h mut impl Hasher) {
    if natively(own, "hash", || own.hash(state)).is_none() {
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
pub fn fmt<'p, 'f, T: fmt::Debug + ReadFields<Printing<'p, 'f>> + ?Sized>(
    own: &T,
    out: &'p mut fmt::Formatter<'f>,
) -> fmt::Result {
    let printed = if out.alternate() {
        crate::shallow::open().map(|_window| own.fmt(out))
    } else {
        natively(own, "fmt", || own.fmt(out))
    };
    printed
        .unwrap_or_else(|| read("fmt", Printing::new(out), [own, own], |printing| printing.result))
}

#[cold]
#[inline(never)]
pub fn clone<T: Clone + CloneFields>(own: &T) -> T {
    natively(own, "clone", || own.clone()).unwrap_or_else(|| {
        guard("clone", || {
            let mut agenda = Agenda::new(Cloning);
            let assemble = own.plan(&mut agenda);
            agenda.run(|_| false);
            assemble()
        })
    })
}

#[cold]
#[inline(never)]
pub fn drop<T: DropFields>(value: &mut T) {
    // With segments the stack is known to be low. Without, the caller may only be outside the
    // window.
    if cfg!(all(feature = "segments", not(target_family = "wasm")))
        || !is_shallow(value, FEW_LEVELS)
    {
        guard_drop(|| shorten(value));
    }
}
