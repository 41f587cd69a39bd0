//! The resolver's part in expanding the input's own macros: when to do it, and hygiene.
//!
//! ```text
//! macro_rules! m { ($e:expr) => { let x = 1; x + $e } }    m!(x)    =>    let x_2 = 1; x_2 + x
//! ```

use super::hygiene::{Unmark, marked, split, unmarked, without_marks};
use super::resolve::{Meaning, Resolver};
use crate::names::{count_ident, each_token, unraw};
use crate::rust::syntax::{Control, Invocation, MacroRules, Visit, VisitMut, macros, visit};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use std::collections::BTreeSet;
use std::rc::Rc;
use syn::parse::Parser;
use syn::{Expr, Stmt};

/// A macro that expands to itself must end somewhere.
const MAX_EXPANSIONS: usize = 2000;
const MAX_DEPTH: usize = 64;

/// What a trial expansion shows.
#[derive(Default)]
struct Survey {
    /// Variables and labels.
    bound: BTreeSet<String>,
    has_item: bool,
}

impl Visit for Survey {
    fn visit_item(&mut self, _: &syn::Item) {
        self.has_item = true;
    }
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.extend(
            Some(unraw(&binding.ident)).filter(|name| !name.starts_with(char::is_uppercase)),
        );
        visit::visit_pat_ident(self, binding);
    }
    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::Loop(syn::ExprLoop { label, .. })
        | Expr::While(syn::ExprWhile { label, .. })
        | Expr::ForLoop(syn::ExprForLoop { label, .. })
        | Expr::Block(syn::ExprBlock { label, .. }) = expr
        {
            self.bound.extend(label.iter().map(|label| unraw(&label.name.ident)));
        }
        visit::visit_expr(self, expr);
    }
}

impl Resolver<'_> {
    /// The definition that `name` means, and the length of the scope where it stands.
    fn definition(&self, name: &Ident) -> Option<(Rc<MacroRules>, usize)> {
        self.scope.iter().enumerate().rev().find_map(|(depth, (other, meaning))| match meaning {
            Meaning::Macro(rules, _) if name == other => Some((rules.clone(), depth)),
            _ => None,
        })
    }

    /// Whether `tokens`, or the macros that they name, hold what the passes must see.
    fn hides_something(&self, tokens: TokenStream, seen: &mut Vec<Ident>) -> bool {
        let mut found = false;
        each_token(tokens, &mut |token| {
            found |= match token {
                TokenTree::Punct(punct) => punct.as_char() == '?',
                TokenTree::Ident(name) if seen.contains(name) => false,
                TokenTree::Ident(name) => {
                    seen.push(name.clone());
                    ["return", "break", "continue", "let"].iter().any(|word| name == word)
                        || Control::is_name(name)
                        || self.setting.functions.contains(&unmarked(name))
                        || self.definition(name).is_some_and(|(rules, _)| {
                            self.hides_something(rules.tokens.clone(), seen)
                        })
                }
                _ => false,
            }
        });
        found
    }

    /// The statements that `mac` stands for, if it is one of the input's and needs to be seen.
    pub fn expand(&mut self, mac: &syn::Macro) -> Option<Vec<Stmt>> {
        let name = mac.path.get_ident().filter(|_| self.setting.expands_macros)?;
        let ((rules, depth), input) = (self.definition(name)?, &mac.tokens);
        if self.expansions.len() > MAX_EXPANSIONS || self.macro_depth > MAX_DEPTH {
            return None;
        }
        let parse = |own: &dyn Fn(Ident) -> Ident| {
            syn::Block::parse_within.parse2(rules.expand(input, name.span(), own)?).ok()
        };
        let (trial, mut survey) = (parse(&|name| name)?, Survey::default());
        // A machine would put the macro where only one expression can stand.
        let is_needed =
            trial.len() > 1 || self.hides_something(quote!(#name #input), &mut Vec::new());
        if !is_needed
            && !self.borrowed_macros.contains(&crate::names::span_text(mac.bang_token.span))
        {
            return None;
        }
        trial.iter().for_each(|statement| survey.visit_stmt(statement));
        let is_bound = |name: &str| survey.bound.contains(name);
        let is_variable = |name: &str| {
            let mut entries = self.scope.iter().filter(|(other, _)| other == name);
            entries.any(|(_, meaning)| matches!(meaning, Meaning::Variable(_)))
        };
        // A mark cannot be put on a name in a format string, or in another macro's own syntax.
        let mut is_out_of_reach =
            count_ident(&rules.tokens, |name| name == "cfg" || name == "stringify") > 0;
        each_token(rules.tokens.clone(), &mut |token| {
            let named = if let TokenTree::Literal(text) = token {
                macros::captures(&text.to_string())
            } else {
                Vec::new()
            };
            let is_hidden =
                |name: &String| self.scope[depth..].iter().any(|(other, _)| other == name);
            is_out_of_reach |= named.iter().any(|name| is_bound(name) || is_hidden(name));
        });
        if survey.has_item || is_out_of_reach {
            return None;
        }
        let number = self.expansions.len();
        let mut statements = parse(&|name| match unraw(&name) {
            text if is_bound(&text) || is_variable(&text) => marked(&name, number),
            _ => name,
        })?;
        self.expansions.push(depth);
        // The hash of saved machines reads these, and must stay the same for code that has not changed.
        self.expanded.extend(is_needed.then(|| rules.tokens.clone()));
        self.inner_macros.extend(Invocation::all_in(without_marks(quote!(#(#trial)*))));
        statements.iter_mut().for_each(|statement| Unmark.visit_stmt_mut(statement));
        Some(statements)
    }

    /// Makes sure that a name which a macro wrote is not taken for a variable that was declared
    /// after the macro. Gives the name to use if it means an item.
    pub fn uncover(&mut self, name: &Ident) -> Ident {
        let (text, mut plain) = (unraw(name), unmarked(name));
        let Some((written, number)) = split(&text) else { return plain };
        let is_item = self.variable(name).is_none();
        for (other, meaning) in &self.scope[self.expansions[number]..] {
            match meaning {
                Meaning::Variable(_) if other == written && is_item => {
                    plain.set_span(name.span().resolved_at(Span::mixed_site()))
                }
                Meaning::Variable(var) if other == written => self.variables.rename(*var),
                _ => {}
            }
        }
        plain
    }
}
