//! The notation of papers on the λ-calculus, as Plotkin wrote his transform.
//!
//! ```text
//! λk.k x y    =>    (λ (k) ((k x) y))
//! ```
//!
//! A primitive or `if` takes all of its operands at once.

use super::datum::{Datum, Scanner, Shape, number};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::reserved_primitive;

/// Whether the text has a `λ` that is followed by names and a dot, as no S-expression needs.
pub fn is_used_in(text: &str) -> bool {
    let code = text.lines().filter_map(|line| line.split([';', '"']).next());
    code.flat_map(|line| line.split('λ').skip(1)).any(|rest| {
        rest.starts_with(char::is_alphabetic)
            && rest
                .trim_start_matches(|c: char| c.is_alphanumeric() || " _-".contains(c))
                .starts_with('.')
    })
}

pub fn read(text: &str) -> Result<Datum, Diagnostic> {
    let mut scanner = Scanner::new(text, ';');
    let program = scanner.nested(Scanner::juxtaposition)?;
    if scanner.peek()?.is_some() {
        fail(scanner.here(), "this `)` closes nothing; remove it")
    } else {
        Ok(program)
    }
}

impl Scanner<'_> {
    fn juxtaposition(&mut self) -> Result<Shape, Diagnostic> {
        let mut parts = Vec::new();
        while self.peek()?.is_some_and(|next| next != ')') {
            parts.push(self.nested(Self::lambda_part)?);
        }
        if parts.len() > 1
            && parts[0]
                .symbol()
                .is_some_and(|head| head == "if" || reserved_primitive(head).is_some())
        {
            return Ok(Shape::List(parts));
        }
        let apply = |function: Datum, argument: Datum| {
            let at = (function.at.0, argument.at.1);
            Datum::of([function, argument], at)
        };
        parts
            .into_iter()
            .reduce(apply)
            .map_or_else(|| fail(self.here(), "expected a term"), |whole| Ok(whole.shape))
    }

    fn lambda_part(&mut self) -> Result<Shape, Diagnostic> {
        let (here, start) = (self.here(), self.at);
        if self.rest().starts_with(['\'', '"', '#']) {
            return Ok(self.datum()?.shape);
        }
        if self.rest().starts_with('(') {
            self.at += 1;
            let inner = self.juxtaposition()?;
            return if self.take_one(')') {
                Ok(inner)
            } else {
                fail(here, "this bracket is never closed; add a `)`")
            };
        }
        if self.take_one('λ') {
            let names = self.take_while(|c| !".()λ".contains(c));
            if names.trim().is_empty() || !self.take_one('.') {
                return fail(here, "expected λname.body");
            }
            let (body, at) = (self.nested(Self::juxtaposition)?, self.since(start));
            let abstraction = |body, name: &str| {
                Datum::form(
                    "lambda",
                    [
                        Datum::of(
                            [Datum { shape: Shape::Symbol(name.to_owned()), at: here }],
                            here,
                        ),
                        body,
                    ],
                    at,
                )
            };
            return Ok(names.split_whitespace().rfold(body, abstraction).shape);
        }
        let word = self.take_while(|c| !c.is_whitespace() && !"()λ;".contains(c));
        Ok(number(word, self.since(start))?
            .map_or_else(|| Shape::Symbol(word.to_owned()), Shape::Literal))
    }
}
