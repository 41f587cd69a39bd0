//! Finds the functions that are compiled together: the chosen ones of each module or block.

use super::tools::Problem;
use crate::names::{Names, has_word, unraw};
use crate::rust::analysis::{CallGraph, Targets, modules};
use crate::rust::syntax::functions::{Slot, each_function};
use crate::rust::syntax::{MacroRules, Mode, Options, Owner, Source, Visit, types, visit};
use crate::rust::tree::facts::Facts;
use crate::rust::tree::function::resolve;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use std::ops::Range;
use std::rc::Rc;
use syn::spanned::Spanned;
use syn::{ImplItem, Item, Stmt, TraitItem};

/// Where a function stands in the text.
#[derive(Clone)]
pub struct Place {
    pub name: Ident,
    /// `Type::name` for a method.
    pub qualified: String,
    pub attributes: Range<usize>,
    /// From its visibility to its body.
    pub head: Range<usize>,
    pub signature: Range<usize>,
    pub body: Range<usize>,
    /// Those that stand inside its body.
    pub inner_attributes: Vec<syn::Attribute>,
    pub is_associated: bool,
    /// The end of the item that it is, or is in.
    pub item_end: usize,
}

#[derive(Clone)]
pub struct Unit {
    /// The macros in scope, and then the functions with their impls and traits.
    pub items: Vec<Item>,
    pub places: Vec<Place>,
}

fn place(
    whole: &dyn ToTokens,
    attrs: &[syn::Attribute],
    sig: &syn::Signature,
    body: &syn::Block,
) -> Place {
    let tokens = Vec::from_iter(whole.to_token_stream());
    let is_outer = |attribute: &&syn::Attribute| matches!(attribute.style, syn::AttrStyle::Outer);
    let start_of = |at: usize| tokens[at].span().byte_range().start;
    let (head, body) =
        (start_of(2 * attrs.iter().filter(is_outer).count()), body.span().byte_range());
    Place {
        name: sig.ident.clone(),
        qualified: unraw(&sig.ident),
        attributes: start_of(0)..head,
        head: head..body.start,
        signature: sig.span().byte_range(),
        inner_attributes: attrs.iter().filter(|own| !is_outer(own)).cloned().collect(),
        is_associated: false,
        item_end: body.end,
        body,
    }
}

impl Place {
    pub fn key(&self) -> usize {
        self.name.span().byte_range().start
    }
}

impl Unit {
    /// The functions among `items` that are `wanted`, with the `macros` that they may use.
    fn of(items: &[Item], macros: &[Item], wanted: &dyn Fn(&Place) -> bool) -> Unit {
        let (mut kept, mut places) = (Vec::new(), Vec::new());
        for item in items {
            let (mut item, before, item_end) =
                (item.clone(), places.len(), item.span().byte_range().end);
            let mut keep = |mut place: Place, owner: Option<String>| {
                if let Some(owner) = owner {
                    place.qualified = format!("{owner}::{}", place.qualified);
                    (place.is_associated, place.item_end) = (true, item_end);
                }
                wanted(&place).then(|| places.push(place)).is_some()
            };
            match &mut item {
                Item::Fn(own) => _ = keep(place(own, &own.attrs, &own.sig, &own.block), None),
                Item::Impl(syn::ItemImpl { items, self_ty, .. }) => {
                    items.retain(|item| match item {
                        ImplItem::Fn(own) => {
                            let owner = types::head(self_ty).unwrap_or_default();
                            keep(place(own, &own.attrs, &own.sig, &own.block), Some(owner))
                        }
                        other => matches!(other, ImplItem::Type(_)),
                    })
                }
                Item::Trait(syn::ItemTrait { items, ident, .. }) => {
                    items.retain(|item| match item {
                        TraitItem::Fn(own @ syn::TraitItemFn { default: Some(body), .. }) => {
                            keep(place(own, &own.attrs, &own.sig, body), Some(unraw(ident)))
                        }
                        _ => false,
                    })
                }
                _ => {}
            }
            kept.extend((places.len() > before).then_some(item));
        }
        // A macro that is not used could only add conditions to split on.
        for definition in macros.iter().rev() {
            let Item::Macro(syn::ItemMacro { ident: Some(name), .. }) = definition else {
                continue;
            };
            if kept.iter().any(|item| has_word(item, &[&name.to_string()])) {
                kept.push(definition.clone());
            }
        }
        kept.sort_by_key(|item| item.span().byte_range().start);
        Unit { items: kept, places }
    }

    /// The functions in a cycle with the one at `start`, and the helpers that they give a closure to.
    fn cycle_of(&self, start: usize, facts: &Rc<Facts>) -> Vec<usize> {
        let (mut items, mut sources) = (self.items.clone(), Vec::new());
        let macros = Vec::from_iter(items.iter().filter_map(MacroRules::of));
        let names = Names::avoiding(quote!(#(#items)*));
        each_function(
            &mut items,
            &Owner::Module,
            &mut |Slot { attrs, vis, sig, block }, owner, _| {
                let (attrs, sig, block) = (attrs.clone(), sig.clone(), Box::new(block.clone()));
                let source = Source::new(
                    syn::ItemFn { attrs, vis, sig, block },
                    owner.clone(),
                    Options::default(),
                );
                sources.push(Source { macros: macros.clone(), ..source });
                TokenStream::new()
            },
        );
        let (functions, mut variables) = resolve(sources, names, Mode::Cps);
        variables.facts = facts.clone();
        let graph = CallGraph::new(&Targets::new(&functions, &variables, Mode::Cps));
        let (cycles, key) =
            (graph.cycles(), |at: usize| functions[at].name().span().byte_range().start);
        let own = cycles.iter().find(|cycle| cycle.iter().any(|&at| key(at) == start));
        let members = own.into_iter().flatten();
        let is_helper = |&&at: &&usize| {
            has_word(&functions[at].source.sig, &["Fn", "FnMut", "FnOnce"])
                && !cycles.concat().contains(&at)
        };
        let helpers = members.clone().flat_map(|&at| &graph.callees[at]).filter(is_helper);
        members.chain(helpers).map(|&at| key(at)).collect()
    }
}

/// Takes items and the macros in scope, and gives the functions whose bodies are not to be entered.
type Visitor<'a> = &'a mut dyn FnMut(&[Item], &[Item]) -> Vec<Range<usize>>;

/// Visits each list of items, with the macros that are in scope there.
struct Scopes<'a> {
    macros: Vec<Item>,
    visit: Visitor<'a>,
    taken: Vec<Range<usize>>,
}

impl Scopes<'_> {
    fn enter(&mut self, items: &[Item], inside: impl FnOnce(&mut Self)) {
        let outer = self.macros.len();
        self.macros.extend(items.iter().filter(|item| MacroRules::of(item).is_some()).cloned());
        self.taken.extend((self.visit)(items, &self.macros));
        inside(self);
        self.macros.truncate(outer);
    }

    fn all(file: &syn::File, visit: Visitor) {
        let mut scopes = Scopes { macros: Vec::new(), visit, taken: Vec::new() };
        scopes.enter(&file.items, |this| file.items.iter().for_each(|item| this.visit_item(item)));
    }
}

impl Visit for Scopes<'_> {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        let Some((_, items)) = &module.content else { return };
        self.enter(items, |this| visit::visit_item_mod(this, module));
    }

    fn visit_block(&mut self, block: &syn::Block) {
        let item = |statement: &Stmt| {
            if let Stmt::Item(item) = statement { Some(item.clone()) } else { None }
        };
        if !self.taken.contains(&block.span().byte_range()) {
            self.enter(&Vec::from_iter(block.stmts.iter().filter_map(item)), |this| {
                visit::visit_block(this, block)
            });
        }
    }
}

/// The functions inside `marks`.
pub fn marked(file: &syn::File, marks: &[Range<usize>]) -> Result<Vec<Unit>, Problem> {
    let (mut units, mut problem) = (Vec::new(), None);
    let is_marked = |at: usize| marks.iter().any(|mark| mark.contains(&at));
    Scopes::all(file, &mut |items, macros| {
        let inside = Vec::from_iter(
            items.iter().filter(|item| is_marked(item.span().byte_range().end - 1)).cloned(),
        );
        if let Err(refusal) = modules::check(&inside) {
            problem = Some(Problem::at(refusal.span, refusal.message));
        }
        let unit = Unit::of(items, macros, &|place| is_marked(place.key()));
        let bodies = Vec::from_iter(unit.places.iter().map(|place| place.body.clone()));
        units.extend((!bodies.is_empty()).then_some(unit));
        bodies
    });
    problem.map_or(Ok(units), Err)
}

/// The function `name` with its cycle, as far as `facts` tell that.
pub fn named(file: &syn::File, name: &str, facts: &Rc<Facts>) -> Result<Unit, Problem> {
    let (mut found, name): (Vec<(Place, Unit)>, _) = (Vec::new(), &*name.replace("r#", ""));
    Scopes::all(file, &mut |items, macros| {
        let all = Unit::of(items, macros, &|_| true);
        let is_it = |place: &&Place| place.qualified == name || unraw(&place.name) == name;
        for place in all.places.iter().filter(is_it) {
            let cycle = all.cycle_of(place.key(), facts);
            found.push((
                place.clone(),
                Unit::of(items, macros, &|other| cycle.contains(&other.key())),
            ));
        }
        Vec::new()
    });
    let Some((first, _)) = found.first().cloned() else {
        return Err(Problem::general(format!(
            "there is no function `{name}` outside the macros of this file; for one in `cps!`, leave out `--function`"
        )));
    };
    found.retain(|(_, unit)| !unit.places.is_empty());
    if found.iter().any(|(place, _)| place.qualified == name) {
        found.retain(|(place, _)| place.qualified == name);
    }
    let keys = |unit: &Unit| Vec::from_iter(unit.places.iter().map(Place::key));
    found.dedup_by(|(_, one), (_, other)| keys(one) == keys(other));
    match &found[..] {
        [(_, unit)] => Ok(unit.clone()),
        [] => Err(Problem::at(
            first.name.span(),
            format!("`{name}` does not call itself, directly or through the functions beside it"),
        )),
        several => {
            let line = |(place, _): &(Place, Unit)| {
                format!("`{}` (line {})", place.qualified, place.name.span().start().line)
            };
            let has_types = several.iter().any(|(place, _)| place.qualified != name);
            let by_type =
                if has_types { format!("write `Type::{name}`, or ") } else { String::new() };
            Err(Problem::general(format!(
                "`{name}` may mean {}; {by_type}put the one that you mean in `cps! {{ .. }}` and leave out `--function`",
                Vec::from_iter(several.iter().map(line)).join(" or ")
            )))
        }
    }
}
