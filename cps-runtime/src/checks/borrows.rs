//! The errors for a borrow that a machine cannot hold. Each is given the answer whether the borrow is
//! harmless, and the type of its lender, which only the message uses.

use crate::checks::types::{Type, Yes};

macro_rules! refusals {
    ($($passes:ident $message:literal, $label:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = $label)]
        pub trait $passes<T: ?Sized> {}
        #[diagnostic::do_not_recommend]
        impl<T: ?Sized> $passes<T> for Yes {}
    )*};
}

refusals! {
    Lendable
        "cps!: a local `{T}` cannot be borrowed across a recursive call. Add \
         `#[cps(engine = \"pinned\")]`, or pass the value",
        "this lives in a frame, which moves";
    LendableToSuspend
        "cps!: a local `{T}` cannot be borrowed across `suspend!`. Add \
         `#[cps(engine = \"pinned\")]`, or hold an index or a clone",
        "this lives in a frame, which moves";
    Unused
        "cps!: this call is lent a part of a `{T}` that is used again afterwards. Add \
         `#[cps(engine = \"pinned\")]`, or use it only before the call",
        "the frame and the callee would both hold it";
    UnusedToSuspend
        "cps!: a part of this `{T}` stays borrowed across `suspend!`. Add \
         `#[cps(engine = \"pinned\")]`, or hold an index or a clone",
        "the machine would hold both this and the borrow";
    Unheld
        "cps!: a part of this `{T}` stays borrowed across a call, at which the machine may pause. \
         Add `#[cps(engine = \"pinned\")]`, or hold an index or a clone",
        "the machine would hold both this and the borrow";
}

// rustc quotes the function that has the bound, and would quote all of a macro that wrote it.
pub fn must_be_reference<A: Lendable<T>, T: ?Sized>(_answer: (Type<A>, Type<T>)) {}
pub fn must_be_reference_to_suspend<A: LendableToSuspend<T>, T: ?Sized>(
    _answer: (Type<A>, Type<T>),
) {
}
pub fn must_not_be_in_use<A: Unused<T>, T: ?Sized>(_answer: (Type<A>, Type<T>)) {}
pub fn must_not_be_in_use_to_suspend<A: UnusedToSuspend<T>, T: ?Sized>(
    _answer: (Type<A>, Type<T>),
) {
}
pub fn must_not_be_held<A: Unheld<T>, T: ?Sized>(_answer: (Type<A>, Type<T>)) {}
