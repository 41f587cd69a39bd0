//! The names that a program gets where it leaves them unbound.

use super::datum::{self, Datum};
use super::keywords::is_operator;
use crate::calculus::term::{NOWHERE, primitive};
use std::collections::BTreeMap;

/// Each definition of `prelude.scm`: its place in the file, and the expression for its value.
pub fn sources() -> BTreeMap<String, (usize, Datum)> {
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
    thread_local!(static SOURCES: BTreeMap<String, (usize, Datum)> = sources());
    is_operator(name)
        || primitive(name).is_some()
        || accessor(name).is_some()
        || SOURCES.with(|sources| sources.contains_key(name))
}
