//! The notation of Appel's book, to and from the S-expressions of a `.cps` file.
//!
//! ```text
//! PRIMOP(+, [VAR a, INT 1], [w], [APP(VAR k, [VAR w])])    <=>    (PRIMOP + ((VAR a) (INT 1)) (w) (APP (VAR k) (VAR w)))
//! ```

use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::print::printer::Document;
use crate::calculus::read::datum::{Datum, Scanner, Shape, number};

const VALUES: [&str; 6] = ["VAR", "LABEL", "INT", "REAL", "STRING", "OFFp"];

pub fn is_used_in(text: &str) -> bool {
    Scanner::new(text, ';')
        .peek()
        .is_ok_and(|first| first.is_some_and(|first| first.is_ascii_uppercase()))
}

pub fn read(text: &str) -> Result<Vec<Datum>, Diagnostic> {
    let (mut scanner, mut all) = (Scanner::new(text, ';'), Vec::new());
    while scanner.peek()?.is_some() {
        all.push(scanner.nested(Scanner::constructor)?);
    }
    Ok(all)
}

/// A field `(value, path)` as the steps of the path around the value.
fn field(written: &Datum) -> Datum {
    let Some([value, path]) =
        written.list().filter(|pair| pair[1..].first().and_then(Datum::list).is_some())
    else {
        return written.clone();
    };
    let (mut whole, mut path) = (value.clone(), path);
    while let Some([step, index, rest @ ..]) = path.list() {
        let is_nothing = rest.is_empty() && index.quoted() == 0.into();
        whole = if is_nothing {
            whole
        } else {
            Datum::of([step.clone(), index.clone(), whole], path.at)
        };
        let Some(next) = rest.first() else { break };
        path = next;
    }
    whole
}

impl Scanner<'_> {
    fn up_to(&mut self, close: char) -> Result<Vec<Datum>, Diagnostic> {
        let (opening, mut items) = (self.here(), Vec::new());
        self.at += 1;
        while self.peek()? != Some(close) {
            if self.rest().is_empty() {
                return fail(opening, format!("this bracket is never closed; add a `{close}`"));
            }
            if !items.is_empty() && !self.take_one(',') {
                return fail(self.here(), format!("expected `,` or `{close}`"));
            }
            items.push(self.nested(Self::constructor)?);
        }
        self.at += 1;
        Ok(items)
    }

    fn constructor(&mut self) -> Result<Shape, Diagnostic> {
        let start = self.at;
        match self.rest().chars().next() {
            Some('(') => return self.up_to(')').map(Shape::List),
            Some('[') => return self.up_to(']').map(Shape::List),
            Some('"') => return Ok(self.datum()?.shape),
            _ => {}
        }
        let word = self.take_while(|c| !c.is_whitespace() && !"()[],".contains(c));
        let at = self.since(start);
        // ML writes a negative number with a tilde.
        if let Some(value) = number(&word.replace('~', "-"), at)? {
            return Ok(Shape::Literal(value));
        }
        let name =
            Datum { shape: Shape::Symbol(word.strip_prefix("P.").unwrap_or(word).to_owned()), at };
        let next = self.peek()?;
        let mut parts = match next {
            _ if word.is_empty() => {
                return fail(self.here(), "expected a constructor, a name or a number");
            }
            Some('(') => self.up_to(')')?,
            Some(',' | ')' | ']') | None => return Ok(name.shape),
            _ if VALUES.contains(&word) => vec![self.nested(Self::constructor)?],
            _ => return Ok(name.shape),
        };
        match (word, &mut parts[..]) {
            ("APP" | "SWITCH" | "PRIMOP", [.., last]) => {
                let spread = last.list().map_or_else(
                    || fail(last.at, "expected a list in square brackets"),
                    |items| Ok(items.to_vec()),
                )?;
                parts.splice(parts.len() - 1.., spread);
            }
            ("RECORD", [fields, ..]) => {
                *fields = Datum::of(fields.list().unwrap_or_default().iter().map(field), fields.at)
            }
            // The book writes a real as a string.
            ("REAL", [real]) => {
                if let Some(parsed) = String::try_from(real.quoted())
                    .ok()
                    .and_then(|text| text.replace('~', "-").parse::<f64>().ok())
                {
                    real.shape = Shape::Literal(parsed.into());
                }
            }
            _ => {}
        }
        Ok(Shape::List([name].into_iter().chain(parts).collect()))
    }
}

/// `room` bounds the indentation.
fn enclosed(open: String, items: Vec<Document>, close: &'static str, room: usize) -> Document {
    let items = Document::intersperse(items, Document::text(",").append(Document::line()));
    Document::text(open).append(items.nest(if room > 0 { 2 } else { 0 })).append(close).group()
}

fn access(field: &Datum) -> Document {
    let (mut value, mut path) = (field, "OFFp 0".to_owned());
    while let Some([step, index, inner]) = value.list() {
        let index = index.quoted();
        (value, path) = (
            inner,
            if step.symbol() == Some("SELp") {
                format!("SELp({index}, {path})")
            } else {
                format!("OFFp {index}")
            },
        );
    }
    enclosed("(".to_owned(), vec![document(value, 0), Document::text(path)], ")", 0)
}

pub fn document(datum: &Datum, room: usize) -> Document {
    let Some([head, parts @ ..]) = datum.list() else {
        return Document::text(datum.quoted().to_string());
    };
    let name = head.symbol().unwrap_or_default();
    let inner = |part: &Datum| document(part, room.saturating_sub(4));
    let list = |items: Vec<Document>| enclosed("[".to_owned(), items, "]", room);
    let each = |items: &[Datum]| list(items.iter().map(inner).collect());
    let items = |datum: &Datum| datum.list().unwrap_or_default().to_vec();
    let arguments = match (name, parts) {
        (_, [value]) if VALUES.contains(&name) => {
            return Document::text(format!("{name} {}", value.quoted()));
        }
        ("APP" | "SWITCH", [first, rest @ ..]) => vec![inner(first), each(rest)],
        ("PRIMOP", [operation, operands, results, next @ ..]) => {
            vec![inner(operation), each(&items(operands)), each(&items(results)), each(next)]
        }
        ("RECORD", [fields, name, next]) => {
            vec![list(items(fields).iter().map(access).collect()), inner(name), inner(next)]
        }
        ("FIX", [functions, next]) => {
            let function = |function: &Datum| match function.list() {
                Some([name, parameters, body]) => enclosed(
                    "(".to_owned(),
                    vec![inner(name), each(&items(parameters)), inner(body)],
                    ")",
                    room,
                ),
                _ => Document::nil(),
            };
            vec![list(items(functions).iter().map(function).collect()), inner(next)]
        }
        _ => parts.iter().map(inner).collect(),
    };
    enclosed(format!("{name}("), arguments, ")", room)
}
