//! An `unsafe` block that holds a call is cut into pieces with the rest. This puts `unsafe` around the
//! statements that have come from one, and around no others.
//!
//! ```text
//! unsafe { f(&*p) + 1 }    =>    stack.push(..); unsafe { Step::Call(&*p) }
//! ```

use crate::names::each_token;
use crate::rust::syntax::{VisitMut, exprs};
use crate::rust::tree::{FlowGraph, patterns::whole_binding};
use proc_macro2::TokenTree;
use quote::ToTokens;
use std::ops::Range;
use syn::{Block, Expr, Stmt, parse_quote};

/// The bytes of the source that those blocks have.
pub struct Unsafety(Vec<Range<usize>>);

impl Unsafety {
    pub fn of(flow: &FlowGraph) -> Self {
        Unsafety(flow.unsafe_blocks.iter().map(|(_, block)| block.byte_range()).collect())
    }

    fn covers(&self, code: &dyn ToTokens) -> bool {
        let mut found = false;
        each_token(code.to_token_stream(), &mut |token| {
            let at = token.span().byte_range();
            let is_word = !matches!(token, TokenTree::Group(_)) && !at.is_empty();
            found |= is_word && self.0.iter().any(|block| block.contains(&at.start));
        });
        found
    }
}

impl VisitMut for Unsafety {
    fn visit_block_mut(&mut self, block: &mut Block) {
        for at in 0..block.stmts.len() {
            match &mut block.stmts[at] {
                Stmt::Expr(expr, _) => self.visit_expr_mut(expr),
                Stmt::Local(syn::Local { pat, init: Some(init), .. })
                    if whole_binding(pat).is_some() =>
                {
                    self.visit_expr_mut(&mut init.expr)
                }
                Stmt::Item(_) => {}
                // A pattern may look into a place, which a block would make a value.
                other if self.covers(other) => {
                    let rest = block.stmts.split_off(at);
                    return block.stmts.push(Stmt::Expr(parse_quote!(unsafe { #(#rest)* }), None));
                }
                _ => {}
            }
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let has_safe_heads = |branch: &syn::ExprMatch| {
            !self.covers(&branch.expr)
                && branch
                    .arms
                    .iter()
                    .all(|arm| arm.guard.iter().all(|(_, guard)| !self.covers(guard)))
        };
        match expr {
            _ if !self.covers(expr) => {}
            Expr::Block(inner) => self.visit_block_mut(&mut inner.block),
            Expr::Match(branch) if has_safe_heads(branch) => {
                branch.arms.iter_mut().for_each(|arm| self.visit_expr_mut(&mut arm.body))
            }
            Expr::If(branch) if !self.covers(&branch.cond) => {
                self.visit_block_mut(&mut branch.then_branch);
                if let Some((_, otherwise)) = &mut branch.else_branch {
                    let inner = exprs::take(otherwise);
                    **otherwise =
                        if let Expr::Block(_) = inner { inner } else { parse_quote!({ #inner }) };
                    self.visit_expr_mut(otherwise);
                }
            }
            _ => *expr = parse_quote!(unsafe { #expr }),
        }
    }
}
