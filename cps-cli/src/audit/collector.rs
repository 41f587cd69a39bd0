//! Reads the items out of the user's files.

use super::items::{Container, Definition, Item, Items, Kind, Scope, Slot};
use super::names::words;
use super::old_syntax;
use cps_guard_compiler::syntax::types;
use proc_macro2::{Delimiter, LineColumn, Span, TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{AttrStyle, Attribute, Generics, Ident, Visibility};

const ACCEPT: &str = "cps-audit: accept";

pub fn read(sources: &BTreeSet<(PathBuf, String)>) -> Items {
    let (mut items, mut seen) = (Items::default(), BTreeSet::new());
    for (file, krate) in sources.iter().filter(|(file, _)| seen.insert(file)) {
        let text = std::fs::read_to_string(file).unwrap_or_default();
        match syn::parse_file(&text).ok().or_else(|| old_syntax::parse_file(&text)) {
            Some(parsed) => {
                let (lines, scope) = (text.lines().collect(), Scope::default());
                Collector { found: &mut items, file, krate, lines, scope }.visit_file(&parsed);
            }
            // A file that is only an expression is there for `include!`.
            None => {
                items.unparsed_files += usize::from(syn::parse_str::<syn::Expr>(&text).is_err())
            }
        }
    }
    items
}

struct Collector<'a> {
    found: &'a mut Items,
    file: &'a Path,
    krate: &'a str,
    lines: Vec<&'a str>,
    scope: Scope,
}

/// The mark among `tokens`, also inside `cfg_attr`: where one more option goes, and the options.
fn mark_in(tokens: TokenStream) -> Option<(Slot, TokenStream)> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    tokens.iter().enumerate().find_map(|(at, token)| match (token, tokens.get(at + 1)) {
        (TokenTree::Ident(name), Some(TokenTree::Group(list)))
            if name == "stack_safe" && list.delimiter() == Delimiter::Parenthesis =>
        {
            Some((Slot::Option(list.span_open().end()), list.stream()))
        }
        (TokenTree::Ident(name), _) if name == "stack_safe" => {
            Some((Slot::List(name.span().end()), TokenStream::new()))
        }
        (TokenTree::Group(group), _) => mark_in(group.stream()),
        _ => None,
    })
}

fn own_mark(attributes: &[Attribute]) -> Option<(Slot, TokenStream)> {
    attributes.iter().find_map(|attribute| mark_in(attribute.meta.to_token_stream()))
}

fn has_word(attribute: &Attribute, word: &str) -> bool {
    !attribute.path().is_ident("doc")
        && words(attribute.to_token_stream()).iter().any(|own| own == word)
}

/// A mark goes above the derives of a type, and below all attributes of anything else.
fn start_of(whole: &dyn ToTokens, attributes: &[Attribute]) -> LineColumn {
    let outer =
        || attributes.iter().filter(|attribute| matches!(attribute.style, AttrStyle::Outer));
    let before = outer()
        .position(|attribute| has_word(attribute, "derive"))
        .unwrap_or_else(|| outer().count());
    let first = whole.to_token_stream().into_iter().nth(2 * before);
    first.map_or_else(Span::call_site, |first| first.span()).start()
}

fn last_name(path: &syn::Path) -> String {
    path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

impl Collector<'_> {
    /// The reason in an accepting comment above an item, or among its attributes.
    fn accepted(&self, whole: &dyn ToTokens, name: Span) -> Option<String> {
        let (first, last) =
            (whole.to_token_stream().span().start().line - 1, name.start().line - 1);
        let above = self.lines[..first]
            .iter()
            .rev()
            .take_while(|line| line.trim_start().starts_with("//"))
            .count();
        (first - above..last).find_map(|index| {
            let comment = self.lines[index].trim().strip_prefix("//")?.trim_start();
            let reason = comment
                .strip_prefix(ACCEPT)
                .filter(|rest| !rest.starts_with(char::is_alphanumeric))?;
            let reason = reason.trim_start_matches([':', ' ', '\t']);
            if reason.is_empty() {
                eprintln!(
                    "warning: {}:{}: this accepts nothing until a reason follows `{ACCEPT}`",
                    self.file.display(),
                    index + 1
                );
            }
            (!reason.is_empty()).then(|| reason.to_owned())
        })
    }

    /// The scope of an item, which is also that of what it holds.
    fn scope_of(
        &self,
        whole: &dyn ToTokens,
        attributes: &[Attribute],
        name: Span,
        generics: &Generics,
    ) -> Scope {
        let mut scope = self.scope.clone();
        if let Some((_, list)) = own_mark(attributes) {
            let options = scope.options.get_or_insert_default();
            let read = syn::meta::parser(|option| {
                let value = option.value().and_then(|value| value.parse::<syn::Expr>()).ok();
                options.insert(last_name(&option.path), value.to_token_stream().to_string());
                Ok(())
            });
            let _ = syn::parse::Parser::parse2(read, list);
        }
        scope.accepted = self.accepted(whole, name).or(scope.accepted);
        scope.is_for_tests |= attributes
            .iter()
            .any(|attribute| has_word(attribute, "test") || has_word(attribute, "bench"));
        scope
            .type_parameters
            .extend(generics.type_params().map(|parameter| parameter.ident.to_string()));
        scope
    }

    fn add(
        &mut self,
        whole: &dyn ToTokens,
        (attributes, visibility): (&[Attribute], Option<&Visibility>),
        (name, generics): (&Ident, &Generics),
        kind: Kind,
    ) -> Scope {
        let (mut scope, span) = (
            self.scope_of(whole, attributes, name.span(), generics),
            whole.to_token_stream().span(),
        );
        if let Some(visibility) = visibility {
            scope.visibility =
                matches!(visibility, Visibility::Public(_)).then(|| visibility.span().start());
        }
        self.found.add(Item {
            name: name.to_string().trim_start_matches("r#").to_owned(),
            krate: self.krate.to_owned(),
            file: self.file.to_owned(),
            line: name.span().start().line,
            lines: span.start().line..=span.end().line,
            scope: scope.clone(),
            slot: own_mark(attributes)
                .map_or_else(|| Slot::Mark(start_of(whole, attributes)), |(slot, _)| slot),
            is_exported: false,
            is_expanded: false,
            warnings: Vec::new(),
            kind,
        });
        scope
    }

    fn function(
        &mut self,
        whole: &dyn ToTokens,
        head: (&[Attribute], Option<&Visibility>),
        signature: &syn::Signature,
        body: &syn::Block,
    ) {
        let has_loop = words(body.to_token_stream())
            .iter()
            .any(|word| ["for", "while", "loop", "fold"].contains(&word.as_str()));
        let kind = Kind::Function { signature: Box::new(signature.clone()), has_loop };
        let Scope { modules, options, accepted, is_for_tests, .. } =
            self.add(whole, head, (&signature.ident, &signature.generics), kind);
        // The functions in a body are marked with it, but have none of its options.
        let inner = Scope {
            modules,
            options: options.map(|_| Default::default()),
            accepted,
            is_for_tests,
            ..Scope::default()
        };
        self.inside(inner, |this| this.visit_block(body));
    }

    fn data(&mut self, item: &syn::Item, input: syn::DeriveInput) {
        let variants: Vec<syn::Fields> = match input.data {
            syn::Data::Enum(data) => {
                data.variants.into_iter().map(|variant| variant.fields).collect()
            }
            syn::Data::Struct(data) => vec![data.fields],
            syn::Data::Union(_) => Vec::new(),
        };
        let derives = input.attrs.iter().filter(|attribute| has_word(attribute, "derive"));
        let definition = Definition {
            derives: derives.flat_map(|attribute| words(attribute.to_token_stream())).collect(),
            is_enum: matches!(item, syn::Item::Enum(_)),
            has_unit_variant: variants.iter().any(syn::Fields::is_empty),
            has_lifetimes: input.generics.lifetimes().next().is_some(),
            fields: variants.into_iter().flatten().collect(),
        };
        self.add(
            item,
            (&input.attrs, Some(&input.vis)),
            (&input.ident, &input.generics),
            Kind::Type(definition),
        );
    }

    fn container(
        &mut self,
        item: &syn::Item,
        attributes: &[Attribute],
        (name, keyword): (String, Span),
        mut scope: Scope,
    ) {
        let (start, is_marked) = (start_of(item, attributes), own_mark(attributes).is_some());
        scope.containers.push(Container { name, keyword: keyword.start(), start, is_marked });
        self.inside(scope, |this| visit::visit_item(this, item));
    }

    fn implementation(&mut self, item: &syn::Item, own: &syn::ItemImpl) {
        let mut scope = self.scope_of(item, &own.attrs, own.impl_token.span, &own.generics);
        let owner = match &*own.self_ty {
            syn::Type::Path(ty) => last_name(&ty.path),
            other => other.to_token_stream().to_string(),
        };
        scope.implemented = own.trait_.as_ref().map(|(_, path, _)| last_name(path));
        let written = [
            own.self_ty.to_token_stream(),
            own.trait_.as_ref().map(|(_, path, _)| path).to_token_stream(),
        ];
        scope.arguments = written.map(|ty| {
            types::parts(&ty).iter().map(|part| part.to_string().replace(" :: ", "::")).collect()
        });
        if !matches!(*own.self_ty, syn::Type::Path(_)) {
            scope.arguments[0].clear();
        }
        for member in &own.items {
            if let syn::ImplItem::Type(associated) = member {
                scope.associated.append(&mut words(associated.ty.to_token_stream()));
            }
        }
        self.found.impls.extend(
            scope.implemented.clone().map(|name| (name, owner.clone(), scope.accepted.clone())),
        );
        scope.owner = Some(owner.clone());
        self.container(item, &own.attrs, (format!("impl {owner}"), own.impl_token.span), scope);
    }

    fn inside(&mut self, scope: Scope, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.scope, scope);
        visit(self);
        self.scope = outer;
    }
}

impl Visit<'_> for Collector<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Fn(own) => {
                self.function(own, (&own.attrs, Some(&own.vis)), &own.sig, &own.block)
            }
            syn::Item::Struct(own) => self.data(item, own.clone().into()),
            syn::Item::Enum(own) => self.data(item, own.clone().into()),
            syn::Item::Impl(own) => self.implementation(item, own),
            syn::Item::Trait(own) => {
                let mut scope = self.add(
                    own,
                    (&own.attrs, Some(&own.vis)),
                    (&own.ident, &own.generics),
                    Kind::Trait,
                );
                (scope.owner, scope.is_in_a_trait) = (Some(own.ident.to_string()), true);
                self.container(
                    item,
                    &own.attrs,
                    (format!("trait {}", own.ident), own.trait_token.span),
                    scope,
                );
            }
            syn::Item::Mod(own) => {
                let mut scope =
                    self.scope_of(own, &own.attrs, own.ident.span(), &Generics::default());
                scope.modules.push(own.ident.to_string());
                self.container(
                    item,
                    &own.attrs,
                    (format!("mod {}", own.ident), own.mod_token.span),
                    scope,
                );
            }
            syn::Item::Type(own) => {
                let kind = Kind::Alias(words(own.ty.to_token_stream()));
                self.add(own, (&own.attrs, Some(&own.vis)), (&own.ident, &own.generics), kind);
            }
            syn::Item::Const(own) => {
                let kind = Kind::Constant(words(own.ty.to_token_stream()));
                self.add(own, (&own.attrs, Some(&own.vis)), (&own.ident, &own.generics), kind);
                visit::visit_item(self, item);
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item_fn(&mut self, own: &syn::ImplItemFn) {
        self.function(own, (&own.attrs, Some(&own.vis)), &own.sig, &own.block);
    }

    fn visit_impl_item_const(&mut self, own: &syn::ImplItemConst) {
        let mut names = words(own.ty.to_token_stream());
        names.extend(self.scope.owner.clone().filter(|_| names.iter().any(|name| name == "Self")));
        self.add(
            own,
            (&own.attrs, Some(&own.vis)),
            (&own.ident, &own.generics),
            Kind::Constant(names),
        );
    }

    fn visit_trait_item_fn(&mut self, own: &syn::TraitItemFn) {
        own.default.iter().for_each(|body| self.function(own, (&own.attrs, None), &own.sig, body));
    }
}
