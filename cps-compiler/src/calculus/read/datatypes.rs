//! EOPL's `define-datatype`, `cases` and `eopl:error`.
//!
//! ```text
//! (cases shape s (box (side) side))    =>    (case (variant-of s) ((box) (variant-ref s 1)) ..)
//! ```

use super::datum::{Datum, Shape};
use super::derived::own_name;
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;
use std::collections::{HashMap, HashSet};

type Rewritten<T = Datum> = Result<T, Diagnostic>;

struct Variant {
    name: String,
    /// What its values start with. That is its name, unless an earlier variant has that tag.
    tag: String,
    fields: usize,
}

/// The types so far.
#[derive(Default)]
pub struct Datatypes {
    variants: HashMap<String, Vec<Variant>>,
    tags: HashSet<String>,
}

const USAGE: &str = "expected (define-datatype name predicate (variant (field predicate) ...) ...)";

/// The definition of a constructor, which checks its fields.
fn constructor(variant: &Datum, tag: &str) -> Option<Datum> {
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
    let items = [&[Datum::form("quote", [Datum::name_of(tag, at)], at)], &head[1..]].concat();
    body.push(Datum::form("list->variant", [Datum::form("list", items, at)], at));
    Some(Datum::form("define", [Datum::of(head, at)].into_iter().chain(body), at))
}

fn is_among(value: &Datum, variants: &[Variant], at: Span) -> Datum {
    let tags = variants.iter().map(|variant| Datum::name_of(&variant.tag, at));
    let names = Datum::form("quote", [Datum::of(tags, at)], at);
    Datum::form("member?", [Datum::form("variant-of", [value.clone()], at), names], at)
}

/// `(eopl:error who format value ...)` as a call of `error`, with each value at its directive.
pub fn complaint(parts: &[Datum], at: Span) -> Datum {
    let format = parts.get(1).and_then(|format| match &format.shape {
        Shape::Literal(text) => text.text(),
        _ => None,
    });
    let Some(format) = format.map(|text| text.replace("~%", " ").replace("~n", " ")) else {
        return Datum::form("error", parts.to_vec(), at);
    };
    let (mut words, mut values) = (vec![parts[0].clone()], parts[2..].iter().cloned());
    for text in format.replace("~a", "~s").split("~s").map(str::trim) {
        words.extend((!text.is_empty()).then(|| Datum::literal(text, at)));
        words.extend(values.next());
    }
    Datum::form("error", words.into_iter().chain(values), at)
}

impl Datatypes {
    pub fn define(&mut self, datum: &Datum) -> Rewritten<Vec<Datum>> {
        let (at, Some([_, name, predicate, variants @ ..])) = (datum.at, datum.list()) else {
            return fail(datum.at, USAGE);
        };
        let Some((name, _)) = name.symbol().zip(predicate.symbol()) else { return fail(at, USAGE) };
        let (mut known, mut definitions) = (Vec::<Variant>::new(), Vec::new());
        for variant in variants {
            let Some([own, fields @ ..]) = variant.list() else { return fail(variant.at, USAGE) };
            let Some(own) = own.symbol() else { return fail(variant.at, USAGE) };
            if known.iter().any(|other| other.name == own) {
                return fail(variant.at, format!("`{own}` is a variant twice; rename one"));
            }
            let mut tag = own.to_owned();
            while !self.tags.insert(tag.clone()) {
                tag = format!("{name}:{tag}");
            }
            let Some(definition) = constructor(variant, &tag) else {
                return fail(variant.at, USAGE);
            };
            known.push(Variant { name: own.to_owned(), tag, fields: fields.len() });
            definitions.push(definition);
        }
        let value = own_name("value", at);
        let test = is_among(&value, &known, at);
        definitions.push(Datum::form(
            "define",
            [Datum::of([predicate.clone(), value], at), test],
            at,
        ));
        self.variants.insert(name.to_owned(), known);
        Ok(definitions)
    }

    pub fn cases(&self, parts: &[Datum], at: Span) -> Rewritten {
        let [name, value, clauses @ ..] = parts else {
            return fail(
                at,
                "expected (cases type value (variant (name ...) body) ... (else body))",
            );
        };
        let Some((type_name, variants)) =
            name.symbol().and_then(|name| self.variants.get_key_value(name))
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
            let Some(Variant { name: own, tag, fields: count }) =
                variants.iter().find(|own| Some(&*own.name) == variant.symbol())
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
            arms.push(Datum::of(
                [Datum::of([Datum::name_of(tag, variant.at)], clause.at), body],
                clause.at,
            ));
        }
        let is_own = is_among(&subject, variants, at);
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
