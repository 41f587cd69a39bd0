//! Takes the functions out of items, and puts their replacements back.

use super::Session;
use super::engines::{self, Replacement};
use super::function::{ImplHeader, Owner, Source};
use super::options::{Mode, Options};
use super::walk::{VisitMut, visit_mut};
use crate::names::Names;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::rc::Rc;
use syn::{Attribute, Block, ImplItem, Item, Signature, TraitItem, Visibility};

struct Slot<'a> {
    attrs: &'a mut Vec<Attribute>,
    vis: Visibility,
    sig: &'a mut Signature,
    block: &'a mut Block,
}

/// Visits the functions of one module. What `visit` gives is put beside the function.
fn each_function(items: &mut Vec<Item>, free: &Owner, visit: &mut dyn FnMut(Slot<'_>, &Owner, usize) -> TokenStream) {
    let mut beside = TokenStream::new();
    for (index, item) in items.iter_mut().enumerate() {
        match item {
            Item::Fn(syn::ItemFn { attrs, vis, sig, block }) => {
                beside.extend(visit(Slot { attrs, vis: vis.clone(), sig, block }, free, index))
            }
            Item::Impl(block) => {
                let (owner, mut beside) = (Owner::Impl(Rc::new(header(block))), TokenStream::new());
                for item in &mut block.items {
                    if let ImplItem::Fn(syn::ImplItemFn { attrs, vis, sig, block, .. }) = item {
                        beside.extend(visit(Slot { attrs, vis: vis.clone(), sig, block }, &owner, index));
                    }
                }
                block.items.extend((!beside.is_empty()).then_some(ImplItem::Verbatim(beside)));
            }
            Item::Trait(block) => {
                for item in &mut block.items {
                    if let TraitItem::Fn(syn::TraitItemFn { attrs, sig, default: Some(body), .. }) = item {
                        visit(
                            Slot { attrs, vis: Visibility::Inherited, sig, block: body },
                            &Owner::Trait(block.ident.clone()),
                            index,
                        );
                    }
                }
            }
            _ => {}
        }
    }
    items.extend((!beside.is_empty()).then_some(Item::Verbatim(beside)));
}

fn header(block: &syn::ItemImpl) -> ImplHeader {
    let (generics, self_ty) = (block.generics.clone(), (*block.self_ty).clone());
    let associated =
        block.items.iter().filter_map(|item| if let ImplItem::Type(ty) = item { Some(ty.ident.clone()) } else { None });
    ImplHeader {
        attrs: block.attrs.clone(),
        generics,
        self_ty,
        trait_path: block.trait_.as_ref().map(|(_, path, _)| path.clone()),
        associated: associated.collect(),
    }
}

impl Session {
    pub(super) fn options(&mut self, attributes: &mut Vec<Attribute>, container: &Options) -> Options {
        Options::take(attributes, container, self.mode).unwrap_or_else(|error| {
            self.errors.push(error);
            container.clone()
        })
    }

    /// `free` is the owner of the functions that stand among `items` themselves.
    pub(super) fn transform(&mut self, items: &mut Vec<Item>, container: &Options, free: &Owner) {
        let mut names = Names::avoiding(quote!(#(#items)*));
        names.are_hidden = self.mode == Mode::Forgiving && !self.is_readable;
        let own_options = |item: &mut Item| match item {
            Item::Impl(syn::ItemImpl { attrs, .. }) | Item::Trait(syn::ItemTrait { attrs, .. }) => {
                self.options(attrs, container)
            }
            Item::Mod(module) => {
                let options = self.options(&mut module.attrs, container);
                module.content.iter_mut().for_each(|(_, inner)| self.transform(inner, &options, &Owner::Module));
                options
            }
            _ => container.clone(),
        };
        let containers: Vec<Options> = items.iter_mut().map(own_options).collect();
        let mut sources = Vec::new();
        each_function(items, free, &mut |Slot { attrs, vis, sig, block }, owner, index| {
            let mut options = self.options(attrs, &containers[index]);
            options.is_guarded = self.mode == Mode::Forgiving && self.has_segments && options.engine.is_none();
            self.transform_nested(block, &options);
            sources.push(Source {
                attrs: attrs.clone(),
                vis,
                sig: sig.clone(),
                block: block.clone(),
                owner: owner.clone(),
                options,
            });
            TokenStream::new()
        });
        let (replacements, added) = engines::compile(self, sources, names);
        let mut replacements = replacements.into_iter();
        each_function(items, free, &mut |slot, _, _| {
            let Replacement { function, is_copied, siblings, warnings } = replacements.next().unwrap_or_default();
            slot.attrs.extend(is_copied.then(|| syn::parse_quote!(#[allow(dead_code)])));
            if let Some((signature, body)) = function {
                slot.attrs.extend(self.function_allowances());
                (*slot.sig, slot.block.stmts) = (signature, vec![syn::Stmt::Expr(syn::Expr::Verbatim(body), None)]);
            }
            let warning = |code| syn::Stmt::Expr(syn::Expr::Verbatim(code), None);
            slot.block
                .stmts
                .splice(..0, (!warnings.is_empty()).then(|| warning(super::warnings::statements(&warnings))));
            siblings
        });
        items.extend((!added.is_empty()).then_some(Item::Verbatim(added)));
    }

    /// Lints that judge a function by its whole body, which is no longer the user's.
    fn function_allowances(&self) -> Option<Attribute> {
        let lints =
            quote!(clippy::too_many_lines, clippy::needless_pass_by_value, clippy::ptr_arg, clippy::boxed_local);
        (!self.is_readable).then(|| syn::parse_quote!(#[allow(#lints)]))
    }

    /// Functions that are declared in a body are covered too.
    fn transform_nested(&mut self, body: &mut Block, outer: &Options) {
        struct Nested<'a>(&'a mut Session, Options);
        impl VisitMut for Nested<'_> {
            fn visit_item_mut(&mut self, _: &mut Item) {}
            fn visit_block_mut(&mut self, block: &mut Block) {
                visit_mut::visit_block_mut(self, block);
                let has_code = |statement: &mut syn::Stmt| {
                    matches!(statement, syn::Stmt::Item(Item::Fn(_) | Item::Impl(_) | Item::Mod(_)))
                };
                let places: Vec<usize> =
                    (0..block.stmts.len()).filter(|&index| has_code(&mut block.stmts[index])).collect();
                let take = |&index: &usize| {
                    if let syn::Stmt::Item(item) = &block.stmts[index] { Some(item.clone()) } else { None }
                };
                let mut items: Vec<Item> = places.iter().filter_map(take).collect();
                if items.is_empty() {
                    return;
                }
                self.0.transform(&mut items, &self.1, &Owner::Module);
                let Ok(file) = syn::parse2::<syn::File>(quote!(#(#items)*)) else { return };
                let mut items = file.items.into_iter().map(syn::Stmt::Item);
                places.iter().zip(&mut items).for_each(|(&index, item)| block.stmts[index] = item);
                block.stmts.splice(..0, items);
            }
        }
        let inherited =
            Options { max_bytes: outer.max_bytes.clone(), krate: outer.krate.clone(), ..Options::default() };
        if crate::names::count_ident(&body.to_token_stream(), |ident| ident == "fn") > 0 {
            Nested(self, inherited).visit_block_mut(body);
        }
    }
}
