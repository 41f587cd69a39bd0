//! Writes `?` in one line.
//!
//! If every frame passes a failure on, `?` itself is right: it leaves the function, and the frames
//! drop as they would have one by one. Otherwise a local macro hands it to the frame that waits.
//!
//! ```text
//! eval(a)?    =>    result?    or    attempt!(result)
//! ```

use super::copies::{binding, is_try};
use super::order::{Search, Use};
use super::states::Words;
use crate::names::{Names, is_listed, regroup, unraw};
use crate::rust::syntax::{exprs, types};
use crate::rust::transform::chains::inliner::branches_of;
use crate::rust::transform::defunctionalize::straight_code::TRY;
use crate::rust::transform::protocol::Protocol;
use crate::rust::tree::Var;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};
use std::collections::BTreeMap;
use syn::{Block, Expr, Stmt};

/// `code`, with what `write` makes of each `?`, given the name of its operand's type and that operand.
pub fn replace(
    code: TokenStream,
    write: &mut dyn FnMut(&str, TokenStream) -> TokenStream,
) -> TokenStream {
    let (mut tokens, mut output) = (code.into_iter(), TokenStream::new());
    while let Some(token) = tokens.next() {
        let name =
            if let TokenTree::Ident(name) = &token { name.to_string() } else { String::new() };
        match (name.strip_prefix(TRY), token) {
            (Some(carrier), _) => {
                let Some(TokenTree::Group(operand)) = tokens.next() else { continue };
                let operand = replace(operand.stream(), write);
                // Where rustc has not told the type, a wrong guess does not compile.
                let is_known = is_listed(carrier, &["Option", "ControlFlow"]);
                output.extend(write(if is_known { carrier } else { "Result" }, operand));
            }
            (_, TokenTree::Group(group)) => {
                output.extend([regroup(&group, replace(group.stream(), write))])
            }
            (_, token) => output.extend([token]),
        }
    }
    output
}

pub fn operator(operand: TokenStream) -> TokenStream {
    use Expr::{Call, Field, Index, Macro, MethodCall, Path, Try};
    match syn::parse2(operand.clone()) {
        Ok(Call(_) | Field(_) | Index(_) | Macro(_) | MethodCall(_) | Path(_) | Try(_)) => {
            quote!(#operand?)
        }
        _ => quote!((#operand)?),
    }
}

/// The macros that stand for `?`, by the variant of the result and the type of the operand.
#[derive(Default)]
pub struct Attempts(BTreeMap<(usize, String), (Ident, TokenStream)>);

impl Attempts {
    pub fn name(
        &mut self,
        (member, function, carrier): (usize, &Ident, &str),
        protocol: &Protocol,
        words: &Words,
        names: &mut Names,
    ) -> &Ident {
        let declare = || {
            let name = Ident::new(
                &names.fresh_text(&if protocol.wraps() {
                    format!("attempt_in_{}", unraw(function))
                } else {
                    "attempt".to_owned()
                }),
                Span::call_site(),
            );
            let Words { step_enum, label, .. } = words;
            let [goes_on, stops, passed] =
                branches_of(carrier, &format_ident!("error")).unwrap_or_default();
            let passed = protocol.wrap(member, passed);
            let definition = quote! {
                /// Like `?`, but hands the failure to the frame that waits.
                macro_rules! #name {
                    ($result:expr) => {
                        match $result {
                            #goes_on(value) => value,
                            #stops => break #label #step_enum::Return(#passed),
                        }
                    };
                }
            };
            (name, definition)
        };
        &self.0.entry((protocol.variant_of(member), carrier.to_owned())).or_insert_with(declare).0
    }

    pub fn definitions(self) -> TokenStream {
        self.0.into_values().map(|(_, definition)| definition).collect()
    }
}

/// Whether the code of a frame, given a failure, only drops the frame and fails as well.
pub fn is_passed_on(code: &Block, words: &Words) -> bool {
    let mut aliases = Vec::from_iter(words.result);
    let mut code = code.stmts.clone();
    while !code.is_empty() {
        let mut first = code.remove(0);
        let source = binding(&first).and_then(|(var, value, _)| Some((var, Var::of(value)?)));
        let is_result = |expr: &Expr| Var::of(expr).is_some_and(|var| aliases.contains(&var));
        let passes_on = |expr: &Expr| {
            let Expr::Call(call) = expr else { return false };
            let is_return = types::text(&call.func) == format!("{} :: Return", words.step_enum);
            (is_try(expr) || is_return) && call.args.first().is_some_and(is_result)
        };
        let search = Search { is_wanted: &passes_on, may_precede: &|var| !aliases.contains(&var) };
        if search.first_in(&mut first).is_some() {
            return true;
        }
        match (source, &mut first) {
            (Some((var, source)), _) => aliases.extend(aliases.contains(&source).then_some(var)),
            (_, Stmt::Item(_) | Stmt::Local(syn::Local { init: None, .. })) => {}
            (_, Stmt::Local(syn::Local { init: Some(syn::LocalInit { expr, .. }), .. })) => {
                match exprs::take(expr) {
                    Expr::Block(inner) => code = inner.block.stmts,
                    _ => return false,
                }
            }
            (_, Stmt::Expr(Expr::Block(inner), _)) => code = inner.block.stmts.clone(),
            _ => return false,
        }
    }
    false
}

/// `code`, with a `?` on the result that it starts with in a `let` of its own, which binds `name`.
pub fn tried_first(code: &Block, words: &Words, name: &Ident) -> Block {
    let mut code = code.clone();
    let is_it = |expr: &Expr| {
        is_try(expr) && words.result.is_some() && Var::of(exprs::arguments(expr)[0]) == words.result
    };
    let search = Search { is_wanted: &is_it, may_precede: &|_| true };
    if let Some((tried, Use::Operand | Use::Place)) =
        code.stmts.first_mut().and_then(|first| search.first_in(first))
    {
        let tried = std::mem::replace(tried, exprs::path_expr(name.clone()));
        code.stmts.insert(0, syn::parse_quote!(let #name = #tried;));
    }
    code
}
