//! Carries the comments of a function over to the statements that its code has become.
//!
//! The printer knows no comments, so each travels as a numbered marker, which its text then replaces.

use crate::names::each_token;
use crate::rust::emit::readable::leaves::leaves;
use crate::rust::syntax::{Visit, VisitMut, visit, visit_mut};
use proc_macro2::{Literal, TokenTree};
use quote::ToTokens;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Block, Expr, Stmt, parse_quote};

const MARKER: &str = "__cpz_comment";

struct Comment {
    text: String,
    /// The statement or arm that it is about.
    about: Range<usize>,
    /// Whether it ends a block, and so comes after that code.
    is_last: bool,
    /// The end of the function.
    end: usize,
    /// Where a doc comment starts. That is a token, which the new code may still have.
    token: Option<usize>,
    /// Where the block starts that holds nothing else.
    block: Option<usize>,
}

#[derive(Default)]
pub struct Comments(Vec<Comment>);

/// The extents of the statements and the arms, each before those inside it.
struct Extents(Vec<Range<usize>>);

impl Visit for Extents {
    fn visit_stmt(&mut self, statement: &Stmt) {
        self.0.push(statement.span().byte_range());
        visit::visit_stmt(self, statement);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::Match(branch) = expr {
            self.0.extend(branch.arms.iter().map(|arm| arm.span().byte_range()));
        }
        visit::visit_expr(self, expr);
    }
}

/// Where each of the user's tokens in `code` stood in the source.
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

/// Puts a marker beside the innermost statement or arm that first has the token at `at`.
struct Placer {
    at: usize,
    number: Literal,
    is_after: bool,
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
            let (number, last) = (&self.number, block.stmts.len() - 1);
            block.stmts.insert(
                last.min(index + usize::from(self.is_after)),
                parse_quote!(__cpz_comment!(#number);),
            );
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.is_done || !starts(expr).contains(&self.at) {
            return;
        }
        let Expr::Match(branch) = expr else { return visit_mut::visit_expr_mut(self, expr) };
        let is_in_head = starts(&branch.expr).contains(&self.at);
        let Some(arm) =
            branch.arms.iter_mut().find(|arm| !is_in_head && starts(arm).contains(&self.at))
        else {
            return;
        };
        self.visit_expr_mut(&mut arm.body);
        if !std::mem::replace(&mut self.is_done, true) {
            let number = &self.number;
            arm.attrs.push(parse_quote!(#[__cpz_comment(#number)]));
        }
    }
}

/// Puts a marker into the block that starts at `block`, which had only comments.
struct Filler {
    block: Option<usize>,
    number: usize,
    is_done: bool,
}

impl VisitMut for Filler {
    fn visit_block_mut(&mut self, block: &mut Block) {
        if !self.is_done && Some(block.brace_token.span.open().byte_range().start) == self.block {
            let is_marker =
                |own: &&Stmt| matches!(own, Stmt::Macro(own) if own.mac.path.is_ident(MARKER));
            let (at, number) = (
                block.stmts.iter().take_while(is_marker).count(),
                Literal::usize_unsuffixed(self.number),
            );
            block.stmts.insert(at, parse_quote!(__cpz_comment!(#number);));
            self.is_done = true;
        }
        visit_mut::visit_block_mut(self, block);
    }
}

impl Comments {
    /// Adds those between the tokens of `source[body]`.
    pub fn read(&mut self, source: &str, body: &Range<usize>) {
        let (text, mut tokens, mut extents) =
            (&source[body.clone()], Vec::new(), Extents(Vec::new()));
        leaves(text.parse().unwrap_or_default(), &mut tokens);
        tokens.dedup();
        if let Ok(expr) = syn::parse_str::<Expr>(text) {
            extents.visit_expr(&expr);
        }
        let around = |at: usize| {
            extents.0.iter().filter(|own| own.contains(&at)).min_by_key(|own| own.len())
        };
        let mut add =
            |comment: &str, at: usize, is_last: bool, [token, block]: [Option<usize>; 2]| {
                let about = around(at).cloned().unwrap_or(at..at);
                let (about, end) = (body.start + about.start..body.start + about.end, body.end);
                self.0.extend((!comment.is_empty()).then(|| Comment {
                    text: comment.to_owned(),
                    about,
                    is_last,
                    end,
                    token,
                    block,
                }));
            };
        for pair in tokens.windows(2) {
            let (gap, next) =
                (text.get(pair[0].end..pair[1].start).unwrap_or_default(), &text[pair[1].clone()]);
            let (behind, above) = gap.split_once('\n').unwrap_or((gap, ""));
            let (behind, above) = if behind.contains("/*") && !behind.contains("*/") {
                ("", gap)
            } else {
                (behind, above)
            };
            let is_last = next == "}" && &text[pair[0].clone()] != "{";
            let block = (next == "}" && !is_last).then_some(body.start + pair[0].start);
            add(behind.trim(), pair[0].start, false, [None, block]);
            add(above.trim(), pair[usize::from(!is_last)].start, is_last, [None, block]);
            if let Some(docs) = next.strip_prefix("///") {
                add(
                    &format!("//{}", docs.trim_end()),
                    pair[1].start,
                    false,
                    [Some(body.start + pair[1].start), None],
                );
            }
        }
    }

    /// Marks the place of each comment in one of `bodies`. One whose code is gone goes to the code after
    /// that, or else into the last.
    pub fn place(&self, bodies: &mut [&mut Block]) {
        let own = |(index, body): (usize, &&mut Block)| {
            starts(body).into_iter().map(move |start| (start, index))
        };
        let all = Vec::from_iter(bodies.iter().enumerate().flat_map(own));
        // The name of a variable is repeated wherever a state is given it, far from its `let`.
        let count = |start: usize| all.iter().filter(|(other, _)| *other == start).count();
        for (number, Comment { about, is_last, end, token, block, .. }) in self.0.iter().enumerate()
        {
            let mut filler = Filler { block: *block, number, is_done: false };
            bodies
                .iter_mut()
                .filter(|_| block.is_some())
                .for_each(|body| filler.visit_block_mut(body));
            if filler.is_done || token.is_some_and(|start| count(start) > 0) {
                continue;
            }
            let mut inside = Vec::from_iter(all.iter().filter(|(start, _)| about.contains(start)));
            if inside.iter().any(|(start, _)| count(*start) == 1) {
                inside.retain(|(start, _)| count(*start) == 1);
            }
            let later = all.iter().filter(|(start, _)| (about.start..*end).contains(start)).min();
            let found = if *is_last { inside.last() } else { inside.first() }.copied().or(later);
            let (at, number) =
                (found.map_or(0, |(start, _)| *start), Literal::usize_unsuffixed(number));
            let mut placer = Placer { at, number, is_after: *is_last, is_done: false };
            found.into_iter().for_each(|(_, index)| placer.visit_block_mut(bodies[*index]));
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
            let Some(comment) = number.parse().ok().and_then(|number: usize| self.0.get(number))
            else {
                return "\n".to_owned();
            };
            let indent = before.trim_end_matches(['#', '[']);
            comment
                .text
                .lines()
                .map(|line| format!("{indent}{}", line.trim()).trim_end().to_owned() + "\n")
                .collect()
        };
        printed.lines().map(line).collect()
    }
}
