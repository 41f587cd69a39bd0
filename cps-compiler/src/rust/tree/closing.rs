//! Turns the standard macros back from the call form that `syntax::macros` gave them.
//!
//! ```text
//! __cpz_macro(format!("{}", __cpz_hole), a)    =>    format!("{}", a)
//! ```

use super::hygiene::without_marks;
use super::variables::{Var, Variables};
use crate::names::unraw;
use crate::rust::syntax::{
    Opened, VisitMut, assertions, exprs, invocations::are_equal, macros, visit_mut,
};
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, ExprCall, ExprMacro, Macro};

/// Closes the macros that the resolver opened. It is all that an engine needs which keeps the body
/// whole.
pub fn close_macros(expr: &mut Expr, variables: &Variables) {
    match expr {
        Expr::Call(call) => *expr = close(call, variables).unwrap_or_else(|| exprs::take(expr)),
        Expr::Macro(call) => call.attrs.retain(|attribute| !macros::is_own_attribute(attribute)),
        Expr::Match(branch) => {
            *expr = macros::close_matches(branch).unwrap_or_else(|| exprs::take(expr))
        }
        _ => {}
    }
}

pub struct CloseMacros<'a>(pub &'a Variables);

impl VisitMut for CloseMacros<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        close_macros(expr, self.0);
    }
}

/// `code` for a check, which no later pass enters. Those may still rename a variable, so no format
/// string of the copy relies on its name.
pub fn closed_copy(code: &Expr, variables: &Variables) -> Expr {
    let (mut copy, mut variables) = (code.clone(), variables.clone());
    Var::all_in(code).into_iter().for_each(|var| variables.rename(var));
    CloseMacros(&variables).visit_expr_mut(&mut copy);
    copy
}

/// The inverse of `open`.
pub fn close(call: &ExprCall, variables: &Variables) -> Option<Expr> {
    Opened::of(call)?;
    let mut arguments = call.args.iter();
    let Some(Expr::Macro(template)) = arguments.next() else { return None };
    let (mut tokens, mut rest) = (TokenStream::new(), template.mac.tokens.clone().into_iter());
    while let Some(token) = rest.next() {
        match token.to_string().as_str() {
            "__cpz_hole" => arguments.next()?.to_tokens(&mut tokens),
            "__cpz_capture" => {
                let (name, argument) = (rest.next()?, arguments.next()?);
                if Var::of(argument).is_none_or(|var| {
                    unraw(variables.name(var)) != name.to_string().trim_start_matches("r#")
                }) {
                    tokens.extend(quote!(, #name = #argument));
                }
            }
            // The message quotes the condition, which must read as the user wrote it.
            "__cpz_condition" => {
                let TokenTree::Group(written) = rest.next()? else { return None };
                let written = without_marks(written.stream());
                let now = variables.restore(tokens.clone(), &TokenStream::new());
                if !are_equal(written.clone(), now, &|_, _| true) {
                    let message = assertions::message(syn::parse2(written).ok()?);
                    // With `"{}"` the payload would be a `String`, where it was a `&str`.
                    tokens.extend(quote!(, "{0}", #message));
                }
            }
            _ => tokens.extend([token]),
        }
    }
    Some(Expr::Macro(ExprMacro {
        attrs: call.attrs.clone(),
        mac: Macro { tokens, ..template.mac.clone() },
    }))
}
