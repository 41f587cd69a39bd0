//! Turns call-free code back into Rust that can stand in a state of the machine.
//!
//! ```text
//! check(x)?    =>    match branch(check(x)) { Continue(v) => v, Break(r) => <return r> }
//! ```

use super::saved_loops::make_savable;
use super::states::Defunctionalizer;
use crate::rust::analysis::effects::Taking;
use crate::rust::syntax::macros::{self, visit_arguments};
use crate::rust::syntax::{
    Control, Mode, VisitMut, contains, exprs, methods, peel, rt, rt_at, types, visit_mut,
};
use crate::rust::transform::questions;
use crate::rust::tree::{
    Assumed, Assumption, Tag, Var, closing::close_macros, evaluation::may_leave_temporaries,
    facts::Subject, spelling, tags::untagged,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Expr;

/// In standalone code, `x?` is a call of a function with this name, and then that of the type of `x`.
pub const TRY: &str = "__cpz_try_";

pub struct StraightCode<'a, 'b> {
    pub states: &'a mut Defunctionalizer<'b>,
    pub in_closure: bool,
    /// Off in the copies that probes hold, which would otherwise repeat each other.
    pub checks: bool,
}

impl StraightCode<'_, '_> {
    /// `call` without checks in its operands.
    fn unchecked(&mut self, call: &Expr) -> Expr {
        let mut call = call.clone();
        StraightCode { states: self.states, in_closure: self.in_closure, checks: false }
            .visit_expr_mut(&mut call);
        call
    }

    /// The check, and the variable that ties the type of its result to that of the call.
    fn check_receiver(&mut self, expr: &Expr) -> Option<(TokenStream, Option<Ident>)> {
        let Expr::MethodCall(call) = expr else { return None };
        let (tag, states) = (self.states.variables.tags.of_name(&call.method), &mut *self.states);
        let root = Var::of(exprs::root(&call.receiver))?;
        let is_whole = exprs::projected(&call.receiver).is_none()
            || matches!(peel(&call.receiver), Expr::Unary(to) if Var::of(&to.expr).is_some());
        let consumes = is_whole
            && (tag == Some(Tag::Consumes)
                || methods::consumes(&untagged(&call.method).to_string()));
        let later = if let Some(Tag::Deferred(index)) = tag {
            states.flow.assumptions[index].later.clone()
        } else {
            Vec::new()
        };
        let has_closure = contains(expr, |part| matches!(part, Expr::Closure(_) | Expr::Async(_)));
        let is_this = |(_, taking): &(Var, Taking)| {
            let Taking::Method(receiver, name) = taking else { return false };
            types::text(receiver) == types::text(&call.receiver) && untagged(&call.method) == name
        };
        let takes_closure =
            call.args.iter().any(|argument| matches!(peel(argument), Expr::Closure(_)));
        let takings = states.conflicts.takings.get(&states.point);
        let is_needed = !takes_closure && takings.is_some_and(|all| all.iter().any(is_this));
        let kinds = [
            (consumes && states.ownership.to_verify.contains(&root))
                .then_some(Assumed::ReceiverConsumed),
            (!later.is_empty()).then_some(Assumed::ReceiverBorrowed),
            is_needed.then_some(Assumed::ReceiverLeft),
        ];
        let answer =
            kinds.iter().any(Option::is_some).then(|| states.variables.names.fresh("receiver"))?;
        // A machine that can pause would hold the tie, and with it a lifetime that nothing bounds.
        let is_tied =
            !has_closure && (states.group.options().machine.is_none() || spelling::is_vague(expr));
        let result = is_tied.then(|| states.variables.names.fresh("result_type"));
        later.iter().for_each(|&var| drop(states.witness(var)));
        for kind in kinds.into_iter().flatten() {
            let (witness, later) = (Some(answer.clone()), later.clone());
            states.assumptions.push(Assumption { witness, later, ..kind.at(call.method.span()) });
        }
        let Expr::MethodCall(call) = self.unchecked(expr) else { return None };
        Some((questions::consumption(&call, &answer, result.as_ref()), result))
    }

    fn check_stranded(&mut self, call: &Expr) -> Option<TokenStream> {
        let (Some(Tag::Stranded(site)), false) =
            (self.states.variables.tags.of_call(call), matches!(call, Expr::Path(_)))
        else {
            return None;
        };
        let call = &self.unchecked(call);
        let (states, rt) = (&mut *self.states, rt());
        let site = &states.group.sites[site];

        let mut checks = Vec::new();
        for target in &site.targets {
            let answer = states.variables.names.fresh("is_recursion");
            let probe = states.probe(call, target.function, &answer);
            let check = questions::check("must_be_foreign", &quote!(#answer.0), site.span);
            checks.push(quote_spanned! {site.span=>
                let #answer = (#rt::Type::new(), #rt::Type::new());
                #probe #check
            });
        }
        Some(quote!(#(#checks)*))
    }
}

impl VisitMut for StraightCode<'_, '_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let (outer, rt) = (self.in_closure, rt());
        let group = self.states.group;
        let (stranded, receiver) = if self.checks && group.mode == Mode::Cps && !group.hides_checks
        {
            (self.check_stranded(expr), self.check_receiver(expr))
        } else {
            (None, None)
        };
        let keeps_temporaries = match expr {
            Expr::Return(syn::ExprReturn { expr: Some(value), .. }) => may_leave_temporaries(value),
            _ => false,
        };
        let (receiver, result) = receiver.unzip();
        let checks: TokenStream = stranded.into_iter().chain(receiver).collect();
        self.in_closure |= matches!(expr, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_));
        if let Some(form) = Control::of(expr) {
            self.states.misplaced.get_or_insert((syn::spanned::Spanned::span(expr), form));
        }
        match expr {
            Expr::Call(call) if matches!(peel(&call.func), Expr::Path(_)) => {
                macros::operands_of(call).for_each(|argument| self.visit_expr_mut(argument));
            }
            Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                self.states.has_unknown_macro |= !self.in_closure;
                let mut inside =
                    StraightCode { states: self.states, in_closure: true, checks: self.checks };
                visit_arguments(&mut call.mac, &mut |argument| inside.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.in_closure = outer;
        // Printed text has no spans to keep.
        let locations = Some(self.states.variables.locations.clone())
            .filter(|_| !self.states.group.hides_checks);
        locations.iter().for_each(|locations| locations.restore_operands(expr));
        close_macros(expr, self.states.variables);
        if group.is_saved {
            make_savable(expr);
        }
        match expr {
            _ if !checks.is_empty() => {
                // Declared further out, the tie would keep what the result borrows alive.
                let new = quote!(#rt::Type::new());
                let tie = match result.flatten() {
                    Some(result) => quote!(let #result = #new; #checks #result),
                    None => quote!(#checks #new),
                };
                *expr = syn::parse_quote!(#rt::tied({ #tie }, #expr));
            }
            Expr::Return(exit) if !outer => {
                let value = exit.expr.as_deref().map_or_else(
                    || quote_spanned!(exit.return_token.span=> ()),
                    |value| self.states.as_result(value).into_token_stream(),
                );
                // An arm or braces would end the value's temporaries, which the user's edition may
                // keep.
                let value = if keeps_temporaries { value } else { self.states.reached(value) };
                let transfer = self.states.return_value(value);
                *expr = if keeps_temporaries {
                    syn::parse_quote!((#transfer))
                } else {
                    syn::parse_quote!({ #transfer })
                };
            }
            Expr::Try(question) if !outer && self.states.variables.facts.is_standalone() => {
                let facts = &self.states.variables.facts;
                let carrier = facts.standard_name(Subject::Tried, question.question_token.span);
                let written = || types::head(&group.members[self.states.member].output);
                let name = format_ident!("{TRY}{}", carrier.or_else(written).unwrap_or_default());
                *expr = exprs::call_expr(name, [exprs::unwrap(exprs::take(&mut question.expr))]);
            }
            Expr::Try(question) if !outer => {
                let span = Span::mixed_site().located_at(question.question_token.span);
                // A lint would call parentheses around an argument needless.
                let mut operand = exprs::take(&mut question.expr);
                if let (Expr::Paren(_), Some(locations)) = (&operand, &locations) {
                    operand = exprs::unwrap(operand);
                    locations.restore_parentheses(&mut operand, &self.states.variables.tags);
                }
                let facts = &self.states.variables.facts;
                let operand =
                    facts.asking(Subject::Tried, question.question_token.span, quote!(#operand));
                let (rt, value) = (rt_at(span), Ident::new("_cps_value", span));
                let given = quote_spanned!(question.question_token.span=> (#value));
                let mut error =
                    syn::parse_quote_spanned!(span=> #rt::FromResidual::from_residual #given);
                locations.iter().for_each(|locations| locations.restore_operands(&mut error));
                let transfer = self.states.return_value(error.into_token_stream());
                *expr = syn::parse_quote_spanned! {span=>
                    match #rt::Try::branch(#operand) {
                        #rt::Continue(#value) => #value,
                        #rt::Break(#value) => #transfer
                    }
                };
            }
            _ => {}
        }
    }
}

impl<'a> Defunctionalizer<'a> {
    pub fn finished(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        if !self.group.hides_checks {
            self.variables.locations.restore_parentheses(&mut expr, &self.variables.tags);
        }
        StraightCode { states: self, in_closure: false, checks: true }.visit_expr_mut(&mut expr);
        expr
    }
}
