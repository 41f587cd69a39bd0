//! Errors and warnings. On stable Rust, a macro can only warn by using a deprecated item that carries the message.
//!
//! ```text
//! "why"
//!     =>    { #[deprecated(note = "cps: why")] struct CpsWarning; let CpsWarning = CpsWarning; }
//! ```

use crate::syntax::tokens;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

pub struct Error {
    /// The user's tokens that it is about.
    pub at: TokenStream,
    pub message: String,
}

impl Error {
    pub fn new(at: &dyn ToTokens, message: &str) -> Error {
        Error { at: at.to_token_stream(), message: message.to_owned() }
    }
}

/// rustc underlines a macro from its name to its brackets.
impl ToTokens for Error {
    fn to_tokens(&self, output: &mut TokenStream) {
        let (at, message) = (tokens::list(&self.at), &self.message);
        let [start, end] = [at.first(), at.last()]
            .map(|token| token.map_or_else(Span::call_site, TokenTree::span));
        output.extend([quote_spanned!(start=> compile_error!), quote_spanned!(end=> { #message })]);
    }
}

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
