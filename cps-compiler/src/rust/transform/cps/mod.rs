//! The one-pass CPS transform.
//!
//! ```text
//! 1 + size(l) + size(r)    =>    size(l, |a| { let b = 1 + a; size(r, |c| return b + c) })
//! ```
//!
//! There are two translations. `tail` is given a continuation that has a name, and passes it on
//! untouched. `value` has the rest of the compiler as its continuation: it emits the calls of an
//! expression and hands back the call-free remainder, so administrative continuations leave no
//! trace. A branch names its continuation once, as a join point. A jump out of a scope drops that
//! scope's variables, as it does in Rust.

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
