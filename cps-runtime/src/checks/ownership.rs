//! Decides by type what a frame keeps, and checks what the compiler guessed about moves.

use crate::checks::types::{Ask, AskLast, AskNext, No, Type, Yes, question};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use core::mem::needs_drop;

/// What a frame holds of a variable that is never used again but may have a destructor.
pub trait Kept {
    /// For a path on which the variable was moved.
    fn gone() -> Self;
    /// Whether dropping it does nothing, so that a tail call needs no frame.
    fn is_idle(&self) -> bool;
}

/// Kept of a type that certainly has no destructor.
#[derive(Clone, Copy, Debug)]
pub struct Nothing;

impl Kept for Nothing {
    #[inline(always)]
    fn gone() -> Self {
        Nothing
    }
    #[inline(always)]
    fn is_idle(&self) -> bool {
        true
    }
}

impl<T> Kept for Option<T> {
    #[inline(always)]
    fn gone() -> Self {
        None
    }
    #[inline(always)]
    fn is_idle(&self) -> bool {
        !needs_drop::<T>() || self.is_none()
    }
}

/// How a variable of type `T` is kept.
pub trait Keeper<T> {
    type Kept: Kept;
    fn keep(value: T) -> Self::Kept;
}

impl<T> Keeper<T> for Yes {
    type Kept = Nothing;
    fn keep(_: T) -> Nothing {
        Nothing
    }
}

impl<T> Keeper<T> for No {
    type Kept = Option<T>;
    #[inline(always)]
    fn keep(value: T) -> Option<T> {
        Some(value)
    }
}

#[inline(always)]
pub fn hold<T, A: Keeper<T>>(_plain: Type<A>, value: T) -> A::Kept {
    A::keep(value)
}

// Plain: copied or reborrowed, never moved, and without a destructor.
question!([T: Copy] Ask<T>, is_plain -> Yes);
question!([T: ?Sized] AskNext<&mut T>, is_plain -> Yes);
question!([T: ?Sized] AskLast<T>, is_plain -> No);

question!([T: Copy] Ask<T>, is_owner -> No);
question!([T: ?Sized] AskNext<&mut T>, is_owner -> No);
question!([T: ?Sized] AskLast<T>, is_owner -> Yes);

// After `*x` was used by value, a box is an empty shell, but an `Rc` or a lock guard is untouched.
question!([T: Copy] Ask<T>, is_owner_after_deref -> No);
question!([T: Emptied] AskNext<T>, is_owner_after_deref -> No);
question!([T: ?Sized] AskLast<T>, is_owner_after_deref -> Yes);

pub trait Emptied {}
impl<T: ?Sized> Emptied for &mut T {}
impl<T: ?Sized> Emptied for Box<T> {}

question!([T: ?Sized] Ask<&T>, is_shared -> Yes);
question!([T: ?Sized] AskLast<T>, is_shared -> No);

question!([T: ?Sized] Ask<&T>, is_not_shared -> No);
question!([T: ?Sized] AskLast<T>, is_not_shared -> Yes);

question!([T: ?Sized] Ask<&T>, is_reference -> Yes);
question!([T: ?Sized] AskNext<&mut T>, is_reference -> Yes);
question!([T: ?Sized] AskLast<T>, is_reference -> No);

question!([T: ?Sized] Ask<&mut T>, is_not_unique -> No);
question!([T: ?Sized] AskLast<T>, is_not_unique -> Yes);

question!([R] Ask<fn(&()) -> R>, returns_no_borrow -> Yes);
question!([T: ?Sized] AskLast<T>, returns_no_borrow -> No);

/// The result of a `fn(&()) -> R`, with `'a` for the lifetimes that `R` leaves out.
pub trait Returns<'a> {
    type Output;
}

impl<'a, F: FnOnce(&'a ()) -> R, R> Returns<'a> for F {
    type Output = R;
}

question!([T: Primitive] Ask<T>, is_scalar -> Yes);
question!([T: ?Sized] AskLast<T>, is_scalar -> No);

question!([T: SelfContained] Ask<T>, is_self_contained -> Yes);
question!([T: ?Sized] AskLast<T>, is_self_contained -> No);

// `Copy` cannot be asked here, since rustc does not yet know it of a closure.
question!([T: SelfContained] Ask<T>, drops_unseen -> Yes);
question!([T: ?Sized] AskNext<&T>, drops_unseen -> Yes);
question!([T: ?Sized] AskNext<&mut T>, drops_unseen -> Yes);
question!([T: ?Sized] AskLast<T>, drops_unseen -> No);

question!([T: Standard] Ask<T>, is_standard -> Yes);
question!([T: ?Sized] AskLast<T>, is_standard -> No);

/// Types that cannot hold a borrow.
pub trait SelfContained {}
/// Types whose methods are known by name.
pub trait Standard {}

macro_rules! implement {
    (
        $marker:ident: $([$($generics:tt)*] $ty:ty),*
    ) => { $(impl<$($generics)*> $marker for $ty {})* };
}

macro_rules! primitives {
    ($($name:ty)*) => { $(impl SelfContained for $name {} impl Primitive for $name {})* };
}
primitives!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char);
implement!(SelfContained:
    [] (), [] String, [T: SelfContained] Vec<T>, [T: SelfContained] Option<T>,
    [T: SelfContained] Box<T>, [T: SelfContained] core::ops::Range<T>,
    [T: SelfContained] core::ops::RangeInclusive<T>,
    [T: SelfContained, E: SelfContained] Result<T, E>, [A: SelfContained, B: SelfContained] (A, B)
);
implement!(Standard:
    [] String, [T] Vec<T>, [T] VecDeque<T>, [T] BTreeSet<T>, [K, V] BTreeMap<K, V>, [T] Option<T>,
    [T, E] Result<T, E>, [T: Standard] core::cell::Ref<'_, T>, [T: Standard] core::cell::RefMut<'_, T>,
    [T: Standard] alloc::rc::Rc<T>
);
#[cfg(feature = "std")]
implement!(Standard:
    [T: Standard] std::sync::MutexGuard<'_, T>,
    [T, S] std::collections::HashSet<T, S>, [K, V, S] std::collections::HashMap<K, V, S>
);

/// Moves a variable that is not used again into a frame, unless its type makes that needless.
#[doc(hidden)]
#[macro_export]
macro_rules! __keep {
    ($variable:ident) => {
        $crate::rt::keep!($variable, is_owner, $variable)
    };
    (clone $variable:ident) => {
        $crate::rt::keep!($variable, is_owner, ::core::clone::Clone::clone(&$variable))
    };
    (*$variable:ident) => {
        $crate::rt::keep!($variable, is_owner_after_deref, $variable)
    };
    ($variable:ident, $question:ident, $value:expr) => {{
        let _cps_found = $crate::rt::type_of!($variable).ask();
        let _cps_answers = (_cps_found.$question(), _cps_found.is_plain());
        $crate::rt::keep!(_cps_answers => $value)
    }};
    ($answers:ident => $value:expr) => {
        if $answers.0.holds() {
            _ = !$answers.0.assume();
            $crate::rt::hold($answers.1, $value)
        } else {
            $crate::rt::Kept::gone()
        }
    };
}

/// The types of a method's receiver and of a closure that calls the method on it. The closure has a
/// destructor only if it took the receiver by value, and that has one.
pub type Reception<R, F> = Type<(Type<R>, Type<F>)>;

/// Whether the method leaves nothing to drop.
#[inline(always)]
pub const fn is_consumed<R, F>(_found: Reception<R, F>) -> bool {
    needs_drop::<F>() || !needs_drop::<R>()
}

/// Whether the receiver can wait in its variable during a call. Had the method consumed it, plain
/// Rust would drop it before the `Later` variables when that call fails.
#[inline(always)]
pub const fn is_borrowed<R: ?Sized, F, Later>(
    _found: Reception<R, F>,
    _later: Type<Later>,
) -> bool {
    !needs_drop::<F>() || !needs_drop::<Later>()
}

#[inline(always)]
pub fn must_consume<R, F>(_found: Reception<R, F>) {
    const {
        assert!(
            is_consumed::<R, F>(Type::new()),
            "cps!: this method only borrows a value that has a destructor, but its name suggests \
             that it consumes it. Call it as `(&value).method()`, or add \
        `#[cps(engine = \"pinned\")]`"
        );
    }
}

#[inline(always)]
pub fn must_borrow<R: ?Sized, F, Later>(_found: Reception<R, F>, _later: Type<Later>) {
    const {
        assert!(
            is_borrowed::<R, F, Later>(Type::new(), Type::new()),
            "cps!: this call consumes its receiver or closure, which decides the order of drops if \
             an argument fails. Bind the arguments with `let` first, or add \
        `#[cps(engine = \"pinned\")]`"
        );
    }
}

#[diagnostic::on_unimplemented(
    message = "cps!: this moves a value, or a part of it, that is still in scope at a recursive \
        call",
    label = "a macro cannot see this move, so the frame would take the value again",
    note = "move it with `Type::method(value)`, or take all its parts with one pattern; or add \
        `#[cps(engine = \"pinned\")]`"
)]
pub trait MovesNothing {}
#[diagnostic::do_not_recommend]
impl<F: FnMut()> MovesNothing for F {}

pub fn must_leave_whole<F: MovesNothing>(_use: Type<F>) {}

pub fn must_leave_receiver<R: ?Sized, F: MovesNothing>(_found: Reception<R, F>) {}

#[diagnostic::on_unimplemented(
    message = "cps!: the order in which this assignment runs its two sides depends on the type \
        `{Self}`",
    note = "bind the recursive call's result with `let` first"
)]
pub trait Primitive {}

#[inline(always)]
pub fn must_be_primitive<T: Primitive>(_found: Type<T>) {}

#[inline(always)]
pub fn must_lead_to_primitive<T: Primitive>(_found: Type<&mut T>) {}

/// The left side of a comparison, if the right side may change it.
#[inline(always)]
pub fn compared<T: Comparand>(value: T) -> T {
    value
}

#[diagnostic::on_unimplemented(
    message = "cps!: whether this `{Self}` is read before or after the recursive call depends on \
        its type",
    note = "bind the recursive call's result with `let` first"
)]
pub trait Comparand {}
impl<T: Copy> Comparand for T {}

pub struct ImplementsDrop;

#[diagnostic::on_unimplemented(
    message = "cps!: this pattern looks into a value whose type implements `Drop`, across a \
        recursive call",
    note = "bind the whole value and read its fields, match on a reference to it, or add \
        `#[cps(engine = \"pinned\")]`"
)]
pub trait Splittable {}
impl Splittable for No {}

#[allow(drop_bounds)]
impl<T: Drop> Ask<T> {
    pub fn implements_drop(&self) -> Type<ImplementsDrop> {
        Type::new()
    }

    pub fn is_splittable(&self) -> Type<No> {
        Type::new()
    }
}
question!([T: ?Sized] AskLast<T>, implements_drop -> No);
question!([T: ?Sized] AskLast<T>, is_splittable -> Yes);

pub fn must_split<A: Splittable>(_found: Type<A>) {}
