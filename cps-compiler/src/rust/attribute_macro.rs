//! The entry point of `#[stack_safe]`.

use crate::names::regroup;
use crate::rust::analysis::modules;
use crate::rust::emit::session::Session;
use crate::rust::emit::warnings;
use crate::rust::syntax::cfg::{self, Strip};
use crate::rust::syntax::diagnostics::Warning;
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::options::{Engine, Mode, Options};
use crate::rust::syntax::walk::VisitMut;
use crate::rust::syntax::{attributes, fragments};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Item};

pub fn expand_stack_safe(
    options: TokenStream,
    item: TokenStream,
    has_segments: bool,
) -> TokenStream {
    let (options, item) = (fragments::keep_grouping(options), fragments::keep_grouping(item));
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
    let mut session = Session { has_segments, ..Session::new(Mode::Attribute) };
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
            self.has_segments && parsed.engine.is_none_or(|engine| engine == Engine::Segments);
        let krate = parsed.crate_path();
        (!stays_native && others.iter().any(attributes::is_macro))
            .then(|| quote!(#(#others)* #[#krate::stack_safe(__is_last, #options)] #rest))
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
            Err(error) => return with_warning(input, &error),
            Ok(other) => {
                let first = other.into_token_stream().into_iter().take(2).collect::<TokenStream>();
                self.errors.push(Error::new_spanned(
                    first,
                    "`#[stack_safe]` goes on a function with a body, an impl, a trait or an inline \
                     module",
                ));
                let errors = self.compile_errors();
                return quote!(#input #errors);
            }
        };
        Strip.visit_file_mut(&mut file);
        if let (Err(refusal), false) = (modules::check(&file.items), self.has_segments) {
            self.refuse(refusal.without_segments());
        }
        self.transform(&mut file.items, &options, &Owner::Unseen);
        let (items, errors) = (&file.items, self.compile_errors());
        quote!(#(#items)*  #errors)
    }
}
