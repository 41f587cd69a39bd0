//! The mirror of a type, on which serde's own derive runs.
//!
//! ```text
//! #[serde(default)] struct P(Box<Self>)    =>    #[serde(remote = "P", default = "..")] struct Mirror(Box<P>)
//! ```

use super::model::MarkedType;
use super::serde_settings::{Settings, rewrite_code};
use crate::syntax::attributes::{Attribute, Meta};
use crate::syntax::definitions::{Definition, Variant};
use crate::syntax::strings::string;
use crate::syntax::tokens::{hidden, span_of, unraw};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

impl MarkedType {
    /// The fields of a struct whose default serde would take apart, which `drop` forbids. Its mirror
    /// is read as a type of its own, and the fields are moved over.
    fn fields_to_move(&self) -> Option<&Variant> {
        let settings = Settings::of(&self.item.attrs);
        let takes_apart =
            settings.find(&["default"]).is_some() && settings.find(&["from", "try_from"]).is_none();
        self.item
            .variants
            .first()
            .filter(|_| takes_apart && self.drop.is_some() && !self.item.is_enum)
    }

    /// An expression that reads the type from `format`.
    pub fn read_mirror(&self, format: &dyn ToTokens) -> TokenStream {
        let Some(fields) = self.fields_to_move() else {
            return quote!(__CpsMirror::deserialize(#format));
        };
        let (arguments, mirror, members) =
            (self.item.generics.arguments(), hidden("mirror"), fields.members());
        quote! {
            <__CpsMirror #arguments as __cps_serde::Deserialize>::deserialize(#format)
                .map(|#mirror| Self { #(#members: #mirror.#members),* })
        }
    }

    /// The mirror, for the derive at `derive` to stand above.
    pub fn mirror(&self, settings: &Settings, side: &str, derive: Span) -> TokenStream {
        let mut mirror = self.item.clone();
        let only_serde = |attributes: &mut Vec<Attribute>| {
            attributes.retain(|attribute| attribute.meta.is("serde"));
            for attribute in attributes {
                let list = attribute.meta.list().unwrap_or_default();
                attribute.set_list(rewrite_code(list, false, &|code| self.without_self(code)));
            }
        };
        only_serde(&mut mirror.attrs);
        for variant in &mut mirror.variants {
            only_serde(&mut variant.attrs);
            for field in &mut variant.fields {
                only_serde(&mut field.attrs);
                field.ty = self.without_self(field.ty.clone());
            }
        }
        let default = settings.find(&["default"]).filter(|_| side == "deserialize");
        let needs_default = default.is_some_and(Meta::is_bare) && settings.bound(side).is_none();
        if needs_default && !mirror.generics.all.is_empty() {
            mirror.generics.predicates.push(quote!(Self: ::core::default::Default));
        }
        let declarations =
            mirror.generics.all.iter_mut().map(|parameter| &mut parameter.declaration);
        for code in declarations.chain(&mut mirror.generics.predicates) {
            *code = self.without_self(code.clone());
        }
        mirror.ident = Ident::new("__CpsMirror", Span::call_site());
        let (name, key) = (unraw(&self.item.ident), Ident::new(side, Span::call_site()));
        let rename =
            settings.text("rename", side).is_none().then(|| quote!(#[serde(rename(#key = #name))]));
        // serde names a variable of its own with the span of the path.
        let at = |default: &Meta| span_of(default).resolved_at(derive);
        if let Some((default, fields)) = default.zip(self.fields_to_move()) {
            let own_default = self.default_of_mirror(&mirror, fields);
            set_default(&mut mirror, "__CpsMirror::cps_default", at(default));
            let kind = if fields.has_names() { "struct" } else { "tuple struct" };
            let expecting = format!("{kind} {name}");
            let expecting = settings
                .find(&["expecting"])
                .is_none()
                .then(|| quote!(#[serde(expecting = #expecting)]));
            return quote!(#expecting #rename #mirror #own_default);
        }
        // Without a path, serde would ask the mirror for a `Default`, and not the type itself.
        if let Some(default) = default.filter(|default| default.is_bare()) {
            set_default(&mut mirror, "::core::default::Default::default", at(default));
        }
        let remote = self.item.ident.to_string();
        quote!(#[serde(remote = #remote)] #rename #mirror)
    }

    fn default_of_mirror(&self, mirror: &Definition, fields: &Variant) -> TokenStream {
        let (deep, own, members) = (self.runtime(), self.own_type(), fields.members());
        let path = Settings::of(&mirror.attrs).code("default", "");
        let path = path.unwrap_or_else(|| quote!(::core::default::Default::default));
        let (parameters, arguments, bounds) =
            (mirror.generics.parameters(), mirror.generics.arguments(), mirror.generics.bounds());
        quote! {
            impl #parameters __CpsMirror #arguments #bounds {
                fn cps_default() -> Self { #deep::move_fields!(#path(), #own, #(#members)*) }
            }
        }
    }
}

fn set_default(mirror: &mut Definition, path: &str, at: Span) {
    let path = string(path, at);
    for attribute in &mut mirror.attrs {
        let with_path = |setting: Meta| {
            if setting.is("default") { quote!(default = #path) } else { quote!(#setting) }
        };
        let settings = attribute.meta.settings().into_iter().map(with_path);
        attribute.set_list(quote!(#(#settings),*));
    }
}
