//! The forms of coursework Scheme, each as simpler forms. A keyword that is not a form names the
//! library's procedure, whatever the program has bound.
//!
//! ```text
//! (delay e)    =>    (make-delayed (lambda () e))
//! ```

use super::datum::{Datum, Shape};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;

type Rewritten<T> = Result<T, Diagnostic>;

pub const FORMS: &[(&str, &str)] = &[
    ("do", "(do ((name start step) ...) (test result ...) command ...)"),
    ("quasiquote", "(quasiquote datum)"),
    ("unquote", "a `,` only inside a backquote"),
    ("unquote-splicing", "a `,@` only in a list inside a backquote"),
    ("delay", "(delay value)"),
    ("delay-force", "(delay-force promise)"),
    ("cons-stream", "(cons-stream first rest)"),
    ("let-values", "(let-values (((name ...) value) ...) body)"),
    ("let*-values", "(let*-values (((name ...) value) ...) body)"),
    ("set-then!", "(set-then! name value next)"),
    (
        "define-record-type",
        "(define-record-type name (constructor field ...) predicate (field accessor modifier) \
            ...), among the definitions of a body",
    ),
    ("import", "(import (scheme library) ...), at the start of the program"),
];

/// A name that no program can write.
pub fn own_name(name: &str, at: Span) -> Datum {
    Datum { shape: Shape::Symbol(format!("{name};")), at }
}

fn procedure(parameters: Datum, body: impl IntoIterator<Item = Datum>, at: Span) -> Datum {
    Datum::form("lambda", [parameters].into_iter().chain(body), at)
}

fn thunk(body: &Datum) -> Datum {
    procedure(Datum::of([], body.at), [body.clone()], body.at)
}

/// The form that a name stands for, unless a variable hides it.
type Keyword<'a> = &'a dyn Fn(&Datum) -> Option<&str>;

/// Nothing if the form has the wrong shape.
pub fn rewrite(
    form: &str,
    parts: &[Datum],
    keyword: Keyword<'_>,
    at: Span,
) -> Rewritten<Option<Datum>> {
    Ok(match (form, parts) {
        ("do", [variables, end, commands @ ..]) => repeat(variables, end, commands, at),
        ("quasiquote", [template]) => Some(build(template, 0, keyword)),
        ("delay", [value]) => Some(Datum::form("make-delayed", [thunk(value)], at)),
        ("delay-force", [promise]) => Some(Datum::form("make-lazy", [thunk(promise)], at)),
        ("cons-stream", [first, rest]) => Some(Datum::form(
            "cons",
            [first.clone(), Datum::form("delay", [rest.clone()], rest.at)],
            at,
        )),
        ("let-values" | "let*-values", [bindings, body @ ..]) => {
            with_values(bindings, body, form == "let*-values", at)
        }
        ("set-then!", [name, value, next]) => Some(Datum::form(
            "begin",
            [Datum::form("set!", [name.clone(), value.clone()], at), next.clone()],
            at,
        )),
        _ => None,
    })
}

fn repeat(variables: &Datum, end: &Datum, commands: &[Datum], at: Span) -> Option<Datum> {
    let (again, (test, results)) = (own_name("loop", at), end.list()?.split_first()?);
    let variable = |variable: &Datum| match variable.list()? {
        [name, start, step @ ..] if step.len() < 2 => Some((
            Datum::of([name.clone(), start.clone()], variable.at),
            step.first().unwrap_or(name).clone(),
        )),
        _ => None,
    };
    let (starts, steps): (Vec<Datum>, Vec<Datum>) =
        variables.list()?.iter().map(variable).collect::<Option<_>>()?;
    let round =
        commands.iter().cloned().chain([Datum::of([again.clone()].into_iter().chain(steps), at)]);
    let body = Datum::form(
        "if",
        [test.clone(), Datum::form("begin", results.to_vec(), at), Datum::form("begin", round, at)],
        at,
    );
    Some(Datum::form("let", [again, Datum::of(starts, at), body], at))
}

fn with_values(bindings: &Datum, body: &[Datum], is_sequential: bool, at: Span) -> Option<Datum> {
    let mut result = Datum::form("let", [Datum::of([], at)].into_iter().chain(body.to_vec()), at);
    let mut thunks = Vec::new();
    for (index, binding) in bindings.list()?.iter().enumerate().rev() {
        let [names, value] = binding.list()? else { return None };
        // A thunk that is made outside does not see the other names.
        let name = own_name(&format!("values{index}"), at);
        thunks.extend((!is_sequential).then(|| Datum::of([name.clone(), thunk(value)], at)));
        result = Datum::form(
            "call-with-values",
            [
                if is_sequential { thunk(value) } else { name },
                procedure(names.clone(), [result], at),
            ],
            binding.at,
        );
    }
    Some(Datum::form("let", [Datum::of(thunks, at), result], at))
}

/// The expression that builds `template`, inside `depth` further backquotes.
fn build(template: &Datum, depth: usize, keyword: Keyword<'_>) -> Datum {
    let at = template.at;
    match &template.shape {
        Shape::List(items) => build_list(items, depth, keyword, at),
        Shape::Vector(items) => {
            let empty = build_list(&[], depth, keyword, at);
            Datum::form("list->vector", [build_before(items, empty, depth, keyword)], at)
        }
        _ => Datum::form("quote", [template.clone()], at),
    }
}

/// The reader has made `(a . ,b)` into `(a unquote b)`.
fn build_list(items: &[Datum], depth: usize, keyword: Keyword<'_>, at: Span) -> Datum {
    let empty = Datum::form("quote", [Datum::of([], at)], at);
    let [first @ .., form, last] = items else { return build_before(items, empty, depth, keyword) };
    let nested = |depth| {
        let inner = build_before(std::slice::from_ref(last), empty.clone(), depth, keyword);
        Datum::form("cons", [build(form, 0, keyword), inner], at)
    };
    let end = match keyword(form) {
        Some("unquote") if depth == 0 => last.clone(),
        Some("unquote-splicing") if depth == 0 => Datum::of([form.clone(), last.clone()], at),
        Some("unquote" | "unquote-splicing") => nested(depth - 1),
        Some("quasiquote") => nested(depth + 1),
        _ if form.symbol() == Some(".") => build(last, depth, keyword),
        _ => return build_before(items, empty, depth, keyword),
    };
    build_before(first, end, depth, keyword)
}

fn build_before(items: &[Datum], end: Datum, depth: usize, keyword: Keyword<'_>) -> Datum {
    items.iter().rfold(end, |rest, item| match item.list() {
        Some([form, spliced]) if keyword(form) == Some("unquote-splicing") && depth == 0 => {
            Datum::form("append", [spliced.clone(), rest], item.at)
        }
        _ => Datum::form("cons", [build(item, depth, keyword), rest], item.at),
    })
}

pub fn defines(form: &str) -> bool {
    matches!(form, "define-record-type" | "import")
}

/// The plain definitions that a record type, an `import` or a curried `define` stands for.
pub fn definitions(datum: &Datum) -> Rewritten<Vec<Datum>> {
    let (at, Some([form, parts @ ..])) = (datum.at, datum.list()) else { return Ok(Vec::new()) };
    let is_standard = |library: &&Datum| {
        matches!(
            library.list(),
            Some([first, ..]) if matches!(first.symbol(), Some("scheme" | "rnrs" | "srfi"))
        )
    };
    let made = match (form.name(), parts) {
        (Some("import"), _) => match parts.iter().find(|library| !is_standard(library)) {
            Some(other) => {
                return fail(
                    other.at,
                    "only whole standard libraries can be imported, such as `(scheme base)`",
                );
            }
            None => Some(vec![Datum::form("void", [], at)]),
        },
        (Some("define"), [head, body @ ..]) => {
            head.list().and_then(<[Datum]>::split_first).map(|(inner, parameters)| {
                vec![Datum::form(
                    "define",
                    [
                        inner.clone(),
                        procedure(Datum::of(parameters.to_vec(), at), body.to_vec(), at),
                    ],
                    at,
                )]
            })
        }
        _ => record_type(parts, at),
    };
    let usage =
        FORMS.iter().find(|(name, _)| Some(*name) == form.name()).map_or("", |(_, usage)| usage);
    made.map_or_else(|| fail(at, format!("expected {usage}")), Ok)
}

fn record_type(parts: &[Datum], at: Span) -> Option<Vec<Datum>> {
    let [name, constructor, predicate, fields @ ..] = parts else { return None };
    let own = own_name(name.symbol()?, at);
    let [record, value] = ["record ", "value "].map(|name| own_name(name, at));
    let define = |head: &[&Datum], body: Datum| {
        Datum::form("define", [Datum::of(head.iter().copied().cloned(), at), body], at)
    };
    let given = constructor.list()?.get(1..)?;
    let is_field = |name: &Datum| {
        fields
            .iter()
            .filter_map(|field| field.list()?.first())
            .any(|own| own.symbol() == name.symbol())
    };
    given.iter().all(is_field).then_some(())?;
    let mut all = vec![Datum::form(
        "define",
        [own.clone(), Datum::form("list", [Datum::form("quote", [name.clone()], at)], at)],
        at,
    )];
    let mut initial = vec![own.clone()];
    for (field, index) in fields.iter().zip(1..) {
        let (name, procedures) = field.list()?.split_first()?;
        let index = Datum::literal(index, at);
        initial.push(
            given
                .iter()
                .find(|own| own.symbol() == name.symbol())
                .cloned()
                .unwrap_or_else(|| Datum::form("void", [], at)),
        );
        all.extend(procedures.first().map(|get| {
            define(
                &[get, &record],
                Datum::form("record-ref", [record.clone(), own.clone(), index.clone()], field.at),
            )
        }));
        let place = Datum::form("cons", [own.clone(), index], at);
        all.extend(procedures.get(1).map(|set| {
            define(
                &[set, &record, &value],
                Datum::form("record-set!", [record.clone(), place, value.clone()], field.at),
            )
        }));
    }
    all.push(Datum::form(
        "define",
        [constructor.clone(), Datum::form("list->record", [Datum::form("list", initial, at)], at)],
        at,
    ));
    all.push(define(&[predicate, &record], Datum::form("record-of?", [record.clone(), own], at)));
    Some(all)
}
