//! Turns call-free code back into Rust that can stand in a piece of a machine.

use super::control::Control;
use super::macros;
use super::methods;
use super::options::Mode;
use super::pieces::Printer;
use super::probes;
use super::sites::visit_arguments;
use super::syntax::{self, peel};
use super::tags::Tag;
use super::variables::{Var, rt, rt_at};
use super::walk::{VisitMut, visit_mut};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;

/// Closes the macros that the resolver opened. It is all that an engine needs which keeps the body whole.
pub fn close_macros(expr: &mut Expr, variables: &super::variables::Variables) {
    match expr {
        Expr::Call(call) => *expr = macros::close(call, variables).unwrap_or_else(|| syntax::take(expr)),
        Expr::Macro(call) => call.attrs.retain(|attribute| !macros::is_own_attribute(attribute)),
        Expr::Match(branch) => *expr = macros::close_matches(branch).unwrap_or_else(|| syntax::take(expr)),
        _ => {}
    }
}

pub struct CloseMacros<'a>(pub &'a super::variables::Variables);

impl VisitMut for CloseMacros<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        close_macros(expr, self.0);
    }
}

pub struct Finisher<'a, 'b> {
    pub printer: &'a mut Printer<'b>,
    pub in_closure: bool,
    /// Off in the copies that probes hold, which would otherwise repeat each other.
    pub checks: bool,
}

/// A guess about a method that the types must confirm.
pub struct Guess {
    pub answer: Ident,
    pub span: Span,

    /// For a guess that it borrows: the variables that would otherwise drop in the wrong order.
    pub borrows_before: Option<Vec<Var>>,
}

impl Finisher<'_, '_> {
    /// `call` without checks in its operands.
    fn unchecked(&mut self, call: &Expr) -> Expr {
        let mut call = call.clone();
        Finisher { printer: self.printer, in_closure: self.in_closure, checks: false }.visit_expr_mut(&mut call);
        call
    }

    /// The check, and the variable that ties the type of its result to that of the call.
    fn check_guess(&mut self, expr: &Expr) -> Option<(TokenStream, Option<Ident>)> {
        let Expr::MethodCall(call) = expr else { return None };
        let (tag, printer) = (Tag::of(&call.method), &mut *self.printer);
        let root = Var::of(syntax::root(&call.receiver))?;
        let is_whole = syntax::projected(&call.receiver).is_none()
            || matches!(peel(&call.receiver), Expr::Unary(to) if Var::of(&to.expr).is_some());
        let consumes =
            is_whole && (tag == Some(Tag::Consumes) || methods::consumes(&Tag::strip(&call.method).to_string()));
        let later = if let Some(Tag::Deferred(index)) = tag {
            printer.program.deferred[index].later.clone()
        } else {
            Vec::new()
        };
        let guesses = [
            (consumes && printer.ownership.to_verify.contains(&root)).then_some(None),
            (!later.is_empty()).then_some(Some(later)),
        ];
        let answer = guesses.iter().any(Option::is_some).then(|| printer.variables.names.fresh("receiver"))?;
        let has_closure = syntax::contains(expr, &mut |part| matches!(part, Expr::Closure(_) | Expr::Async(_)));
        // A machine that can pause would hold the tie, and with it a lifetime that nothing bounds.
        let is_tied = !has_closure && (printer.group.options().machine.is_none() || syntax::is_vague(expr));
        let result = is_tied.then(|| printer.variables.names.fresh("result_type"));
        printer.result_types.extend(result.clone());
        for borrows_before in guesses.into_iter().flatten() {
            borrows_before.iter().flatten().for_each(|&var| drop(printer.witness(var)));
            printer.guesses.push(Guess { answer: answer.clone(), span: call.method.span(), borrows_before });
        }
        let Expr::MethodCall(call) = self.unchecked(expr) else { return None };
        Some((probes::consumption(&call, &answer, result.as_ref()), result))
    }

    fn check_stranded(&mut self, call: &Expr) -> Option<TokenStream> {
        let (Some(Tag::Stranded(site)), false) = (Tag::of_call(call), matches!(call, Expr::Path(_))) else {
            return None;
        };
        let call = &self.unchecked(call);
        let (printer, rt) = (&mut *self.printer, rt());
        let site = &printer.group.sites[site];

        let mut checks = Vec::new();
        for target in &site.targets {
            let answer = printer.variables.names.fresh("is_recursion");
            let probe = printer.probe(call, target.function, &answer);
            let demand = super::probes::demand("must_be_foreign", &quote!(#answer.0), site.span);
            checks.push(quote_spanned!(site.span=> let #answer = (#rt::Type::new(), #rt::Type::new()); #probe #demand));
        }
        Some(quote!(#(#checks)*))
    }
}

impl VisitMut for Finisher<'_, '_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let (outer, rt) = (self.in_closure, rt());
        let (stranded, guess) = if self.checks && self.printer.group.mode == Mode::Strict {
            (self.check_stranded(expr), self.check_guess(expr))
        } else {
            (None, None)
        };
        let (guess, result) = guess.unzip();
        let checks: TokenStream = stranded.into_iter().chain(guess).collect();
        self.in_closure |= matches!(expr, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_));
        if let Some(form) = Control::of(expr) {
            self.printer.misplaced.get_or_insert((syn::spanned::Spanned::span(expr), form));
        }
        match expr {
            Expr::Call(call) if matches!(peel(&call.func), Expr::Path(_)) => {
                let template = usize::from(macros::Opened::of(call).is_some());
                call.args.iter_mut().skip(template).for_each(|argument| self.visit_expr_mut(argument));
            }
            Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                self.printer.has_unknown_macro |= !self.in_closure;
                let mut inside = Finisher { printer: self.printer, in_closure: true, checks: self.checks };
                visit_arguments(&mut call.mac, &mut |argument| inside.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.in_closure = outer;
        close_macros(expr, self.printer.variables);
        match expr {
            _ if !checks.is_empty() => {
                let result = result.flatten().map_or_else(|| quote!(#rt::Type::new()), |result| quote!(#result));
                *expr = syn::parse_quote!(#rt::tied({ #checks #result }, #expr));
            }
            Expr::Return(exit) if !outer => {
                let value = exit
                    .expr
                    .as_deref()
                    .map_or_else(|| quote_spanned!(exit.return_token.span=> ()), |value| quote!(#value));
                let transfer = self.printer.return_value(self.printer.reached(value));
                *expr = syn::parse_quote!({ #transfer });
            }
            Expr::Try(question) if !outer => {
                let (span, operand) = (Span::mixed_site().located_at(question.question_token.span), &question.expr);
                let (rt, value) = (rt_at(span), Ident::new("_cps_value", span));
                let transfer =
                    self.printer.return_value(quote_spanned!(span=> #rt::FromResidual::from_residual(#value)));
                *expr = syn::parse_quote_spanned! {span=>
                    match #rt::Try::branch(#operand) { #rt::Continue(#value) => #value, #rt::Break(#value) => #transfer }
                };
            }
            _ => {}
        }
    }
}
