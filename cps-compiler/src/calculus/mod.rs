//! A small language on which the classic CPS transforms can be shown, run and compared.
//!
//! `read` gives a `term`; `prepare` removes the features that the transforms need not know;
//! `stages` transforms; and the result is printed by `print`, run by `machine`, or compiled by
//! `rust`.
//!
//! The passes recurse on the syntax, so call them through `with_stack`.

mod appel;
mod diagnostic;
mod free;
#[cfg(feature = "lesson")]
pub mod lesson;
pub mod machine;
pub mod macros;
mod origin;
mod output;
mod prepare;
mod print;
mod program;
mod read;
mod records;
mod rust;
mod settings;
mod stages;
mod tail_form;
mod term;

pub use cps_runtime::rt::scheme::Value;
pub use cps_runtime::rt::scheme::primitives::{capture, end_line};
pub use diagnostic::{Diagnostic, positions};
pub use output::Output;
pub use program::{Program, misreading, with_stack};
pub use settings::{Order, SYNTAXES, Settings, Syntax};
pub use stages::{STAGES, Stage};
