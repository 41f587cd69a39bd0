//! serde's own derive runs on a mirror of the type, as a remote definition, and a guard calls it.
//!
//! ```text
//! #[derive(Serialize)] struct P(..)
//!     =>    #[derive(Serialize)] #[serde(remote = "P")] struct Mirror(..);  impl Serialize for P { guard(Mirror::serialize) }
//! ```

use super::model::MarkedType;
use super::serde_settings::{Settings, buffers_all};
use crate::diagnostics::{self, Warning};
use crate::syntax::attributes::Meta;
use crate::syntax::definitions::Field;
use crate::syntax::derives::Trait;
use crate::syntax::generics::{Parameter, Sort};
use crate::syntax::strings::text_of;
use crate::syntax::tokens::{hidden, span_of, text, unraw, words};
use crate::syntax::types;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

impl MarkedType {
    pub fn serde(&self, derived: Trait, derive: &Meta) -> TokenStream {
        let settings = Settings::of(&self.item.attrs);
        let side = if derived == Trait::Serialize { "serialize" } else { "deserialize" };
        let serde = settings.code("crate", side);
        let import = serde.map_or_else(
            || {
                quote!(
                    extern crate serde as __cps_serde;
                )
            },
            |path| quote!(use #path as __cps_serde;),
        );
        let mirror = self.mirror(&settings, side, span_of(derive));
        let warnings = diagnostics::statements(&self.serde_warnings(derived, derive));
        let (deep, own, given) = (self.runtime(), self.own_type(), hidden("format"));
        let mut generics = self.item.generics.clone();
        let bounds = self.serde_bounds(&settings, side);
        generics.predicates.extend(bounds);
        let (implemented, method) = if derived == Trait::Serialize {
            (
                quote!(Serialize),
                quote! {
                    fn serialize<CpsFormat: __cps_serde::Serializer>(&self,
                        #given: CpsFormat)
                            -> ::core::result::Result<CpsFormat::Ok, CpsFormat::Error> {
                        #deep::guard("serialize", || __CpsMirror::serialize(self, #given))
                    }
                },
            )
        } else {
            let (borrowed, reading) = (self.borrowed_lifetimes(), self.reading());
            generics.add(&quote!('de: #(#borrowed)+*));
            (
                quote!(Deserialize<'de>),
                quote! {
                    fn deserialize<CpsFormat: __cps_serde::Deserializer<'de>>(#given: CpsFormat)
                        -> ::core::result::Result<Self, CpsFormat::Error> {
                        #reading
                    }
                },
            )
        };
        let (parameters, bounds) = (generics.parameters(), generics.bounds());
        quote! {
            const _: () = {
                #warnings
                #import
                #[derive(#derive)] #mirror
                #[automatically_derived]
                impl #parameters __cps_serde::#implemented for #own #bounds { #method }
            };
        }
    }

    /// The body of `deserialize`.
    fn reading(&self) -> TokenStream {
        let (deep, krate, given) = (self.runtime(), &self.krate, hidden("format"));
        let read = |from: &dyn ToTokens| {
            let mirror = self.read_mirror(from);
            quote!(#deep::guard("deserialize", || #mirror))
        };
        let Some((max_depth, nesting)) = &self.limit else { return read(&given) };
        let (own, name) = (Ident::new("NESTING", Span::mixed_site()), unraw(&self.item.ident));
        let declaration = nesting.is_none().then(|| quote!(#deep::nesting!(#own);));
        let nesting = nesting.as_ref().map_or_else(|| quote!(#own), ToTokens::to_token_stream);
        let room = hidden("room");
        let (directly, limited) =
            (read(&given), read(&quote!(__CpsLimited { inner: #given, room: #room })));
        let body = if buffers_all(&self.item) {
            quote! {
                #deep::limited_format!(__CpsLimited, __cps_serde);
                #room.with_stack(|| #limited)
            }
        } else {
            directly
        };
        let limit = quote_spanned!(span_of(max_depth)=> #krate::rt::limit(#max_depth));
        quote! {
            #declaration
            #nesting.read(#name, #limit, <CpsFormat::Error as __cps_serde::de::Error>::custom, |#room| { #body })
        }
    }

    /// The bounds that serde's derive gives its impl. If these were too few, rustc would say so.
    fn serde_bounds(&self, settings: &Settings, side: &str) -> Vec<TokenStream> {
        let is_reading = side == "deserialize";
        let (skips, takes_over) = if is_reading {
            (["skip", "skip_deserializing"], ["with", "deserialize_with"])
        } else {
            (["skip", "skip_serializing"], ["with", "serialize_with"])
        };
        let parameters = self.item.generics.names_of(Sort::Type);
        let (mut bounds, mut used, mut defaulted) = (Vec::new(), Vec::new(), Vec::new());
        // serde bounds the parameters in a field, and their associated types.
        let note = |field: &Field, found: &mut Vec<_>| {
            types::paths_from(
                &self.without_self(field.ty.clone()),
                &parameters,
                &["PhantomData"],
                found,
            );
        };
        let is_own_affair = |settings: &Settings| {
            settings.find(&skips).or(settings.find(&takes_over)).is_some()
                || settings.bound(side).is_some()
        };
        let has_default = |settings: &Settings| {
            is_reading && settings.find(&["default"]).is_some_and(Meta::is_bare)
        };
        for written in &self.item.variants {
            let (variant, fields) = (Settings::of(&written.attrs), &written.fields);
            bounds.extend(variant.bound(side).unwrap_or_default());
            for field in fields {
                let own = Settings::of(&field.attrs);
                bounds.extend(own.bound(side).unwrap_or_default());
                if !is_own_affair(&own) && !is_own_affair(&variant) {
                    note(field, &mut used);
                }
                let is_left_out = is_reading
                    && own.find(&skips).is_some()
                    && own.find(&["default"]).or(settings.find(&["default"])).is_none();
                if has_default(&own) || is_left_out {
                    note(field, &mut defaulted);
                }
            }
        }
        if let Some(written) = settings.bound(side) {
            return [bounds, written].concat();
        }
        let bound = if is_reading { quote!(Deserialize<'de>) } else { quote!(Serialize) };
        bounds.extend(used.iter().map(|path| quote!(#(#path)*: __cps_serde::#bound)));
        bounds.extend(defaulted.iter().map(|path| quote!(#(#path)*: ::core::default::Default)));
        bounds.extend(has_default(settings).then(|| quote!(Self: ::core::default::Default)));
        bounds
    }

    /// The lifetimes that the input must outlive.
    fn borrowed_lifetimes(&self) -> Vec<TokenStream> {
        let borrows = |lifetime: &Parameter, variant: &Settings, field: &Field| {
            let (own, name) = (Settings::of(&field.attrs), format!("'{}", lifetime.ident));
            let written = text(&field.ty).replace(' ', "");
            let is_implicit = ["str", "[u8]"].iter().any(|target| {
                [format!("&{name}{target}"), format!("Option<&{name}{target}>")]
                    .iter()
                    .any(|form| written == *form || written.ends_with(&format!("::{form}")))
            });
            let listed = own.text("borrow", "").as_ref().and_then(text_of);
            let is_asked = own.find(&["borrow"]).or(variant.find(&["borrow"])).is_some()
                && listed.is_none_or(|list| list.split('+').any(|listed| listed.trim() == name))
                && words(&field.ty).contains(&lifetime.ident);
            own.find(&["skip", "skip_deserializing"]).is_none() && (is_implicit || is_asked)
        };
        let is_borrowed = |lifetime: &&Parameter| {
            self.item.variants.iter().any(|variant| {
                variant
                    .fields
                    .iter()
                    .any(|field| borrows(lifetime, &Settings::of(&variant.attrs), field))
            })
        };
        let mut generics = self.item.generics.clone();
        generics.add(&quote!('static));
        generics
            .of(Sort::Lifetime)
            .into_iter()
            .filter(is_borrowed)
            .map(|lifetime| lifetime.name.clone())
            .collect()
    }

    fn serde_warnings(&self, derived: Trait, derive: &Meta) -> Vec<Warning> {
        let is_limited = derived == Trait::Deserialize && self.limit.is_some();
        if !self.has_segments && !is_limited {
            let message = "there are no stack segments on this target, so serde's recursion is \
                not protected. Turn on the feature `web` in a browser, or limit the depth of the \
                input and move this derive above the mark";
            return vec![Warning::new(span_of(derive), message)];
        }
        let mut all = vec![Settings::of(&self.item.attrs)];
        for variant in &self.item.variants {
            all.push(Settings::of(&variant.attrs));
            all.extend(variant.fields.iter().map(|field| Settings::of(&field.attrs)));
        }
        let buffering: &[&str] = if is_limited && buffers_all(&self.item) {
            &[]
        } else if self.item.is_enum {
            &["tag", "untagged", "flatten"]
        } else {
            &["flatten"]
        };
        let message = "with this setting serde first reads the input into a buffer of its own, \
            and that recursion is not protected. Keep the format's depth limit, or deserialize \
            inside `with_stack`. To accept this, move `Deserialize` to a derive above the \
            mark";
        all.iter()
            .filter(|_| derived == Trait::Deserialize)
            .filter_map(|settings| Some(Warning::new(span_of(settings.find(buffering)?), message)))
            .collect()
    }
}
