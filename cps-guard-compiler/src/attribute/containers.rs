//! Takes the functions out of modules, impls, traits and bodies, and puts their replacements back.

use super::calls::{Member, Owner};
use super::functions::{self, Replacement};
use crate::diagnostics::Error;
use crate::guard::function::Function;
use crate::guard::limits::overflow_as_a_future;
use crate::lints::function_allowances;
use crate::syntax::attributes::Attribute;
use crate::syntax::items::Item;
use crate::syntax::options::{Options, Segments};
use crate::syntax::outline::{Kind, Node};
use crate::syntax::signature::Signature;
use crate::syntax::tokens::{self, has_word, text};
use crate::syntax::{parser, types};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

/// One expansion of the attribute.
pub struct Expansion {
    pub segments: Segments,
    pub errors: Vec<Error>,
    /// Whether any function has been seen to recurse.
    pub has_seen_recursion: bool,
    /// Whether any function needs a guard.
    pub has_guarded: bool,
}

fn owner_of(container: &Item) -> Owner {
    if container.keyword == "trait" {
        return Owner::Trait(container.name().cloned());
    }
    let (implemented, ty) = container.implemented();
    let (name, implemented) = (types::head(ty), implemented.and_then(types::head));
    Owner::Impl { ty: text(&tokens::stream(ty)), name, implemented }
}

impl Expansion {
    pub fn new(segments: Segments) -> Expansion {
        Expansion { segments, errors: Vec::new(), has_seen_recursion: false, has_guarded: false }
    }

    /// Guards the functions among `items` and in them, and gives items that must stand beside
    /// those. `free` is the owner of the functions that are among `items` themselves.
    pub fn transform(
        &mut self,
        items: &mut [Item],
        container: &Options,
        free: &Owner,
    ) -> TokenStream {
        // Each place is that of an item, and of a function in `inside` for that item.
        let (mut members, mut places, mut inside) = (Vec::new(), Vec::new(), Vec::new());
        for (index, item) in items.iter_mut().enumerate() {
            let mut own = Vec::new();
            match item.keyword.as_str() {
                _ if item.body.is_none() => {}
                "fn" => {
                    let member = self.member(item, container, free);
                    places.extend(member.is_some().then_some((index, None)));
                    members.extend(member);
                }
                "mod" => {
                    let (options, mut inner) = (
                        container.take_or_report(&mut item.attrs, &mut self.errors),
                        item.members(),
                    );
                    let beside = self.transform(&mut inner, &options, &Owner::Module);
                    item.set_contents(quote!(#(#inner)* #beside));
                }
                _ => {
                    let (options, owner) = (
                        container.take_or_report(&mut item.attrs, &mut self.errors),
                        owner_of(item),
                    );
                    own = item.members();
                    for (position, method) in own.iter_mut().enumerate() {
                        let member = self.member(method, &options, &owner);
                        places.extend(member.is_some().then_some((index, Some(position))));
                        members.extend(member);
                    }
                }
            }
            inside.push(own);
        }
        let replaced = functions::replace(members, self.segments, &mut self.errors);
        self.has_seen_recursion |= replaced.has_cycles;
        for ((index, position), replacement) in places.into_iter().zip(replaced.functions) {
            let Some(Replacement { head, body }) = replacement else { continue };
            let function =
                position.map_or(&mut items[index], |position| &mut inside[index][position]);
            function.attrs.extend(Attribute::all_in(&function_allowances()));
            function.head = head.unwrap_or_else(|| function.head.clone());
            function.set_contents(body);
            self.has_guarded = true;
        }
        for (item, own) in items.iter_mut().zip(inside).filter(|(_, own)| !own.is_empty()) {
            item.set_contents(quote!(#(#own)*));
        }
        replaced.beside
    }

    /// Reads `item` if it is a function with a body, after guarding the functions inside that.
    fn member(&mut self, item: &mut Item, container: &Options, owner: &Owner) -> Option<Member> {
        let body = item.body.clone().filter(|_| item.keyword == "fn")?;
        let signature = Signature::new(&item.head)?;
        let mut options = container.take_or_report(&mut item.attrs, &mut self.errors);
        options.on_overflow = overflow_as_a_future(&options, &signature).or(options.on_overflow);
        if has_word(&body, &["fn"]) {
            let (max_bytes, krate) = (options.max_bytes.clone(), options.krate.clone());
            let inherited = Options { max_bytes, krate, ..Options::none(options.package) };
            let nested = self.nested(&parser::block(&body.clone().into()), &inherited);
            item.body = nested
                .and_then(|block| tokens::braces(tokens::list(&block).first()?))
                .or(Some(body));
        }
        let (attrs, is_marked) = (item.attrs.clone(), *owner == Owner::Unseen);
        let function =
            Function::new(attrs, signature, &item.body.clone()?.into(), options, is_marked);
        Some(Member { function, owner: owner.clone() })
    }

    /// `node` with guards for the functions that are declared in it, if there are any.
    fn nested(&mut self, node: &Node, options: &Options) -> Option<TokenStream> {
        if matches!(node.kind, Kind::Token | Kind::Macro | Kind::Item) {
            return None;
        }
        let has_code = |part: &&Node| part.kind == Kind::Item && has_word(part, &["fn"]);
        let mut items: Vec<Item> =
            node.parts.iter().filter(has_code).flat_map(|item| Item::all_in(item).pop()).collect();
        let mut beside = Some(self.transform(&mut items, options, &Owner::Module));
        let mut items = items.into_iter().map(ToTokens::into_token_stream);
        node.rewrite(&mut |part| {
            if !has_code(&part) {
                return self.nested(part, options);
            }
            let (beside, item) = (beside.take(), items.next());
            Some(quote!(#beside #item))
        })
    }
}
