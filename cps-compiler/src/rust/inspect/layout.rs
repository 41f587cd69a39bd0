//! Edits of printed code.

use crate::names::each_token;
use crate::rust::syntax::{Visit, visit};
use proc_macro2::TokenTree;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

pub const INDENT: &str = "    ";

pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

/// The edited text, and where each of the edits stands in it. Of two that overlap, the first takes the bytes.
pub fn apply(source: &str, edits: &[Edit]) -> (String, Vec<Range<usize>>) {
    let mut order: Vec<usize> = (0..edits.len()).collect();
    order.sort_by_key(|&at| (edits[at].range.start, edits[at].range.end));
    let (mut text, mut places, mut done) = (String::new(), vec![0..0; edits.len()], 0);
    for at in order {
        let Edit { range, text: new } = &edits[at];
        text.push_str(&source[done..range.start.max(done)]);
        places[at] = text.len()..text.len() + new.len();
        text.push_str(new);
        done = range.end.max(done);
    }
    (text + &source[done..], places)
}

/// The edits that move the lines of each of `ranges` one level further left. Those of a literal stay.
pub fn unindenting(code: &str, ranges: &[Range<usize>]) -> Vec<Edit> {
    let mut literals = Vec::new();
    each_token(code.parse().unwrap_or_default(), &mut |token| {
        literals.extend(matches!(token, TokenTree::Literal(_)).then(|| token.span().byte_range()));
    });
    let is_free = |at: &usize| !literals.iter().any(|literal| literal.contains(at));
    let edit = |at: usize| {
        let levels = ranges.iter().filter(|range| range.contains(&at)).count();
        let spaces = code[at + 1..].bytes().take_while(|&byte| byte == b' ').count();
        Edit { range: at + 1..at + 1 + spaces.min(levels * INDENT.len()), text: String::new() }
    };
    code.match_indices('\n').map(|(at, _)| at).filter(is_free).map(edit).collect()
}

/// The printer puts braces around a long `match` or call that is an arm, and rustfmt would keep them.
pub fn without_arm_braces(code: &str) -> String {
    struct Search(Vec<[Range<usize>; 2]>);
    impl Visit for Search {
        fn visit_expr(&mut self, expr: &Expr) {
            let arms = if let Expr::Match(branch) = expr { &branch.arms[..] } else { &[] };
            for arm in arms {
                if let Expr::Block(syn::ExprBlock { label: None, block, .. }) = &*arm.body
                    && let [Stmt::Expr(inner @ (Expr::Match(_) | Expr::Call(_)), None)] =
                        &block.stmts[..]
                {
                    self.0.push([block.span().byte_range(), inner.span().byte_range()]);
                }
            }
            visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(Vec::new());
    syn::parse_str::<syn::File>(code)
        .iter()
        .flat_map(|file| &file.items)
        .for_each(|item| search.visit_item(item));
    let mut edits =
        unindenting(code, &Vec::from_iter(search.0.iter().map(|[_, inner]| inner.clone())));
    for [outer, inner] in search.0 {
        edits.push(Edit { range: outer.start..inner.start, text: String::new() });
        edits.push(Edit { range: inner.end..outer.end, text: ",".to_owned() });
    }
    apply(code, &edits).0
}
