//! The options of `#[stack_safe(..)]` and `#[cps(..)]`.

use super::generated;
use crate::rust::syntax::messages::Message;
use cps_guard_compiler::guard::limits::overflow_as_a_future;
pub use cps_guard_compiler::syntax::options::Segments;
use cps_guard_compiler::syntax::options::{self as guard, Stack};
use cps_guard_compiler::syntax::{signature::Signature, tokens};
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
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Mode {
    /// `cps!`: `machine` or `pinned` from the first call, or an error.
    #[default]
    Cps,
    /// `#[stack_safe]`: a machine only where that is certain to compile.
    Attribute,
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
    /// The option `type`.
    pub type_name: Option<Ident>,
    pub send: Option<Ident>,
    pub accepts: Option<Vec<LitStr>>,
    pub derive: Vec<Ident>,
    pub yields: Option<Type>,
    pub resumes: Option<Type>,
    pub reentrant: bool,
    /// The option `drop`.
    pub drop: Option<Ident>,
    pub krate: Option<Path>,
    /// Whether the attribute has moved itself below the item's others.
    pub is_last: bool,
    /// Whether a call that stays native is still protected, by segments.
    pub is_guarded: bool,
}

fn set<T>(option: &mut Option<T>, meta: &ParseNestedMeta<'_>, value: T) -> Result<()> {
    option.replace(value).map_or(Ok(()), |_| Err(meta.error(Message::OptionTwice)))
}

fn hashes(list: Expr) -> Result<Vec<LitStr>> {
    let wrong = |at: &Expr| Error::new_spanned(at, Message::NoHash);
    let Expr::Array(array) = &list else { return Err(wrong(&list)) };
    let is_hash = |text: &LitStr| {
        let text = text.value();
        text.len() == 16 && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
    };
    let hash = |given: &Expr| syn::parse2(quote!(#given)).ok().filter(is_hash).ok_or(wrong(given));
    array.elems.iter().map(hash).collect()
}

impl Options {
    pub fn parse(tokens: TokenStream, mode: Mode) -> Result<Options> {
        let mut options = Options::default();
        syn::meta::parser(|meta| options.read(&meta, mode)).parse2(tokens)?;
        let named =
            options.derive.first().or(options.restore.as_ref()).or(options.type_name.as_ref());
        let ty = options.yields.as_ref().or(options.resumes.as_ref());
        let needs_machine = named.map(|name| quote!(#name)).or(ty.map(|ty| quote!(#ty)));
        match needs_machine {
            Some(option) if options.machine.is_none() => {
                Err(Error::new_spanned(option, Message::NeedsMachineOption))
            }
            _ => match (&options.send, options.accepts.iter().flatten().next()) {
                (Some(send), _) if options.type_name.is_none() => {
                    Err(Error::new(send.span(), Message::SendNeedsType))
                }
                (_, Some(hash)) if options.restore.is_none() => {
                    Err(Error::new(hash.span(), Message::AcceptsNeedsRestore))
                }
                _ => Ok(options),
            },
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
                        return Err(Error::new(name.span(), Message::NoSegmentsInCps));
                    }
                    "segments" => Engine::Segments,
                    "pinned" => Engine::Pinned,
                    _ => {
                        return Err(Error::new(name.span(), Message::UnknownEngine));
                    }
                };
                set(&mut self.engine, meta, engine)
            }
            ("machine", Mode::Cps) => set(&mut self.machine, meta, meta.value()?.parse()?),
            ("restore", Mode::Cps) => set(&mut self.restore, meta, meta.value()?.parse()?),
            ("type", Mode::Cps) => set(&mut self.type_name, meta, meta.value()?.parse()?),
            ("send", Mode::Cps) => set(&mut self.send, meta, meta.path.require_ident()?.clone()),
            ("accepts", Mode::Cps) => set(&mut self.accepts, meta, hashes(meta.value()?.parse()?)?),
            ("yields", Mode::Cps) => set(&mut self.yields, meta, meta.value()?.parse()?),
            ("resumes", Mode::Cps) => set(&mut self.resumes, meta, meta.value()?.parse()?),
            ("stack", Mode::Attribute) => {
                let is_sized = meta.input.peek(syn::Token![=]);
                let bytes = if is_sized {
                    Some(meta.value()?.parse::<Expr>()?.into_token_stream())
                } else {
                    None
                };
                set(&mut self.stack, meta, Stack { at: meta.path.require_ident()?.span(), bytes })
            }
            ("stack", Mode::Cps) => Err(meta.error(Message::NeedsAttribute)),
            ("drop", Mode::Attribute) => {
                set(&mut self.drop, meta, meta.path.require_ident()?.clone())
            }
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
                    _ => Err(derived.error(Message::UnknownDerive)),
                })
            }

            (
                "machine" | "restore" | "yields" | "resumes" | "derive" | "reentrant" | "type"
                | "send" | "accepts",
                _,
            ) => Err(meta.error(Message::NeedsCps)),
            (_, Mode::Cps) => Err(meta.error(Message::UnknownOptionOfCps)),
            _ => Err(meta.error(Message::UnknownOptionOfAttribute)),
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

    /// The options that the guard reads.
    pub fn of_the_guard(&self) -> guard::Options {
        let tokens = |option: &Option<Expr>| option.as_ref().map(ToTokens::to_token_stream);
        guard::Options {
            stack: self.stack.clone(),
            max_bytes: tokens(&self.max_bytes),
            max_depth: tokens(&self.max_depth),
            on_overflow: tokens(&self.on_overflow),
            inherits_limits: self.inherits_limits,
            drop: self.drop.clone(),
            krate: self.krate.as_ref().map(ToTokens::to_token_stream),
            ..guard::Options::none(guard::Package::Dsl)
        }
    }

    /// Lets `on_overflow` be written as what a returned future gives.
    pub fn read_for_boxed_future(&mut self, signature: &syn::Signature) {
        let converted = Signature::new(&tokens::list(signature))
            .and_then(|signature| overflow_as_a_future(&self.of_the_guard(), &signature));
        if let Some(future) = converted {
            self.on_overflow = Some(syn::parse_quote!(#future));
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

#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub enum Edition {
    E2021,
    #[default]
    E2024,
}
