//! Writes values as text, at any depth.

use super::numerals::parse_number;
use super::part::has_mutated;
use super::value::{Object, Repr, Value, VectorKind};
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

/// The characters that are written by name.
pub const CHARACTERS: &[(&str, char)] = &[
    ("space", ' '),
    ("newline", '\n'),
    ("tab", '\t'),
    ("return", '\r'),
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
];

/// Whether a symbol of this name reads back only between bars.
pub fn needs_bars(name: &str) -> bool {
    let is_delimiter = |c: char| c.is_whitespace() || c.is_control() || "()[]{}\";',`|".contains(c);
    matches!(name, "" | ".")
        || name.starts_with(['#', '‘', '’', '“', '”', '\u{feff}'])
        || name.contains(is_delimiter)
        || parse_number(name, 10).is_some()
}

fn write_between(out: &mut dyn fmt::Write, delimiter: char, text: &str) -> fmt::Result {
    out.write_char(delimiter)?;
    text.chars().try_for_each(|c| match "\n\t\r".find(c) {
        Some(index) => write!(out, "\\{}", ['n', 't', 'r'][index]),
        None if c == delimiter || c == '\\' => write!(out, "\\{c}"),
        None if c.is_control() => write!(out, "\\x{:x};", u32::from(c)),
        None => out.write_char(c),
    })?;
    out.write_char(delimiter)
}

enum Task {
    Value(Value),
    /// What follows the first item of a list.
    Rest(Value),
    Text(&'static str),
}

/// The objects that hold themselves, each with the label that it has been given.
fn circles(root: &Value) -> BTreeMap<*const Object, Option<usize>> {
    let mut found = BTreeMap::new();
    let mut is_open = BTreeMap::new();
    let mut pending = vec![(root.clone(), false)];
    while let Some((value, is_done)) = pending.pop() {
        let Some(address) = value.object().map(core::ptr::from_ref) else { continue };
        match is_open.get(&address) {
            _ if is_done => _ = is_open.insert(address, false),
            Some(true) => _ = found.insert(address, None),
            Some(false) => {}
            None => {
                is_open.insert(address, true);
                pending.push((value.clone(), true));
                pending.extend(
                    value
                        .pair()
                        .into_iter()
                        .flat_map(|(first, rest)| [(rest.clone(), false), (first.clone(), false)]),
                );
                pending.extend(
                    value
                        .slots(VectorKind::Plain)
                        .or(value.slots(VectorKind::Variant))
                        .into_iter()
                        .flat_map(|items| items.borrow().to_vec())
                        .map(|item| (item, false)),
                );
            }
        }
    }
    found
}

#[doc(hidden)]
impl Value {
    pub fn print(&self, out: &mut dyn fmt::Write, quotes: bool) -> fmt::Result {
        self.print_with(if has_mutated() { circles(self) } else { BTreeMap::new() }, out, quotes)
    }

    fn print_with(
        &self,
        mut labels: BTreeMap<*const Object, Option<usize>>,
        out: &mut dyn fmt::Write,
        quotes: bool,
    ) -> fmt::Result {
        let (mut pending, mut labelled) = (vec![Task::Value(self.clone())], 0);
        let address = |value: &Value| value.object().map_or(core::ptr::null(), core::ptr::from_ref);
        while let Some(task) = pending.pop() {
            let value = match task {
                Task::Text(text) => {
                    out.write_str(text)?;
                    continue;
                }
                Task::Rest(rest) => {
                    match rest.pair().filter(|_| !labels.contains_key(&address(&rest))) {
                        Some((first, rest)) => pending.extend([
                            Task::Rest(rest.clone()),
                            Task::Value(first.clone()),
                            Task::Text(" "),
                        ]),
                        None if matches!(rest.0, Repr::Nil) => pending.push(Task::Text(")")),
                        None => {
                            pending.extend([Task::Text(")"), Task::Value(rest), Task::Text(" . ")])
                        }
                    }
                    continue;
                }
                Task::Value(value) => value,
            };
            match labels.get_mut(&address(&value)) {
                Some(Some(label)) => {
                    write!(out, "#{label}#")?;
                    continue;
                }
                Some(label) => {
                    write!(out, "#{}=", label.insert(labelled))?;
                    labelled += 1;
                }
                None => {}
            }
            match (value.pair(), value.object()) {
                (Some((first, rest)), _) => pending.extend([
                    Task::Rest(rest.clone()),
                    Task::Value(first.clone()),
                    Task::Text("("),
                ]),
                (_, Some(Object::Vector(kind, items))) if *kind != VectorKind::Record => {
                    let [open, close] = match kind {
                        VectorKind::Plain => ["#(", ")"],
                        VectorKind::Variant => ["#(struct:", ")"],
                        _ => ["", ""],
                    };
                    let parts: Vec<Task> = items
                        .borrow()
                        .iter()
                        .flat_map(|item| [Task::Text(" "), Task::Value(item.clone())])
                        .skip(1)
                        .collect();
                    pending.extend(
                        [Task::Text(close)]
                            .into_iter()
                            .chain(parts.into_iter().rev())
                            .chain([Task::Text(open)]),
                    );
                }
                _ => value.print_atom(out, quotes)?,
            }
        }
        Ok(())
    }

    fn print_atom(&self, out: &mut dyn fmt::Write, quotes: bool) -> fmt::Result {
        match (&self.0, self.object()) {
            (Repr::Int(number), _) => write!(out, "{number}"),
            (Repr::Real(bits), _) => match f64::from_bits(*bits) {
                f64::INFINITY => out.write_str("+inf.0"),
                f64::NEG_INFINITY => out.write_str("-inf.0"),
                number if number.is_nan() => out.write_str("+nan.0"),
                // R7RS asks for a decimal point, which Rust leaves out before an exponent.
                number => match alloc::format!("{number:?}") {
                    digits if digits.contains('.') => out.write_str(&digits),
                    digits => out.write_str(&digits.replace('e', ".0e")),
                },
            },
            (Repr::Char(code), _) => {
                let character = char::from_u32(*code as u32).unwrap_or_default();
                match CHARACTERS.iter().find(|(_, named)| *named == character) {
                    _ if !quotes => out.write_char(character),
                    Some((name, _)) => write!(out, "#\\{name}"),
                    None if character.is_control() || character.is_whitespace() => {
                        write!(out, "#\\x{code:x}")
                    }
                    None => write!(out, "#\\{character}"),
                }
            }
            (_, Some(Object::Vector(_, items))) => {
                let name = items
                    .borrow()
                    .first()
                    .and_then(|own| Some(own.pair()?.0.brief()))
                    .unwrap_or_default();
                write!(out, "#<{}>", name.trim_matches(['<', '>']))
            }
            (Repr::True, _) => out.write_str("#t"),
            (Repr::False, _) => out.write_str("#f"),
            (Repr::Nil, _) => out.write_str("()"),
            (Repr::Unassigned, _) => out.write_str("#<unassigned>"),
            (_, Some(Object::Rational(above, below))) => write!(out, "{above}/{below}"),
            (_, Some(Object::Text(text))) if quotes => write_between(out, '"', text),
            (_, Some(Object::Symbol(name) | Object::Uninterned(name)))
                if quotes && needs_bars(name) =>
            {
                write_between(out, '|', name)
            }
            (_, Some(Object::Text(text) | Object::Symbol(text) | Object::Uninterned(text))) => {
                out.write_str(text)
            }
            (_, Some(Object::Reference(_))) => out.write_str("#<reference>"),
            (_, Some(Object::Procedure(..))) => out.write_str("#<procedure>"),
            (_, Some(Object::Opaque(opaque))) => {
                out.write_str(if opaque.is_procedure() { "#<procedure>" } else { "#<record>" })
            }
            _ => out.write_str("#<void>"),
        }
    }

    /// The start of the printed form, for a message.
    pub fn brief(&self) -> String {
        struct Bounded(String);
        impl fmt::Write for Bounded {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.extend(text.chars().take(61));
                if self.0.len() > 60 { Err(fmt::Error) } else { Ok(()) }
            }
        }
        let mut out = Bounded(String::new());
        if self.print_with(BTreeMap::new(), &mut out, true).is_ok() { out.0 } else { out.0 + "..." }
    }
}
