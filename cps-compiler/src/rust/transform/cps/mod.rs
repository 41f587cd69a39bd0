//! The one-pass CPS transform. `calculus/stages/hybrid.rs` is the same transform in 94 lines, for a
//! language without temporaries, so read that first.
//!
//! ```text
//! 1 + size(l) + size(r)    =>    size(l, |a| { let b = 1 + a; size(r, |c| return b + c) })
//! ```
//!
//! Each entry point emits the calls of an expression into the current block. Choose by what you
//! want to become of the result:
//!
//! | You want | Call |
//! |---|---|
//! | it passed to a continuation that has a name | `tail`; `scoped_tail` if its temporaries end there |
//! | the call-free rest, to put in a larger expression | `value` |
//! | that for each operand of an expression, in order | `sequence` |
//! | a place that can be named again after a call | `place` |
//! | a variable that drops where a temporary would | `hold`; `hold_operand` if it is used up first |
//! | nothing, or only its bindings | `statement` |
//!
//! `value` has the rest of the compiler as its continuation, so administrative continuations leave
//! no trace. A branch names its continuation once, as a join point. A jump out of a scope drops that
//! scope's variables, as it does in Rust.
//!
//! Where code runs at another time than it did, say so with `note`. `assume` then records what must
//! be true of the types. The rules do not know which macro they serve, and `assume` only asks
//! `choice/treatment.rs` whether a question is wanted.

mod assume;
mod blocks;
mod branches;
mod calls;
mod escapes;
mod extended;
pub mod lowering;
mod operands;
mod operators;
mod receivers;
mod temp_scope;
