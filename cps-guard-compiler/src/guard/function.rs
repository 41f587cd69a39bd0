//! A function as the guard sees it: its signature, its options, and its body as tokens.

use crate::syntax::attributes::Attribute;
use crate::syntax::options::Options;
use crate::syntax::outline::{self, Binding, Kind, Node};
use crate::syntax::signature::Signature;
use crate::syntax::{attributes, parser, tokens};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;

pub struct Function {
    pub attrs: Vec<Attribute>,
    pub signature: Signature,
    pub body: Node,
    pub options: Options,
    /// Whether the mark stands on the function itself, and not on what holds it.
    pub is_marked: bool,
}

impl Function {
    pub fn new(
        attrs: Vec<Attribute>,
        signature: Signature,
        body: &TokenTree,
        options: Options,
        is_marked: bool,
    ) -> Function {
        Function { attrs, signature, body: parser::block(body), options, is_marked }
    }

    pub fn name(&self) -> &Ident {
        &self.signature.name
    }

    pub fn runtime(&self) -> TokenStream {
        self.options.runtime()
    }

    /// The attribute does nothing on an `async fn`.
    pub fn tracks_its_caller(&self) -> bool {
        attributes::has(&self.attrs, "track_caller") && !self.signature.is_async
    }

    pub fn statements(&self) -> TokenStream {
        self.body.last().parts.iter().map(ToTokens::to_token_stream).collect()
    }

    pub fn parameter_bindings(&self) -> Vec<Binding> {
        let mut found = Vec::new();
        for parameter in &self.signature.parameters {
            outline::bindings(&parameter.pattern, &mut found);
        }
        found
    }

    /// Every variable that the function declares, but for `self`.
    pub fn bindings(&self) -> Vec<Binding> {
        let mut found = Vec::new();
        for node in self.body.all_outside(&[Kind::Macro]) {
            if node.kind == Kind::Pattern {
                outline::bindings(&tokens::list(node), &mut found);
            }
        }
        found.append(&mut self.parameter_bindings());
        found.retain(|binding| binding.name != "self");
        found
    }
}
