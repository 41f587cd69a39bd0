//! The readers. Each syntax is first read as S-expressions, which `expand` turns into terms.

pub mod datum;
pub mod definitions;
pub mod eopl;
pub mod expand;
pub mod letrec;

use crate::calculus::appel::text;
use crate::calculus::diagnostic::Diagnostic;
use crate::calculus::settings::Syntax;
use expand::Expanded;

pub fn read(text: &str, syntax: Syntax) -> Result<Expanded, Diagnostic> {
    match syntax {
        Syntax::Scheme => expand::program(&datum::read_all(text)?),
        Syntax::Eopl => expand::program(&[eopl::read(text)?]),
        Syntax::Appel => text::read(&datum::read_all(text)?)
            .map(|term| Expanded { term, first_class: Vec::new() }),
    }
}
