//! Decides by type what a frame keeps, and checks what the compiler guessed about moves.

use crate::types::{Answer, Ask, AskLast, AskNext, No, Type, Yes, answer, never};
use alloc::boxed::Box;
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
answer!([T: Copy] Ask<T>, is_plain -> Yes);
answer!([T: ?Sized] AskNext<&mut T>, is_plain -> Yes);
answer!([T: ?Sized] AskLast<T>, is_plain -> No);

answer!([T: Copy] Ask<T>, is_owner -> No);
answer!([T: ?Sized] AskNext<&mut T>, is_owner -> No);
answer!([T: ?Sized] AskLast<T>, is_owner -> Yes);

// After `*x` was used by value, a box is an empty shell, but an `Rc` or a lock guard is untouched.
answer!([T: Copy] Ask<T>, is_owner_after_deref -> No);
answer!([T: Emptied] AskNext<T>, is_owner_after_deref -> No);
answer!([T: ?Sized] AskLast<T>, is_owner_after_deref -> Yes);

pub trait Emptied {}
impl<T: ?Sized> Emptied for &mut T {}
impl<T: ?Sized> Emptied for Box<T> {}

answer!([T: Copy] Ask<T>, is_copy -> Yes);
answer!([T: ?Sized] AskLast<T>, is_copy -> No);

answer!([T: ?Sized] Ask<&T>, is_shared -> Yes);
answer!([T: ?Sized] AskLast<T>, is_shared -> No);

answer!([T: ?Sized] Ask<&T>, is_reference -> Yes);
answer!([T: ?Sized] AskNext<&mut T>, is_reference -> Yes);
answer!([T: ?Sized] AskLast<T>, is_reference -> No);

// No method of these returns a borrow of the variable itself.
answer!([T: Scalar] Ask<T>, is_shared_or_scalar -> Yes);
answer!([T: ?Sized] AskLast<T>, is_shared_or_scalar -> No);

answer!([T: Scalar] Ask<T>, is_reference_or_scalar -> Yes);
answer!([T: ?Sized] AskNext<&mut T>, is_reference_or_scalar -> Yes);
answer!([T: ?Sized] AskLast<T>, is_reference_or_scalar -> No);

pub trait Scalar {}
impl<T: ?Sized> Scalar for &T {}

macro_rules! primitives {
    ($($name:ty)*) => { $(impl Scalar for $name {} impl Primitive for $name {})* };
}
primitives!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char);

/// Moves a variable that is not used again into a frame, unless its type makes that needless.
#[doc(hidden)]
#[macro_export]
macro_rules! __keep {
    ($variable:ident) => {
        $crate::rt::keep!($variable, is_owner)
    };
    (*$variable:ident) => {
        $crate::rt::keep!($variable, is_owner_after_deref)
    };
    ($variable:ident, $question:ident) => {{
        let found = $crate::rt::type_of!($variable).ask();
        if found.$question().holds() {
            found.$question().assume();
            $crate::rt::hold(found.is_plain(), $variable)
        } else {
            $crate::rt::Kept::gone()
        }
    }};
}

/// A method call whose receiver and arguments are not yet together.
pub struct Consume<R, F>(R, F);

impl<R, F> Consume<R, F> {
    #[inline(always)]
    pub fn new<A, T>(receiver: R, call: F) -> Self
    where
        F: FnOnce(R, A) -> T,
    {
        Consume(receiver, call)
    }

    #[inline(always)]
    pub fn with<A, T>(self, arguments: A) -> T
    where
        F: FnOnce(R, A) -> T,
    {
        (self.1)(self.0, arguments)
    }
}

/// A closure has a destructor only if it took its receiver by value, and that has one.
const fn nothing_is_left<R, F>() -> bool {
    needs_drop::<F>() || !needs_drop::<R>()
}

#[inline(always)]
pub fn must_consume<R, A, T, F: FnOnce(A) -> T>(_receiver: Type<R>, call: F, arguments: A) -> T {
    const {
        assert!(
            nothing_is_left::<R, F>(),
            "cps!: this method only borrows a value that has a destructor, but its name suggests that it consumes it. \
             Bind the value with `let`, call the method as `(&value).method()`, or use `#[stack_safe]`"
        );
    }
    call(arguments)
}

#[inline(always)]
pub fn may_consume<R, A, T, F: FnOnce(A) -> T>(_found: Type<(R, F)>, _receiver: Type<R>, call: F, arguments: A) -> T {
    call(arguments)
}

impl<R, F> Type<(R, F)> {
    #[inline(always)]
    pub fn is_consumed(self) -> bool {
        nothing_is_left::<R, F>()
    }
}

/// For a receiver that was left in its variable during a call. Had the method consumed it, plain Rust would drop it
/// before the `Later` variables when that call fails.
#[inline(always)]
pub fn must_borrow<Later, A, T, F: FnOnce(A) -> T>(_later: Type<Later>, call: F) -> Consume<(), impl FnOnce((), A) -> T> {
    const {
        assert!(
            !needs_drop::<F>() || !needs_drop::<Later>(),
            "cps!: this method consumes its receiver, which decides the order of drops if an argument fails. \
             Write the receiver in braces, as in `{{ value }}.into_method(..)`, or bind the arguments with `let` first"
        );
    }
    Consume((), move |(), arguments| call(arguments))
}

#[inline(always)]
pub fn must_be_inert<T>(_found: Type<T>) {
    const {
        assert!(
            !needs_drop::<T>(),
            "cps!: this value has a destructor, but the method that made it suggests that it has none. \
             Give its `let` a type, or use `#[stack_safe]`"
        );
    }
}

#[diagnostic::on_unimplemented(
    message = "cps!: a local `{Self}` cannot be borrowed across a recursive call",
    label = "this value lives in the caller's frame, which moves",
    note = "pass it by value, keep it in a collection that every call shares, or use `#[stack_safe]`"
)]
pub trait Lendable {}
impl<T: ?Sized> Lendable for &T {}
impl<T: ?Sized> Lendable for &mut T {}

#[inline(always)]
pub fn must_be_reference<T: Lendable>(_found: Type<T>) {}

#[diagnostic::on_unimplemented(
    message = "cps!: the order in which this assignment runs its two sides depends on the type `{Self}`",
    note = "bind the recursive call's result with `let` first"
)]
pub trait Primitive {}

#[inline(always)]
pub fn must_be_primitive<T: Primitive>(_found: Type<T>) {}

pub struct ImplementsDrop;

#[diagnostic::on_unimplemented(
    message = "cps!: this pattern looks into a value whose type implements `Drop`, across a recursive call",
    note = "bind the whole value and read its fields, match on a reference to it, or use `#[stack_safe]`"
)]
pub trait Splittable {}
impl Splittable for No {}

#[allow(drop_bounds)]
impl<T: Drop> Ask<T> {
    pub fn implements_drop(&self) -> Type<ImplementsDrop> {
        Type::new()
    }
}
answer!([T: ?Sized] AskLast<T>, implements_drop -> No);

pub fn must_split<A: Splittable>(_found: Type<A>) {}
