//! A name that one of the input's macros wrote carries the number of its expansion until it is
//! resolved. It means a binding with the same number, or else what it meant where the macro was
//! defined.

use crate::names::{replace_idents, unraw};
use crate::rust::syntax::{VisitMut, visit_mut};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::Expr;

const MARK: &str = "__cpz_expansion";

pub fn marked(name: &Ident, expansion: usize) -> Ident {
    Ident::new(&format!("{}{MARK}{expansion}", unraw(name)), name.span())
}

/// The name without its mark, and the number of the expansion that wrote it.
pub fn split(name: &str) -> Option<(&str, usize)> {
    let (written, number) = name.rsplit_once(MARK)?;
    Some((written, number.parse().ok()?))
}

pub fn unmarked(name: &Ident) -> Ident {
    let text = name.to_string();
    let Some((written, _)) = text.split_once(MARK) else { return name.clone() };
    match syn::parse_str::<Ident>(written) {
        Err(_) if written != "self" => Ident::new_raw(written, name.span()),
        _ => Ident::new(written, name.span()),
    }
}

pub fn without_marks(code: TokenStream) -> TokenStream {
    replace_idents(code, &mut |name| Some(TokenTree::from(unmarked(name)).into()))
}

fn unmark<T: quote::ToTokens + syn::parse::Parse>(code: &mut T) {
    if let Ok(plain) = syn::parse2(without_marks(quote!(#code))) {
        *code = plain;
    }
}

/// Takes the mark off the names that are not in the place of a variable.
pub struct Unmark;

impl VisitMut for Unmark {
    fn visit_type_mut(&mut self, ty: &mut syn::Type) {
        unmark(ty);
    }
    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        unmark(&mut mac.path);
    }
    fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
        unmark(&mut field.member);
        self.visit_pat_mut(&mut field.pat);
    }
    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        unmark(&mut field.member);
        self.visit_expr_mut(&mut field.expr);
    }
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::MethodCall(call) => call.method = unmarked(&call.method),
            Expr::Field(field) => unmark(&mut field.member),
            Expr::Path(path) if path.path.get_ident().is_none() => unmark(path),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
