//! The options of `#[stack_safe(..)]` and `#[cps(..)]`.

use super::generated;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Attribute, Error, Expr, LitStr, Path, Result, Type};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Engine {
    Machine,
    Segments,
    Pinned,
}

/// Which macro was written.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// `cps!`: a machine or an error.
    Cps,
    /// `#[stack_safe]`: a machine only where that is certain to compile.
    Attribute,
}

/// The option `stack`.
#[derive(Clone)]
pub struct Stack {
    pub at: Span,
    pub bytes: Option<Expr>,
}

#[derive(Clone, Default)]
pub struct Options {
    pub stack: Option<Stack>,
    pub max_bytes: Option<Expr>,
    pub max_depth: Option<Expr>,
    pub on_overflow: Option<Expr>,
    /// Whether the function itself sets neither `max_depth` nor `on_overflow`.
    pub inherits_limits: bool,
    pub engine: Option<Engine>,
    pub machine: Option<Ident>,
    pub restore: Option<Ident>,
    pub derive: Vec<Ident>,
    pub yields: Option<Type>,
    pub resumes: Option<Type>,
    pub reentrant: bool,
    /// The option `drop`.
    pub drop: Option<Ident>,
    /// For a type of a marked module: the types that it is recursive with.
    pub cycle: Vec<Ident>,
    /// For a type of a marked module: the derives that stay as they are.
    pub kept: Vec<Ident>,
    /// For a type of a marked module: what counts `max_depth` for all of its types.
    pub nesting: Option<Path>,
    pub krate: Option<Path>,
    /// Whether the attribute has moved itself below the item's others.
    pub is_last: bool,
    /// Whether a call that stays native is still protected, by segments.
    pub is_guarded: bool,
}

fn set<T>(option: &mut Option<T>, meta: &ParseNestedMeta<'_>, value: T) -> Result<()> {
    option
        .replace(value)
        .map_or(Ok(()), |_| Err(meta.error("this option is given twice; keep one")))
}

impl Options {
    pub fn parse(tokens: TokenStream, mode: Mode) -> Result<Options> {
        let mut options = Options::default();
        syn::meta::parser(|meta| options.read(&meta, mode)).parse2(tokens)?;
        let named = options.derive.first().or(options.restore.as_ref());
        let needs_machine = named.map(ToTokens::to_token_stream).or(options
            .yields
            .as_ref()
            .or(options.resumes.as_ref())
            .map(ToTokens::to_token_stream));
        match needs_machine {
            Some(option) if options.machine.is_none() => Err(Error::new_spanned(
                option,
                "this option describes a machine; add `machine = name`",
            )),
            _ => Ok(options),
        }
    }

    fn read(&mut self, meta: &ParseNestedMeta<'_>, mode: Mode) -> Result<()> {
        match (meta.path.to_token_stream().to_string().as_str(), mode) {
            ("max_bytes", _) => set(&mut self.max_bytes, meta, meta.value()?.parse()?),
            ("max_depth", _) => set(&mut self.max_depth, meta, meta.value()?.parse()?),
            ("on_overflow", _) => set(&mut self.on_overflow, meta, meta.value()?.parse()?),
            ("crate", _) => {
                let value = meta.value()?;
                let path = if value.peek(LitStr) {
                    value.parse::<LitStr>()?.parse()?
                } else {
                    value.parse()?
                };
                set(&mut self.krate, meta, path)
            }
            ("engine", _) => {
                let name: LitStr = meta.value()?.parse()?;
                let engine = match name.value().as_str() {
                    "machine" => Engine::Machine,
                    "segments" if mode == Mode::Cps => {
                        let message = "`cps!` has the engines \"machine\" and \"pinned\"; use \
                            `#[stack_safe]` for segments";
                        return Err(Error::new(name.span(), message));
                    }
                    "segments" => Engine::Segments,
                    "pinned" => Engine::Pinned,
                    _ => {
                        return Err(Error::new(
                            name.span(),
                            r#"the engines are "machine", "segments" and "pinned""#,
                        ));
                    }
                };
                set(&mut self.engine, meta, engine)
            }
            ("machine", Mode::Cps) => set(&mut self.machine, meta, meta.value()?.parse()?),
            ("restore", Mode::Cps) => set(&mut self.restore, meta, meta.value()?.parse()?),
            ("yields", Mode::Cps) => set(&mut self.yields, meta, meta.value()?.parse()?),
            ("resumes", Mode::Cps) => set(&mut self.resumes, meta, meta.value()?.parse()?),
            ("stack", Mode::Attribute) => {
                let is_sized = meta.input.peek(syn::Token![=]);
                let bytes = if is_sized { Some(meta.value()?.parse()?) } else { None };
                set(&mut self.stack, meta, Stack { at: meta.path.require_ident()?.span(), bytes })
            }
            ("stack", Mode::Cps) => Err(meta
                .error("this option needs the attribute: put `#[stack_safe(stack)]` on a caller")),
            ("drop", Mode::Attribute) => {
                set(&mut self.drop, meta, meta.path.require_ident()?.clone())
            }
            (list @ ("__cycle" | "__kept"), Mode::Attribute) => meta.parse_nested_meta(|name| {
                let names = if list == "__cycle" { &mut self.cycle } else { &mut self.kept };
                name.path.require_ident().map(|name| names.push(name.clone()))
            }),
            ("__nesting", Mode::Attribute) => set(&mut self.nesting, meta, meta.value()?.parse()?),
            ("__is_last", Mode::Attribute) => {
                self.is_last = true;
                Ok(())
            }
            ("reentrant", Mode::Cps) => {
                self.reentrant = true;
                Ok(())
            }
            ("derive", Mode::Cps) => {
                meta.parse_nested_meta(|derived| match derived.path.get_ident() {
                    Some(name) if name == "Clone" || name == "Debug" => {
                        self.derive.push(name.clone());
                        Ok(())
                    }
                    _ => Err(derived.error("a machine can derive `Clone` and `Debug`")),
                })
            }

            ("machine" | "restore" | "yields" | "resumes" | "derive" | "reentrant", _) => {
                Err(meta.error("this option needs `cps!`: write `cps! { #[cps(..)] fn .. }`"))
            }
            (_, Mode::Cps) => Err(meta.error(
                "unknown option; expected `max_bytes`, `max_depth`, `on_overflow`, `machine`, \
                 `restore`, `derive`, `yields`, `resumes`, `reentrant`, `engine` or `crate`",
            )),
            _ => Err(meta.error(
                "unknown option; expected `max_bytes`, `max_depth`, `on_overflow`, \
                    `stack`, `drop`, `engine` or `crate`",
            )),
        }
    }

    /// Removes the macro's own attributes from an item, and lays their options over those of its
    /// container.
    pub fn take(
        attributes: &mut Vec<Attribute>,
        container: &Options,
        mode: Mode,
    ) -> Result<Options> {
        let own = if mode == Mode::Cps { "cps" } else { "stack_safe" };
        let is_own = |attribute: &mut Attribute| {
            attribute.path().segments.last().is_some_and(|last| last.ident == own)
        };
        let lists: Vec<TokenStream> = (attributes.extract_if(.., is_own))
            .filter_map(|attribute| Some(attribute.meta.require_list().ok()?.tokens.clone()))
            .filter(|list| !list.is_empty())
            .collect();
        let (inner, outer) = (Options::parse(quote!(#(#lists),*), mode)?, container.clone());
        Ok(Options {
            inherits_limits: inner.max_depth.is_none() && inner.on_overflow.is_none(),
            stack: inner.stack.or(outer.stack),
            max_bytes: inner.max_bytes.or(outer.max_bytes),
            max_depth: inner.max_depth.or(outer.max_depth),
            on_overflow: inner.on_overflow.or(outer.on_overflow),
            engine: inner.engine.or(outer.engine),
            krate: inner.krate.or(outer.krate),
            drop: inner.drop.or(outer.drop),
            reentrant: inner.reentrant || outer.reentrant,
            ..inner
        })
    }

    /// `#[async_trait]` and `#[async_recursion]` make an `async fn` return a boxed future before
    /// the mark sees it. Its `on_overflow` may still be written as what the future gives.
    pub fn read_for_boxed_future(&mut self, signature: &syn::Signature) {
        let has = |tokens: &dyn ToTokens, words: &[&str]| {
            crate::names::count_ident(&tokens, |word| words.iter().any(|wanted| word == wanted)) > 0
        };
        let is_boxed = has(&signature.output, &["Future"])
            && super::types::head(&super::types::output(signature))
                .is_some_and(|head| head == "Pin");
        // A macro such as `panic!` may have no type to ask about, and a future that is written out
        // needs the type that is expected of it.
        let has_type = |value: &&mut Expr| {
            (is_boxed && signature.asyncness.is_none())
                && !matches!(value, Expr::Macro(_))
                && !has(value, &["pin", "boxed", "boxed_local", "async", "default"])
        };
        if let Some(value) = self.on_overflow.as_mut().filter(has_type) {
            let rt = generated::rt();
            *value = syn::parse_quote!(#rt::Overflow::new(#value).future());
        }
    }

    /// The option that needs frames which are plain data, if one is given.
    pub fn needs_plain_frames(&self) -> Option<(&'static str, Option<Span>)> {
        let derived = self.derive.iter().find(|name| *name == "Clone");
        (derived.map(|name| ("derive(Clone)", Some(name.span()))))
            .or(self.restore.as_ref().map(|name| ("restore", Some(name.span()))))
            .or(self.reentrant.then_some(("reentrant", None)))
    }

    pub fn crate_path(&self) -> TokenStream {
        self.krate.as_ref().map_or_else(|| quote!(::cps), ToTokens::to_token_stream)
    }

    pub fn byte_limit(&self) -> TokenStream {
        let rt = generated::rt();
        let own = self.max_bytes.as_ref().map(|bytes| quote!(#rt::Cap::of(#bytes)));
        own.unwrap_or_else(|| quote!(#rt::Cap::DEFAULT))
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Edition {
    E2021,
    E2024,
}

/// Where a target gets more stack from.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Segments {
    Native,
    /// From a browser, which may turn out not to offer any.
    Web,
    Absent,
}
