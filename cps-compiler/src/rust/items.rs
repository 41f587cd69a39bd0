//! Takes the functions out of items, and puts their replacements back.

use super::pipeline;
use crate::names::{self, Names};
use crate::rust::emit::module::Replacement;
use crate::rust::emit::session::Session;
use crate::rust::emit::warnings;
use crate::rust::syntax::functions::{Slot, each_function};
use crate::rust::syntax::{
    MacroRules, Mode, Options, Owner, Source, VisitMut, macro_rules, visit_mut,
};
use cps_guard_compiler::lints::function_allowances;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Block, Item};

impl Session {
    pub fn options(&mut self, attributes: &mut Vec<Attribute>, container: &Options) -> Options {
        Options::take(attributes, container, self.mode).unwrap_or_else(|error| {
            self.errors.push(error);
            container.clone()
        })
    }

    /// If `item` defines a macro, keeps that for the functions after it, and gives its name.
    fn note_macro(&mut self, item: &mut Item, options: &Options) -> Option<Ident> {
        let rules = MacroRules::of(item)?;
        let stays_native =
            self.mode == Mode::Attribute && self.has_segments() && options.engine.is_none();
        if !stays_native {
            macro_rules::allow_unused(item);
        }
        self.macros.push(rules.clone());
        Some(rules.name.clone())
    }

    /// The options for the functions in `item`. A module is transformed on the way, and a macro
    /// noted.
    fn options_of_item(&mut self, item: &mut Item, container: &Options) -> Options {
        match item {
            Item::Impl(syn::ItemImpl { attrs, .. }) | Item::Trait(syn::ItemTrait { attrs, .. }) => {
                self.options(attrs, container)
            }
            Item::Mod(module) => {
                let options = self.options(&mut module.attrs, container);
                module
                    .content
                    .iter_mut()
                    .for_each(|(_, inner)| self.transform(inner, &options, &Owner::Module));
                options
            }
            _ => {
                self.note_macro(item, container);
                container.clone()
            }
        }
    }

    /// `free` is the owner of the functions that stand among `items` themselves.
    pub fn transform(&mut self, items: &mut Vec<Item>, container: &Options, free: &Owner) {
        let mut names = Names::avoiding(quote!(#(#items)*));
        names.hides_types = !self.is_readable;
        names.are_hidden = self.mode == Mode::Attribute && !self.is_readable;
        let outer_macros = self.macros.len();
        let in_scope = |item| (self.options_of_item(item, container), self.macros.clone());
        let containers: Vec<(Options, Vec<_>)> = items.iter_mut().map(in_scope).collect();
        let all_macros = self.macros.clone();
        self.macros.truncate(outer_macros);
        let mut sources = Vec::new();
        each_function(items, free, &mut |Slot { attrs, vis, sig, block }, owner, index| {
            let mut options = self.options(attrs, &containers[index].0);
            options.is_guarded =
                self.mode == Mode::Attribute && self.has_segments() && options.engine.is_none();
            options.read_for_boxed_future(sig);
            let reports = self.reports.len();
            self.transform_nested(block, &options);
            sources.push(Source {
                has_inner_recursion: self.reports.len() > reports,
                attrs: attrs.clone(),
                vis,
                sig: sig.clone(),
                block: block.clone(),
                owner: owner.clone(),
                options,
                macros: containers[index].1.clone(),
                later_macros: all_macros[containers[index].1.len()..].to_vec(),
            });
            TokenStream::new()
        });
        let (replacements, added) = pipeline::compile(self, sources, names);
        let mut replacements = replacements.into_iter();
        each_function(items, free, &mut |slot, _, _| {
            let Replacement { function, has_written_body, is_copied, siblings, warnings } =
                replacements.next().unwrap_or_default();
            slot.attrs.extend(is_copied.then(|| syn::parse_quote!(#[allow(dead_code)])));
            if let Some((mut signature, body)) = function {
                if let (Some(syn::FnArg::Receiver(plain)), Some(written), true) =
                    (signature.inputs.first_mut(), slot.sig.receiver(), has_written_body)
                {
                    plain.mutability = written.mutability;
                }
                slot.attrs.extend(self.function_allowances());
                (*slot.sig, slot.block.stmts) =
                    (signature, vec![syn::Stmt::Expr(syn::Expr::Verbatim(body), None)]);
            }
            let warning = |code| syn::Stmt::Expr(syn::Expr::Verbatim(code), None);
            slot.block.stmts.splice(
                ..0,
                (!warnings.is_empty()).then(|| warning(warnings::statements(&warnings))),
            );
            siblings
        });
        items.extend((!added.is_empty()).then_some(Item::Verbatim(added)));
    }

    fn function_allowances(&self) -> Option<Attribute> {
        let allowances = function_allowances();
        (!self.is_readable).then(|| syn::parse_quote!(#allowances))
    }

    /// Functions that are declared in a body are covered too.
    fn transform_nested(&mut self, body: &mut Block, outer: &Options) {
        struct Nested<'a>(&'a mut Session, Options);
        impl VisitMut for Nested<'_> {
            fn visit_item_mut(&mut self, _: &mut Item) {}
            fn visit_block_mut(&mut self, block: &mut Block) {
                let (outer, mut defined) = (self.0.macros.len(), Vec::new());
                // An item sees the macros that are defined before it. One that is defined again
                // later may not be the same for all items.
                let mut has_seen_code = false;
                for statement in &mut block.stmts {
                    visit_mut::visit_stmt_mut(self, statement);
                    let syn::Stmt::Item(item) = statement else { continue };
                    has_seen_code |= has_code(item);
                    let name = self.0.note_macro(item, &self.1);
                    defined.extend(name.filter(|_| has_seen_code));
                }
                let around = self.0.macros.clone();
                self.0.macros.retain(|rules| !defined.contains(&rules.name));
                self.transform_items(block);
                self.0.macros = around[..outer].to_vec();
            }
        }
        impl Nested<'_> {
            fn transform_items(&mut self, block: &mut Block) {
                let code_at = |(index, statement): (usize, &syn::Stmt)| match statement {
                    syn::Stmt::Item(item) if has_code(item) => Some((index, item.clone())),
                    _ => None,
                };
                let (places, mut items): (Vec<usize>, Vec<Item>) =
                    block.stmts.iter().enumerate().filter_map(code_at).unzip();
                let Some(&last) = places.last() else { return };
                self.0.transform(&mut items, &self.1, &Owner::Module);
                let Ok(file) = syn::parse2::<syn::File>(quote!(#(#items)*)) else { return };
                let mut items = file.items.into_iter().map(syn::Stmt::Item);
                places.iter().zip(&mut items).for_each(|(&index, item)| block.stmts[index] = item);
                block.stmts.splice(last..last, items);
            }
        }
        let inherited = Options {
            max_bytes: outer.max_bytes.clone(),
            krate: outer.krate.clone(),
            engine: outer.engine.filter(|_| self.mode == Mode::Cps),
            ..Options::default()
        };
        if names::has_word(&body.to_token_stream(), &["fn"]) {
            Nested(self, inherited).visit_block_mut(body);
        }
    }
}

fn has_code(item: &Item) -> bool {
    matches!(item, Item::Fn(_) | Item::Impl(_) | Item::Mod(_))
}
