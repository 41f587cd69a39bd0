//! What a machine relies on and a macro cannot see. Each is a question to rustc, and a warning if
//! the answer is no.
//!
//! Stable Rust has one way for a library to warn: the use of a deprecated item. Generated code
//! calls these methods at the user's tokens, and only the one for `No` is deprecated.

use crate::checks::types::{Ask, AskLast, No, Type, Yes};

macro_rules! warnings {
    ($($name:ident: $note:literal,)*) => {
        impl Type<Yes> {$(
            #[inline(always)]
            pub fn $name(self) {}
        )*}

        impl Type<No> {$(
            #[deprecated(note = $note)]
            #[inline(always)]
            pub fn $name(self) {}
        )*}
    };
}

warnings! {
    deref_runs_late: "cps: this may go through a `Deref` or `Index` that is not the standard \
        library's, which a machine runs after the recursive call that follows. Bind the call's \
        result with `let` first, or add \
        `#[cps(engine = \"pinned\")]`",
    constant_is_made_late: "cps: if this is a constant, a machine makes it after the recursive \
        call that follows, and its destructor runs at another time. Bind it with `let` first, or \
        add `#[cps(engine = \"pinned\")]`",
    iterator_is_not_standard: "cps: this chain holds a recursive call, so it becomes a loop over \
        `next`, and its iterator is not known to be the standard library's: its own `fold`, \
        `nth` and the like would not run. Write a `for` loop, or use `#[stack_safe]` with the \
        default features",
    macro_is_not_standard: "cps: this macro does not evaluate its arguments once each and in \
        order, as the standard one does, but a machine would. Bind the recursive call's result \
        with `let` first, or add \
        `#[cps(engine = \"pinned\")]`",
    macro_may_leave_a_temporary: "cps: if this macro makes a temporary, a machine drops it before \
        the recursive call and not after. Bind its value with `let` first, or add \
        `#[cps(engine = \"pinned\")]`",
    temporary_of_macro_drops_early: "cps: if this makes a temporary, a machine drops it before the \
        variables of this block, and your edition after them. Bind its value with `let` first, or \
        add `#[cps(engine = \"pinned\")]`",
    extended_temporary_drops_early: "cps: if this `let` keeps a temporary alive, a machine drops it \
        at the next recursive call. Give the temporary a `let` of its own, or add \
        `#[cps(engine = \"pinned\")]`",
    borrowed_macro_may_be_a_place: "cps: if this macro names a place, a machine borrows a copy of it. \
        Write the place out, give the value a `let` of its own, or add `#[cps(engine = \"pinned\")]`",
    name_is_a_constant: "cps: this is a constant, but a machine takes a name in lower case for a \
        variable. Write its path, or add \
        `#[cps(engine = \"pinned\")]`",
    call_stays_native: "cps: this receiver leads to `Self` through a pointer that may pass the \
        call on, so it stays native and is not protected. Write `Self::method(&receiver)`, or \
        use `#[stack_safe]` with the default features",
    call_is_foreign: "cps: this recursion is not protected. There are no stack segments on this \
        target, and this call is in a closure or macro that is not understood. Move it into a \
        loop or a `let`, turn on the feature `web` in a browser, or set `max_depth`",
    chain_is_standard: "cps: this recursion is not protected. There are no stack segments on this \
        target, and this method runs its closure in its own way, since its receiver or result \
        is not a standard type. Write a loop or a `match`, turn on the feature `web` in a \
        browser, or set `max_depth`",
    saw_recursion: "cps: this recursion is not protected. There are no stack segments on this \
        target, and no call here is known to come back to this function. Mark the module that \
        holds the whole cycle, turn on the feature `web` in a browser, or set `max_depth`",
    pointer_is_copied: "cps: this holds an `Rc` or an `Arc`, or else is not `Send`. Saving copies what \
        such a pointer leads to, so frames that share a value come back with one each. Keep it \
        behind a borrowed parameter, or save with `Recorded`. If copies do no harm, put \
        `#[allow(deprecated)]` on the function",
    location_is_lost: "cps: only a machine keeps the location of `#[track_caller]` at any depth, \
        and the types rule one out here (`cps explain` lists the conditions). Pass \
        `Location::caller()` to a recursive helper instead",
}

/// The result of a machine that no macro returns from.
pub struct Sealed<R>(R);

/// Runs a machine that holds macros with the names of standard ones. Its closure has no result type
/// until the end, unless one of them hides a `return`.
#[inline(always)]
pub fn watch_returns<R>(_result: Type<R>, machine: impl FnOnce() -> R) -> R {
    machine()
}

impl<R> Ask<Sealed<R>> {
    #[inline(always)]
    pub fn macro_returns(&self, result: R) -> Sealed<R> {
        Sealed(result)
    }

    #[inline(always)]
    pub fn unseal(&self, sealed: Sealed<R>) -> R {
        sealed.0
    }
}

impl<R> AskLast<R> {
    #[deprecated(
        note = "cps: a macro in this function has a standard name but hides a `return`, which \
            would leave every pending call of a machine at once. Write the macro out, or add \
        `#[cps(engine = \"pinned\")]`"
    )]
    #[inline(always)]
    pub fn macro_returns(&self, result: R) -> R {
        result
    }

    #[inline(always)]
    pub fn unseal(&self, result: R) -> R {
        result
    }
}

/// Warns with `$note` unless `$name` is a constant or a unit variant. The import always finds the
/// empty enum, and finds a value only if there is one.
#[doc(hidden)]
#[macro_export]
macro_rules! __must_be_constant {
    ($name:ident as $found:ident, $note:literal) => {{
        #[deprecated(note = $note)]
        const $found: () = ();
        {
            enum $name {}
            use $name as $found;
            {
                use $found as _;
            }
        }
    }};
}

/// A yes settles the type of `seen`. If none has, `or_no` does.
impl Type<Yes> {
    #[inline(always)]
    pub fn note_in(self, _seen: Type<Yes>) {}
}

impl Type<No> {
    #[inline(always)]
    pub fn note_in<T>(self, _seen: Type<T>) {}
}

impl Ask<No> {
    #[inline(always)]
    pub fn or_no(&self) {}
}

impl<T> AskLast<T> {
    #[inline(always)]
    pub fn or_no(&self) {}
}
