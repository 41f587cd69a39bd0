//! Reads the patterns of Racket's `match` and of `pmatch`.

use super::datum::{Datum, Shape};
use crate::calculus::diagnostic::{Diagnostic, fail};

type Read<T = Pattern> = Result<T, Diagnostic>;

pub enum Pattern {
    Variable(Datum),
    /// Takes what is `equal?` to this datum.
    Constant(Datum),
    /// Takes what the value of this expression is true of.
    Predicate(Datum),
    Pair(Box<Pattern>, Box<Pattern>),
    /// Takes a vector whose items, as a list, fit.
    Vector(Box<Pattern>),
    /// Takes a list of at least `least` items that fit `each`, and then `count` more that fit `rest`.
    Repeated {
        each: Box<Pattern>,
        least: usize,
        rest: Box<Pattern>,
        count: usize,
    },
    All(Vec<Pattern>),
    Any(Vec<Pattern>),
    Not(Box<Pattern>),
}

const ANYTHING: Pattern = Pattern::All(Vec::new());

const KNOWN: &str = "a name, `_`, a constant, a quoted or backquoted datum, or one of `list`, \
    `list*`, `cons`, `vector`, `?`, `and`, `or` and `not`";

/// How many items `...` or `..2` asks for.
fn repetitions(datum: &Datum) -> Option<usize> {
    match datum.symbol()? {
        "..." | "___" => Some(0),
        other => other.strip_prefix("..").or(other.strip_prefix("__"))?.parse().ok(),
    }
}

/// A list of `items`, which ends in `tail` or else in `()`.
fn sequence(
    items: &[Datum],
    tail: Option<Pattern>,
    whole: &Datum,
    read: fn(&Datum) -> Read,
) -> Read {
    let (before, end) = match items.iter().position(|item| repetitions(item).is_some()) {
        None => (items, tail.unwrap_or(Pattern::Constant(Datum::of([], whole.at)))),
        Some(0) => return fail(items[0].at, "this must follow the pattern that it repeats"),
        Some(at) => {
            let after = &items[at + 1..];
            if tail.is_some() || after.iter().any(|item| repetitions(item).is_some()) {
                return fail(
                    whole.at,
                    "a list pattern can have only one `...`, and then no dotted tail; take the list apart in the body",
                );
            }
            let (each, rest) =
                (read(&items[at - 1])?.into(), sequence(after, None, whole, read)?.into());
            let least = repetitions(&items[at]).unwrap_or(0);
            (&items[..at - 1], Pattern::Repeated { each, least, rest, count: after.len() })
        }
    };
    before.iter().try_rfold(end, |rest, first| Ok(Pattern::Pair(read(first)?.into(), rest.into())))
}

fn variable(name: &Datum) -> Read {
    match name.symbol() {
        Some("_") => Ok(ANYTHING),
        Some(own) if own != "." && repetitions(name).is_none() => {
            Ok(Pattern::Variable(name.clone()))
        }
        _ => fail(name.at, "expected a name"),
    }
}

pub fn of_match(datum: &Datum) -> Read {
    let all = |parts: &[Datum]| parts.iter().map(of_match).collect::<Read<Vec<_>>>();
    let (head, parts) = match &datum.shape {
        Shape::Literal(_) => return Ok(Pattern::Constant(datum.clone())),
        Shape::Vector(items) => {
            return Ok(Pattern::Vector(sequence(items, None, datum, of_match)?.into()));
        }
        Shape::List(items) => {
            (items.first().and_then(Datum::name), items.get(1..).unwrap_or_default())
        }
        _ => return variable(datum),
    };
    Ok(match (head.unwrap_or_default(), parts) {
        ("quote", [constant]) => Pattern::Constant(constant.clone()),
        ("quasiquote", [template]) => backquoted(template)?,
        ("list", _) => sequence(parts, None, datum, of_match)?,
        ("cons", [first, rest]) => Pattern::Pair(of_match(first)?.into(), of_match(rest)?.into()),
        ("list*" | "list-rest", [first @ .., last]) => {
            sequence(first, Some(of_match(last)?), datum, of_match)?
        }
        ("vector", _) => Pattern::Vector(sequence(parts, None, datum, of_match)?.into()),
        ("?", [test, others @ ..]) => Pattern::All(
            [Pattern::Predicate(test.clone())].into_iter().chain(all(others)?).collect(),
        ),
        ("and", _) => Pattern::All(all(parts)?),
        ("or", _) => Pattern::Any(all(parts)?),
        ("not", _) => Pattern::Not(Pattern::Any(all(parts)?).into()),
        ("", _) => return fail(datum.at, format!("expected a pattern: {KNOWN}")),
        (name, _) => {
            return fail(
                datum.at,
                format!("this `{name}` is no pattern of this language, which has {KNOWN}"),
            );
        }
    })
}

/// The items of a list, and what follows its dot. The reader has made `(a . ,b)` into `(a unquote b)`.
fn dotted(items: &[Datum], whole: &Datum) -> (usize, Option<Datum>) {
    match items {
        [first @ .., dot, last] if dot.symbol() == Some(".") => (first.len(), Some(last.clone())),
        [first @ .., form, _] if form.name() == Some("unquote") => {
            (first.len(), Some(Datum::of(items[first.len()..].to_vec(), whole.at)))
        }
        _ => (items.len(), None),
    }
}

fn operand<'a>(datum: &'a Datum, form: &str) -> Option<&'a Datum> {
    let [head, inner] = datum.list()? else { return None };
    (head.name() == Some(form)).then_some(inner)
}

fn backquoted(datum: &Datum) -> Read {
    if let Some(pattern) = operand(datum, "unquote") {
        return of_match(pattern);
    }
    if operand(datum, "unquote-splicing").is_some() {
        return fail(datum.at, "in a pattern, `,@` can only end a list; write `,name ...`");
    }
    match &datum.shape {
        Shape::Vector(items) => {
            Ok(Pattern::Vector(sequence(items, None, datum, backquoted)?.into()))
        }
        Shape::List(items) => {
            let (count, tail) = match items
                .last()
                .and_then(|last| operand(last, "unquote-splicing"))
            {
                Some(spliced) => {
                    let is_list = Datum { shape: Shape::Keyword("list?"), at: spliced.at };
                    (
                        items.len() - 1,
                        Some(Pattern::All(vec![Pattern::Predicate(is_list), of_match(spliced)?])),
                    )
                }
                None => {
                    let (count, tail) = dotted(items, datum);
                    (count, tail.as_ref().map(backquoted).transpose()?)
                }
            };
            sequence(&items[..count], tail, datum, backquoted)
        }
        _ => Ok(Pattern::Constant(datum.clone())),
    }
}

/// Some courses write a backquote before the pattern, and others do not.
pub fn of_pmatch(datum: &Datum) -> Read {
    fn part(datum: &Datum) -> Read {
        match (operand(datum, "unquote"), operand(datum, "quote"), datum.list()) {
            (Some(name), ..) => variable(name),
            (_, Some(constant), _) if operand(constant, "unquote").is_none() => {
                Ok(Pattern::Constant(constant.clone()))
            }
            (.., Some(items)) => {
                let (count, tail) = dotted(items, datum);
                sequence(&items[..count], tail.as_ref().map(part).transpose()?, datum, part)
            }
            _ if datum.symbol() == Some("_") => Ok(ANYTHING),
            _ => Ok(Pattern::Constant(datum.clone())),
        }
    }
    match operand(datum, "quasiquote") {
        Some(template) => backquoted(template),
        None if datum.symbol() == Some("else") => Ok(ANYTHING),
        None => part(datum),
    }
}
