//! Which source each part of some printed Rust came from. The printer forgets that, but its tokens
//! know, so the text is read again and laid beside them.

use cps_compiler::calculus::lesson::pieces::Pieces;
use proc_macro2::{Span, TokenStream, TokenTree};
use serde_json::Value;
use similar::{Algorithm, DiffOp, capture_diff_slices};
use std::collections::BTreeMap;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit::Visit;

/// Fewer tokens in a row could be alike by chance.
const SHORTEST_MATCH: usize = 3;

/// By where a printed token starts: where it ends, and its range in the source.
type Origins = BTreeMap<usize, (usize, (u32, u32))>;

/// The text that the compiler was given, and where the user's own starts in it.
pub struct Source<'a> {
    pub given: &'a str,
    pub offset: usize,
    /// The name of each frame, and the call that it waits for.
    pub calls: Vec<(String, (u32, u32))>,
}

fn leaves(tokens: TokenStream, found: &mut (Vec<String>, Vec<Span>)) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                let brackets = ["()", "{}", "[]", ""][group.delimiter() as usize];
                found.extend(brackets.get(..1).map(|open| (open.to_owned(), group.span_open())));
                leaves(group.stream(), found);
                found.extend(brackets.get(1..).map(|close| (close.to_owned(), group.span_close())));
            }
            leaf => found.extend([(leaf.to_string(), leaf.span())]),
        }
    }
}

fn all_leaves(tokens: TokenStream) -> (Vec<String>, Vec<Span>) {
    let mut found = Default::default();
    leaves(tokens, &mut found);
    found
}

impl Source<'_> {
    /// In the user's text, or empty if the span is of some other text.
    pub fn range(&self, span: Span) -> (u32, u32) {
        let Range { start, end } = span.byte_range();
        let is_own =
            start >= self.offset && span.source_text().as_deref() == self.given.get(start..end);
        if is_own { ((start - self.offset) as u32, (end - self.offset) as u32) } else { (0, 0) }
    }

    /// `text` was printed from `items`, in any order and perhaps among other code.
    pub fn pieces(&self, text: &str, items: &[TokenStream]) -> Value {
        let (printed, places) = all_leaves(text.parse().unwrap_or_default());
        let mut origins = Origins::new();
        for (words, spans) in items.iter().cloned().map(all_leaves) {
            for operation in capture_diff_slices(Algorithm::Myers, &words, &printed) {
                if let DiffOp::Equal { old_index, new_index, len: len @ SHORTEST_MATCH.. } =
                    operation
                {
                    let pairs = spans[old_index..][..len].iter().zip(&places[new_index..]);
                    origins.extend(pairs.map(|(span, place)| {
                        (place.byte_range().start, (place.byte_range().end, self.range(*span)))
                    }));
                }
            }
        }
        self.add_calls(&printed, &places, &mut origins);
        self.add_callees(&printed, &places, &mut origins);
        let (mut pieces, mut done) = (Pieces::default(), 0);
        for (start, (end, at)) in origins {
            if start >= done {
                pieces.push(&text[done..start], (0, 0), "");
                pieces.push(&text[start..end], at, "");
                done = end;
            }
        }
        pieces.push(&text[done..], (0, 0), "");
        pieces.finish()
    }

    /// Generated tokens have no origin of their own. They belong to a call if their line names its
    /// frame, or has nothing else of the user's than its arguments.
    fn add_calls(&self, words: &[String], places: &[Span], origins: &mut Origins) {
        let tokens = Vec::from_iter(words.iter().zip(places));
        for line in tokens.chunk_by(|(_, one), (_, next)| one.start().line == next.start().line) {
            let origin = |place: &Span| origins.get(&place.byte_range().start).map(|(_, at)| *at);
            let own = line.iter().filter_map(|(_, place)| origin(place)).filter(|at| at.1 > 0);
            let own = Vec::from_iter(own);
            let is_named = |(name, _): &&(String, _)| line.iter().any(|(word, _)| *word == name);
            let holds_all = |(_, call): &&(_, (u32, u32))| {
                !own.is_empty() && own.iter().all(|at| call.0 <= at.0 && at.1 <= call.1)
            };
            let around = self.calls.iter().filter(holds_all).min_by_key(|(_, at)| at.1 - at.0);
            let Some(&(_, call)) = self.calls.iter().find(is_named).or(around) else { continue };
            for Range { start, end } in line.iter().map(|(_, place)| place.byte_range()) {
                let (_, at) = origins.entry(start).or_insert((end, call));
                *at = if at.1 == 0 { call } else { *at };
            }
        }
    }

    /// The name in a call is taken from its function's definition. It belongs to the call that its
    /// first argument is in.
    fn add_callees(&self, words: &[String], places: &[Span], origins: &mut Origins) {
        for (words, places) in words.windows(3).zip(places.windows(3)) {
            let Some(&(_, argument)) = origins.get(&places[2].byte_range().start) else { continue };
            let is_it = |(_, call): &&(_, (u32, u32))| {
                let text = &self.given[self.offset..][call.0 as usize..];
                let is_named =
                    text.strip_prefix(&words[0]).is_some_and(|rest| rest.starts_with('('));
                is_named && words[1] == "(" && call.0 <= argument.0 && argument.1 <= call.1
            };
            if let Some(&(_, call)) =
                self.calls.iter().filter(is_it).min_by_key(|(_, at)| at.1 - at.0)
            {
                for Range { start, end } in places[..2].iter().map(Span::byte_range) {
                    origins.insert(start, (end, call));
                }
            }
        }
    }

    /// The compound expressions and the functions of `file`, also inside `cps!`.
    pub fn expressions(&self, file: &syn::File) -> Vec<(u32, u32)> {
        struct Search(Vec<Span>);
        impl Visit<'_> for Search {
            fn visit_expr(&mut self, expr: &syn::Expr) {
                if !matches!(expr, syn::Expr::Path(_) | syn::Expr::Lit(_)) {
                    self.0.push(expr.span());
                }
                syn::visit::visit_expr(self, expr);
            }
            fn visit_stmt(&mut self, statement: &syn::Stmt) {
                self.0.push(statement.span());
                syn::visit::visit_stmt(self, statement);
            }
            fn visit_macro(&mut self, call: &syn::Macro) {
                if let Ok(statements) = call.parse_body_with(syn::Block::parse_within) {
                    statements.iter().for_each(|statement| self.visit_stmt(statement));
                }
            }
        }
        let mut search = Search(Vec::new());
        search.visit_file(file);
        search.0.into_iter().map(|span| self.range(span)).collect()
    }
}
