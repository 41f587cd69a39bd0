//! Leaves the new code without a warning: rustc's own fixes take out what only the types show to be
//! needless, and a lint of the machine's shape is allowed by name.

use super::document::Document;
use super::items::{items_named, items_of, subject};
use super::tools::{Diagnostic, Job, Tools};
use crate::names::is_listed;
use crate::rust::inspect::layout::Edit;
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::{Visit, types, visit};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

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
const REMOVING: &[&str] = &["unused_imports", "unreachable_patterns", "unused_unsafe"];

/// One fix may uncover another.
const ROUNDS: usize = 3;

/// What goes of the arm whose pattern is at `start`, or of the block whose `unsafe` is. rustc offers no
/// fix for these.
fn needless(text: &str, start: &Range<usize>) -> Vec<Range<usize>> {
    struct Search<'a>(&'a str, &'a Range<usize>, Vec<Range<usize>>);
    impl Visit for Search<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            let Search(text, start, found) = self;
            match expr {
                Expr::Match(branch) => {
                    let own = branch.arms.iter().find(|arm| arm.pat.span().byte_range() == **start);
                    found.extend(own.map(|arm| {
                        text[..start.start].trim_end().len()..arm.span().byte_range().end
                    }));
                }
                Expr::Unsafe(syn::ExprUnsafe { unsafe_token, block, .. })
                    if unsafe_token.span.byte_range() == **start =>
                {
                    let whole = block.span().byte_range();
                    let inner = block.stmts.first().map_or(0..0, |only| only.span().byte_range());
                    let has_comment = text[whole.start..inner.start.max(whole.start)].contains('/');
                    match &block.stmts[..] {
                        [Stmt::Expr(only, None)]
                            if !has_comment && !matches!(only, Expr::Match(_) | Expr::If(_)) =>
                        {
                            found.extend([start.start..inner.start, inner.end..whole.end])
                        }
                        _ => found.push(start.start..whole.start),
                    }
                }
                _ => {}
            }
            visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(text, start, Vec::new());
    items_of(text).iter().for_each(|item| search.visit_item(item));
    search.2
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
        let start = said
            .range
            .as_ref()
            .filter(|_| is_listed(&said.code, &["unreachable_patterns", "unused_unsafe"]));
        let removed = |start| {
            Vec::from_iter(
                needless(&document.text, start).into_iter().map(|range| (range, String::new())),
            )
        };
        let fix = start.map_or_else(|| said.fix.clone(), removed);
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

/// `said` is about `document`, and `known` are the lints that the functions had before. Gives the
/// warnings about the rest of the crate.
pub fn polish(
    document: &mut Document,
    mut said: Vec<Diagnostic>,
    known: &BTreeSet<String>,
    tools: &mut dyn Tools,
) -> Vec<Diagnostic> {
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
    let others =
        said.iter().filter(|said| subject(said, &items, document).is_none()).cloned().collect();
    document.edit(&Vec::from_iter(lints.into_iter().map(allowance)));
    if document.text != given {
        document.format(tools);
    }
    others
}
