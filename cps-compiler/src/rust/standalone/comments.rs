//! Carries the comments of a function over to the statements that its code has become.
//!
//! The printer knows no comments, so each travels as a numbered marker, which its text then replaces.

use crate::names::each_token;
use crate::rust::syntax::{VisitMut, visit_mut};
use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::ToTokens;
use std::ops::Range;
use syn::{Block, Expr, Stmt, parse_quote};

const MARKER: &str = "__cpz_comment";

struct Comment {
    text: String,
    /// From the code that it is about to the end of the function.
    about: Range<usize>,
}

#[derive(Default)]
pub struct Comments(Vec<Comment>);

fn leaves(tokens: TokenStream, found: &mut Vec<Range<usize>>) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                found.push(group.span_open().byte_range());
                leaves(group.stream(), found);
                found.push(group.span_close().byte_range());
            }
            leaf => found.push(leaf.span().byte_range()),
        }
    }
}

fn starts(code: &dyn ToTokens) -> Vec<usize> {
    let mut found = Vec::new();
    each_token(code.to_token_stream(), &mut |token| {
        let range = token.span().byte_range();
        found.extend(
            (!range.is_empty() && !matches!(token, TokenTree::Group(_))).then_some(range.start),
        );
    });
    found
}

/// Puts a marker before the innermost statement or arm that first has the token at `at`.
struct Placer {
    at: usize,
    number: Literal,
    is_done: bool,
}

impl VisitMut for Placer {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let Some(index) =
            block.stmts.iter().position(|statement| starts(statement).contains(&self.at))
        else {
            return;
        };
        self.visit_stmt_mut(&mut block.stmts[index]);
        if !std::mem::replace(&mut self.is_done, true) {
            let number = &self.number;
            block.stmts.insert(index, parse_quote!(__cpz_comment!(#number);));
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.is_done || !starts(expr).contains(&self.at) {
            return;
        }
        let Expr::Match(branch) = expr else { return visit_mut::visit_expr_mut(self, expr) };
        if starts(&branch.expr).contains(&self.at) {
            return;
        }
        let Some(arm) = branch.arms.iter_mut().find(|arm| starts(arm).contains(&self.at)) else {
            return;
        };
        // The state's own pattern names the variables that it is given, and says nothing of their use.
        let is_in_pattern =
            starts(&arm.pat).contains(&self.at) && !starts(&arm.body).contains(&self.at);
        if !is_in_pattern {
            self.visit_expr_mut(&mut arm.body);
        }
        if !std::mem::replace(&mut self.is_done, true) {
            let number = &self.number;
            arm.attrs.push(parse_quote!(#[__cpz_comment(#number)]));
        }
    }
}

impl Comments {
    /// Adds those between the tokens of `source[body]`.
    pub fn read(&mut self, source: &str, body: &Range<usize>) {
        let (text, mut tokens) = (&source[body.clone()], Vec::new());
        leaves(text.parse().unwrap_or_default(), &mut tokens);
        for pair in tokens.windows(2) {
            let gap = text.get(pair[0].end..pair[1].start).unwrap_or_default();
            let (behind, above) =
                gap.split_once('\n').filter(|_| !gap.contains("/*")).unwrap_or(("", gap));
            let line = text[..pair[0].start].rfind('\n').map_or(0, |end| end + 1);
            for (comment, start) in [(behind.trim(), line), (above.trim(), pair[1].start)] {
                let about = body.start + start..body.end;
                self.0.extend(
                    (!comment.is_empty()).then(|| Comment { text: comment.to_owned(), about }),
                );
            }
        }
    }

    /// Marks the place of each comment in one of `bodies`. One whose code is gone starts the last.
    pub fn place(&self, bodies: &mut [&mut Block]) {
        let mut all: Vec<(usize, usize)> = Vec::new();
        for (index, body) in bodies.iter().enumerate() {
            all.extend(starts(body).into_iter().map(|start| (start, index)));
        }
        all.sort_unstable();
        for (number, Comment { about, .. }) in self.0.iter().enumerate() {
            let number = Literal::usize_unsuffixed(number);
            let next = all.iter().find(|(start, _)| about.contains(start));
            let mut placer =
                Placer { at: next.map_or(0, |(start, _)| *start), number, is_done: false };
            next.into_iter().for_each(|(_, index)| placer.visit_block_mut(bodies[*index]));
            if let Some(body) = bodies.last_mut().filter(|_| !placer.is_done) {
                let (number, end) = (placer.number, body.stmts.len().saturating_sub(1));
                body.stmts.insert(end, parse_quote!(__cpz_comment!(#number);));
            }
        }
    }

    /// A statement that prints as an empty line.
    pub fn empty_line() -> Stmt {
        parse_quote!(__cpz_comment!();)
    }

    /// Printed code, with the comments in place of their markers.
    pub fn fill(&self, printed: &str) -> String {
        let line = |line: &str| {
            let Some((before, after)) = line.split_once(MARKER) else { return format!("{line}\n") };
            let number: String = after.chars().filter(char::is_ascii_digit).collect();
            let comment = number.parse().ok().and_then(|number: usize| self.0.get(number));
            let indent = before.trim_end_matches(['#', '[']);
            let lines = comment.iter().flat_map(|comment| comment.text.lines());
            let text: String = lines
                .map(|line| format!("{}\n", format!("{indent}{}", line.trim()).trim_end()))
                .collect();
            if comment.is_some() { text } else { "\n".to_owned() }
        };
        printed.lines().map(line).collect()
    }
}
