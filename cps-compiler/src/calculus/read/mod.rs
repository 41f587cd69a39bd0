//! The readers. Scheme, EOPL and Appel's notation are first read as S-expressions.

mod conditionals;
mod datatypes;
pub mod datum;
pub mod definitions;
mod derived;
pub mod eopl;
pub mod expand;
pub mod fl;
pub mod fun;
pub mod infix;
pub mod keywords;
mod lambda_notation;
pub mod letrec;
mod lets;
mod matching;
pub mod misread;
mod notes;
mod patterns;
pub mod prelude;
mod reentry;
pub mod refused;
pub mod standard;

use crate::calculus::appel::{constructors, text};
use crate::calculus::diagnostic::Diagnostic;
use crate::calculus::settings::Syntax;
use expand::Expanded;
pub use notes::Notes;

pub fn read(text: &str, syntax: Syntax) -> Result<(Expanded, Notes), Diagnostic> {
    let term = match syntax {
        Syntax::Scheme if lambda_notation::is_used_in(text) => {
            return expand::program(&[lambda_notation::read(text)?], false);
        }
        Syntax::Scheme => {
            return expand::program(&datum::read_all(text)?, datum::prints_each_value(text));
        }
        Syntax::Eopl => return expand::program(&[eopl::read(text)?], false),
        Syntax::Appel if constructors::is_used_in(text) => text::read(&constructors::read(text)?),
        Syntax::Appel => text::read(&datum::read_all(text)?),
        Syntax::Fun => infix::read(text, &fun::NOTATION),
        Syntax::Fl => infix::read(text, &fl::NOTATION),
    };
    Ok((Expanded { term: term?, first_class: Vec::new() }, Notes::default()))
}
