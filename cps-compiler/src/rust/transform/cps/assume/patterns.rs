//! Whether a name in a pattern is a constant or a new variable is assumed from its first letter.

use crate::rust::syntax::{exprs, peel, rt, rt_at};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::{Assumed, Assumption, Step, Var, patterns};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, Pat};

/// A statement that warns unless `name`, in a pattern, is a constant and not a new variable.
fn must_be_constant(name: &Ident) -> TokenStream {
    let (rt, found) = (rt_at(name.span()), Ident::new("CPS_CONSTANT", name.span()));
    let note = "cps: this is a variable, but a machine takes a capitalised name for a constant. \
        Write it in lower case, or use `#[stack_safe]`";
    quote_spanned!(name.span()=> #rt::must_be_constant!(#name as #found, #note);)
}

impl Lowering<'_> {
    pub fn names_in(&mut self, scrutinee: &Expr, pattern: &Pat) {
        for name in patterns::capitalised_names(pattern) {
            if self.assume_in_place(Assumed::NameIsConstant.at(name.span())).is_some() {
                self.step(Step::Check(must_be_constant(&name)));
            }
            if !matches!(peel(scrutinee), Expr::Reference(_)) {
                let var = Var::of(exprs::root(scrutinee));
                self.assume(Assumption { var, ..Assumed::NameTakesNothing.at(name.span()) });
            }
        }
        for (var, by_ref) in patterns::bindings(pattern) {
            let variable = &self.variables[var];
            if !by_ref && !variable.mutable && !variable.generated && self.flow.matched.insert(var)
            {
                // Only a constant would give the value that it is matched against a type.
                let (rt, span, mut name) = (rt(), variable.ident.span(), variable.ident.clone());
                name.set_span(Span::mixed_site());
                self.confirm(Assumed::NameIsVariable, span, &quote!(#rt::is_variable!(#name)));
            }
        }
    }
}
