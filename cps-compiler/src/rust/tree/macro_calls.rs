//! The resolver's part in macro calls: a standard one is opened, and in any other the variables
//! are marked.
//!
//! ```text
//! log!(x + 1)    =>    log!(x__cpz0 + 1)
//! ```

use super::hygiene;
use super::resolve::{Meaning, Resolver};
use super::variables::VarSet;
use crate::names::{count_ident, regroup};
use crate::rust::syntax::{Control, VisitMut, exprs, macros, walk::make_expression};
use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::spanned::Spanned;
use syn::{Block, Expr, Item, Stmt, parse_quote};

impl Resolver<'_> {
    /// Marks whatever may be a variable among tokens that cannot be parsed, and notes the uses that
    /// they hide.
    pub(super) fn mark_tokens(&mut self, tokens: TokenStream, hidden: &mut VarSet) -> TokenStream {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let punct = |at: Option<usize>, wanted: char| {
            matches!(
                at.and_then(|at| tokens.get(at)),
                Some(TokenTree::Punct(punct)) if punct.as_char() == wanted
            )
        };
        let mut output = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let before = |distance: usize, wanted: char| punct(at.checked_sub(distance), wanted);
            let after = |distance: usize, wanted: char| punct(Some(at + distance), wanted);
            output.push(match token {
                TokenTree::Group(group) => regroup(group, self.mark_tokens(group.stream(), hidden)),
                TokenTree::Ident(ident) if after(1, '!') && !after(2, '=') => {
                    let name = hygiene::unmarked(ident);
                    hidden.extend(self.local_macro(&name).into_iter().flatten());
                    name.into()
                }
                TokenTree::Ident(ident) => {
                    let is_member =
                        (before(1, '.') && !before(2, '.')) || before(1, '$') || before(1, '\'');
                    let in_path =
                        (before(1, ':') && before(2, ':')) || (after(1, ':') && after(2, ':'));
                    if after(1, ':') && !in_path {
                        hidden.extend(self.variable(ident));
                    }
                    let mark = if is_member || in_path || after(1, ':') {
                        None
                    } else {
                        self.mention(ident)
                    };
                    mark.unwrap_or_else(|| self.uncover(ident)).into()
                }
                TokenTree::Literal(text) => {
                    for name in macros::captures(&text.to_string()) {
                        let known = self.scope.iter().any(|(other, _)| *other == name);
                        if let Some(var) =
                            known.then(|| self.variable(&Ident::new(&name, text.span()))).flatten()
                        {
                            self.variables[var].mentions += 1;
                            self.variables[var].named_in_text = true;
                            hidden.insert(var);
                        }
                    }
                    token.clone()
                }
                TokenTree::Punct(_) => token.clone(),
            });
        }
        output.into_iter().collect()
    }

    fn local_macro(&self, name: &Ident) -> Option<&VarSet> {
        self.scope.iter().rev().find_map(|(other, meaning)| match meaning {
            Meaning::Macro(_, mentions) if name == other => Some(mentions),
            _ => None,
        })
    }

    /// Resolves `statement` into `done`. A macro that is expanded may leave several.
    pub(super) fn statement(&mut self, mut statement: Stmt, done: &mut Vec<Stmt>) {
        make_expression(&mut statement);
        if let Stmt::Expr(Expr::Macro(call), semicolon) = &statement
            && call.attrs.is_empty()
            && let Some(mut statements) = self.expand(&call.mac)
        {
            if let Some(Stmt::Expr(_, own) | Stmt::Macro(syn::StmtMacro { semi_token: own, .. })) =
                statements.last_mut()
            {
                *own = own.or(*semicolon);
            }
            self.macro_depth += 1;
            statements.into_iter().for_each(|inner| self.statement(inner, done));
            self.macro_depth -= 1;
            return;
        }
        self.visit_stmt_mut(&mut statement);
        move_attributes_to_block(&mut statement);
        done.push(statement);
    }

    /// Removes the definitions whose uses have all been expanded.
    pub(super) fn remove_unused_macros(block: &mut Block) {
        for index in (0..block.stmts.len()).rev() {
            let Stmt::Item(Item::Macro(syn::ItemMacro { ident: Some(name), .. })) =
                &block.stmts[index]
            else {
                continue;
            };
            let uses = |statement: &Stmt| count_ident(statement, |other| other == name);
            if block.stmts.iter().map(uses).sum::<usize>() == uses(&block.stmts[index]) {
                block.stmts.remove(index);
            }
        }
    }

    pub(super) fn macro_call(&mut self, call: &mut syn::ExprMacro) -> Option<Expr> {
        if let Some([Stmt::Expr(expanded, None)]) = self.expand(&call.mac).as_deref_mut() {
            self.macro_depth += 1;
            self.visit_expr_mut(expanded);
            self.macro_depth -= 1;
            let (attrs, expr) = (std::mem::take(&mut call.attrs), Box::new(exprs::take(expanded)));
            return Some(Expr::Paren(syn::ExprParen {
                attrs,
                paren_token: syn::token::Paren(call.mac.path.span()),
                expr,
            }));
        }
        // A macro from outside the body that has a standard name is confirmed like any other.
        let is_of_body = |name: &&Ident| {
            self.scope[self.setting.macros.len()..].iter().any(|(other, _)| *name == other)
        };
        let local = call
            .mac
            .path
            .get_ident()
            .filter(is_of_body)
            .and_then(|name| self.local_macro(name))
            .cloned();
        if local.is_none() {
            if macros::is_inert(&call.mac) {
                return None;
            }
            let is_local = |name: &Ident| self.variable(name).is_some();
            if let Some(mut opened) = macros::open(&call.mac, &is_local)
                .or_else(|| Control::open(&call.mac).filter(|_| self.setting.reads_control))
            {
                match &mut opened {
                    Expr::Call(opened) => {
                        macros::operands_of(opened)
                            .for_each(|argument| self.visit_expr_mut(argument));
                    }
                    other => self.visit_expr_mut(other),
                }
                exprs::attributes(&mut opened)
                    .into_iter()
                    .for_each(|attrs| attrs.append(&mut call.attrs));
                return Some(opened);
            }
        }
        let mut hidden = local.unwrap_or_default();
        call.mac.tokens = self.mark_tokens(call.mac.tokens.clone(), &mut hidden);
        if !hidden.is_empty() {
            let marks: Vec<Ident> =
                hidden.into_iter().map(|var| self.variables.mark(var)).collect();
            call.attrs.push(macros::mentions_attribute(&marks));
        }
        None
    }
}

/// An attribute can only stand on a whole statement, and later passes may make this expression a
/// part of another.
fn move_attributes_to_block(statement: &mut Stmt) {
    let Stmt::Expr(expr @ (Expr::MethodCall(_) | Expr::Call(_) | Expr::Try(_)), semicolon) =
        statement
    else {
        return;
    };
    let attributes = exprs::attributes(expr).map(std::mem::take).unwrap_or_default();
    if semicolon.is_some() && !attributes.is_empty() {
        *expr = parse_quote!(#(#attributes)* { #expr; });
    }
}
