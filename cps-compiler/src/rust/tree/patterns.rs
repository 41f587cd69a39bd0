//! What a pattern takes out of the value that it matches.
//!
//! ```text
//! (left, ref right, _)    =>    moves `left`, borrows `right`, and leaves the rest
//! ```

use super::variables::{Var, Variables};
use crate::names::is_listed;
use crate::rust::syntax::{Visit, generated, types, visit};
use proc_macro2::Ident;
use std::collections::BTreeSet;
use syn::{Pat, parse_quote};

struct Capitalised(Vec<Ident>);

impl Visit for Capitalised {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        visit::visit_pat_ident(self, binding);
        self.0.extend(
            (Var::of_ident(&binding.ident).is_none() && binding.ident != "None")
                .then(|| binding.ident.clone()),
        );
    }
}

/// The names in a resolved pattern that are taken for constants because they are capitalised.
pub fn capitalised_names(pattern: &Pat) -> Vec<Ident> {
    let mut found = Capitalised(Vec::new());
    found.visit_pat(pattern);
    found.0
}

/// The same for all the patterns in `code`.
pub fn capitalised_names_in(code: &syn::Expr) -> Vec<Ident> {
    let mut found = Capitalised(Vec::new());
    found.visit_expr(code);
    found.0
}

/// The variables that a resolved pattern binds, in order, and whether each is bound with `ref`.
pub fn bindings(pattern: &Pat) -> Vec<(Var, bool)> {
    struct Collect(Vec<(Var, bool)>);
    impl Visit for Collect {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            visit::visit_pat_ident(self, binding);
            if let Some(var) = Var::of_ident(&binding.ident)
                .filter(|var| self.0.iter().all(|(seen, _)| seen != var))
            {
                self.0.push((var, binding.by_ref.is_some()));
            }
        }
    }
    let mut collect = Collect(Vec::new());
    collect.visit_pat(pattern);
    collect.0
}

/// The variable of a pattern that takes the whole value, with or without a type.
pub fn whole_binding(pattern: &Pat) -> Option<Var> {
    match pattern {
        Pat::Type(typed) => whole_binding(&typed.pat),
        Pat::Ident(binding) if binding.by_ref.is_none() && binding.subpat.is_none() => {
            Var::of_ident(&binding.ident)
        }
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    Nothing,
    /// Everything that could have a destructor.
    All,
    /// Some parts. `split` can take the others.
    Parts,
    /// Some parts, and the others have no name.
    Unclear,
}

/// The patterns inside one that matches by value. What lies behind `&` is only ever copied.
fn children(pattern: &mut Pat) -> Vec<&mut Pat> {
    match pattern {
        Pat::Or(or) => or.cases.iter_mut().collect(),
        Pat::Paren(syn::PatParen { pat, .. }) | Pat::Type(syn::PatType { pat, .. }) => vec![pat],
        Pat::Slice(syn::PatSlice { elems, .. })
        | Pat::Tuple(syn::PatTuple { elems, .. })
        | Pat::TupleStruct(syn::PatTupleStruct { elems, .. }) => elems.iter_mut().collect(),
        Pat::Struct(fields) => fields.fields.iter_mut().map(|field| &mut *field.pat).collect(),
        _ => Vec::new(),
    }
}

/// Visits `pattern` and those inside it, outermost first.
fn each(pattern: &mut Pat, visit: &mut dyn FnMut(&mut Pat)) {
    visit(pattern);
    children(pattern).into_iter().for_each(|child| each(child, visit));
}

fn any(pattern: &Pat, test: impl Fn(&Pat) -> bool) -> bool {
    let mut found = false;
    each(&mut pattern.clone(), &mut |part| found |= test(part));
    found
}

/// Whether the pattern names a type that may implement `Drop`.
fn is_users_constructor(pattern: &Pat) -> bool {
    let name = match pattern {
        Pat::TupleStruct(syn::PatTupleStruct { path, .. })
        | Pat::Struct(syn::PatStruct { path, .. }) => path
            .segments
            .last()
            .filter(|_| {
                path.segments.len() == 1
                    || path.segments[0].ident == "core"
                    || path.segments[0].ident == generated::rt()
            })
            .map(|last| &last.ident),
        Pat::Path(path) if path.path.segments[0].ident == "core" => return false,
        Pat::Path(_) => None,
        Pat::Ident(binding) if Var::of_ident(&binding.ident).is_none() => Some(&binding.ident),
        _ => return false,
    };
    name.is_none_or(|name| {
        !is_listed(&name.to_string(), &["Some", "None", "Ok", "Err", "Break", "Continue"])
    })
}

fn is_wild(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Wild(_))
}

pub fn takes(pattern: &Pat) -> Takes {
    let moves = |part: &Pat| {
        matches!(
            part, Pat::Ident(name) if name.by_ref.is_none() && Var::of_ident(&name.ident).is_some()
        )
    };
    let is_nameless = |part: &Pat| match part {
        Pat::Rest(_) | Pat::Macro(_) | Pat::Verbatim(_) => true,
        Pat::Struct(fields) => fields.rest.is_some(),
        Pat::Ident(name) => name.by_ref.is_some(),
        // What is left of an array drops in an order of rustc's own.
        Pat::Slice(slice) => slice.elems.iter().filter(|element| any(element, is_wild)).count() > 1,
        Pat::Or(or) => or.cases.iter().any(|case| {
            any(case, is_wild)
                || children(&mut case.clone())
                    .into_iter()
                    .any(|inner| any(inner, is_users_constructor))
        }),
        _ => false,
    };
    if !any(pattern, moves) {
        Takes::Nothing
    } else if any(pattern, is_nameless) {
        Takes::Unclear
    } else if any(pattern, |part| is_wild(part) || is_users_constructor(part)) {
        Takes::Parts
    } else {
        Takes::All
    }
}

pub fn split(pattern: &Pat, variables: &mut Variables) -> Split {
    let (mut filled, mut remains) = (pattern.clone(), Vec::new());
    each(&mut filled, &mut |part| {
        if is_wild(part) {
            let var = variables.temporary("rest", None);
            let mark = variables.mark(var);
            *part = parse_quote!(#mark);
            remains.push(var);
        }
    });
    let is_taken_apart = |part: &Pat| match part {
        Pat::Or(or) => or.cases.iter().any(is_users_constructor),
        _ => is_users_constructor(part),
    };
    let mut parts = Vec::new();
    for wanted in 0.. {
        let (mut picker, mut index) = (pattern.clone(), 0);
        each(&mut picker, &mut |part| {
            if is_taken_apart(part) {
                if index == wanted {
                    *part = parse_quote!(__cps_part);
                } else if matches!(part, Pat::Or(_)) {
                    *part = parse_quote!(_);
                }
                index += 1;
            }
        });
        if index <= wanted {
            break;
        }
        parts.push(picker);
    }
    Split { pattern: filled, remains, parts }
}

/// Whether two alternatives of an or-pattern may match one value with different bindings, so that a
/// guard runs twice.
pub fn may_match_twice(pattern: &Pat) -> bool {
    let head = |case: &Pat| match case {
        Pat::TupleStruct(syn::PatTupleStruct { path, .. })
        | Pat::Struct(syn::PatStruct { path, .. }) => Some(types::text(path)),
        Pat::Lit(_) | Pat::Path(_) => Some(types::text(case)),
        Pat::Ident(_) if bindings(case).is_empty() && whole_binding(case).is_none() => {
            Some(types::text(case))
        }
        _ => None,
    };
    any(pattern, |part| {
        let Pat::Or(or) = part else { return false };
        let heads: Option<BTreeSet<String>> = or.cases.iter().map(head).collect();
        heads.is_none_or(|heads| heads.len() < or.cases.len())
    })
}

/// Whether `expr` matches `var` against a pattern, so that a closure around it may capture only
/// parts, or nothing.
pub fn looks_into(expr: &syn::Expr, var: Var) -> bool {
    let splits = |statement: &syn::Stmt| match statement {
        syn::Stmt::Local(syn::Local { pat, init: Some(init), .. }) => {
            Var::of(&init.expr) == Some(var) && whole_binding(pat).is_none()
        }
        _ => false,
    };
    match expr {
        syn::Expr::Match(syn::ExprMatch { expr, .. })
        | syn::Expr::Let(syn::ExprLet { expr, .. }) => Var::of(expr) == Some(var),
        _ => block_of(expr).is_some_and(|block| block.stmts.iter().any(splits)),
    }
}

fn block_of(expr: &syn::Expr) -> Option<&syn::Block> {
    match expr {
        syn::Expr::Block(syn::ExprBlock { block, .. })
        | syn::Expr::Unsafe(syn::ExprUnsafe { block, .. })
        | syn::Expr::If(syn::ExprIf { then_branch: block, .. })
        | syn::Expr::Loop(syn::ExprLoop { body: block, .. })
        | syn::Expr::While(syn::ExprWhile { body: block, .. })
        | syn::Expr::ForLoop(syn::ExprForLoop { body: block, .. }) => Some(block),
        _ => None,
    }
}

pub struct Split {
    pub pattern: Pat,
    /// The variables that take the place of wildcards.
    pub remains: Vec<Var>,
    /// Patterns that each bind `part` to a value that is taken apart, whose type must not implement
    /// `Drop`.
    pub parts: Vec<Pat>,
}

/// Makes each `mut` the macro's own, which lints pass over. The piece that binds a variable may not be
/// the one that changes it.
pub fn hide_mutability(pattern: &mut Pat) {
    each(pattern, &mut |part| {
        if let Pat::Ident(syn::PatIdent { mutability: Some(token), by_ref: None, .. }) = part {
            token.span = token.span.resolved_at(proc_macro2::Span::call_site());
        }
    });
}
