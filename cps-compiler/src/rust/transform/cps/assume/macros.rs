//! A macro with a standard name may be the user's own. A copy of it shows rustc what it does with
//! its arguments.

use crate::rust::syntax::{Opened, Role, VisitMut, hidden, macros, rt, start_of, visit_mut};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::{Assumed, CloseMacros, Step, Var};
use proc_macro2::Ident;
use quote::quote;
use syn::{Expr, parse_quote};

/// Takes `return` and `?` out of a copy of code, which does not stand where they would make sense.
struct WithoutExits;

impl VisitMut for WithoutExits {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let (rt, value) = (rt(), hidden("value"));
        match expr {
            Expr::Return(_) => *expr = parse_quote!(#rt::never()),
            Expr::Try(syn::ExprTry { expr: operand, .. }) => {
                *expr = parse_quote! {
                    match #rt::Try::branch(#operand) {
                        #rt::Continue(#value) => #value,
                        _ => #rt::never()
                    }
                };
            }
            _ => {}
        }
    }
}

impl Lowering<'_> {
    /// A `matches!` whose first argument was evaluated ahead of it, which is right if it evaluates
    /// that once.
    pub fn standard_matches(&mut self, branch: &syn::ExprMatch) {
        let (rt, turn, mut copy) = (rt(), hidden("turn"), Expr::Match(branch.clone()));
        let Some(span) = macros::name_span(&copy).filter(|_| macros::has_bare_name(&copy)) else {
            return;
        };
        let Some(warning) = self.assume_in_place(Assumed::StandardMacro.at(span)) else { return };
        let warning = Ident::new(warning, span);
        if let Expr::Match(syn::ExprMatch { expr, .. }) = &mut copy {
            **expr = parse_quote!((*{ #rt::is_open!(#turn).#warning(); &(#expr) }));
        }
        WithoutExits.visit_expr_mut(&mut copy);
        let copy = self.written_out(&copy);
        self.step(Step::Check(quote!(#rt::unreached! {
            let #turn = #rt::Type::new();
            let _ = #copy;
            #rt::is_open!(#turn).not().#warning()
        })));
    }

    /// A macro whose arguments up to `last_call` were evaluated ahead of it, in order. In a copy of
    /// it, each argument settles a type of its own and spoils that of the one before, so all turns
    /// hold only if rustc meets each argument once and in order. The last also diverges, which
    /// shows whether it is always evaluated.
    pub fn standard_macro(&mut self, expr: &Expr, last_call: usize) {
        let Expr::Call(mut call) = expr.clone() else { return };
        let Some(opened) = Opened::of(&call).filter(|_| macros::has_bare_name(expr)) else {
            return;
        };
        let rt = rt();
        let written = macros::written_arguments(&call);
        let span = macros::name_span(expr).unwrap_or_else(|| start_of(expr));
        let Some(warning) = self.assume_in_place(Assumed::StandardMacro.at(span)) else { return };
        let warning = Ident::new(warning, span);
        // The type of an element may depend on what is expected of the vector, and nothing is
        // expected of the copy.
        if opened.name == "vec"
            && !call.args.iter().skip(1).all(|element| Var::of(element).is_some())
        {
            call.args.iter_mut().skip(1).for_each(|element| *element = parse_quote!(0_usize));
        }
        call.args.iter_mut().skip(1).for_each(|argument| WithoutExits.visit_expr_mut(argument));
        let turns: Vec<Ident> = (0..written)
            .filter(|&index| opened.is_eager(index))
            .map(|index| hidden(&format!("turn{index}")))
            .collect();
        for (index, (argument, turn)) in call.args.iter_mut().skip(1).zip(&turns).enumerate() {
            let earlier = turns[..index].last().into_iter();
            let diverges = (index == last_call).then(|| quote!(#rt::never();));
            let marks =
                quote!(#(#rt::is_open!(#earlier);)* #rt::is_open!(#turn).#warning(); #diverges);
            *argument = match opened.role(index) {
                Role::Value => parse_quote!({ #marks (#argument) }),
                Role::Place => parse_quote!((*{ #marks &(#argument) })),
                Role::Receiver => parse_quote!((*{ #marks &mut (#argument) })),
            };
        }
        // Later passes may rename these, so no format string of the copy may rely on their names.
        let mut variables = self.variables.clone();
        let mut copy = Expr::Call(call);
        let ended = hidden("ended");
        Var::all_in(&copy)
            .into_iter()
            .filter(|&var| self.variables[var].shadowed || self.variables[var].ident == "self")
            .for_each(|var| variables.rename(var));
        CloseMacros(&variables).visit_expr_mut(&mut copy);
        self.step(Step::Check(quote!(#rt::unreached! {
            #(let #turns = #rt::Type::new();)*
            let #ended = #rt::Type::new();
            if false { _ = #ended.is({ let _ = #copy; }); }
            #(#rt::is_open!(#turns).not().#warning();)*
            #rt::is_open!(#ended).#warning()
        })));
    }
}
