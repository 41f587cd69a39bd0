//! Leaves the new code without a warning: rustc's own fixes take out what only the types show to be
//! needless, and a lint of the machine's shape is allowed by name.

use super::document::Document;
use super::marks::parsable;
use super::tools::{Diagnostic, Job, Tools};
use crate::names::is_listed;
use crate::rust::inspect::layout::Edit;
use crate::rust::syntax::functions::{Slot, each_function};
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::{Owner, Visit, types, visit};
use proc_macro2::TokenStream;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Expr, Item};

/// The lints whose fixes change how code is spelled, and nothing that it does.
const FIXED: &[&str] = &[
    "unused_mut",
    "unused_parens",
    "unused_labels",
    "redundant_semicolons",
    "clippy::double_parens",
    "clippy::redundant_field_names",
    "clippy::unused_unit",
    "clippy::needless_bool",
    "clippy::needless_borrow",
    "clippy::explicit_auto_deref",
    "clippy::deref_addrof",
    "clippy::collapsible_else_if",
];

/// These fixes remove code, and so are only for what the machine has brought.
const REMOVING: &[&str] = &["unused_imports", "unreachable_patterns"];

/// One fix may uncover another.
const ROUNDS: usize = 3;

/// A function or an enum.
pub struct Named {
    pub name: String,
    /// From its visibility to its end.
    pub extent: Range<usize>,
}

fn items_of(text: &str) -> Vec<Item> {
    syn::parse_str::<syn::File>(&parsable(text)).map(|file| file.items).unwrap_or_default()
}

/// The functions and enums of `text` that have one of `names`, the outer ones first.
pub fn items_named(text: &str, names: &[String]) -> Vec<Named> {
    struct Search(Vec<Named>);
    impl Visit for Search {
        fn visit_item(&mut self, item: &Item) {
            let mut note =
                |name: &syn::Ident, vis: &syn::Visibility, first: Range<usize>, end: usize| {
                    let start = if let syn::Visibility::Inherited = vis {
                        first
                    } else {
                        vis.span().byte_range()
                    }
                    .start;
                    self.0.push(Named { name: name.to_string(), extent: start..end });
                };
            if let Item::Enum(own) = item {
                note(
                    &own.ident,
                    &own.vis,
                    own.enum_token.span.byte_range(),
                    own.span().byte_range().end,
                );
            }
            each_function(
                &mut vec![item.clone()],
                &Owner::Module,
                &mut |Slot { vis, sig, block, .. }, _, _| {
                    note(&sig.ident, &vis, sig.span().byte_range(), block.span().byte_range().end);
                    TokenStream::new()
                },
            );
            visit::visit_item(self, item);
        }
    }
    let mut search = Search(Vec::new());
    items_of(text).iter().for_each(|item| search.visit_item(item));
    search.0.retain(|item| names.contains(&item.name));
    search.0
}

/// The new item that `said` is about.
pub fn subject<'a>(
    said: &Diagnostic,
    items: &'a [Named],
    document: &Document,
) -> Option<&'a Named> {
    let at = said.range.as_ref()?.start;
    document.regions.iter().find(|(region, _)| region.contains(&at))?;
    items.iter().find(|item| item.extent.contains(&at))
}

/// The arm whose whole pattern is at `pattern`, with the space before it.
fn arm_of(text: &str, pattern: &Range<usize>) -> Option<Range<usize>> {
    struct Search<'a>(&'a Range<usize>, Option<usize>);
    impl Visit for Search<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            let arms = if let Expr::Match(branch) = expr { &branch.arms[..] } else { &[] };
            let own = arms.iter().find(|arm| arm.pat.span().byte_range() == *self.0);
            self.1 = self.1.or(own.map(|arm| arm.span().byte_range().end));
            visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(pattern, None);
    items_of(text).iter().for_each(|item| search.visit_item(item));
    Some(text[..pattern.start].trim_end().len()..search.1?)
}

/// The arguments of the user's macros, which may quote them.
fn macro_arguments(text: &str) -> Vec<Range<usize>> {
    struct Search(Vec<Range<usize>>);
    impl Visit for Search {
        fn visit_macro(&mut self, mac: &syn::Macro) {
            if !types::text(&mac.path).starts_with("attempt")
                || !visit_arguments(&mut mac.clone(), &mut |inner| self.visit_expr(inner))
            {
                self.0.push(mac.delimiter.span().join().byte_range());
            }
        }
    }
    let mut search = Search(Vec::new());
    items_of(text).iter().for_each(|item| search.visit_item(item));
    search.0
}

fn fixes(said: &[Diagnostic], known: &BTreeSet<String>, document: &Document) -> Vec<Edit> {
    let (items, mut edits) = (items_named(&document.text, &document.names), Vec::<Edit>::new());
    let quoted = macro_arguments(&document.text);
    let is_fixed = |code: &String| {
        is_listed(code, FIXED) || (is_listed(code, REMOVING) && !known.contains(code))
    };
    for said in said.iter().filter(|said| is_fixed(&said.code)) {
        let arm = said.range.as_ref().filter(|_| said.code == "unreachable_patterns");
        let arm = arm.and_then(|pattern| arm_of(&document.text, pattern));
        let fix = arm.map_or_else(|| said.fix.clone(), |arm| vec![(arm, String::new())]);
        let is_apart = |(range, _): &(Range<usize>, String)| {
            let mut others = edits.iter().map(|edit| &edit.range).chain(&quoted);
            others.all(|other| other.end <= range.start || range.end <= other.start)
        };
        if subject(said, &items, document).is_some() && fix.iter().all(is_apart) {
            edits.extend(fix.into_iter().map(|(range, text)| Edit { range, text }));
        }
    }
    edits
}

/// `said` is about `document`, and `known` are the lints that the functions had before.
pub fn polish(
    document: &mut Document,
    mut said: Vec<Diagnostic>,
    known: &BTreeSet<String>,
    tools: &mut dyn Tools,
) {
    let given = document.text.clone();
    for _ in 0..ROUNDS {
        let (edits, before) =
            (fixes(&said, known, document), (document.text.clone(), document.regions.clone()));
        if edits.is_empty() {
            break;
        }
        document.edit(&edits);
        match tools.compile(&document.text, Job::Lint) {
            Some(again) if again.iter().all(|said| !said.is_error) => said = again,
            _ => {
                (document.text, document.regions) = before;
                break;
            }
        }
    }
    let (items, mut lints) =
        (items_named(&document.text, &document.names), BTreeMap::<usize, BTreeSet<&str>>::new());
    for said in said.iter().filter(|said| !said.code.is_empty() && !known.contains(&said.code)) {
        if let Some(item) = subject(said, &items, document) {
            lints.entry(item.extent.start).or_default().insert(&said.code);
        }
    }
    let allowance = |(at, lints): (usize, BTreeSet<&str>)| {
        let line = document.text[..at].rsplit('\n').next().unwrap_or_default();
        let indent = &line[..line.len() - line.trim_start().len()];
        let text =
            format!("#[allow({})]{}{indent}", Vec::from_iter(lints).join(", "), document.newline());
        Edit { range: at..at, text }
    };
    document.edit(&Vec::from_iter(lints.into_iter().map(allowance)));
    if document.text != given {
        document.format(tools);
    }
}
