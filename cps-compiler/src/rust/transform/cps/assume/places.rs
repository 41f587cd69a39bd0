//! A place that is only reached after a call must be reached without an effect.

use crate::rust::syntax::{Kind, VisitMut, exprs, peel, rt, start_of, types};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::{Assumed, CloseMacros, Var, spelling};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, Type, parse_quote};

fn all(answers: impl IntoIterator<Item = TokenStream>) -> Option<TokenStream> {
    answers.into_iter().reduce(|all, answer| quote!(#all.also(#answer)))
}

/// The type that `place` leads to through the standard pointers.
fn behind(place: &Expr) -> TokenStream {
    let rt = rt();
    quote!(#rt::behind!(#rt::type_at(&#place)))
}

/// Whether each step on the way to `place` is built in, or the standard library's.
fn has_pure_path(place: &Expr) -> Option<TokenStream> {
    let (rt, base) = (rt(), exprs::projected(place)?);
    let own = match peel(place) {
        _ if spelling::names_a_value(base) => return None,
        Expr::Index(_) => {
            let behind = behind(base);
            quote!(#behind.ask().is_table())
        }
        Expr::Unary(_) => quote!(#rt::type_at(&#base).ask().has_pure_deref()),
        _ => {
            let behind = behind(base);
            quote!(#behind.ask().has_no_deref())
        }
    };
    all(has_pure_path(base).into_iter().chain([own]))
}

impl Lowering<'_> {
    /// `place` as a question can name it: an index has run already, or will later, and only its
    /// type matters.
    pub fn written_out(&self, place: &Expr) -> Expr {
        let mut place = place.clone();
        CloseMacros(self.variables).visit_expr_mut(&mut place);
        place
    }

    /// A place that is named again after a call.
    pub fn pure_path(&mut self, place: &Expr) {
        if let Some(answer) = has_pure_path(&self.written_out(place)) {
            self.confirm(Assumed::PureDeref, start_of(place), &answer);
        }
        // Any other may be generic, and is asked about where it is borrowed.
        if exprs::projected(place).is_some() {
            self.constant(exprs::root(place));
        }
    }

    /// A place that a method, an index or a coercion may dereference after a call.
    pub fn pure_target(&mut self, place: &Expr) {
        let root = Var::of(exprs::root(place)).map(|var| &self.variables[var]);
        let needs_check = root.map_or_else(
            || spelling::may_be_static(exprs::root(place)),
            |variable| variable.kind != Kind::Scalar,
        );
        if needs_check {
            let witness = self.witness_of_target(place);
            self.tie(&witness, self.written_out(place));
        }
    }

    pub fn pure_receiver(&mut self, place: &Expr) {
        self.pure_target(place);
        if exprs::projected(place).is_none() {
            self.constant(place);
        }
    }

    /// Like `pure_target`, for an item whose type may be open, so that naming it again might not compile.
    pub fn pure_target_in_place(&mut self, item: &mut Expr) {
        if !self.group.hides_checks {
            let (rt, witness) = (rt(), self.witness_of_target(item));
            *item = parse_quote!((*#rt::tied_at(#witness, &#item)));
        }
    }

    /// Later code may decide the type, so the question is put at the end.
    fn witness_of_target(&mut self, place: &Expr) -> Ident {
        let steps = [(); 5].map(|()| quote!(.ask().pointee()));
        self.witness(Assumed::PureDeref, start_of(place), quote!(#(#steps)*.ask().has_no_deref()))
    }

    /// The left side of `+=`, which runs after the right side only if it is a number.
    pub fn pure_or_primitive(&mut self, place: &Expr) {
        let written = self.written_out(place);
        if let (Some(answer), false) = (has_pure_path(&written), self.is_serious(place)) {
            let rt = rt();
            self.confirm(
                Assumed::PureDeref,
                start_of(place),
                &quote!(#answer.or(#rt::type_at(&#written).ask().is_scalar())),
            );
        }
    }

    /// An operand that is evaluated, and coerced to `expected` if that is known, only after a call.
    pub fn pure_operand(&mut self, operand: &mut Expr, expected: Option<&Type>) {
        match peel(operand).clone() {
            Expr::Reference(mut reference) => {
                let place = peel(&reference.expr).clone();
                let is_open = !self.items_of(&place).iter().all(spelling::has_closed_type);
                if !is_open {
                    self.pure_target(&place);
                } else if reference.mutability.is_none() {
                    self.pure_target_in_place(&mut reference.expr);
                    *operand = reference.into();
                }
                self.pure_path(&place);
                self.constants_in(operand);
            }
            other => {
                let is_coerced = |var: Var| {
                    let variable = &self.variables[var];
                    let keeps_type = expected.is_some()
                        && expected.map(types::text) == variable.ty.as_ref().map(types::text);
                    matches!(variable.kind, Kind::Shared | Kind::Unique) && !keeps_type
                };
                if Var::of(&other).is_some_and(is_coerced) {
                    self.pure_target(&other);
                }
            }
        }
    }
}
