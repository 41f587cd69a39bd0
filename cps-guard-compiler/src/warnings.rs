//! On stable Rust, a macro can only warn by using a deprecated item that carries the message.
//!
//! ```text
//! "why"
//!     =>    { #[deprecated(note = "cps: why")] struct CpsWarning; let CpsWarning = CpsWarning; }
//! ```

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

#[derive(Clone)]
pub struct Warning {
    pub span: Span,
    pub message: String,
}

impl Warning {
    pub fn new(span: Span, message: &str) -> Warning {
        Warning { span, message: message.to_owned() }
    }

    /// A statement that gives the warning.
    fn statement(&self) -> TokenStream {
        let note = format!("cps: {}", self.message);
        let declared = Ident::new("CpsWarning", Span::call_site());
        let used = Ident::new("CpsWarning", self.span);
        quote!({ #[deprecated(note = #note)] struct #declared; let #used = #used; })
    }
}

pub fn statements(warnings: &[Warning]) -> TokenStream {
    warnings.iter().map(Warning::statement).collect()
}

/// The same, where only an item may stand.
pub fn item(warnings: &[Warning]) -> TokenStream {
    let statements = statements(warnings);
    quote!(const _: () = { #statements };)
}
