//! The twin of a type, on which serde's own derive runs.
//!
//! ```text
//! #[serde(default)] struct P(Box<Self>)    =>    #[serde(remote = "P", default = "..")] struct Twin(Box<P>)
//! ```

use super::model::MarkedType;
use super::serde_settings::{Settings, rewrite_code};
use crate::syntax::tokens::{hidden, unraw};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Fields, Meta, Token, Type, parse_quote};

impl MarkedType {
    /// The fields of a struct whose default serde would take apart, which `drop` forbids. Its twin
    /// is read as a type of its own, and the fields are moved over.
    fn fields_to_move(&self) -> Option<&Fields> {
        let (settings, Data::Struct(data)) = (Settings::of(&self.item.attrs), &self.item.data)
        else {
            return None;
        };
        let takes_apart =
            settings.find(&["default"]).is_some() && settings.find(&["from", "try_from"]).is_none();
        (takes_apart && self.drop.is_some()).then_some(&data.fields)
    }

    /// An expression that reads the type from `format`.
    pub fn read_twin(&self, format: &dyn ToTokens) -> TokenStream {
        let Some(fields) = self.fields_to_move() else {
            return quote!(__CpsTwin::deserialize(#format));
        };
        let (arguments, twin, members) = (
            self.item.generics.split_for_impl().1,
            hidden("twin"),
            fields.members().collect::<Vec<_>>(),
        );
        quote! {
            <__CpsTwin #arguments as __cps_serde::Deserialize>::deserialize(#format)
                .map(|#twin| Self { #(#members: #twin.#members),* })
        }
    }

    /// The twin, for the derive at `derive` to stand above.
    pub fn twin(&self, settings: &Settings, side: &str, derive: Span) -> TokenStream {
        let mut twin = self.item.clone();
        let only_serde = |attributes: &mut Vec<Attribute>| {
            attributes.retain(|attribute| attribute.path().is_ident("serde"));
            for attribute in attributes {
                if let Meta::List(list) = &mut attribute.meta {
                    list.tokens =
                        rewrite_code(list.tokens.clone(), false, &|code| self.without_self(code));
                }
            }
        };
        let clean = |field: &mut syn::Field| {
            only_serde(&mut field.attrs);
            field.ty = self.type_without_self(&field.ty);
        };
        only_serde(&mut twin.attrs);
        match &mut twin.data {
            Data::Enum(data) => {
                for variant in &mut data.variants {
                    only_serde(&mut variant.attrs);
                    variant.discriminant = None;
                    variant.fields.iter_mut().for_each(clean);
                }
            }
            Data::Struct(data) => data.fields.iter_mut().for_each(clean),
            Data::Union(_) => {}
        }
        let default = settings.find(&["default"]).filter(|_| side == "deserialize");
        let needs_default =
            matches!(default, Some(Meta::Path(_))) && settings.bound(side).is_none();
        if needs_default && !twin.generics.params.is_empty() {
            twin.generics
                .make_where_clause()
                .predicates
                .push(parse_quote!(Self: ::core::default::Default));
        }
        let (parameters, bounds) = (&twin.generics, &twin.generics.where_clause);
        if let Ok(other) =
            syn::parse2::<DeriveInput>(self.without_self(quote!(struct Other #parameters #bounds;)))
        {
            twin.generics = other.generics;
        }
        (twin.ident, twin.vis) =
            (Ident::new("__CpsTwin", Span::call_site()), syn::Visibility::Inherited);
        let (name, key) = (unraw(&self.item.ident), Ident::new(side, Span::call_site()));
        let rename =
            settings.text("rename", side).is_none().then(|| quote!(#[serde(rename(#key = #name))]));
        // serde names a variable of its own with the span of the path.
        let at = |default: &Meta| default.span().resolved_at(derive);
        if let Some((default, fields)) = default.zip(self.fields_to_move()) {
            let own_default = self.default_of_twin(&twin, fields);
            set_default(&mut twin, "__CpsTwin::cps_default", at(default));
            let kind = if matches!(fields, Fields::Named(_)) { "struct" } else { "tuple struct" };
            let expecting = format!("{kind} {name}");
            let expecting = settings
                .find(&["expecting"])
                .is_none()
                .then(|| quote!(#[serde(expecting = #expecting)]));
            return quote!(#expecting #rename #twin #own_default);
        }
        // Without a path, serde would ask the twin for a `Default`, and not the type itself.
        if let Some(default @ Meta::Path(_)) = default {
            set_default(&mut twin, "::core::default::Default::default", at(default));
        }
        let remote = self.item.ident.to_string();
        quote!(#[serde(remote = #remote)] #rename #twin)
    }

    fn default_of_twin(&self, twin: &DeriveInput, fields: &Fields) -> TokenStream {
        let (deep, own, members) = (self.runtime(), self.own_type(), fields.members());
        let path = Settings::of(&twin.attrs)
            .text("default", "")
            .and_then(|text| text.parse::<TokenStream>().ok());
        let path = path.unwrap_or_else(|| quote!(::core::default::Default::default));
        let (parameters, arguments, bounds) = twin.generics.split_for_impl();
        quote! {
            impl #parameters __CpsTwin #arguments #bounds {
                fn cps_default() -> Self { #deep::move_fields!(#path(), #own, #(#members)*) }
            }
        }
    }

    pub fn type_without_self(&self, ty: &Type) -> Type {
        syn::parse2(self.without_self(ty.to_token_stream())).unwrap_or_else(|_| ty.clone())
    }
}

fn set_default(twin: &mut DeriveInput, path: &str, at: Span) {
    let path = syn::LitStr::new(path, at);
    for attribute in &mut twin.attrs {
        let list = attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated);
        let (Ok(list), Meta::List(written)) = (list, &mut attribute.meta) else { continue };
        let with_path = |setting: &Meta| {
            if setting.path().is_ident("default") {
                quote!(default = #path)
            } else {
                quote!(#setting)
            }
        };
        let settings = list.iter().map(with_path);
        written.tokens = quote!(#(#settings),*);
    }
}
