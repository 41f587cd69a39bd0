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

/// The text that the compiler was given, and where the user's own starts in it.
pub struct Source<'a> {
    pub given: &'a str,
    pub offset: usize,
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
        let mut origins = BTreeMap::new();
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
