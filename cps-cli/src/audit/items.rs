//! The functions and types of the user's files, and where a mark would go on each.

use proc_macro2::LineColumn;
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

pub type ItemId = usize;

pub struct Item {
    pub name: String,
    /// The type whose method it is.
    pub owner: Option<String>,
    pub krate: String,
    /// The inline modules around it.
    pub modules: Vec<String>,
    pub file: PathBuf,
    pub line: usize,
    pub lines: RangeInclusive<usize>,
    pub is_generic: bool,
    /// Whether it, or something around it, has a mark, and whether that has `drop`.
    pub marked: Option<bool>,
    /// Where a mark goes.
    pub start: LineColumn,
    /// The end of the name of its own mark, if that has no options.
    pub bare_mark: Option<LineColumn>,
    pub kind: Kind,
}

pub enum Kind {
    Function { body: syn::Block, parameters: usize, is_const: bool },
    Type { fields: Vec<syn::Field>, derives: Vec<String> },
}

/// A mark that could be written.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    pub file: PathBuf,
    pub at: LineColumn,
    pub line: usize,
    pub name: String,
    /// Which of the items of this name in the file it is for.
    pub namesake: usize,
    pub has_drop: bool,
    /// Whether `at` is the end of a mark that only lacks `(drop)`.
    pub is_addition: bool,
}

/// What tells a mark from others after lines have moved.
pub type MarkKey = (PathBuf, String, usize, bool);

impl Mark {
    pub fn key(&self) -> MarkKey {
        (self.file.clone(), self.name.clone(), self.namesake, self.has_drop)
    }

    pub fn text(&self, krate: &str) -> String {
        let options = [
            self.has_drop.then(|| "drop".to_owned()),
            (krate != "cps" && krate != "cps_guard").then(|| format!("crate = {krate}")),
        ];
        let options = options.into_iter().flatten().collect::<Vec<_>>().join(", ");
        if options.is_empty() {
            format!("#[{krate}::stack_safe]")
        } else {
            format!("#[{krate}::stack_safe({options})]")
        }
    }
}

#[derive(Default)]
pub struct Items {
    pub all: Vec<Item>,
    by_file: BTreeMap<PathBuf, Vec<ItemId>>,
}

impl Items {
    /// A file that cannot be parsed has no items, so its cycles are found but get no marks.
    pub fn read(sources: &BTreeSet<(PathBuf, String)>) -> Items {
        let mut items = Items::default();
        for (file, krate) in sources {
            let parsed =
                std::fs::read_to_string(file).ok().and_then(|text| syn::parse_file(&text).ok());
            let (Some(parsed), false) = (parsed, items.by_file.contains_key(file)) else {
                continue;
            };
            let first = items.all.len();
            Collector {
                found: &mut items.all,
                file,
                krate,
                modules: Vec::new(),
                owner: None,
                is_generic: false,
                marked: None,
            }
            .visit_file(&parsed);
            items.by_file.insert(file.clone(), (first..items.all.len()).collect());
        }
        items
    }

    pub fn in_file(&self, file: &Path) -> impl Iterator<Item = (ItemId, &Item)> {
        self.by_file.get(file).into_iter().flatten().map(|&id| (id, &self.all[id]))
    }

    /// The type that a path such as `app::ast::Expr` names.
    pub fn type_at(&self, path: &str) -> Option<ItemId> {
        let names: Vec<&str> = path.split("::").collect();
        let is_it = |item: &Item| {
            matches!(item.kind, Kind::Type { .. })
                && names.last() == Some(&&*item.name)
                && names[0] == item.krate
        };
        let agreement = |item: &Item| {
            let file = item.file.with_extension("");
            let around = file
                .iter()
                .filter_map(|part| part.to_str())
                .chain(item.modules.iter().map(String::as_str));
            (
                around.filter(|part| names[1..].contains(part)).count(),
                std::cmp::Reverse(item.modules.len() + file.iter().count()),
            )
        };
        (0..self.all.len())
            .filter(|&id| is_it(&self.all[id]))
            .max_by_key(|&id| agreement(&self.all[id]))
    }

    /// The types that the fields of a type name outside any container that can be emptied.
    pub fn held_fast_by(&self, id: ItemId) -> Vec<ItemId> {
        let Kind::Type { fields, .. } = &self.all[id].kind else { return Vec::new() };
        let is_fast = |word: &String| {
            !["Vec", "VecDeque", "Option", "BTreeMap", "HashMap", "LinkedList"]
                .contains(&word.as_str())
        };
        let names: Vec<String> = fields
            .iter()
            .flat_map(|field| words(field.ty.to_token_stream()).into_iter().take_while(is_fast))
            .collect();
        (0..self.all.len())
            .filter(|&other| {
                matches!(self.all[other].kind, Kind::Type { .. })
                    && names.contains(&self.all[other].name)
            })
            .collect()
    }

    /// The mark that would protect the item, or with `has_drop` its destructor, if one can be
    /// written.
    pub fn mark(&self, id: ItemId, has_drop: bool) -> Option<Mark> {
        let item = &self.all[id];
        let at = match (&item.kind, item.marked) {
            (Kind::Function { is_const: true, .. }, _) | (_, Some(true)) => return None,
            (_, Some(false)) => item.bare_mark.filter(|_| has_drop)?,
            (_, None) => item.start,
        };
        let namesake = self
            .in_file(&item.file)
            .filter(|(other, found)| *other < id && found.name == item.name)
            .count();
        Some(Mark {
            file: item.file.clone(),
            at,
            line: item.line,
            name: item.name.clone(),
            namesake,
            has_drop,
            is_addition: item.marked.is_some(),
        })
    }
}

/// The identifiers in some code.
pub fn words(code: impl ToString) -> Vec<String> {
    code.to_string()
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

struct Collector<'a> {
    found: &'a mut Vec<Item>,
    file: &'a Path,
    krate: &'a str,
    modules: Vec<String>,
    owner: Option<String>,
    is_generic: bool,
    marked: Option<bool>,
}

fn own_mark(attributes: &[syn::Attribute]) -> Option<&syn::Attribute> {
    attributes.iter().find(|attribute| {
        attribute.path().segments.last().is_some_and(|last| last.ident == "stack_safe")
    })
}

fn has_parameters(generics: &syn::Generics) -> bool {
    generics.params.len() > generics.lifetimes().count()
}

impl Collector<'_> {
    fn marking(&self, attributes: &[syn::Attribute]) -> Option<bool> {
        own_mark(attributes)
            .map(|mark| words(mark.to_token_stream()).contains(&"drop".to_owned()))
            .max(self.marked)
    }

    fn add(
        &mut self,
        whole: &dyn ToTokens,
        attributes: &[syn::Attribute],
        name: &syn::Ident,
        is_generic: bool,
        kind: Kind,
    ) {
        let outer = || {
            attributes.iter().filter(|attribute| matches!(attribute.style, syn::AttrStyle::Outer))
        };
        // A mark goes above the derives of a type, and below all attributes of a function.
        let derive = outer().position(|attribute| {
            !attribute.path().is_ident("doc")
                && words(attribute.to_token_stream()).contains(&"derive".to_owned())
        });
        let tokens = whole.to_token_stream();
        let Some(first) =
            tokens.clone().into_iter().nth(2 * derive.unwrap_or_else(|| outer().count()))
        else {
            return;
        };
        let bare = own_mark(attributes).and_then(|mark| mark.meta.require_path_only().ok());
        self.found.push(Item {
            name: name.to_string().trim_start_matches("r#").to_owned(),
            owner: self.owner.clone(),
            krate: self.krate.to_owned(),
            modules: self.modules.clone(),
            file: self.file.to_owned(),
            line: name.span().start().line,
            lines: tokens.span().start().line..=tokens.span().end().line,
            is_generic,
            marked: self.marking(attributes),
            start: first.span().start(),
            bare_mark: bare.map(|path| path.span().end()),
            kind,
        });
    }

    fn function(
        &mut self,
        whole: &dyn ToTokens,
        attributes: &[syn::Attribute],
        signature: &syn::Signature,
        body: &syn::Block,
    ) {
        let has_impl_trait = words(signature.inputs.to_token_stream()).contains(&"impl".to_owned());
        let kind = Kind::Function {
            body: body.clone(),
            parameters: signature.inputs.len(),
            is_const: signature.constness.is_some(),
        };
        self.add(
            whole,
            attributes,
            &signature.ident,
            self.is_generic || has_impl_trait || has_parameters(&signature.generics),
            kind,
        );
        self.inside(attributes, None, false, |this| this.visit_block(body));
    }

    fn data<'f>(
        &mut self,
        whole: &dyn ToTokens,
        attributes: &[syn::Attribute],
        (name, generics): (&syn::Ident, &syn::Generics),
        fields: impl Iterator<Item = &'f syn::Field>,
    ) {
        let derives = attributes
            .iter()
            .filter(|attribute| attribute.path().is_ident("derive"))
            .flat_map(|attribute| words(attribute.to_token_stream()))
            .collect();
        self.add(
            whole,
            attributes,
            name,
            has_parameters(generics),
            Kind::Type { fields: fields.cloned().collect(), derives },
        );
    }

    fn inside(
        &mut self,
        attributes: &[syn::Attribute],
        owner: Option<String>,
        is_generic: bool,
        visit: impl FnOnce(&mut Self),
    ) {
        let outer = (self.owner.take(), self.is_generic, self.marked);
        (self.owner, self.is_generic, self.marked) = (owner, is_generic, self.marking(attributes));
        visit(self);
        (self.owner, self.is_generic, self.marked) = outer;
    }
}

impl Visit<'_> for Collector<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Fn(own) => self.function(own, &own.attrs, &own.sig, &own.block),
            syn::Item::Struct(own) => {
                self.data(own, &own.attrs, (&own.ident, &own.generics), own.fields.iter())
            }
            syn::Item::Enum(own) => self.data(
                own,
                &own.attrs,
                (&own.ident, &own.generics),
                own.variants.iter().flat_map(|variant| &variant.fields),
            ),
            syn::Item::Impl(own) => {
                let owner = if let syn::Type::Path(ty) = &*own.self_ty {
                    ty.path.segments.last().map(|last| last.ident.to_string())
                } else {
                    Some(own.self_ty.to_token_stream().to_string())
                };
                self.inside(&own.attrs, owner, has_parameters(&own.generics), |this| {
                    visit::visit_item(this, item)
                });
            }
            syn::Item::Trait(own) => {
                self.inside(&own.attrs, Some(own.ident.to_string()), true, |this| {
                    visit::visit_item(this, item)
                })
            }
            syn::Item::Mod(own) => {
                self.modules.push(own.ident.to_string());
                self.inside(&own.attrs, None, false, |this| visit::visit_item(this, item));
                self.modules.pop();
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item_fn(&mut self, own: &syn::ImplItemFn) {
        self.function(own, &own.attrs, &own.sig, &own.block);
    }

    fn visit_trait_item_fn(&mut self, own: &syn::TraitItemFn) {
        own.default.iter().for_each(|body| self.function(own, &own.attrs, &own.sig, body));
    }
}
