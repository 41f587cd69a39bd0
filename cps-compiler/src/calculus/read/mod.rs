//! The readers. Each syntax is first read as S-expressions, which `expand` turns into terms.

pub mod datum;
mod definitions;
mod eopl;
mod expand;

pub use eopl::is_keyword as is_eopl_keyword;
pub use expand::{Expanded, is_reserved, operation};

use super::{Diagnostic, Syntax};

pub const MAX_NESTING: usize = 50_000;
pub const MAX_DATA: usize = 500_000;

pub fn read(text: &str, syntax: Syntax) -> Result<Expanded, Diagnostic> {
    match syntax {
        Syntax::Scheme => expand::program(&datum::read_all(text)?),
        Syntax::Eopl => expand::program(&[eopl::read(text)?]),
        Syntax::Appel => {
            super::appel::read(&datum::read_all(text)?).map(|term| Expanded { term, first_class: Vec::new() })
        }
    }
}
