//! The compiler for Rust.
//!
//! `cfg` and `items` find the functions; `resolve` names their variables; `cycles` and `group` find the recursion;
//! `engines` chooses how to run it. For a machine, `build` then runs `lower` (CPS), `ownership` and `pieces`
//! (defunctionalization), and `assemble` puts the result in a loop.

mod addresses;
mod allow_list;
mod assemble;
mod assignments;
mod attributes;
mod build;
mod cfg;
mod chains;
mod control;
mod cycles;
mod edition;
mod effects;
mod engines;
mod finish;
mod function;
mod gate;
mod group;
mod grouping;
mod host;
#[cfg(feature = "inspect")]
pub mod inspect;
mod items;
mod lifetimes;
mod lower;
mod macros;
mod methods;
mod modules;
mod options;
mod ownership;
mod patterns;
mod pausable;
mod pieces;
mod pinned;
mod probes;
mod program;
mod report;
mod resolve;
mod runtime;
mod segments;
mod sites;
mod syntax;
mod tags;
mod targets;
mod types;
mod variables;
mod walk;
mod warnings;

pub use options::Engine;

use crate::names::{Names, count_ident, regroup};
use control::Control;
use function::{Owner, Source};
use group::Refusal;
use options::{Mode, Options};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Block, Error, Item, Stmt};
use walk::{Visit, VisitMut};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Edition {
    E2021,
    E2024,
}

/// One expansion of a macro.
struct Session {
    mode: Mode,
    /// Unknown to a macro, which then writes both versions where they differ.
    edition: Option<Edition>,
    /// Whether a person will read the output.
    is_readable: bool,
    /// Whether the target can add stack.
    has_segments: bool,
    errors: Vec<Error>,
    reports: Vec<report::Report>,
}

pub fn expand_cps(input: TokenStream) -> TokenStream {
    let input = grouping::keep_grouping(input);
    if let Some(condition) = cfg::first_open_condition(input.clone()) {
        let (krate, [with, without]) =
            (crate_path(&input), [true, false].map(|holds| cfg::assume(input.clone(), &condition, holds)));
        return match parse_items(input) {
            Some(_) => {
                quote!(#[cfg(#condition)] #krate::cps! { #with } #[cfg(not(#condition))] #krate::cps! { #without })
            }
            None => {
                quote!(match () { #[cfg(#condition)] () => #krate::cps! { #with }, #[cfg(not(#condition))] () => #krate::cps! { #without } })
            }
        };
    }
    Session::new(Mode::Strict).cps(input)
}

pub fn expand_stack_safe(options: TokenStream, item: TokenStream, has_segments: bool) -> TokenStream {
    let (options, item) = (grouping::keep_grouping(options), grouping::keep_grouping(item));
    if let Some(condition) = cfg::first_open_condition(item.clone()) {
        let krate = Options::parse(options.clone(), Mode::Forgiving).unwrap_or_default().crate_path();
        let [with, without] = [true, false].map(|holds| cfg::assume(item.clone(), &condition, holds));
        let attribute = quote!(#[#krate::stack_safe(#options)]);
        return quote!(#[cfg(#condition)] #attribute #with #[cfg(not(#condition))] #attribute #without);
    }
    let mut session = Session { has_segments, ..Session::new(Mode::Forgiving) };
    session.after_other_attributes(&options, &item).unwrap_or_else(|| session.stack_safe(options, item))
}

/// `item`, which cannot be parsed, with a warning that it is left as it is.
fn with_warning(item: TokenStream, error: &Error) -> TokenStream {
    let message = format!(
        "this syntax is not understood ({error}), so nothing here is protected. If it is that of an \
        older edition, such as a trait object without `dyn`, write the newer one"
    );
    let warning = warnings::statements(&[warnings::Warning::new(error.span(), &message)]);
    let mut tokens: Vec<TokenTree> = item.into_iter().collect();
    let is_keyword = |token: &&TokenTree| ["fn", "impl", "trait", "mod"].contains(&token.to_string().as_str());
    let is_function = tokens.iter().find(is_keyword).is_some_and(|keyword| keyword.to_string() == "fn");
    // A function may stand in an impl, where there is no place for another item.
    match tokens.last_mut() {
        Some(TokenTree::Group(body)) if is_function && body.delimiter() == Delimiter::Brace => {
            let inner_attributes =
                |input: ParseStream<'_>| Ok((syn::Attribute::parse_inner(input)?, input.parse::<TokenStream>()?));
            let (attributes, statements) =
                inner_attributes.parse2(body.stream()).unwrap_or_else(|_| (Vec::new(), body.stream()));
            let body = regroup(body, quote!(#(#attributes)* #warning #statements));
            tokens.pop();
            quote!(#(#tokens)* #body)
        }
        _ => quote!(#(#tokens)* const _: () = #warning;),
    }
}

/// The first `crate = path` among the options in `input`.
fn crate_path(input: &TokenStream) -> TokenStream {
    struct Search(Options);
    impl Visit for Search {
        fn visit_attribute(&mut self, attribute: &syn::Attribute) {
            let options = Options::take(&mut vec![attribute.clone()], &Options::default(), Mode::Strict);
            self.0.krate = self.0.krate.take().or(options.ok().and_then(|options| options.krate));
        }
    }
    let mut search = Search(Options::default());
    if count_ident(input, |ident| ident == "crate") > 0 {
        Block::parse_within.parse2(input.clone()).iter().flatten().for_each(|statement| search.visit_stmt(statement));
    }
    search.0.crate_path()
}

/// The input as the item form. A macro call at the end is the expression of the inline form.
fn parse_items(input: TokenStream) -> Option<syn::File> {
    let is_expression = |item: &Item| matches!(item, Item::Macro(call) if macros::is_expression(&call.mac));
    syn::parse2::<syn::File>(input).ok().filter(|file| !file.items.last().is_some_and(is_expression))
}

impl Session {
    fn new(mode: Mode) -> Self {
        Session { mode, edition: None, is_readable: false, has_segments: true, errors: Vec::new(), reports: Vec::new() }
    }

    fn refuse(&mut self, refusal: Refusal) {
        let advice = if self.mode == Mode::Strict
            && refusal.message.contains("recursive")
            && !refusal.message.contains("stack_safe")
        {
            ", or use `#[stack_safe]`"
        } else {
            ""
        };
        let error = Error::new(refusal.span, format!("{}{advice}", refusal.message));
        if self.errors.iter().all(|known| {
            known.to_string() != error.to_string() || format!("{:?}", known.span()) != format!("{:?}", error.span())
        }) {
            self.errors.push(error);
        }
    }

    fn compile_errors(&self) -> TokenStream {
        self.errors.iter().filter(|_| !self.is_readable).map(Error::to_compile_error).collect()
    }

    fn cps(&mut self, input: TokenStream) -> TokenStream {
        let options = Options { krate: syn::parse2(crate_path(&input)).ok(), ..Options::default() };
        let Some(mut file) = parse_items(input.clone()) else { return self.inline(input, &options) };
        cfg::Strip.visit_file_mut(&mut file);
        modules::check(&file.items).unwrap_or_else(|refusal| self.refuse(refusal));
        let is_associated = |item: &Item| matches!(item, Item::Fn(function) if function.sig.receiver().is_some() || count_ident(function, |ident| ident == "Self") > 0 && count_ident(&function.block, |ident| ident == "impl") == 0);
        let is_enclosed = file.items.iter().any(is_associated);
        self.transform(&mut file.items, &options, if is_enclosed { &Owner::Enclosing } else { &Owner::Module });
        // This does not compile inside an impl, where `f(..)` would not mean the function `f` beside it.
        let is_recursive = |item: &Item| matches!(item, Item::Fn(function) if matches!(function.block.stmts[..], [Stmt::Expr(syn::Expr::Verbatim(_), _)]));
        let check = (!is_enclosed && !self.is_readable && file.items.iter().any(is_recursive)).then(|| {
            quote!(
                const _: () = ();
            )
        });
        let (items, errors, uses) =
            (&file.items, self.compile_errors(), self.use_imports(&input, &options).filter(|_| !is_enclosed));
        quote!(#(#items)* #check #uses #errors)
    }

    /// The control forms work without an import, and an import of one counts as used.
    fn use_imports(&self, input: &TokenStream, options: &Options) -> Option<TokenStream> {
        struct Forms(Vec<syn::Path>);
        impl Visit for Forms {
            fn visit_macro(&mut self, mac: &syn::Macro) {
                self.0.extend(Control::named(mac).and(mac.path.get_ident()).map(|_| mac.path.clone()));
                let arguments =
                    mac.parse_body_with(syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated);
                arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
            }
            fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
        }
        let (mut forms, krate) = (Forms(Vec::new()), options.crate_path());
        Block::parse_within.parse2(input.clone()).iter().flatten().for_each(|statement| forms.visit_stmt(statement));
        let forms = forms.0;
        (!forms.is_empty() && !self.is_readable).then(|| quote!(#[allow(unused_imports)] use #krate::rt::forms::*; #(#forms! { @this_name_is_a_control_form_of_cps })*))
    }

    fn inline(&mut self, input: TokenStream, options: &Options) -> TokenStream {
        let mut block = match Block::parse_within.parse2(input.clone()) {
            Ok(stmts) => Block { brace_token: syn::token::Brace::default(), stmts },
            Err(error) => {
                self.errors.push(error);
                return self.compile_errors();
            }
        };
        cfg::Strip.visit_block_mut(&mut block);
        let mut sources = Vec::new();
        for statement in
            block.stmts.extract_if(.., |statement| matches!(statement, Stmt::Item(Item::Fn(_)))).collect::<Vec<_>>()
        {
            if let Stmt::Item(Item::Fn(syn::ItemFn { mut attrs, vis, sig, block })) = statement {
                let options = self.options(&mut attrs, options);
                sources.push(Source { attrs, vis, sig, block: *block, owner: Owner::Inline, options });
            }
        }
        let code = engines::compile_inline(self, sources, block, Names::avoiding(input))
            .map_err(|refusal| self.refuse(refusal));
        match (code, self.compile_errors()) {
            (Ok(code), errors) if errors.is_empty() => code,
            (_, errors) => quote!({ #errors }),
        }
    }

    /// Only a native body is entered at every level. For another engine, the macros among the item's attributes must
    /// rewrite the body first, so this moves the attribute below them.
    fn after_other_attributes(&self, options: &TokenStream, item: &TokenStream) -> Option<TokenStream> {
        let parsed = Options::parse(options.clone(), self.mode).ok().filter(|parsed| !parsed.is_last)?;
        let split = |input: ParseStream<'_>| Ok((syn::Attribute::parse_outer(input)?, input.parse::<TokenStream>()?));
        let (others, rest) = split.parse2(item.clone()).ok()?;
        let stays_native = self.has_segments && parsed.engine.is_none_or(|engine| engine == Engine::Segments);
        let krate = parsed.crate_path();
        (!stays_native && others.iter().any(attributes::is_macro))
            .then(|| quote!(#(#others)* #[#krate::stack_safe(__is_last, #options)] #rest))
    }

    fn stack_safe(&mut self, options: TokenStream, input: TokenStream) -> TokenStream {
        let options = Options::parse(options, self.mode).unwrap_or_else(|error| {
            self.errors.push(error);
            Options::default()
        });
        let mut file = match syn::parse2::<Item>(input.clone()) {
            Ok(
                item
                @ (Item::Fn(_) | Item::Impl(_) | Item::Trait(_) | Item::Mod(syn::ItemMod { content: Some(_), .. })),
            ) => syn::File { shebang: None, attrs: Vec::new(), items: vec![item] },
            Err(error) => return with_warning(input, &error),
            Ok(other) => {
                let first = other.into_token_stream().into_iter().take(2).collect::<TokenStream>();
                self.errors.push(Error::new_spanned(
                    first,
                    "`#[stack_safe]` goes on a function with a body, an impl, a trait or an inline module",
                ));
                let errors = self.compile_errors();
                return quote!(#input #errors);
            }
        };
        cfg::Strip.visit_file_mut(&mut file);
        if let (Err(refusal), false) = (modules::check(&file.items), self.has_segments) {
            self.refuse(refusal.without_segments());
        }
        self.transform(&mut file.items, &options, &Owner::Unseen);
        let (items, errors) = (&file.items, self.compile_errors());
        quote!(#(#items)*  #errors)
    }
}
