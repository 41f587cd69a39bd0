//! serde's own derive runs on a twin of the type, as a remote definition, and a guard calls it.
//!
//! ```text
//! #[derive(Serialize)] struct P(..)
//!     =>    #[derive(Serialize)] #[serde(remote = "P")] struct Twin(..);  impl Serialize for P { guard(Twin::serialize) }
//! ```

use super::model::MarkedType;
use super::serde_settings::{Settings, buffers_all, variants};
use crate::syntax::derives::Trait;
use crate::syntax::tokens::{hidden, text, unraw, words};
use crate::syntax::types;
use crate::warnings::{self, Warning};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, Meta, Path, Type, WherePredicate, parse_quote};

/// The parameters that serde bounds for a field, and their associated types.
struct Bounded<'a> {
    parameters: &'a [Ident],
    found: Vec<Path>,
}

impl Bounded<'_> {
    fn visit_type(&mut self, ty: &Type) {
        types::each_path(ty, &mut |path, _| {
            let is_marker = path.segments.last().is_some_and(|last| last.ident == "PhantomData");
            if !is_marker
                && path.leading_colon.is_none()
                && self.parameters.contains(&path.segments[0].ident)
            {
                self.found.push(path.clone());
            }
            !is_marker
        });
    }
}

impl MarkedType {
    pub fn serde(&self, derived: Trait, derive: &Path) -> TokenStream {
        let settings = Settings::of(&self.item.attrs);
        let side = if derived == Trait::Serialize { "serialize" } else { "deserialize" };
        let serde = settings.text("crate", side).and_then(|text| text.parse::<Path>().ok());
        let import = serde.map_or_else(
            || {
                quote!(
                    extern crate serde as __cps_serde;
                )
            },
            |path| quote!(use #path as __cps_serde;),
        );
        let twin = self.twin(&settings, side, derive.span());
        let warnings = warnings::statements(&self.serde_warnings(derived, derive));
        let (deep, own, given) = (self.runtime(), self.own_type(), hidden("format"));
        let mut generics = self.item.generics.clone();
        let bounds = self.serde_bounds(&settings, side);
        generics.make_where_clause().predicates.extend(bounds);
        let (implemented, method) = if derived == Trait::Serialize {
            (
                quote!(Serialize),
                quote! {
                    fn serialize<CpsFormat: __cps_serde::Serializer>(&self,
                        #given: CpsFormat)
                            -> ::core::result::Result<CpsFormat::Ok, CpsFormat::Error> {
                        #deep::guard("serialize", || __CpsTwin::serialize(self, #given))
                    }
                },
            )
        } else {
            let (borrowed, reading) = (self.borrowed_lifetimes(), self.reading());
            generics.params.insert(0, parse_quote!('de: #(#borrowed)+*));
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
        let (parameters, _, bounds) = generics.split_for_impl();
        quote! {
            const _: () = {
                #warnings
                #import
                #[derive(#derive)] #twin
                #[automatically_derived]
                impl #parameters __cps_serde::#implemented for #own #bounds { #method }
            };
        }
    }

    /// The body of `deserialize`.
    fn reading(&self) -> TokenStream {
        let (deep, krate, given) = (self.runtime(), &self.krate, hidden("format"));
        let read = |from: &dyn ToTokens| {
            let twin = self.read_twin(from);
            quote!(#deep::guard("deserialize", || #twin))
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
        let limit = quote_spanned!(max_depth.span()=> #krate::rt::limit(#max_depth));
        quote! {
            #declaration
            #nesting.read(#name, #limit, <CpsFormat::Error as __cps_serde::de::Error>::custom, |#room| { #body })
        }
    }

    /// The bounds that serde's derive gives its impl. If these were too few, rustc would say so.
    fn serde_bounds(&self, settings: &Settings, side: &str) -> Vec<WherePredicate> {
        let is_reading = side == "deserialize";
        let (skips, takes_over) = if is_reading {
            (["skip", "skip_deserializing"], ["with", "deserialize_with"])
        } else {
            (["skip", "skip_serializing"], ["with", "serialize_with"])
        };
        let parameters: Vec<Ident> =
            self.item.generics.type_params().map(|parameter| parameter.ident.clone()).collect();
        let [mut used, mut defaulted] =
            [(); 2].map(|()| Bounded { parameters: &parameters, found: Vec::new() });
        let mut bounds = Vec::new();
        let is_own_affair = |settings: &Settings| {
            settings.find(&skips).or(settings.find(&takes_over)).is_some()
                || settings.bound(side).is_some()
        };
        let has_default = |settings: &Settings| {
            is_reading && matches!(settings.find(&["default"]), Some(Meta::Path(_)))
        };
        for (variant, fields) in variants(&self.item) {
            bounds.extend(variant.bound(side).unwrap_or_default());
            for field in fields {
                let own = Settings::of(&field.attrs);
                bounds.extend(own.bound(side).unwrap_or_default());
                if !is_own_affair(&own) && !is_own_affair(&variant) {
                    used.visit_type(&self.type_without_self(&field.ty));
                }
                let is_left_out = is_reading
                    && own.find(&skips).is_some()
                    && own.find(&["default"]).or(settings.find(&["default"])).is_none();
                if has_default(&own) || is_left_out {
                    defaulted.visit_type(&self.type_without_self(&field.ty));
                }
            }
        }
        if let Some(written) = settings.bound(side) {
            return bounds.into_iter().chain(written).collect();
        }
        let bound = if is_reading { quote!(Deserialize<'de>) } else { quote!(Serialize) };
        bounds.extend(
            used.found
                .iter()
                .map(|path| -> WherePredicate { parse_quote!(#path: __cps_serde::#bound) }),
        );
        bounds.extend(
            defaulted
                .found
                .iter()
                .map(|path| -> WherePredicate { parse_quote!(#path: ::core::default::Default) }),
        );
        bounds.extend(
            has_default(settings)
                .then(|| -> WherePredicate { parse_quote!(Self: ::core::default::Default) }),
        );
        bounds
    }

    /// The lifetimes that the input must outlive.
    fn borrowed_lifetimes(&self) -> Vec<syn::Lifetime> {
        let borrows = |lifetime: &syn::Lifetime, variant: &Settings, field: &syn::Field| {
            let own = Settings::of(&field.attrs);
            let written = text(&field.ty).replace(' ', "");
            let is_implicit = ["str", "[u8]"].iter().any(|target| {
                [format!("&{lifetime}{target}"), format!("Option<&{lifetime}{target}>")]
                    .iter()
                    .any(|form| written == *form || written.ends_with(&format!("::{form}")))
            });
            let is_named = own.text("borrow", "").is_none_or(|text| {
                text.value().split('+').any(|name| name.trim() == lifetime.to_string())
            });
            let is_asked = own.find(&["borrow"]).or(variant.find(&["borrow"])).is_some()
                && is_named
                && words(&field.ty).contains(&lifetime.ident);
            own.find(&["skip", "skip_deserializing"]).is_none() && (is_implicit || is_asked)
        };
        let is_borrowed = |lifetime: &syn::Lifetime| {
            variants(&self.item).iter().any(|(variant, fields)| {
                fields.iter().any(|field| borrows(lifetime, variant, field))
            })
        };
        let declared = self.item.generics.lifetimes().map(|parameter| parameter.lifetime.clone());
        declared.chain([parse_quote!('static)]).filter(is_borrowed).collect()
    }

    fn serde_warnings(&self, derived: Trait, derive: &Path) -> Vec<Warning> {
        let is_limited = derived == Trait::Deserialize && self.limit.is_some();
        if !self.has_segments && !is_limited {
            let message = "there are no stack segments on this target, so serde's recursion is \
                not protected. Turn on the feature `web` in a browser, or limit the depth of the \
                input and move this derive above the mark";
            return vec![Warning::new(derive.span(), message)];
        }
        let mut all = vec![Settings::of(&self.item.attrs)];
        for (variant, fields) in variants(&self.item) {
            all.push(variant);
            all.extend(fields.iter().map(|field| Settings::of(&field.attrs)));
        }
        let is_enum = matches!(self.item.data, Data::Enum(_));
        let buffering: &[&str] = if is_limited && buffers_all(&self.item) {
            &[]
        } else if is_enum {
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
            .filter_map(|settings| {
                Some(Warning::new(settings.find(buffering)?.path().span(), message))
            })
            .collect()
    }
}
