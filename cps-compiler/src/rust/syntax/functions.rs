//! The functions among a module's items, each with the impl or trait that it stands in.

use super::macro_rules::MacroRules;
use super::options::Options;
use proc_macro2::{Ident, TokenStream};
use std::rc::Rc;
use syn::{Attribute, Block, Generics, ImplItem, Item, Signature, TraitItem, Type, Visibility};

pub fn item_name(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Mod(item) => Some(&item.ident),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

pub fn imported_names(tree: &syn::UseTree) -> Vec<&Ident> {
    match tree {
        syn::UseTree::Path(path) => imported_names(&path.tree),
        syn::UseTree::Name(name) => vec![&name.ident],
        syn::UseTree::Rename(rename) => vec![&rename.rename],
        syn::UseTree::Group(group) => group.items.iter().flat_map(imported_names).collect(),
        syn::UseTree::Glob(_) => Vec::new(),
    }
}

pub struct ImplHeader {
    pub attrs: Vec<Attribute>,
    pub generics: Generics,
    pub self_ty: Type,
    pub trait_path: Option<syn::Path>,
    pub associated: Vec<Ident>,
}

#[derive(Clone)]
pub enum Owner {
    Module,
    Impl(Rc<ImplHeader>),
    /// A default method of this trait.
    Trait(Ident),
    /// `cps!` stands inside an impl or trait, whose header it cannot see.
    Enclosing,
    /// The attribute stands on the function itself, which may be in a module, an impl or a trait.
    Unseen,
    /// A function of the inline form.
    Inline,
}

#[derive(Clone)]
pub struct Source {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub sig: Signature,
    pub block: Block,
    pub owner: Owner,
    pub options: Options,
    /// Whether it declares recursive functions of its own.
    pub has_inner_recursion: bool,
    /// The macros that the input defines ahead of the function.
    pub macros: Vec<Rc<MacroRules>>,
    /// Those that it defines after the function, among the same items.
    pub later_macros: Vec<Rc<MacroRules>>,
}

pub struct Slot<'a> {
    pub attrs: &'a mut Vec<Attribute>,
    pub vis: Visibility,
    pub sig: &'a mut Signature,
    pub block: &'a mut Block,
}

/// Visits the functions of one module. What `visit` gives is put beside the function.
pub fn each_function(
    items: &mut Vec<Item>,
    free: &Owner,
    visit: &mut dyn FnMut(Slot<'_>, &Owner, usize) -> TokenStream,
) {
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
                        beside.extend(visit(
                            Slot { attrs, vis: vis.clone(), sig, block },
                            &owner,
                            index,
                        ));
                    }
                }
                block.items.extend((!beside.is_empty()).then_some(ImplItem::Verbatim(beside)));
            }
            Item::Trait(block) => {
                for item in &mut block.items {
                    if let TraitItem::Fn(syn::TraitItemFn {
                        attrs, sig, default: Some(body), ..
                    }) = item
                    {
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
    let associated = block.items.iter().filter_map(|item| {
        if let ImplItem::Type(ty) = item { Some(ty.ident.clone()) } else { None }
    });
    ImplHeader {
        attrs: block.attrs.clone(),
        generics,
        self_ty,
        trait_path: block.trait_.as_ref().map(|(_, path, _)| path.clone()),
        associated: associated.collect(),
    }
}

impl Source {
    pub fn new(function: syn::ItemFn, owner: Owner, options: Options) -> Source {
        let syn::ItemFn { attrs, vis, sig, block } = function;
        let (block, macros) = (*block, Vec::new());
        Source {
            attrs,
            vis,
            sig,
            block,
            owner,
            options,
            macros,
            later_macros: Vec::new(),
            has_inner_recursion: false,
        }
    }
}
