//! The names that a program gets where it leaves them unbound.

use super::datum::{self, Datum};
use super::keywords::is_operator;
use crate::calculus::term::{NOWHERE, primitive};
use crate::names::is_listed;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Each definition of `prelude.scm`: its place in the file, and the expression for its value.
pub type Sources = Rc<BTreeMap<String, (usize, Datum)>>;

pub fn sources() -> Sources {
    thread_local!(static SOURCES: Sources = Rc::new(read_sources()));
    SOURCES.with(Rc::clone)
}

fn read_sources() -> BTreeMap<String, (usize, Datum)> {
    let definition = |(index, definition): (usize, &Datum)| {
        let [_, head, body @ ..] = definition.list()? else { return None };
        let (name, value) = match head.list() {
            Some([name, parameters @ ..]) => (
                name,
                Datum::form(
                    "lambda",
                    [&[Datum::of(parameters.to_vec(), NOWHERE)], body].concat(),
                    NOWHERE,
                ),
            ),
            _ => (head, body.first()?.clone()),
        };
        Some((name.symbol()?.to_owned(), (index, value)))
    };
    datum::read_all(include_str!("prelude.scm"))
        .unwrap_or_default()
        .iter()
        .enumerate()
        .filter_map(definition)
        .collect()
}

/// The steps of `cadr` and its kin, the first last.
pub fn accessor(name: &str) -> Option<&str> {
    name.strip_prefix('c')?
        .strip_suffix('r')
        .filter(|steps| steps.len() > 1 && steps.bytes().all(|step| b"ad".contains(&step)))
}

pub fn is_defined(name: &str) -> bool {
    is_operator(name)
        || primitive(name).is_some()
        || accessor(name).is_some()
        || sources().contains_key(name)
}

/// The procedures of the library that call one which they are given, or one that a promise holds.
const HIGHER_ORDER: &[&str] = &[
    "apply", "call-with-values", "dynamic-wind", "force", "stream-cdr", "map", "for-each",
    "filter", "fold-left", "fold-right", "andmap", "ormap", "vector-map", "vector-for-each",
    "string-map", "string-for-each",
];

/// Whether a call of `name` is one of a standard procedure that takes no procedure.
pub fn is_first_order(name: &str, arguments: usize) -> bool {
    let compares = matches!(name, "member" | "assoc") && arguments > 2;
    is_defined(name) && !compares && !is_listed(name, HIGHER_ORDER)
}
