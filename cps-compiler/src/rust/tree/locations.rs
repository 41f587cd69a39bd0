//! Keeps the place that a panic or `Location::caller()` names, when operands are replaced.
//!
//! ```text
//! a / f(n)    =>    a / (result)    // the parentheses have the user's span
//! ```
//!
//! rustc gives the macro as the place of any expression that starts or ends in generated tokens.
//! An operator's own token survives every pass, so it finds what was noted about its expression.

use super::tags::Tags;
use crate::names::span_text;
use crate::rust::syntax::exprs::{self, take};
use crate::rust::syntax::{Opened, VisitMut, macros, rt_at, start_of, visit_mut};
use proc_macro2::{Delimiter, Span, TokenTree};
use quote::ToTokens;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use syn::{Expr, UnOp};

/// An expression as the user wrote it.
struct Written {
    operator: Span,
    /// The first and last token of each operand.
    edges: Vec<[Span; 2]>,
    /// An expression in parentheses starts at the outermost, and a pass may drop them.
    parentheses: Option<Span>,
}

#[derive(Default)]
pub struct Locations {
    written: Vec<Written>,
    /// The operators that one use of a macro expands to all have its span.
    by_operator: OnceCell<BTreeMap<String, Vec<usize>>>,
}

fn last_token(code: &impl ToTokens) -> Span {
    code.to_token_stream().into_iter().last().as_ref().map_or_else(Span::call_site, TokenTree::span)
}

/// The token that stands for `expr`, and the operands whose edges decide its place.
fn parts(expr: &mut Expr) -> Option<(Span, Vec<&mut Expr>)> {
    Some(match expr {
        Expr::Binary(binary) if !exprs::is_lazy(&binary.op) => {
            (last_token(&binary.op), vec![&mut binary.left, &mut binary.right])
        }
        Expr::Unary(unary) => (last_token(&unary.op), vec![&mut unary.expr]),
        Expr::Index(index) => (index.bracket_token.span.join(), vec![&mut index.expr]),
        Expr::Try(question) => (question.question_token.span, vec![&mut question.expr]),
        Expr::Field(field) => (field.dot_token.span, vec![&mut field.base]),
        Expr::MethodCall(call) => (call.dot_token.span, vec![&mut call.receiver]),
        // What stands in for a `?` or a `for` is a call, whose parentheses have that token's span.
        Expr::Call(call) => match Opened::of(call) {
            None => (call.paren_token.span.join(), vec![&mut call.func]),
            Some(_) => return None,
        },
        Expr::ForLoop(repeat) => (repeat.for_token.span, vec![&mut repeat.expr]),
        _ => return None,
    })
}

/// The start of `span`, which covers no other expression and so moves none.
fn point(span: Span) -> Span {
    extern crate proc_macro;
    if proc_macro::is_available() { span.unwrap().start().into() } else { span }
}

fn end_of(expr: &Expr) -> Span {
    // A macro is known by its name, whether it is opened or closed.
    if let Some(name) = macros::name_span(expr) {
        return name;
    }
    match expr {
        Expr::Binary(binary) => end_of(&binary.right),
        Expr::Group(fragment) => end_of(&fragment.expr),
        Expr::Index(index) => index.bracket_token.span.join(),
        Expr::Try(question) => question.question_token.span,
        Expr::Field(field) => last_token(&field.member),
        Expr::MethodCall(call) => call.paren_token.span.join(),
        Expr::Call(call) => call.paren_token.span.join(),
        _ => last_token(expr),
    }
}

/// The edges are found without printing the whole, which would be slow in a long chain.
fn edges(operand: &Expr) -> [Span; 2] {
    let mut first = operand;
    while let Expr::Binary(syn::ExprBinary { left: inner, .. })
    | Expr::Index(syn::ExprIndex { expr: inner, .. })
    | Expr::Try(syn::ExprTry { expr: inner, .. })
    | Expr::Field(syn::ExprField { base: inner, .. })
    | Expr::MethodCall(syn::ExprMethodCall { receiver: inner, .. })
    | Expr::Call(syn::ExprCall { func: inner, .. }) = first
        && macros::name_span(first).is_none()
    {
        first = inner;
    }
    [macros::name_span(first).unwrap_or_else(|| start_of(first)), end_of(operand)]
}

struct Notes<'a>(&'a mut Vec<Written>);

impl VisitMut for Notes<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, whole: &mut Expr) {
        let (parentheses, expr) = without_parentheses(whole);
        // The conversion of an error is placed without them.
        let parentheses = parentheses.filter(|_| !matches!(expr, Expr::Try(_) | Expr::ForLoop(_)));
        if let Some((operator, operands)) = parts(expr) {
            let edges = operands.into_iter().map(|operand| edges(operand)).collect();
            self.0.push(Written { operator, edges, parentheses });
        }
        match expr {
            Expr::Macro(call) => {
                let mut given = macros::arguments(&call.mac.tokens).unwrap_or_default();
                given.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

/// Moves the start of each expression that has lost its parentheses to where they were.
struct LostParentheses<'a>(&'a Locations, &'a Tags);

impl VisitMut for LostParentheses<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, whole: &mut Expr) {
        let (kept, expr) = without_parentheses(whole);
        if self.1.of_call(expr).is_none()
            && let Some((operator, mut operands)) = parts(expr)
            && let [Written { parentheses: Some(lost), .. }] = self.0.of(operator)[..]
            && kept.map(span_text) != Some(span_text(*lost))
        {
            let start = point(*lost).resolved_at(operator);
            parenthesize(operands[0], start);
            match expr {
                Expr::Unary(syn::ExprUnary { op: UnOp::Not(token), .. }) => token.span = start,
                Expr::Unary(syn::ExprUnary { op: UnOp::Neg(token), .. }) => token.span = start,
                Expr::Unary(syn::ExprUnary { op: UnOp::Deref(token), .. }) => token.span = start,
                _ => {}
            }
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

/// The span of the outermost parentheses, and what is inside them all.
fn without_parentheses(expr: &mut Expr) -> (Option<Span>, &mut Expr) {
    match expr {
        Expr::Paren(around) => {
            (Some(around.paren_token.span.join()), without_parentheses(&mut around.expr).1)
        }
        _ => (None, expr),
    }
}

fn parenthesize(operand: &mut Expr, span: Span) {
    let (paren_token, expr) = (syn::token::Paren(point(span)), exprs::unwrap(take(operand)).into());
    *operand = Expr::Paren(syn::ExprParen { attrs: Vec::new(), paren_token, expr });
}

/// rustc gives an expression the span of any parentheses that cover it, as those of `cps!` cover all.
pub fn uncover(token: &mut TokenTree) {
    let TokenTree::Group(group) = token else { return };
    let (span, ours) = (group.span(), Span::call_site());
    if group.delimiter() == Delimiter::Parenthesis
        && span_text(span.resolved_at(ours)) == span_text(ours)
    {
        group.set_span(span.located_at(match group.stream().into_iter().next() {
            Some(TokenTree::Group(inner)) => inner.span_open(),
            first => first.map_or(span, |token| token.span()),
        }));
    }
}

impl Locations {
    pub fn note(&mut self, body: &mut Expr) {
        Notes(&mut self.written).visit_expr_mut(body);
    }

    fn of(&self, operator: Span) -> Vec<&Written> {
        let by_operator = self.by_operator.get_or_init(|| {
            let mut found = BTreeMap::<String, Vec<usize>>::new();
            for (index, written) in self.written.iter().enumerate() {
                found.entry(span_text(written.operator)).or_default().push(index);
            }
            found
        });
        let indices = by_operator.get(&span_text(operator)).into_iter().flatten();
        indices.map(|&index| &self.written[index]).collect()
    }

    /// Comes first, for code that the passes have finished.
    pub fn restore_parentheses(&self, code: &mut Expr, tags: &Tags) {
        LostParentheses(self, tags).visit_expr_mut(code);
    }

    /// Gives each operand of `expr` that has changed the place that it had.
    pub fn restore_operands(&self, expr: &mut Expr) {
        let assigns = matches!(expr, Expr::Binary(it) if exprs::is_compound_assignment(&it.op));
        let is_loop = matches!(expr, Expr::ForLoop(_));
        let Some((operator, operands)) = parts(expr).filter(|_| !is_loop) else { return };
        let written = self.of(operator);
        for (index, operand) in operands.into_iter().enumerate() {
            let span = match written[..] {
                [] => return,
                [only] if index == 0 => {
                    only.parentheses.unwrap_or(only.edges[0][0]).resolved_at(operator)
                }
                _ => operator,
            };
            let now = Some(edges(operand).map(span_text));
            if written.iter().any(|one| one.edges.get(index).map(|had| had.map(span_text)) == now) {
                continue;
            }
            if assigns && index == 1 {
                // A lint would call mere parentheses needless.
                let (rt, value) = (rt_at(span), exprs::unwrap(take(operand)));
                *operand = syn::parse_quote_spanned!(span=> (#rt::returned)(#value));
            } else {
                parenthesize(operand, span);
            }
        }
    }
}
