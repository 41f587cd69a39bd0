//! The notation of lecture notes on the CK machine.
//!
//! ```text
//! let add = fun x, y . x + y in 1 + C(fun k . k(add(2, 3)))
//! ```

use super::expand::operation;
use super::infix::{Notation, Read, Reader};
use crate::calculus::diagnostic::fail;
use crate::calculus::term::*;

pub static NOTATION: Notation = Notation {
    keywords: &["fun", "let", "in", "if", "then", "else", "true", "false", "C"],
    long_names: &[],
    expression: sum,
};

fn sum(reader: &mut Reader<'_>) -> Read {
    let start = reader.start()?;
    let mut total = reader.nested(calls)?;
    while reader.eat("+")? {
        reader.scanner.descend()?;
        let next = reader.nested(calls)?;
        total = reader.build(start, |at| prim("+", vec![total, next], at))?;
    }
    Ok(total)
}

fn calls(reader: &mut Reader<'_>) -> Read {
    let start = reader.start()?;
    let mut term = operand(reader)?;
    while let (opening, true) = (reader.start()?, reader.eat("(")?) {
        reader.scanner.descend()?;
        let arguments = reader.listed(opening, Reader::expression)?;
        term = reader.build(start, |at| call(term, arguments, at))?;
    }
    Ok(term)
}

fn operand(reader: &mut Reader<'_>) -> Read {
    let start = reader.start()?;
    if reader.eat("fun")? {
        let names = parameters(reader)?;
        reader.expect(".")?;
        let (parameters, body) = reader.under(&names)?;
        return reader.build(start, |_| lambda(parameters, body));
    }
    let (is_control, opening) = (reader.eat("C")?, reader.start()?);
    if !reader.eat("(")? {
        return if is_control { reader.expected("`(`") } else { reader.common_form() };
    }
    match &reader.listed(opening, Reader::expression)?[..] {
        [only] if is_control => {
            reader.build(start, |at| operation("control", vec![only.clone()], at))
        }
        [only] => Ok(only.clone()),
        _ => fail(reader.since(opening), "expected one expression in these brackets"),
    }
}

fn parameters(reader: &mut Reader<'_>) -> Read<Vec<(String, Span)>> {
    let opening = reader.start()?;
    let mut names = Vec::new();
    if reader.eat("(")? {
        names = reader.listed(opening, Reader::name)?;
    } else {
        while names.is_empty() || reader.eat(",")? {
            names.push(reader.name()?);
        }
    }
    let mut seen = std::collections::HashSet::new();
    match names.iter().find(|(name, _)| !seen.insert(name)) {
        Some((name, at)) => fail(*at, format!("`{name}` is bound twice here; rename one")),
        None => Ok(names),
    }
}
