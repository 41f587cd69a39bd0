//! The control forms. While a function is compiled, `throw!(k, v)` is the call `__cpz_throw(k, v)`.

use super::exprs::{call_expr, callee_name, peel, runtime_callee};
use proc_macro2::Ident;
use syn::punctuated::Punctuated;
use syn::{Expr, Macro, Token};

#[derive(Clone, Copy, PartialEq)]
pub enum Control {
    Suspend,
    Callcc,
    /// Felleisen's C.
    Abandon,
    Throw,
    Raise,
    Catch,
    Interrupt,
    Answer,
}

/// Each form, its name, and how it is written.
const FORMS: [(Control, &str, &str); 9] = [
    (Control::Suspend, "suspend", "suspend!(value)"),
    (Control::Suspend, "suspend_from", "suspend_from!(machine)"),
    (Control::Callcc, "callcc", "callcc!(|k| body)"),
    (Control::Abandon, "control", "control!(|k| body)"),
    (Control::Throw, "throw", "throw!(k, value)"),
    (Control::Raise, "raise", "raise!(exception)"),
    (Control::Catch, "catch", "catch!(body, |exception: Type| value)"),
    (Control::Interrupt, "interrupt", "interrupt!(question)"),
    (Control::Answer, "answer", "answer!(body, |question: Type| value)"),
];

impl Control {
    pub fn named(mac: &Macro) -> Option<Control> {
        let name = &mac.path.segments.last()?.ident;
        FORMS.iter().find(|(_, other, _)| name == other).map(|(form, ..)| *form)
    }

    pub fn is_name(name: &Ident) -> bool {
        FORMS.iter().any(|(_, other, _)| name == other)
    }

    pub fn open(mac: &Macro) -> Option<Expr> {
        let name = &mac.path.segments.last()?.ident;
        Control::named(mac)?;
        let arguments =
            mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated).ok()?;
        Some(call_expr(Ident::new(&format!("__cpz_{name}"), name.span()), arguments))
    }

    pub fn of(expr: &Expr) -> Option<Control> {
        let Expr::Call(call) = peel(expr) else { return None };
        let name = callee_name(call)?;
        FORMS
            .iter()
            .find(|(_, other, _)| name.strip_prefix("__cpz_") == Some(other))
            .map(|(form, ..)| *form)
    }

    /// Whether `expr` is a `suspend_from!`. To all but the engines, that is a `suspend!`.
    pub fn delegates(expr: &Expr) -> bool {
        matches!(peel(expr), Expr::Call(call) if callee_name(call).is_some_and(|name| name == "__cpz_suspend_from"))
    }

    pub fn usage(self) -> &'static str {
        FORMS.iter().find(|(form, ..)| *form == self).map_or("", |(.., usage)| usage)
    }

    pub fn all_in(expr: &Expr) -> Vec<Control> {
        super::search::find_all(expr, Control::of)
    }
}

/// Whether `expr` is a `suspend!` as `pinned` writes it.
pub fn is_suspension(expr: &Expr) -> bool {
    runtime_callee(expr).is_some_and(|name| name == "suspension" || name == "delegation")
}

/// The operand of `become`, which the resolver writes as `return __cpz_become(call)`.
pub fn become_operand(expr: &Expr) -> Option<&Expr> {
    let Expr::Call(call) = expr else { return None };
    call.args.first().filter(|_| callee_name(call).is_some_and(|name| name == "__cpz_become"))
}
