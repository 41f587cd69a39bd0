//! Writes out a destructuring assignment that leaves something behind or has temporaries, so that
//! later passes only meet that in a `let`.
//!
//! ```text
//! (a, _) = pair    =>    { let (assigned, _) = pair; a = assigned; }
//! ```

use super::evaluation::has_temporaries;
use super::spelling::names_a_value;
use crate::names::Names;
use crate::rust::syntax::peel;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, ExprAssign};

struct Targets<'a> {
    names: &'a mut Names,
    assignments: TokenStream,
    leaves_some: bool,
}

impl Targets<'_> {
    fn patterns<'e>(
        &mut self,
        targets: impl IntoIterator<Item = &'e Expr>,
    ) -> Option<Vec<TokenStream>> {
        targets.into_iter().map(|target| self.pattern(target)).collect()
    }

    fn pattern(&mut self, target: &Expr) -> Option<TokenStream> {
        Some(match peel(target) {
            ignored @ (Expr::Infer(_) | Expr::Range(_)) => {
                self.leaves_some = true;
                quote!(#ignored)
            }
            Expr::Tuple(tuple) => self.patterns(&tuple.elems).map(|parts| quote!((#(#parts,)*)))?,
            Expr::Array(array) => self.patterns(&array.elems).map(|parts| quote!([#(#parts),*]))?,
            Expr::Call(syn::ExprCall { func, args, .. }) => {
                self.patterns(args).map(|parts| quote!(#func(#(#parts),*)))?
            }
            Expr::Struct(syn::ExprStruct { path, fields, dot2_token, qself: None, .. }) => {
                let parts = self.patterns(fields.iter().map(|field| &field.expr))?;
                let members = fields.iter().map(|field| &field.member);
                self.leaves_some |= dot2_token.is_some();
                quote!(#path { #(#members: #parts,)* #dot2_token })
            }
            Expr::Struct(_) => return None,
            place if names_a_value(place) => return None,
            place => {
                let name = self.names.fresh("assigned");
                self.assignments.extend(quote!(#place = #name;));
                quote!(#name)
            }
        })
    }
}

pub fn written_out(assign: &ExprAssign, names: &mut Names) -> Option<Expr> {
    let is_plain = matches!(
        peel(&assign.left),
        Expr::Path(_) | Expr::Field(_) | Expr::Index(_) | Expr::Unary(_)
    );
    if is_plain || !assign.attrs.is_empty() {
        return None;
    }
    let mut targets = Targets { names, assignments: TokenStream::new(), leaves_some: false };
    let (pattern, value) = (targets.pattern(&assign.left)?, &assign.right);
    let assignments = targets.assignments;
    (targets.leaves_some || has_temporaries(&mut (**value).clone()))
        .then(|| syn::parse2(quote!({ let #pattern = #value; #assignments })).ok())?
}
