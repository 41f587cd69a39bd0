//! Lets generated code ask rustc about types, which a macro cannot see.
//!
//! Three facts carry this. Code after a diverging call is type-checked but not borrow-checked. A
//! call diverges if its result type turns out to be uninhabited. And method lookup skips an impl
//! whose bounds fail and goes on through `Deref`, so `Ask`, `AskNext` and `AskLast` answer a
//! question with the first impl that applies.

use core::marker::PhantomData;
use core::ops::Deref;

/// Stands for a type, often one that is still being inferred.
pub struct Type<T: ?Sized>(PhantomData<fn(&T) -> &T>);

impl<T: ?Sized> Clone for Type<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Type<T> {}

impl<T: ?Sized> Type<T> {
    #[inline(always)]
    pub const fn new() -> Self {
        Type(PhantomData)
    }

    /// Makes `T` the type of `place`.
    #[inline(always)]
    pub fn of(self, _place: &T) {}

    #[inline(always)]
    pub fn equals(self, _other: Self) {}

    #[inline(always)]
    pub fn ask(self) -> Ask<T> {
        Ask(AskNext(AskLast(self)))
    }

    #[inline(always)]
    pub fn and<U: ?Sized>(self, _other: Type<U>) -> Type<(Type<T>, Type<U>)> {
        Type::new()
    }
}

impl<T> Type<T> {
    /// Gives `value` the expected type `T`, with the coercions that follow from it.
    #[inline(always)]
    pub fn is(self, value: T) -> T {
        value
    }

    /// A value for code that is never reached.
    pub fn any(self) -> T {
        never()
    }

    /// A type that has a destructor if either has.
    #[inline(always)]
    pub fn with<U>(self, _other: Type<U>) -> Type<(T, U)> {
        Type::new()
    }
}

#[inline(always)]
pub fn type_at<T: ?Sized>(_place: &T) -> Type<T> {
    Type::new()
}

pub struct Ask<T: ?Sized>(AskNext<T>);
pub struct AskNext<T: ?Sized>(AskLast<T>);
pub struct AskLast<T: ?Sized>(Type<T>);

impl<T: ?Sized> Deref for Ask<T> {
    type Target = AskNext<T>;
    #[inline(always)]
    fn deref(&self) -> &AskNext<T> {
        &self.0
    }
}

impl<T: ?Sized> Deref for AskNext<T> {
    type Target = AskLast<T>;
    #[inline(always)]
    fn deref(&self) -> &AskLast<T> {
        &self.0
    }
}

pub struct Yes;
pub struct No;
pub enum Void {}

pub trait Answer {
    const YES: bool;
    /// Uninhabited for `No`.
    type Proof;
    type And<B: Answer>: Answer;
    type Or<B: Answer>: Answer;
    fn proof() -> Self::Proof;
}

impl Answer for Yes {
    const YES: bool = true;
    type Proof = ();
    type And<B: Answer> = B;
    type Or<B: Answer> = Yes;
    #[inline(always)]
    fn proof() {}
}

impl Answer for No {
    const YES: bool = false;
    type Proof = Void;
    type And<B: Answer> = No;
    type Or<B: Answer> = B;
    fn proof() -> Void {
        never()
    }
}

/// Its operator `!` gives the proof. After a call with an uninhabited result, older versions of rustc
/// warn of unreachable code. After an operator they do not, and the flow ends all the same.
pub struct Assumed<A>(Type<A>);

impl<A: Answer> core::ops::Not for Assumed<A> {
    type Output = A::Proof;

    #[inline(always)]
    fn not(self) -> A::Proof {
        A::proof()
    }
}

impl<A: Answer> Type<A> {
    #[inline(always)]
    pub fn holds(self) -> bool {
        A::YES
    }

    /// `!answer.assume()` hides the code that follows from the borrow checker, unless the answer is
    /// yes.
    #[inline(always)]
    pub fn assume(self) -> Assumed<A> {
        Assumed(self)
    }

    #[inline(always)]
    pub fn also<B: Answer>(self, _other: Type<B>) -> Type<A::And<B>> {
        Type::new()
    }

    #[inline(always)]
    pub fn or<B: Answer>(self, _other: Type<B>) -> Type<A::Or<B>> {
        Type::new()
    }
}

impl Type<Yes> {
    #[inline(always)]
    pub fn not(self) -> Type<No> {
        Type::new()
    }
}

impl Type<No> {
    #[inline(always)]
    pub fn not(self) -> Type<Yes> {
        Type::new()
    }
}

#[cold]
pub fn never() -> ! {
    unreachable!("cps: the machine reached a state that its compiler ruled out")
}

/// `!void()` ends the flow for the borrow checker but not for the type checker, which would warn of
/// unreachable code. Generated code cannot allow that lint, since the user may have forbidden it.
#[cold]
pub fn void() -> Assumed<No> {
    Assumed(Type::new())
}

/// A value for code that is never reached.
#[cold]
pub fn any<T>() -> T {
    never()
}

/// Statements that only take part in type inference.
#[doc(hidden)]
#[macro_export]
macro_rules! __unreached {
    ($($statement:tt)*) => {{
        #[allow(clippy::all, clippy::pedantic)]
        if false {
            _ = !$crate::rt::void();
            $($statement)*;
        }
    }};
}

/// The type of a place, even one that is moved or borrowed.
#[doc(hidden)]
#[macro_export]
macro_rules! __type_of {
    ($place:expr) => {{
        let _cps_found = $crate::rt::Type::new();
        $crate::rt::unreached!(_cps_found.of(&$place));
        _cps_found
    }};
}

/// Declares one answer to a question: `question!([generics] Level<Type>, question -> Answer)`.
macro_rules! question {
    ([$($generics:tt)*] $level:ty, $question:ident -> $answer:ty) => {
        impl<$($generics)*> $level {
            #[inline(always)]
            pub fn $question(&self) -> $crate::checks::types::Type<$answer> {
                $crate::checks::types::Type::new()
            }
        }
    };
}
pub(crate) use question;

/// Puts a check in front of an expression without giving that a scope of its own.
#[inline(always)]
pub fn after<T>((): (), value: T) -> T {
    value
}

/// Makes a closure `FnOnce`, so that it may return what it captured.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Keeps the frame of `body` out of its caller's.
#[inline(never)]
pub fn apart<R>(body: impl FnOnce() -> R) -> R {
    body()
}
