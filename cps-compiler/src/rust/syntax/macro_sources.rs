//! Looks a macro up in the crate's files, to learn where it puts its arguments.
//!
//! ```text
//! macro_rules! later { ($e:expr) => { spawn(|| $e) } }    later!(f(n))    =>    `f(n)` is set aside
//! ```
//!
//! A definition is found by its name alone, so this is only a hint, and no behaviour rests on it:
//! a call that seems to be set aside stays native with a warning, and one that is set aside unseen
//! is a compile error.

use super::macro_rules::MacroRules;
use super::walk::{Visit, visit};
use crate::names::count_ident;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use std::fs;
use std::path::{Path, PathBuf};
use syn::Expr;
use syn::parse::Parser;

/// A macro that expands to itself must end somewhere.
const MAX_DEPTH: usize = 16;

fn add_rust_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_rust_files(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
}

/// `file`, and then the rest of the `src` folder that holds it.
fn files_around(file: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    if let Some(folder) = file.ancestors().find(|folder| folder.ends_with("src")) {
        add_rust_files(folder, &mut files);
    }
    files.sort();
    files.insert(0, file.to_owned());
    files
}

fn rules_in(tokens: TokenStream, name: &str) -> Option<TokenStream> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |token: &TokenTree, word: &str| matches!(token, TokenTree::Ident(own) if own == word);
    tokens.iter().enumerate().find_map(|(at, token)| match (&tokens[..at], token) {
        ([.., keyword, _, own], TokenTree::Group(rules))
            if is(keyword, "macro_rules") && is(own, name) =>
        {
            Some(rules.stream())
        }
        (_, TokenTree::Group(inner)) => rules_in(inner.stream(), name),
        _ => None,
    })
}

fn definition(name: &Ident, file: &Path) -> Option<MacroRules> {
    let heading = format!("macro_rules! {name}");
    let texts = files_around(file).into_iter().filter_map(|file| fs::read_to_string(file).ok());
    let mut candidates = texts.filter(|text| text.contains(&heading));
    let tokens = candidates.find_map(|text| rules_in(text.parse().ok()?, &name.to_string()))?;
    Some(MacroRules { name: name.clone(), tokens })
}

struct Search<'a> {
    file: &'a Path,
    is_call: &'a dyn Fn(&Ident) -> bool,
    depth: usize,
    found: bool,
}

impl Search<'_> {
    fn has_call(&self, code: &impl ToTokens) -> bool {
        count_ident(code, self.is_call) > 0
    }
}

impl Visit for Search<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        self.found |= self.has_call(item);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => self.found |= self.has_call(expr),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        let Some(name) = mac.path.segments.last().map(|last| &last.ident) else { return };
        if self.found || self.depth == MAX_DEPTH || !self.has_call(&mac.tokens) {
            return;
        }
        if name == "stringify" {
            self.found = true;
            return;
        }
        let expansion = definition(name, self.file)
            .and_then(|rules| rules.expand(&mac.tokens, Span::call_site(), &|own| own));
        self.depth += 1;
        if let Some(Ok(statements)) = expansion.map(|code| syn::Block::parse_within.parse2(code)) {
            statements.iter().for_each(|statement| self.visit_stmt(statement));
        } else if let Ok(list) = syn::parse2::<syn::ExprArray>({
            let arguments = &mac.tokens;
            quote::quote!([#arguments])
        }) {
            list.elems.iter().for_each(|argument| self.visit_expr(argument));
        }
        self.depth -= 1;
    }
}

/// Whether `mac`, which is used in `file`, puts a call in a closure, an `async` block, an item or a
/// string, where it could not wait for a frame.
pub fn sets_aside(mac: &syn::Macro, file: &Path, is_call: &dyn Fn(&Ident) -> bool) -> bool {
    let mut search = Search { file, is_call, depth: 0, found: false };
    search.visit_macro(mac);
    search.found
}

/// Whether the crate has its own assertion of this name, which cannot be given the message that
/// quotes its condition as it was written.
pub fn takes_no_message(name: &str, file: &Path) -> bool {
    let (name, arguments) =
        (Ident::new(name, Span::call_site()), quote::quote!(holds, "{}", "text"));
    definition(&name, file)
        .is_some_and(|rules| rules.expand(&arguments, name.span(), &|own| own).is_none())
}
