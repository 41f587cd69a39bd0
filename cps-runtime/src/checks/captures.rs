//! Checks the compiler's guesses about what an inlined closure takes from its surroundings.

use crate::checks::types::{Answer, Type};
use core::mem::needs_drop;

/// Code that the compiler's passes skip, since it only asks about types.
#[doc(hidden)]
#[macro_export]
macro_rules! __inert {
    ($($statement:tt)*) => {{ $($statement)* }};
}

/// The type of a closure around `$code`, whose value is like `$result`, and which does not take the
/// `$hidden` variables.
#[doc(hidden)]
#[macro_export]
macro_rules! __closure_type {
    ([$($hidden:ident)*] $result:ident $code:expr) => {{
        let _cps_found = $crate::rt::Type::new();
        $crate::rt::unreached! {
            let _cps_result = $crate::rt::type_at(&$result);
            let _cps_closure = || {
                $(let mut $hidden = $crate::rt::type_at(&$hidden).any();)*
                _cps_result.is($code)
            };
            _cps_found.of(&_cps_closure)
        }
        _cps_found
    }};
}

#[inline(always)]
pub fn must_take<T, Closure>(_variable: Type<T>, _closure: Type<Closure>) {
    const {
        assert!(
            needs_drop::<Closure>() || !needs_drop::<T>(),
            "cps: this closure seems to move a value that has a destructor, but only borrows it. \
             Use it through `&value`, or write a `match`"
        );
    }
}

#[inline(always)]
pub fn must_take_nothing<Owner, Harmless: Answer>(_owner: Type<Owner>, _harmless: Type<Harmless>) {
    const {
        assert!(
            Harmless::YES || !needs_drop::<Owner>(),
            "cps: this closure may move a value that has a destructor, in a way that a macro \
             cannot see. Start it with `let value = value;` or `let value = &value;`, or write a \
             `match`"
        );
    }
}
