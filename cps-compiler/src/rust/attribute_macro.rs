//! The entry point of `#[stack_safe]`.

use crate::names::reserved_in;
use crate::rust::analysis::modules;
use crate::rust::emit::report::Report;
use crate::rust::emit::session::Session;
use crate::rust::emit::warnings;
use crate::rust::syntax::cfg::{self, Strip};
use crate::rust::syntax::{
    Engine, MacroSources, Message, Mode, Options, Owner, Segments, VisitMut, attributes, fragments,
    functions::item_name, invocations,
};
use cps_guard_compiler::attribute;
use cps_guard_compiler::data::recursive_types;
use cps_guard_compiler::diagnostics::Error;
use cps_guard_compiler::syntax::items;
use cps_guard_compiler::syntax::options::Package;
use proc_macro2::TokenStream;
use quote::quote;
use std::path::PathBuf;
use syn::Item;
use syn::parse::{ParseStream, Parser};

pub fn expand_stack_safe(
    options: TokenStream,
    item: TokenStream,
    segments: Segments,
    files: Vec<PathBuf>,
) -> TokenStream {
    let session = Session {
        segments,
        macro_sources: MacroSources::around(files),
        ..Session::new(Mode::Attribute)
    };
    invocations::as_written(expand(session, options, item.clone()), item)
}

fn expand(mut session: Session, options: TokenStream, item: TokenStream) -> TokenStream {
    let (options, item) = (fragments::keep_grouping(options), fragments::keep_grouping(item));
    let is_type = syn::parse2::<syn::DeriveInput>(item.clone()).is_ok();

    if is_type {
        return session.stack_safe(options, item);
    }
    if let Some(twice) = attribute::for_each_answer(&options, &item, Package::Dsl) {
        return twice;
    }
    if let Some(condition) = cfg::first_open_condition(item.clone()) {
        let krate =
            Options::parse(options.clone(), Mode::Attribute).unwrap_or_default().crate_path();
        let [with, without] =
            [true, false].map(|holds| cfg::assume(item.clone(), &condition, holds));
        let attribute = quote!(#[#krate::stack_safe(#options)]);
        return quote! {
            #[cfg(#condition)]
            #attribute #with #[cfg(not(#condition))] #attribute #without
        };
    }
    session
        .after_other_attributes(&options, &item)
        .unwrap_or_else(|| session.stack_safe(options, item))
}

/// Where a marked impl, trait or module is named.
fn name_of(file: &syn::File) -> Option<proc_macro2::Span> {
    match file.items.first()? {
        Item::Impl(block) => Some(block.impl_token.span),
        other => item_name(other).map(syn::Ident::span),
    }
}

impl Session {
    /// Only a native body is entered at every level. For another engine, the macros among the
    /// item's attributes must rewrite the body first, so this moves the attribute below them.
    fn after_other_attributes(
        &self,
        options: &TokenStream,
        item: &TokenStream,
    ) -> Option<TokenStream> {
        let parsed =
            Options::parse(options.clone(), self.mode).ok().filter(|parsed| !parsed.is_last)?;
        let split = |input: ParseStream<'_>| {
            Ok((syn::Attribute::parse_outer(input)?, input.parse::<TokenStream>()?))
        };
        let (others, rest) = split.parse2(item.clone()).ok()?;
        let stays_native =
            self.has_segments() && parsed.engine.is_none_or(|engine| engine == Engine::Segments);
        let krate = parsed.crate_path();
        (!stays_native && others.iter().any(attributes::is_macro))
            .then(|| quote!(#(#others)* #[#krate::stack_safe(__is_last, #options)] #rest))
    }

    /// Marks the types of a module and warns of a marked destructor, as `cps-guard` does.
    fn prepare(&mut self, file: &mut syn::File, options: &Options) {
        let recurses = |_: &items::Item| {
            let mut trial = Session { segments: self.segments, ..Session::new(self.mode) };
            trial.transform(&mut file.items.clone(), options, &Owner::Unseen);
            trial.has_seen_recursion
        };
        let (written, mut errors) = (items::Item::all_in(&file), Vec::new());
        let prepare =
            |item| attribute::prepared(item, &options.of_the_guard(), &recurses, &mut errors);
        if let Some(Ok(prepared)) =
            written.first().and_then(prepare).map(|item| syn::parse2(quote!(#item)))
        {
            *file = prepared;
        }
        self.report(errors);
        // Without segments, a mark that sees no recursion warns in any case.
        let warning =
            written.first().and_then(attribute::code_out_of_sight).filter(|_| self.has_segments());
        file.items.extend(warning.map(|warning| Item::Verbatim(warnings::item(&[warning]))));
    }

    fn report(&mut self, errors: Vec<Error>) {
        self.errors.extend(
            errors.into_iter().map(|error| syn::Error::new_spanned(error.at, error.message)),
        );
    }

    /// A type needs no engine, and code that the passes cannot read gets the guard alone.
    fn as_tokens(&mut self, options: &TokenStream, input: &TokenStream) -> TokenStream {
        let mut errors = Vec::new();
        let code = attribute::mark(options, input, self.segments, Package::Dsl, &mut errors);
        self.report(errors);
        let errors = self.compile_errors();
        quote!(#code #errors)
    }

    pub fn stack_safe(&mut self, options: TokenStream, input: TokenStream) -> TokenStream {
        let mut file = match syn::parse2::<Item>(input.clone()) {
            Ok(
                item @ (Item::Fn(_)
                | Item::Impl(_)
                | Item::Trait(_)
                | Item::Mod(syn::ItemMod { content: Some(_), .. })),
            ) if reserved_in(&quote!(#options #input)).is_none() => {
                syn::File { shebang: None, attrs: Vec::new(), items: vec![item] }
            }
            _ => return self.as_tokens(&options, &input),
        };
        let options = Options::parse(options, self.mode).unwrap_or_else(|error| {
            self.errors.push(error);
            Options::default()
        });
        Strip.visit_file_mut(&mut file);
        self.prepare(&mut file, &options);
        let across = modules::check(&file.items).err().filter(|_| !self.has_segments());
        self.marks_module = matches!(file.items.first(), Some(Item::Mod(_)));
        let is_container = !matches!(file.items.first(), Some(Item::Fn(_)) | None);

        let (start, reports) = (name_of(&file), self.reports.len());
        self.transform(&mut file.items, &options, &Owner::Unseen);
        let sees_nothing = is_container
            && !self.has_segments()
            && recursive_types::cycles(&items::Item::all_in(&file)).is_empty()
            && self.reports.len() == reports
            && options.max_depth.is_none();
        if let Some(reason) =
            across.or_else(|| start.filter(|_| sees_nothing).map(|name| Message::Unseen.at(name)))
        {
            let reason = reason.within(Message::Unprotected);
            file.items.push(Item::Verbatim(warnings::item(&[reason.warning()])));
            self.reports.push(Report::unprotected(
                vec![("(the marked item)".to_owned(), reason.span)],
                reason,
            ));
        }
        let (items, errors) = (&file.items, self.compile_errors());
        quote!(#(#items)*  #errors)
    }
}
