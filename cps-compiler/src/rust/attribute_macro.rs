//! The entry point of `#[stack_safe]`.

use crate::names::{count_ident, regroup};
use crate::rust::analysis::{modules, recursive_types};
use crate::rust::choice::unprotected::UNSEEN;
use crate::rust::emit::report::Report;
use crate::rust::emit::session::Session;
use crate::rust::emit::{data, warnings};
use crate::rust::syntax::cfg::{self, Strip};
use crate::rust::syntax::diagnostics::{Refusal, Warning};
use crate::rust::syntax::functions::{Owner, item_name};
use crate::rust::syntax::macro_sources::MacroSources;
use crate::rust::syntax::options::{Engine, Mode, Options, Segments};
use crate::rust::syntax::walk::VisitMut;
use crate::rust::syntax::{attributes, fragments, invocations, types};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::path::PathBuf;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Item};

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

/// `item`, which cannot be parsed, with a warning that it is left as it is.
fn with_warning(item: TokenStream, error: &Error) -> TokenStream {
    let message = format!(
        "this syntax is not understood ({error}), so nothing here is protected. If it is that of \
         an older edition, such as a trait object without `dyn`, write the newer one"
    );
    let warning = warnings::statements(&[Warning::new(error.span(), &message)]);
    let mut tokens: Vec<TokenTree> = item.into_iter().collect();
    let is_keyword =
        |token: &&TokenTree| ["fn", "impl", "trait", "mod"].contains(&token.to_string().as_str());
    let is_function =
        tokens.iter().find(is_keyword).is_some_and(|keyword| keyword.to_string() == "fn");
    // A function may stand in an impl, where there is no place for another item.
    match tokens.last_mut() {
        Some(TokenTree::Group(body)) if is_function && body.delimiter() == Delimiter::Brace => {
            let inner_attributes = |input: ParseStream<'_>| {
                Ok((syn::Attribute::parse_inner(input)?, input.parse::<TokenStream>()?))
            };
            let (attributes, statements) = inner_attributes
                .parse2(body.stream())
                .unwrap_or_else(|_| (Vec::new(), body.stream()));
            let body = regroup(body, quote!(#(#attributes)* #warning #statements));
            tokens.pop();
            quote!(#(#tokens)* #body)
        }
        _ => quote!(#(#tokens)* const _: () = #warning;),
    }
}

/// Where a marked impl, trait or module is named.
fn name_of(file: &syn::File) -> Option<proc_macro2::Span> {
    match file.items.first()? {
        Item::Impl(block) => Some(block.impl_token.span),
        other => item_name(other).map(syn::Ident::span),
    }
}

/// The fields of a value drop after its `Drop::drop` has returned, so no guard on that covers them.
fn warn_of_marked_drop(items: &mut [Item]) {
    let is_destructor = |sig: &syn::Signature| {
        let is_unique =
            sig.receiver().is_some_and(|own| own.reference.is_some() && own.mutability.is_some());
        sig.ident == "drop"
            && is_unique
            && sig.inputs.len() == 1
            && types::is_unit(&types::output(sig))
    };
    let (sig, body) = match items.first_mut() {
        Some(Item::Fn(function)) => (&function.sig, &mut *function.block),
        Some(Item::Impl(syn::ItemImpl { trait_: Some(_), items, .. })) => match &mut items[..] {
            [syn::ImplItem::Fn(function)] => (&function.sig, &mut function.block),
            _ => return,
        },
        _ => return,
    };
    if is_destructor(sig) {
        let message = "a mark on `impl Drop` protects only this body, and the fields drop after it \
            has returned. Put `#[stack_safe(drop)]` on the type that recurses, or hold its \
            children in `cps::Deep`";
        let warning = warnings::statements(&[Warning::new(sig.ident.span(), message)]);
        body.stmts.insert(0, syn::parse_quote!(#warning));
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

    /// Whether a module may have a limit for types, and has functions that are seen to recurse.
    fn limits_functions_and_types(&self, items: &[Item], options: &Options) -> bool {
        let has = |name: &str| count_ident(&quote!(#(#items)*), |word| word == name) > 0;
        let mut trial = Session { segments: self.segments, ..Session::new(self.mode) };
        if (options.max_depth.is_some() || has("max_depth")) && has("Deserialize") {
            trial.transform(&mut items.to_vec(), options, &Owner::Unseen);
        }
        trial.has_seen_recursion
    }

    fn marked_type(&mut self, item: syn::DeriveInput, options: &Options) -> TokenStream {
        let (marked, errors) = (data::mark_type(item, options, self), self.compile_errors());
        quote!(#marked #errors)
    }

    pub fn stack_safe(&mut self, options: TokenStream, input: TokenStream) -> TokenStream {
        let options = Options::parse(options, self.mode).unwrap_or_else(|error| {
            self.errors.push(error);
            Options::default()
        });
        let mut file = match syn::parse2::<Item>(input.clone()) {
            Ok(
                item @ (Item::Fn(_)
                | Item::Impl(_)
                | Item::Trait(_)
                | Item::Mod(syn::ItemMod { content: Some(_), .. })),
            ) => syn::File { shebang: None, attrs: Vec::new(), items: vec![item] },
            Ok(Item::Struct(item)) => return self.marked_type(item.into(), &options),
            Ok(Item::Enum(item)) => return self.marked_type(item.into(), &options),
            Err(error) => return with_warning(input, &error),
            Ok(other) => {
                let first = other.into_token_stream().into_iter().take(2).collect::<TokenStream>();
                self.errors.push(Error::new_spanned(
                    first,
                    "`#[stack_safe]` goes on a function with a body, an impl, a trait, a struct, \
                        an enum or an inline module",
                ));
                let errors = self.compile_errors();
                return quote!(#input #errors);
            }
        };
        Strip.visit_file_mut(&mut file);
        match (file.items.first(), &options.drop) {
            (Some(Item::Mod(_)) | None, _) => {
                let recurses = self.limits_functions_and_types(&file.items, &options);
                data::mark_module(&mut file.items, &options, recurses, self);
            }
            (_, Some(option)) => self.errors.push(Error::new(
                option.span(),
                "`drop` is for a struct, an enum or a module; put it on the type",
            )),
            _ => {}
        }
        warn_of_marked_drop(&mut file.items);
        let across = modules::check(&file.items).err().filter(|_| !self.has_segments());
        self.marks_module = matches!(file.items.first(), Some(Item::Mod(_)));
        let is_container = !matches!(file.items.first(), Some(Item::Fn(_)) | None);

        let (start, reports) = (name_of(&file), self.reports.len());
        self.transform(&mut file.items, &options, &Owner::Unseen);
        let sees_nothing = is_container
            && !self.has_segments()
            && recursive_types::cycles(&file.items).is_empty()
            && self.reports.len() == reports
            && options.max_depth.is_none();
        if let Some(reason) =
            across.or_else(|| start.filter(|_| sees_nothing).map(|name| Refusal::new(name, UNSEEN)))
        {
            let reason = reason.without_segments();
            file.items.push(Item::Verbatim(warnings::item(&[Warning::new(
                reason.span, &reason.message,
            )])));
            self.reports.push(Report::unprotected(
                vec![("(the marked item)".to_owned(), reason.span)],
                reason,
            ));
        }
        let (items, errors) = (&file.items, self.compile_errors());
        quote!(#(#items)*  #errors)
    }
}
