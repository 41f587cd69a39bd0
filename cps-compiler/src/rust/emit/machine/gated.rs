//! How the attribute enters a machine that the types may rule out.

use proc_macro2::{Ident, TokenStream};

/// The attribute's machine, which may run only if the types allow it.
pub struct Gated {
    /// Statements that come first.
    pub preamble: TokenStream,
    pub condition: TokenStream,
    /// The condition as a type, which is known after `run`.
    pub verdict: Option<Ident>,
    /// A statement that returns the base case, which needs no stack.
    pub early_return: Option<TokenStream>,
    /// Statements that end in the function's result.
    pub run: TokenStream,
}

/// Gives the statements with which a member of the cycle enters its gated machine.
pub type Enter<'a> = &'a dyn Fn(usize, Gated) -> TokenStream;
