//! Temporaries that the lowering cannot see or cannot take out must have nothing to drop.

use super::no;
use crate::rust::analysis::macro_arguments::hides_an_extension;
use crate::rust::syntax::{exprs, hidden, macros, peel, rt, start_of};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::{Assumed, Var, evaluation, extension};
use proc_macro2::Span;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Expr, parse_quote};

impl Lowering<'_> {
    /// An early drop only shows if the variable has a destructor with an effect.
    pub fn unseen_drop(&mut self, temporary: Span, var: Option<Var>) {
        match var {
            Some(var) if self.is_plain(var) => return,
            Some(var) => {
                let question = quote!(.ask().drops_unseen());
                let witness = self.witness(Assumed::NoTemporaryInTail, temporary, question);
                self.tie(&witness, self.mark(var));
            }
            None => self.confirm(Assumed::NoTemporaryInTail, temporary, &no()),
        }
        self.flow.depends_on_edition = true;
    }

    pub fn temporaries_of_argument(&mut self, argument: &mut Expr) {
        self.constants_in(argument);
        let mut pending = vec![argument];
        while let Some(part) = pending.pop() {
            match part {
                Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                    self.confirm(Assumed::NoTemporaryInArgument, start_of(part), &no())
                }
                Expr::Paren(syn::ExprParen { expr, .. })
                | Expr::Group(syn::ExprGroup { expr, .. }) => pending.push(expr),
                _ => pending
                    .extend(evaluation::operands(part).into_iter().map(|(operand, _)| operand)),
            }
        }
    }

    /// Runs `bind` on `init`, from which the temporaries that a `let` is seen to keep have been
    /// taken out. `whole` is the variable that gets all of it.
    pub fn bind_unextended(
        &mut self,
        mut init: Expr,
        by_ref: bool,
        whole: Option<Var>,
        bind: impl FnOnce(&mut Self, Expr),
    ) {
        let direct = match peel(&init) {
            Expr::Reference(to) if !self.items_of(&to.expr).is_empty() => {
                whole.map(|var| ((*to.expr).clone(), var))
            }
            _ => None,
        };
        if direct.is_none() {
            self.extended_constants(&mut init, by_ref);
        }
        let mut unread = None;
        for mac in extension::extending_macros(&init) {
            match hides_an_extension(&mac, &self.group.macro_sources) {
                Some(true) => self.confirm(Assumed::NoExtendedTemporary, mac.path.span(), &no()),
                Some(false) => {}
                None => unread = Some(mac.path.span()),
            }
        }
        bind(self, init);
        if let Some((constant, var)) = direct {
            self.borrowed_constant(&constant, var);
        }
        if let Some((span, var)) = unread.zip(whole) {
            let question = quote!(.ask().is_reference().not());
            let witness = self.witness(Assumed::NoExtendedTemporary, span, question);
            self.tie(&witness, self.mark(var));
        }
    }

    /// `var` has taken what a macro gives. Only a type without a destructor can be copied out of a place.
    pub fn value_of_macro(&mut self, var: Var, span: Span) {
        let witness = self.witness(Assumed::MacroGivesValue, span, quote!(.ask().is_plain().not()));
        self.tie(&witness, self.mark(var));
    }

    /// `unsafe { &*pointer() }` is common, and its operand cannot leave the block.
    pub fn plain_temporaries(&mut self, block: &mut Expr) {
        if self.group.hides_checks {
            return;
        }
        for temporary in extension::extended_temporaries(block) {
            let question = quote!(.ask().is_plain());
            let witness = self.witness(Assumed::NoExtendedTemporary, temporary.span(), question);
            let (rt, own, value) = (rt(), hidden("own_type"), exprs::take(temporary));
            // The witness itself would keep what the value borrows alive.
            let tie =
                quote!(let #own = #rt::Type::new(); #rt::unreached!(#witness.equals(#own)); #own);
            *temporary = parse_quote!(#rt::tied(#rt::inert! { #tie }, #value));
        }
    }
}
