//! EOPL's `define-datatype` and `cases`.
//!
//! ```text
//! (cases shape s (box (side) side))    =>    (case (variant-of s) ((box) (variant-ref s 1)) ..)
//! ```

use super::datum::Datum;
use super::derived::own_name;
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;
use std::collections::HashMap;

type Rewritten<T = Datum> = Result<T, Diagnostic>;

/// For each type so far, its variants and how many fields they have.
#[derive(Default)]
pub struct Datatypes(HashMap<String, Vec<(String, usize)>>);

const USAGE: &str = "expected (define-datatype name predicate (variant (field predicate) ...) ...)";

/// The definition of a constructor, which checks its fields.
fn constructor(variant: &Datum) -> Option<(String, usize, Datum)> {
    let (at, (name, fields)) = (variant.at, variant.list()?.split_first()?);
    let (mut head, mut body) = (vec![name.clone()], Vec::new());
    for field in fields {
        let [own, predicate] = field.list()? else { return None };
        let value = own_name(own.symbol()?, own.at);
        let complaint = format!("the field `{}` of `{}` cannot be", own.symbol()?, name.symbol()?);
        let complaint =
            Datum::form("error", [Datum::literal(complaint, at), value.clone()], field.at);
        body.push(Datum::form(
            "unless",
            [Datum::of([predicate.clone(), value.clone()], field.at), complaint],
            field.at,
        ));
        head.push(value);
    }
    let items = [&[Datum::form("quote", [name.clone()], at)], &head[1..]].concat();
    body.push(Datum::form("list->variant", [Datum::form("list", items, at)], at));
    let definition = Datum::form("define", [Datum::of(head, at)].into_iter().chain(body), at);
    Some((name.symbol()?.to_owned(), fields.len(), definition))
}

fn is_among<'a>(value: &Datum, names: impl Iterator<Item = &'a String>, at: Span) -> Datum {
    let names =
        Datum::form("quote", [Datum::of(names.map(|name| Datum::name_of(name, at)), at)], at);
    Datum::form("member?", [Datum::form("variant-of", [value.clone()], at), names], at)
}

impl Datatypes {
    pub fn define(&mut self, datum: &Datum) -> Rewritten<Vec<Datum>> {
        let (at, Some([_, name, predicate, variants @ ..])) = (datum.at, datum.list()) else {
            return fail(datum.at, USAGE);
        };
        let Some((name, _)) = name.symbol().zip(predicate.symbol()) else { return fail(at, USAGE) };
        let (mut known, mut definitions) = (Vec::<(String, usize)>::new(), Vec::new());
        for variant in variants {
            let Some((own, count, definition)) = constructor(variant) else {
                return fail(variant.at, USAGE);
            };
            if known.iter().any(|(other, _)| *other == own) {
                return fail(variant.at, format!("`{own}` is a variant twice; rename one"));
            }
            known.push((own, count));
            definitions.push(definition);
        }
        let value = own_name("value", at);
        let test = is_among(&value, known.iter().map(|(own, _)| own), at);
        definitions.push(Datum::form(
            "define",
            [Datum::of([predicate.clone(), value], at), test],
            at,
        ));
        self.0.insert(name.to_owned(), known);
        Ok(definitions)
    }

    pub fn cases(&self, parts: &[Datum], at: Span) -> Rewritten {
        let [name, value, clauses @ ..] = parts else {
            return fail(
                at,
                "expected (cases type value (variant (name ...) body) ... (else body))",
            );
        };
        let Some((type_name, variants)) = name.symbol().and_then(|name| self.0.get_key_value(name))
        else {
            return fail(name.at, "no `define-datatype` defines this type");
        };
        let subject = own_name("v", value.at);
        let complaint =
            |text: String| Datum::form("error", [Datum::literal(text, at), subject.clone()], at);
        let (mut arms, mut otherwise) =
            (Vec::new(), complaint("no clause of `cases` fits".to_owned()));
        for (index, clause) in clauses.iter().enumerate() {
            let scope = |bindings: Vec<Datum>, body: &[Datum]| {
                Datum::form("let", [&[Datum::of(bindings, at)], body].concat(), clause.at)
            };
            let (variant, fields, body) = match clause.list() {
                Some([last, body @ ..])
                    if last.symbol() == Some("else") && index + 1 == clauses.len() =>
                {
                    otherwise = scope(Vec::new(), body);
                    break;
                }
                Some([variant, fields, body @ ..]) if fields.list().is_some() => {
                    (variant, fields.list().unwrap_or_default(), body)
                }
                _ => {
                    return fail(
                        clause.at,
                        "expected (variant (name ...) body), or (else body) at the end",
                    );
                }
            };
            let Some((own, count)) =
                variants.iter().find(|(own, _)| Some(&**own) == variant.symbol())
            else {
                return fail(variant.at, format!("`{type_name}` has no such variant"));
            };
            if fields.len() != *count {
                return fail(
                    variant.at,
                    format!("`{own}` has {count} fields, and this clause names {}", fields.len()),
                );
            }
            let field = |(name, index): (&Datum, usize)| {
                let value = Datum::form(
                    "variant-ref",
                    [subject.clone(), Datum::literal(index, name.at)],
                    name.at,
                );
                Datum::of([name.clone(), value], name.at)
            };
            let body = scope(fields.iter().zip(1..).map(field).collect(), body);
            arms.push(Datum::of([Datum::of([variant.clone()], clause.at), body], clause.at));
        }
        let is_own = is_among(&subject, variants.iter().map(|(own, _)| own), at);
        let stranger =
            complaint(format!("`cases` expects a value of the type `{type_name}`, but got"));
        arms.push(Datum::form("else", [Datum::form("if", [is_own, otherwise, stranger], at)], at));
        let key = Datum::form("variant-of", [subject.clone()], at);
        let binding = Datum::of([Datum::of([subject.clone(), value.clone()], at)], at);
        Ok(Datum::form(
            "let",
            [binding, Datum::form("case", [key].into_iter().chain(arms), at)],
            at,
        ))
    }
}
