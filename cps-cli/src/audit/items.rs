//! The functions and types of the user's files, as far as their source tells.

use super::build::Said;
use super::names::words;
use proc_macro2::LineColumn;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

pub type ItemId = usize;

/// An impl, a trait or an inline module.
#[derive(Clone, PartialEq)]
pub struct Container {
    /// Such as `impl Parser`.
    pub name: String,
    /// Where its keyword is.
    pub keyword: LineColumn,
    /// Where a mark goes.
    pub start: LineColumn,
    pub is_marked: bool,
}

/// What an item has from those around it.
#[derive(Clone, Default)]
pub struct Scope {
    /// The type or the trait whose method it is.
    pub owner: Option<String>,
    /// The trait whose impl it stands in.
    pub implemented: Option<String>,
    /// The generic arguments of that impl's type, and of its trait.
    pub arguments: [Vec<String>; 2],
    pub is_in_a_trait: bool,
    /// The names in the associated types of that impl.
    pub associated: Vec<String>,
    pub modules: Vec<String>,
    /// The innermost comes last.
    pub containers: Vec<Container>,
    pub type_parameters: Vec<String>,
    /// The options of the marks on it and around it, if there is any mark.
    pub options: Option<BTreeMap<String, String>>,
    /// The reason after `// cps-audit: accept`.
    pub accepted: Option<String>,
    pub is_for_tests: bool,
    /// The `pub` that may export it.
    pub visibility: Option<LineColumn>,
}

/// Where one more option goes in an item's own mark.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// It has no mark, and one goes here.
    Mark(LineColumn),
    /// Its mark has no list, and ends here.
    List(LineColumn),
    /// The list of its mark begins here.
    Option(LineColumn),
}

pub struct Item {
    pub name: String,
    pub krate: String,
    pub file: PathBuf,
    pub line: usize,
    pub lines: RangeInclusive<usize>,
    pub scope: Scope,
    pub slot: Slot,
    pub is_exported: bool,
    /// Whether it has a mark, and this build has expanded that.
    pub is_expanded: bool,
    /// The macros' warnings about it.
    pub warnings: Vec<String>,
    pub kind: Kind,
}

pub enum Kind {
    Function {
        signature: Box<syn::Signature>,
        has_loop: bool,
    },
    Type(Definition),
    Trait,
    /// A type alias, or a constant, with the names in its type.
    Alias(Vec<String>),
    Constant(Vec<String>),
}

pub struct Definition {
    pub fields: Vec<syn::Field>,
    pub derives: Vec<String>,
    pub is_enum: bool,
    pub has_unit_variant: bool,
    pub has_lifetimes: bool,
}

impl Item {
    pub fn has_option(&self, name: &str) -> bool {
        self.scope.options.as_ref().is_some_and(|options| options.contains_key(name))
    }

    pub fn definition(&self) -> Option<&Definition> {
        if let Kind::Type(definition) = &self.kind { Some(definition) } else { None }
    }

    pub fn signature(&self) -> Option<&syn::Signature> {
        if let Kind::Function { signature, .. } = &self.kind { Some(signature) } else { None }
    }

    /// Whether it is a function that returns an iterator or a future, whose steps its mark covers.
    pub fn returns_steps(&self) -> bool {
        let output = self
            .signature()
            .map(|signature| words(quote::ToTokens::to_token_stream(&signature.output)));
        output.unwrap_or_default().iter().any(|word| word.ends_with("Iterator") || word == "Future")
    }

    /// The names from its crate down to it, as far as its file and its inline modules tell.
    pub fn path(&self) -> Vec<String> {
        let file = self.file.with_extension("");
        let parts: Vec<&str> = file.iter().filter_map(|part| part.to_str()).collect();
        let below =
            parts.iter().rposition(|part| *part == "src").map_or(parts.len() - 1, |at| at + 1);
        let outer = parts[below..].iter().filter(|part| !["lib", "main", "mod"].contains(part));
        let inner = self.scope.modules.iter().chain(&self.scope.owner).chain([&self.name]).cloned();
        [self.krate.clone()]
            .into_iter()
            .chain(outer.map(|&part| part.to_owned()))
            .chain(inner)
            .collect()
    }

    /// The warning that says that its drop, or else its other code, is not protected.
    pub fn warning(&self, is_drop: bool) -> Option<&String> {
        let is_about_it = |warning: &&String| match self.kind {
            Kind::Type(_) => warning.contains("drop") == is_drop,
            _ => true,
        };
        self.warnings.iter().filter(|warning| warning.contains("protect")).find(is_about_it)
    }
}

#[derive(Default)]
pub struct Items {
    pub all: Vec<Item>,
    by_file: BTreeMap<PathBuf, Vec<ItemId>>,
    by_name: BTreeMap<String, Vec<ItemId>>,
    /// The trait and the type of each impl of a trait, and the reason if it is accepted.
    pub impls: Vec<(String, String, Option<String>)>,
    /// Their cycles are found, but get no marks.
    pub unparsed_files: usize,
}

impl Items {
    pub fn add(&mut self, item: Item) {
        self.by_file.entry(item.file.clone()).or_default().push(self.all.len());
        self.by_name.entry(item.name.clone()).or_default().push(self.all.len());
        self.all.push(item);
    }

    /// Adds what rustc has said of the items.
    pub fn learn(&mut self, said: &Said) {
        for ((file, line, _), warning) in &said.warnings {
            if let Some(id) = self.around(file, *line, &|_| true) {
                self.all[id].warnings.push(warning.clone());
            }
        }
        self.all.iter_mut().for_each(|item| item.is_exported = is_exported(item, said));
        // A method of a trait's impl can be called if both the trait and the type can be named.
        let is_hidden = |name: &String| {
            let mut named = self
                .named(name)
                .filter(|(_, item)| matches!(item.kind, Kind::Type(_) | Kind::Trait))
                .peekable();
            named.peek().is_some() && named.all(|(_, item)| !item.is_exported)
        };
        let can_be_called = |item: &Item| {
            let implemented = item.scope.implemented.as_ref()?;
            Some(
                !is_hidden(implemented)
                    && !item.scope.owner.iter().flat_map(words).any(|name| is_hidden(&name)),
            )
        };
        let answers: Vec<Option<bool>> = self.all.iter().map(can_be_called).collect();
        for (item, answer) in self.all.iter_mut().zip(answers) {
            item.is_exported = answer.unwrap_or(item.is_exported);
        }
    }

    pub fn in_file(&self, file: &Path) -> impl Iterator<Item = (ItemId, &Item)> {
        self.by_file.get(file).into_iter().flatten().map(|&id| (id, &self.all[id]))
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = (ItemId, &Item)> + use<'_> {
        self.by_name.get(name).into_iter().flatten().map(|&id| (id, &self.all[id]))
    }

    /// The innermost item that holds a line and passes `fits`.
    pub fn around(&self, file: &Path, line: usize, fits: &dyn Fn(&Item) -> bool) -> Option<ItemId> {
        self.in_file(file)
            .filter(|(_, item)| item.lines.contains(&line) && fits(item))
            .last()
            .map(|(id, _)| id)
    }

    /// The type that a path such as `app::ast::Expr` names.
    pub fn type_at(&self, path: &str) -> Option<ItemId> {
        let names: Vec<&str> = path.split("::").collect();
        let agreement = |(_, item): &(ItemId, &Item)| {
            let own = item.path();
            (
                own.iter().filter(|part| names.contains(&part.as_str())).count(),
                std::cmp::Reverse(own.len()),
            )
        };
        let types = self
            .named(names.last()?)
            .filter(|(_, item)| item.definition().is_some() && names[0] == item.krate);
        types.max_by_key(agreement).map(|(id, _)| id)
    }

    /// `names`, with those that the aliases among them stand for.
    pub fn through_aliases(&self, mut names: Vec<String>) -> Vec<String> {
        let mut next = 0;
        while let Some(name) = names.get(next).cloned() {
            for (_, item) in self.named(&name) {
                let Kind::Alias(meant) = &item.kind else { continue };
                names.append(
                    &mut meant.iter().filter(|name| !names.contains(name)).cloned().collect(),
                );
            }
            next += 1;
        }
        names
    }
}

/// Whether other crates can reach an item that has a visibility of its own.
pub fn is_exported(item: &Item, said: &Said) -> bool {
    item.scope
        .visibility
        .is_some_and(|at| !said.unreachable.contains(&(item.file.clone(), at.line, at.column)))
}
