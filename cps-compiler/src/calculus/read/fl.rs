//! FL, the language of Cornell's notes on CPS semantics. A tuple is a list, and `()` the empty one.
//!
//! ```text
//! try (λx y. #1 x + y) (1, 2) (raise stop 3) handle (stop n) n
//! ```

use super::infix::{Notation, Read, Reader};
use crate::calculus::diagnostic::fail;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;

pub static NOTATION: Notation = Notation {
    keywords: &[
        "let", "in", "if", "then", "else", "true", "false", "ref", "error", "raise", "interrupt",
        "try", "handle", "resume",
    ],
    long_names: &["check-ok", "check-bool", "check-num", "check-pair", "check-fn", "check-loc"],
    expression: assignment,
};

/// The operators that group to the left, the loosest first.
pub const LEVELS: [&[&str]; 3] = [&["=", "<="], &["+", "-"], &["*"]];

/// `target := value`, which gives `()`.
pub fn assign(target: Term, value: Term, at: Span) -> Term {
    then(prim("setref", vec![target, value], at), constant(Value::NIL))
}

/// `#position tuple`, counted from 1.
pub fn project(position: u32, tuple: Term, at: Span) -> Term {
    prim("list-ref", vec![tuple, constant(position - 1)], at)
}

/// The test of an `if`, without the check that it is a boolean.
pub fn tested(test: &Term) -> &Term {
    match &**test {
        Node::Prim(check, operands, _) if check.name == "boolean" => &operands[0],
        _ => test,
    }
}

fn assignment(reader: &mut Reader<'_>) -> Read {
    let (start, target) = (reader.start()?, operations(reader, 0)?);
    if !reader.eat(":=")? {
        return Ok(target);
    }
    let value = reader.expression()?;
    reader.build(start, |at| assign(target, value, at))
}

fn operator(reader: &mut Reader<'_>, names: &[&'static str]) -> Read<Option<&'static str>> {
    for &name in names {
        if reader.eat(name)? || (name == "<=" && reader.eat("≤")?) {
            return Ok(Some(name));
        }
    }
    Ok(None)
}

fn operations(reader: &mut Reader<'_>, level: usize) -> Read {
    let Some(names) = LEVELS.get(level) else { return application(reader) };
    let (start, mut total) = (reader.start()?, operations(reader, level + 1)?);
    while let Some(name) = operator(reader, names)? {
        let next = reader.nested(|reader| operations(reader, level + 1))?;
        reader.scanner.descend()?;
        total = reader.build(start, |at| prim(name, vec![total, next], at))?;
    }
    Ok(total)
}

fn application(reader: &mut Reader<'_>) -> Read {
    let (start, mut term) = (reader.start()?, operand(reader)?);
    while match reader.word()? {
        "" => reader.scanner.rest().starts_with(['(', '#', '!', 'λ', '\\']),
        word => !matches!(word, "in" | "then" | "else" | "handle" | "resume"),
    } {
        let argument = reader.nested(operand)?;
        reader.scanner.descend()?;
        term = reader.build(start, |at| call(term, vec![argument], at))?;
    }
    Ok(term)
}

fn operand(reader: &mut Reader<'_>) -> Read {
    let start = reader.start()?;
    let forms = ["λ", "\\", "(", "#", "!", "ref", "error", "raise", "interrupt", "try"];
    let Some(form) = operator(reader, &forms)? else { return reader.common_form() };
    match form {
        "λ" | "\\" => {
            let mut names = vec![reader.name()?];
            while reader.has_name()? {
                reader.scanner.descend()?;
                names.push(reader.name()?);
            }
            reader.expect(".")?;
            let (parameters, body) = reader.under(&names)?;
            reader.build(start, |_| curried(parameters, body))
        }
        "(" => {
            let mut parts = reader.listed(start, Reader::expression)?;
            reader.build(start, |at| match parts.len() {
                0 => constant(Value::NIL),
                1 => parts.remove(0),
                _ => prim("list", parts, at),
            })
        }
        "#" => {
            let digits = reader.word()?;
            let Some(position) = digits.parse().ok().filter(|&position| position > 0) else {
                return reader.expected("a position from 1, as in `#1 pair`");
            };
            let tuple = reader.expect(digits).and_then(|()| reader.nested(operand))?;
            reader.build(start, |at| project(position, tuple, at))
        }
        "!" | "ref" => {
            let inner = reader.nested(operand)?;
            reader.build(start, |at| {
                prim(if form == "!" { "deref" } else { "newref" }, vec![inner], at)
            })
        }
        "error" => reader.build(start, |at| error("the program reached `error`", Vec::new(), at)),
        "try" => handled(reader, start),
        _ => {
            let ((name, _), value) = (reader.name()?, reader.expression()?);
            reader.build(start, |at| {
                Term::new(Node::Raise(symbol(&name), value, form == "interrupt", at))
            })
        }
    }
}

fn handled(reader: &mut Reader<'_>, start: usize) -> Read {
    let body = reader.expression()?;
    let Some(kind) = operator(reader, &["handle", "resume"])? else {
        let at = (start as u32, start as u32 + 3);
        return fail(
            at,
            "this `try` needs `handle (name x) e` or `resume (name x) e` after its body",
        );
    };
    reader.expect("(")?;
    let ((name, _), parameter) = (reader.name()?, reader.name()?);
    reader.expect(")")?;
    let (mut own, handler) = reader.under(&[parameter])?;
    let (name, resumes) = (Some(Value::symbol(&name)), kind == "resume");
    let handler = Handler { name, resumes, parameter: own.remove(0), body: handler };
    reader.build(start, |_| Term::new(Node::Try(body, handler)))
}
