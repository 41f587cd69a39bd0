//! `#[cfg]` inside a function. A macro cannot evaluate it, so it asks rustc: it calls itself twice,
//! under the condition and under its negation, with the answer written in as `all()` or `any()`.
//!
//! ```text
//! #[cfg(a)] x    =>    #[cfg(a)] cps! { x }  #[cfg(not(a))] cps! { }
//! ```

use super::exprs;
use super::walk::{VisitMut, visit_mut};
use crate::names::regroup;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Stmt};

/// The condition of `[cfg(condition)]`.
fn condition(token: &TokenTree) -> Option<TokenStream> {
    let TokenTree::Group(brackets) = token else { return None };
    match &brackets.stream().into_iter().collect::<Vec<_>>()[..] {
        [TokenTree::Ident(name), TokenTree::Group(condition)]
            if name == "cfg" && brackets.delimiter() == Delimiter::Bracket =>
        {
            Some(condition.stream())
        }
        _ => None,
    }
}

fn answer_of(condition: &TokenStream) -> Option<bool> {
    match condition.to_string().replace(' ', "").as_str() {
        "all()" => Some(true),
        "any()" => Some(false),
        _ => None,
    }
}

pub fn first_open_condition(tokens: TokenStream) -> Option<TokenStream> {
    tokens.into_iter().find_map(|token| match (condition(&token), token) {
        (Some(condition), _) => (answer_of(&condition).is_none()
            && !condition.to_string().contains('$'))
        .then_some(condition),
        (None, TokenTree::Group(group)) => first_open_condition(group.stream()),
        _ => None,
    })
}

pub fn assume(tokens: TokenStream, asked: &TokenStream, holds: bool) -> TokenStream {
    let rewrite = |token: TokenTree| match (condition(&token), &token) {
        (Some(condition), TokenTree::Group(group))
            if condition.to_string() == asked.to_string() =>
        {
            regroup(group, if holds { quote!(cfg(all())) } else { quote!(cfg(any())) })
        }
        (_, TokenTree::Group(group)) => regroup(group, assume(group.stream(), asked, holds)),
        _ => token,
    };
    tokens.into_iter().map(rewrite).collect()
}

/// Removes the answered conditions, and says whether their owner stays.
fn stays(attributes: &mut Vec<Attribute>) -> bool {
    let mut stays = true;
    attributes.retain(|attribute| {
        let list = attribute.meta.require_list().ok().filter(|list| list.path.is_ident("cfg"));
        let answer = list.and_then(|list| answer_of(&list.tokens));
        stays &= answer != Some(false);
        answer.is_none()
    });
    stays
}

fn expr_stays(expr: &mut Expr) -> bool {
    // The parser puts the attributes of a statement on its leftmost operand.
    let leftmost = match expr {
        Expr::Assign(syn::ExprAssign { left, .. }) | Expr::Binary(syn::ExprBinary { left, .. }) => {
            expr_stays(left)
        }
        Expr::Cast(cast) => expr_stays(&mut cast.expr),
        _ => true,
    };
    exprs::attributes(expr).is_none_or(stays) && leftmost
}

fn retain<T, P: Default>(list: &mut Punctuated<T, P>, mut keep: impl FnMut(&mut T) -> bool) {
    let pairs = std::mem::take(list).into_pairs();
    list.extend(pairs.filter_map(|mut pair| keep(pair.value_mut()).then_some(pair)));
}

fn item_stays(item: &mut syn::Item) -> bool {
    macro_rules! of {
        ($($variant:ident)*) => {
            match item { $(syn::Item::$variant(inner) => stays(&mut inner.attrs),)* _ => true }
        };
    }
    of!(Const Enum Fn Impl Macro Mod Static Struct Trait Type Use)
}

/// Applies the answers.
pub struct Strip;

impl VisitMut for Strip {
    fn visit_file_mut(&mut self, file: &mut syn::File) {
        file.items.retain_mut(item_stays);
        visit_mut::visit_file_mut(self, file);
    }

    fn visit_item_mod_mut(&mut self, module: &mut syn::ItemMod) {
        module.content.iter_mut().for_each(|(_, items)| items.retain_mut(item_stays));
        visit_mut::visit_item_mod_mut(self, module);
    }

    fn visit_item_impl_mut(&mut self, block: &mut syn::ItemImpl) {
        block.items.retain_mut(|item| {
            if let syn::ImplItem::Fn(method) = item { stays(&mut method.attrs) } else { true }
        });
        visit_mut::visit_item_impl_mut(self, block);
    }

    fn visit_item_trait_mut(&mut self, block: &mut syn::ItemTrait) {
        block.items.retain_mut(|item| {
            if let syn::TraitItem::Fn(method) = item { stays(&mut method.attrs) } else { true }
        });
        visit_mut::visit_item_trait_mut(self, block);
    }

    fn visit_signature_mut(&mut self, signature: &mut syn::Signature) {
        retain(&mut signature.inputs, |input| match input {
            syn::FnArg::Receiver(receiver) => stays(&mut receiver.attrs),
            syn::FnArg::Typed(typed) => stays(&mut typed.attrs),
        });
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.stmts.retain_mut(|statement| match statement {
            Stmt::Local(local) => stays(&mut local.attrs),
            Stmt::Macro(call) => stays(&mut call.attrs),
            Stmt::Item(item) => item_stays(item),
            Stmt::Expr(expr, _) => expr_stays(expr),
        });
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_pat_struct_mut(&mut self, pattern: &mut syn::PatStruct) {
        retain(&mut pattern.fields, |field| stays(&mut field.attrs));
        visit_mut::visit_pat_struct_mut(self, pattern);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Match(branch) => branch.arms.retain_mut(|arm| stays(&mut arm.attrs)),
            Expr::Struct(literal) => retain(&mut literal.fields, |field| stays(&mut field.attrs)),
            Expr::Array(syn::ExprArray { elems: list, .. })
            | Expr::Tuple(syn::ExprTuple { elems: list, .. })
            | Expr::Call(syn::ExprCall { args: list, .. })
            | Expr::MethodCall(syn::ExprMethodCall { args: list, .. }) => retain(list, expr_stays),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        if mac.path.is_ident("vec")
            && let Ok(mut elements) =
                mac.parse_body_with(Punctuated::<Expr, syn::Token![,]>::parse_terminated)
        {
            retain(&mut elements, expr_stays);
            elements.iter_mut().for_each(|element| self.visit_expr_mut(element));
            mac.tokens = quote!(#elements);
        }
    }
}
