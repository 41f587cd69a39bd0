//! The marks that could be written, and the text that each adds to its file.

use super::items::{Container, Item, ItemId, Items, Kind, Slot};
use super::library::Library;
use super::names::words;
use cps_guard_compiler::syntax::types::is_primitive_name;
use quote::ToTokens;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Plain,
    Drop,
    Stack,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    pub file: PathBuf,
    pub slot: Slot,
    pub line: usize,
    pub name: String,
    /// Which of the items of this name in the file it is for.
    pub namesake: usize,
    pub sort: Sort,
}

/// What tells a mark from others after lines have moved.
pub type MarkKey = (PathBuf, String, usize, Sort);

impl Mark {
    pub fn on(items: &Items, id: ItemId, sort: Sort) -> Mark {
        let item = &items.all[id];
        let namesake = items
            .named(&item.name)
            .filter(|(other, found)| *other < id && found.file == item.file)
            .count();
        Mark {
            file: item.file.clone(),
            slot: item.slot,
            line: item.line,
            name: item.name.clone(),
            namesake,
            sort,
        }
    }

    pub fn around(item: &Item, container: &Container) -> Mark {
        let (slot, line) = (Slot::Mark(container.start), container.keyword.line);
        Mark {
            file: item.file.clone(),
            slot,
            line,
            name: container.name.clone(),
            namesake: 0,
            sort: Sort::Plain,
        }
    }

    pub fn key(&self) -> MarkKey {
        (self.file.clone(), self.name.clone(), self.namesake, self.sort)
    }

    fn option(&self) -> &'static str {
        match self.sort {
            Sort::Plain => "",
            Sort::Drop => "drop",
            Sort::Stack => "stack",
        }
    }

    pub fn text(&self, library: &Library) -> String {
        library.attribute(self.option())
    }
}

/// `text` with the marks, which are in source order.
pub fn marked(text: &str, marks: &[&Mark], library: &Library) -> String {
    let (mut result, body) = (text.to_owned(), text.strip_prefix('\u{feff}').unwrap_or(text));
    let (mut last, mut marks) = (None, marks.to_vec());
    let place = |mark: &Mark| match mark.slot {
        Slot::Mark(at) | Slot::List(at) | Slot::Option(at) => at,
    };
    // A mark with an option sorts after the same one without, and stands for both.
    marks.sort_by_key(|mark| (place(mark), mark.sort));
    for mark in marks.iter().rev().filter(|mark| last.replace(mark.slot) != Some(mark.slot)) {
        let (mut lines, at) = (body.split_inclusive('\n'), place(mark));
        let start: usize = lines.by_ref().take(at.line - 1).map(str::len).sum();
        let line = lines.next().unwrap_or_default();
        let before: String = line.chars().take(at.column).collect();
        let is_crlf = line.ends_with("\r\n") || (!line.ends_with('\n') && body.contains("\r\n"));
        let inserted = match mark.slot {
            Slot::List(_) => format!("({})", mark.option()),
            Slot::Option(_) if line[before.len()..].starts_with(')') => mark.option().to_owned(),
            Slot::Option(_) => format!("{}, ", mark.option()),
            _ if before.trim().is_empty() => {
                format!("{}{}{before}", mark.text(library), if is_crlf { "\r\n" } else { "\n" })
            }
            _ => format!("{} ", mark.text(library)),
        };
        result.insert_str(text.len() - body.len() + start + before.len(), &inserted);
    }
    result
}

/// What users of the crate could no longer write, if the type `item` had a mark of this sort.
/// `is_seen` says whether its drop is a part of that of an exported type.
pub fn what_breaks(items: &Items, item: &Item, sort: Sort, is_seen: bool) -> Option<&'static str> {
    let definition = item.definition()?;
    let is_movable = |field: &syn::Field| {
        let is_copied = matches!(&field.ty, syn::Type::Reference(to) if to.mutability.is_none())
            || is_primitive_name(&field.ty.to_token_stream().to_string());
        !is_copied && (definition.is_enum || matches!(field.vis, syn::Visibility::Public(_)))
    };
    let is_its_constant = |other: &Item| matches!(&other.kind, Kind::Constant(names) if other.is_exported && names.contains(&item.name));
    if sort == Sort::Drop && item.is_exported && definition.fields.iter().any(is_movable) {
        Some("its users can move out of it, and a destructor would forbid that")
    } else if sort == Sort::Drop
        && is_seen
        && (definition.has_lifetimes || !item.scope.type_parameters.is_empty())
    {
        Some("with a destructor, its users would have to keep what it borrows until it drops")
    } else if sort == Sort::Drop && items.all.iter().any(is_its_constant) {
        Some("with a destructor, a borrow of one of its constants would no longer be `'static`")
    } else if definition.derives.contains(&"PartialEq".to_owned())
        && item.scope.options.is_none()
        && items.all.iter().any(is_its_constant)
    {
        Some("its users can match on its constants, which needs the plain `derive(PartialEq)`")
    } else {
        None
    }
}

/// The options that limit the function `item`, with a value for the call that is too deep if its
/// type makes that plain.
pub fn limit_for(item: &Item) -> &'static str {
    let output = item
        .signature()
        .map(|signature| words(signature.output.to_token_stream()))
        .unwrap_or_default();
    match output.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["Option", ..] => "max_depth = 128, on_overflow = None",
        [.., "fmt", "Result"] => "max_depth = 128, on_overflow = Err(core::fmt::Error)",
        _ => "max_depth = 128",
    }
}
