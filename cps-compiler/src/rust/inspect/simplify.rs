//! Rewrites a machine's loop as a person would write it. The emitter is more general than most
//! machines need, and a macro's output does not have to be read.
//!
//! ```text
//! step = 'next: { let value = step; match stack.pop() { .. => { break 'next a + value; } } };
//!     =>    value = match stack.pop() { .. => a + value };
//! ```
//!
//! Only names that the source does not have are touched, so the user's own code stays as it is.

use crate::names::{count_ident, each_token, replace_idents};
use crate::rust::syntax::exprs::{callee_is, take};
use crate::rust::syntax::{Kind, VisitMut, block_expr, contains, peel, types, visit_mut};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use std::collections::HashSet;
use syn::{Block, Expr, Lifetime, Pat, Stmt, parse_quote};

/// `source` is the file before expansion.
pub fn simplify(expanded: TokenStream, source: &TokenStream) -> TokenStream {
    let Ok(mut file) = syn::parse2::<syn::File>(expanded.clone()) else { return expanded };
    let mut written = HashSet::new();
    each_token(source.clone(), &mut |token| _ = written.insert(token.to_string()));
    Simplifier { written }.visit_file_mut(&mut file);
    file.into_token_stream()
}

struct Simplifier {
    written: HashSet<String>,
}

fn name_of(expr: &Expr) -> Option<&Ident> {
    if let Expr::Path(path) = expr { path.path.get_ident() } else { None }
}

/// The name and the value in `let name = value;`, which may have a type or a `mut`.
fn binding(statement: &Stmt) -> Option<(&syn::PatIdent, &Expr)> {
    let Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement else { return None };
    let pattern = if let Pat::Type(typed) = pat { &*typed.pat } else { pat };
    let Pat::Ident(name) = pattern else { return None };
    init.diverge.is_none().then_some((name, &init.expr))
}

fn mentions(code: &[Stmt], name: &Ident) -> usize {
    count_ident(&quote!(#(#code)*), |other| other == name)
}

fn renamed(code: &[Stmt], old: &Ident, new: &Ident) -> Vec<Stmt> {
    let code = replace_idents(quote!(#(#code)*), &mut |name| (name == old).then(|| quote!(#new)));
    let block: Block = parse_quote!({ #code });
    block.stmts
}

/// Makes each `break 'label value` a `return`.
struct Returns<'a>(&'a Lifetime);

impl VisitMut for Returns<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Break(syn::ExprBreak { label: Some(label), expr: value, .. }) = expr
            && label == self.0
        {
            *expr = parse_quote!(return #value);
        }
    }
}

/// Makes each `break 'label value` at the end of `expr` its value.
fn fall_through(expr: &mut Expr, label: &Lifetime) {
    match expr {
        Expr::Break(syn::ExprBreak { label: Some(own), expr: Some(value), .. }) if own == label => {
            *expr = take(value)
        }
        Expr::Block(block) if block.label.is_none() => end_with_value(&mut block.block, label),
        Expr::Match(branch) => {
            branch.arms.iter_mut().for_each(|arm| fall_through(&mut arm.body, label))
        }
        Expr::If(syn::ExprIf { then_branch, else_branch: Some((_, otherwise)), .. }) => {
            end_with_value(then_branch, label);
            fall_through(otherwise, label);
        }
        _ => {}
    }
}

fn end_with_value(block: &mut Block, label: &Lifetime) {
    let has_variables = block.stmts.iter().any(|statement| matches!(statement, Stmt::Local(_)));
    let Some(Stmt::Expr(last, semicolon)) = block.stmts.last_mut() else { return };
    let is_exit = matches!(last, Expr::Break(exit) if exit.label.as_ref() == Some(label));
    // Until edition 2024, the temporaries of a tail would outlive the variables.
    let is_call =
        |part: &Expr| matches!(part, Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_));
    if is_exit && has_variables && contains(last, is_call) {
        return;
    }
    if is_exit || semicolon.is_none() {
        fall_through(last, label);
        semicolon.take_if(|_| !matches!(last, Expr::Break(_)));
    }
}

/// The `match` that a `?` has become, as one call of the runtime's macro.
fn attempt(branch: &syn::ExprMatch) -> Option<Expr> {
    let (Expr::Call(call), [_, failed]) = (&*branch.expr, &branch.arms[..]) else { return None };
    let (Expr::Path(callee), Expr::Break(exit)) = (&*call.func, &*failed.body) else { return None };
    let (mut value, mut variants) = (peel(exit.expr.as_ref()?), Vec::new());
    while !callee_is(value, &["FromResidual", "from_residual"]) {
        let Expr::Call(variant) = value else { return None };
        variants.push(&variant.func);
        value = variant.args.first()?;
    }
    let (mut runtime, operand, label) = (callee.path.clone(), &call.args, &exit.label);
    runtime.segments =
        runtime.segments.iter().take(runtime.segments.len().checked_sub(2)?).cloned().collect();
    callee_is(&branch.expr, &["rt", "Try", "branch"])
        .then(|| parse_quote!(#runtime::attempt!(#operand, #label #(, #variants)*)))
}

impl Simplifier {
    fn is_generated(&self, name: &Ident) -> bool {
        !self.written.contains(&name.to_string())
    }

    /// `let output = 'done: { machine }; output` as the end of a function is `machine`.
    fn return_directly(&self, body: &mut Block) {
        let [.., whole, Stmt::Expr(result, None)] = &body.stmts[..] else { return };
        let Some((name, Expr::Block(machine))) = binding(whole) else { return };
        let (Some(label), mut inner) = (&machine.label, machine.block.clone()) else { return };
        if name_of(result) == Some(&name.ident) && self.is_generated(&name.ident) {
            Returns(&label.name).visit_block_mut(&mut inner);
            body.stmts.truncate(body.stmts.len() - 2);
            body.stmts.extend(inner.stmts);
        }
    }

    /// A parameter that is `Copy` can hold the next call's argument itself.
    fn reuse_parameter(&self, function: &mut syn::ItemFn) {
        let starts = |statement: &Stmt| {
            let (call, first) = binding(statement)?;
            (call.mutability.is_some() && self.is_generated(&call.ident))
                .then_some((call.ident.clone(), name_of(first)?.clone()))
        };
        let statements = &mut function.block.stmts;
        let Some((at, (call, parameter))) =
            statements.iter().enumerate().find_map(|(at, own)| Some((at, starts(own)?)))
        else {
            return;
        };
        let is_it = |typed: &&mut syn::PatType| {
            matches!(
                &*typed.pat, Pat::Ident(name) if name.ident == parameter
            )
        };
        let typed = function.sig.inputs.iter_mut().filter_map(|input| {
            if let syn::FnArg::Typed(typed) = input { Some(typed) } else { None }
        });
        let Some(typed) = { typed }.find(is_it) else { return };
        let mut bindings = Bindings(&parameter, 0);
        statements.iter_mut().for_each(|statement| bindings.visit_stmt_mut(statement));
        if bindings.1 == 1
            && matches!(types::kind_of(&typed.ty), Kind::Scalar | Kind::Shared | Kind::Plain)
        {
            *typed.pat = Pat::Verbatim(quote!(mut #parameter));
            statements.remove(at);
            *statements = renamed(statements, &call, &parameter);
            Self::without_self_copies(&mut function.block, &parameter);
        }
    }

    fn without_self_copies(block: &mut Block, name: &Ident) {
        struct Remover<'a>(&'a Ident);
        impl VisitMut for Remover<'_> {
            fn visit_block_mut(&mut self, block: &mut Block) {
                let is_copy = |(own, value): (&syn::PatIdent, &Expr)| {
                    own.mutability.is_none()
                        && own.ident == *self.0
                        && name_of(value) == Some(self.0)
                };
                block.stmts.retain(|statement| !binding(statement).is_some_and(is_copy));
                visit_mut::visit_block_mut(self, block);
            }
        }
        Remover(name).visit_block_mut(block);
    }

    /// Drops `let copy = value;` where `value` is a number that the machine holds.
    fn share_numbers(&self, block: &mut Block) {
        struct Sharer<'a>(&'a Simplifier, &'a Ident);
        impl VisitMut for Sharer<'_> {
            fn visit_block_mut(&mut self, block: &mut Block) {
                if let Some((copy, value)) = block.stmts.first().and_then(binding)
                    && name_of(value) == Some(self.1)
                    && copy.mutability.is_none()
                    && self.0.is_generated(&copy.ident)
                    && mentions(&block.stmts[1..], self.1) == 0
                    && !is_stored(&block.stmts, &copy.ident)
                {
                    block.stmts = renamed(&block.stmts[1..], &copy.ident, self.1);
                    let Some(Stmt::Expr(Expr::Match(branch), _)) = block.stmts.first_mut() else {
                        return;
                    };
                    return branch
                        .arms
                        .iter_mut()
                        .for_each(|arm| self.visit_expr_mut(&mut arm.body));
                }
                visit_mut::visit_block_mut(self, block);
            }
        }
        let [first, Stmt::Expr(returns @ Expr::Loop(_), _)] = &mut block.stmts[..] else { return };
        let is_number = matches!(
            first,
            Stmt::Local(syn::Local { pat: Pat::Type(typed), .. })
                if types::kind_of(&typed.ty) == Kind::Scalar
        );
        if let Some((name, _)) =
            binding(first).filter(|(name, _)| is_number && self.is_generated(&name.ident))
        {
            Sharer(self, &name.ident).visit_expr_mut(returns);
        }
    }
}

/// Whether `name` is also that of a field.
fn is_stored(code: &[Stmt], name: &Ident) -> bool {
    struct Search<'a>(&'a Ident, bool);
    impl VisitMut for Search<'_> {
        fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
            self.1 |= matches!(&field.member, syn::Member::Named(own) if own == self.0);
            visit_mut::visit_field_value_mut(self, field);
        }
    }
    let mut search = Search(name, false);
    code.iter().for_each(|statement| search.visit_stmt_mut(&mut statement.clone()));
    search.1
}

/// Counts the patterns that bind a name, or would clash with it.
struct Bindings<'a>(&'a Ident, usize);

impl VisitMut for Bindings<'_> {
    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        self.1 += usize::from(binding.ident == *self.0)
            * if binding.mutability.is_some() { 2 } else { 1 };
        visit_mut::visit_pat_ident_mut(self, binding);
    }
}

impl VisitMut for Simplifier {
    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        match item {
            syn::Item::Fn(function) => {
                self.return_directly(&mut function.block);
                self.reuse_parameter(function);
            }
            syn::Item::Impl(block) => {
                for item in &mut block.items {
                    if let syn::ImplItem::Fn(method) = item {
                        self.return_directly(&mut method.block);
                    }
                }
            }
            _ => {}
        }
        visit_mut::visit_item_mut(self, item);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.share_numbers(block);
        visit_mut::visit_block_mut(self, block);
        if let [Stmt::Expr(Expr::Block(inner), None)] = &block.stmts[..]
            && inner.label.is_none()
            && inner.attrs.is_empty()
        {
            *block = inner.block.clone();
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Block(syn::ExprBlock { label: Some(label), block, .. }) = expr
            && self.is_generated(&label.name.ident)
        {
            end_with_value(block, &label.name);
            if mentions(&block.stmts, &label.name.ident) == 0 {
                *expr = match &block.stmts[..] {
                    [Stmt::Expr(only, None)] => only.clone(),
                    _ => block_expr(block.clone()),
                };
            }
        }
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Match(branch) = expr
            && let Some(short) = attempt(branch)
        {
            *expr = short;
        }
    }
}
