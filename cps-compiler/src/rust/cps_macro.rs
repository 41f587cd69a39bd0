//! The entry point of `cps!`, in its item form and its inline form.

use crate::names::{Names, has_word, reserved_in};
use crate::rust::analysis::modules;
use crate::rust::emit::inline_form;
use crate::rust::emit::session::Session;
use crate::rust::syntax::cfg::{self, Strip};
use crate::rust::syntax::{
    Control, MacroRules, MacroSources, Message, Mode, Options, Owner, Source, Visit, VisitMut,
    fragments, invocations, macro_rules, macros,
};
use proc_macro2::TokenStream;
use quote::quote;
use std::path::PathBuf;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Block, Item, Stmt};

/// The input comes from `files`.
pub fn expand_cps(input: TokenStream, files: Vec<PathBuf>) -> TokenStream {
    let session = Session { macro_sources: MacroSources::around(files), ..Session::new(Mode::Cps) };
    invocations::as_written(expand(session, input.clone()), input)
}

fn expand(mut session: Session, input: TokenStream) -> TokenStream {
    let input = fragments::keep_grouping(input);
    if let Some(condition) = cfg::first_open_condition(input.clone()) {
        let krate = crate_path(&input);
        let [with, without] =
            [true, false].map(|holds| cfg::assume(input.clone(), &condition, holds));
        return match parse_items(input) {
            Some(_) => {
                quote! {
                    #[cfg(#condition)]
                    #krate::cps! { #with }
                    #[cfg(not(#condition))]
                    #krate::cps! { #without }
                }
            }
            None => {
                quote! {
                    match () {
                        #[cfg(#condition)]
                        () => #krate::cps! { #with },
                        #[cfg(not(#condition))]
                        () => #krate::cps! { #without }
                    }
                }
            }
        };
    }
    session.cps(input)
}

/// The first `crate = path` among the options in `input`.
fn crate_path(input: &TokenStream) -> TokenStream {
    struct Search(Options);
    impl Visit for Search {
        fn visit_attribute(&mut self, attribute: &syn::Attribute) {
            let options =
                Options::take(&mut vec![attribute.clone()], &Options::default(), Mode::Cps);
            self.0.krate = self.0.krate.take().or(options.ok().and_then(|options| options.krate));
        }
    }
    let mut search = Search(Options::default());
    if has_word(input, &["crate"]) {
        let (attributes, statements) = parse_block(input.clone()).unwrap_or_default();
        attributes.iter().for_each(|attribute| search.visit_attribute(attribute));
        statements.iter().for_each(|statement| search.visit_stmt(statement));
    }
    search.0.crate_path()
}

/// The inner attributes of the input, and its statements.
fn parse_block(input: TokenStream) -> syn::Result<(Vec<Attribute>, Vec<Stmt>)> {
    let parse =
        |input: ParseStream<'_>| Ok((Attribute::parse_inner(input)?, Block::parse_within(input)?));
    parse.parse2(input)
}

/// The input as the item form. A macro call at the end is the expression of the inline form.
pub fn parse_items(input: TokenStream) -> Option<syn::File> {
    let is_expression =
        |item: &Item| matches!(item, Item::Macro(call) if macros::is_expression(&call.mac));
    syn::parse2::<syn::File>(input)
        .ok()
        .filter(|file| !file.items.last().is_some_and(is_expression))
}

impl Session {
    pub fn cps(&mut self, input: TokenStream) -> TokenStream {
        if let Some(span) = reserved_in(&input) {
            self.refuse(Message::ReservedName.at(span));
            return self.compile_errors();
        }
        let options = Options { krate: syn::parse2(crate_path(&input)).ok(), ..Options::default() };
        let Some(mut file) = parse_items(input.clone()) else {
            return self.inline(input, &options);
        };
        Strip.visit_file_mut(&mut file);
        let options = self.options_of_block(std::mem::take(&mut file.attrs), &options);
        modules::check(&file.items).unwrap_or_else(|refusal| self.refuse(refusal));

        let is_enclosed = file.items.iter().any(is_associated);
        self.transform(
            &mut file.items,
            &options,
            if is_enclosed { &Owner::Enclosing } else { &Owner::Module },
        );
        // This does not compile inside an impl, where `f(..)` would not mean the function `f`
        // beside it.

        let check = (!is_enclosed && !self.is_readable && file.items.iter().any(is_rewritten))
            .then(|| quote! { const _: () = (); });
        let items = &file.items;
        let errors = self.compile_errors();
        let uses = self.use_imports(&input, &options).filter(|_| !is_enclosed);
        quote!(#(#items)* #check #uses #errors)
    }

    /// `#![cps(..)]`
    fn options_of_block(&mut self, mut attributes: Vec<Attribute>, outer: &Options) -> Options {
        let options = self.options(&mut attributes, outer);
        self.errors.extend(
            attributes.iter().map(|other| syn::Error::new_spanned(other, Message::InnerAttribute)),
        );
        options
    }

    /// The control forms work without an import, and an import of one counts as used.
    fn use_imports(&self, input: &TokenStream, options: &Options) -> Option<TokenStream> {
        struct Forms(Vec<syn::Path>);
        impl Visit for Forms {
            fn visit_macro(&mut self, mac: &syn::Macro) {
                self.0.extend(
                    Control::named(mac).and(mac.path.get_ident()).map(|_| mac.path.clone()),
                );
                let arguments = mac.parse_body_with(
                    syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated,
                );
                arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
            }
            fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
        }
        let (mut forms, krate) = (Forms(Vec::new()), options.crate_path());
        let statements = parse_block(input.clone()).unwrap_or_default().1;
        statements.iter().for_each(|statement| forms.visit_stmt(statement));
        let forms = forms.0;
        (!forms.is_empty() && !self.is_readable).then(|| {
            quote! {
                #[allow(unused_imports)]
                use #krate::rt::forms::*;
                #(#forms! { @this_name_is_a_control_form_of_cps })*
            }
        })
    }

    fn inline(&mut self, input: TokenStream, options: &Options) -> TokenStream {
        let (attributes, mut block) = match parse_block(input.clone()) {
            Ok((attributes, stmts)) => {
                (attributes, Block { brace_token: Default::default(), stmts })
            }
            Err(error) => {
                self.errors.push(error);
                return self.compile_errors();
            }
        };
        Strip.visit_block_mut(&mut block);
        let (options, mut sources) = (&self.options_of_block(attributes, options), Vec::new());
        let mut macros = Vec::new();
        for statement in std::mem::take(&mut block.stmts) {
            match statement {
                Stmt::Item(Item::Fn(mut function)) => {
                    let options = self.options(&mut function.attrs, options);
                    let source = Source::new(function, Owner::Inline, options);
                    sources.push(Source { macros: macros.clone(), ..source });
                }
                mut other => {
                    if let Stmt::Item(item) = &mut other {
                        macros.extend(MacroRules::of(item));
                        macro_rules::allow_unused(item);
                    }
                    block.stmts.push(other);
                }
            }
        }
        let mut names = Names::avoiding(input);
        names.hides_types = !self.is_readable;
        let code = inline_form::compile_inline(self, sources, block, names)
            .map_err(|refusal| self.refuse(refusal));
        match (code, self.compile_errors()) {
            (Ok(code), errors) if errors.is_empty() => code,
            (_, errors) => quote!({ #errors }),
        }
    }
}

/// Whether `item` can only stand in an impl or a trait.
fn is_associated(item: &Item) -> bool {
    let Item::Fn(function) = item else { return false };
    let names_self = has_word(function, &["Self"]);
    let has_own_impl = has_word(&function.block, &["impl"]);
    function.sig.receiver().is_some() || (names_self && !has_own_impl)
}

fn is_rewritten(item: &Item) -> bool {
    let Item::Fn(function) = item else { return false };
    matches!(function.block.stmts[..], [Stmt::Expr(syn::Expr::Verbatim(_), _)])
}
