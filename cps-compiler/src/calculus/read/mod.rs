//! The readers. Each syntax is first read as S-expressions, which `expand` turns into terms.

pub mod datum;
pub mod definitions;
mod derived;
pub mod eopl;
pub mod expand;
pub mod keywords;
mod lambda_notation;
pub mod letrec;
pub mod prelude;
pub mod refused;
mod standard;

use crate::calculus::appel::{constructors, text};
use crate::calculus::diagnostic::Diagnostic;
use crate::calculus::settings::Syntax;
use expand::Expanded;

pub fn data(text: &str, syntax: Syntax) -> Result<Vec<datum::Datum>, Diagnostic> {
    match syntax {
        Syntax::Scheme if lambda_notation::is_used_in(text) => {
            Ok(vec![lambda_notation::read(text)?])
        }
        Syntax::Eopl => Ok(vec![eopl::read(text)?]),
        Syntax::Appel if constructors::is_used_in(text) => constructors::read(text),
        Syntax::Scheme | Syntax::Appel => datum::read_all(text),
    }
}

pub fn read(text: &str, syntax: Syntax) -> Result<Expanded, Diagnostic> {
    let data = data(text, syntax)?;
    if syntax == Syntax::Appel {
        text::read(&data).map(|term| Expanded { term, first_class: Vec::new() })
    } else {
        expand::program(&data)
    }
}
