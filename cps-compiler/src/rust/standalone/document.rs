//! The new text of a file. Only its *regions* are laid out anew, and every other byte stays.

use super::comments::Comments;
use super::marks::Mark;
use super::rewrite::{Function, Rewritten};
use super::semicolons::Semicolons;
use super::tools::Tools;
use crate::names::has_word;
use crate::rust::inspect::layout::{Edit, INDENT, apply, unindenting, without_arm_braces};
use crate::rust::inspect::tidy::without_allowances;
use crate::rust::syntax::functions::item_name;
use crate::rust::syntax::{Edition, VisitMut, types};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;
use std::collections::BTreeMap;
use std::ops::Range;
use syn::{Item, Stmt};

pub struct Document {
    pub text: String,
    /// The bytes of each region, and the number of braces around it.
    pub regions: Vec<(Range<usize>, usize)>,
    /// The names of the functions that were rewritten, and of the items that were added.
    pub names: Vec<String>,
    newline: &'static str,
}

/// Formats `code` as it would stand inside `depth` braces, without the indentation of its first line.
fn at_depth(
    code: &str,
    depth: usize,
    format: &mut dyn FnMut(&str) -> Option<String>,
) -> Option<String> {
    let formatted =
        format(&format!("{}{code}\n{}", "mod outer {\n".repeat(depth), "}\n".repeat(depth)))?;
    let lines: Vec<&str> = formatted.lines().collect();
    Some(lines.get(depth..lines.len().checked_sub(depth)?)?.join("\n").trim().to_owned())
}

fn printed(item: &Item, depth: usize, comments: &Comments) -> String {
    let nested = (0..depth).fold(quote!(#item), |inner, _| quote!(mod outer { #inner }));
    let text = comments.fill(&without_arm_braces(&crate::text::format(nested)));
    at_depth("", depth, &mut |_| Some(text.clone())).unwrap_or(text)
}

fn depth_at(tokens: TokenStream, at: usize) -> usize {
    let inside = |token: TokenTree| match token {
        TokenTree::Group(group) if group.span().byte_range().contains(&at) => {
            Some(usize::from(group.delimiter() == Delimiter::Brace) + depth_at(group.stream(), at))
        }
        _ => None,
    };
    tokens.into_iter().find_map(inside).unwrap_or(0)
}

/// The functions and the added items of a unit, as items with the markers of their comments.
fn items_of(
    unit: &Rewritten,
    source: &str,
    edition: Edition,
) -> syn::Result<(Vec<Vec<Item>>, Comments)> {
    let (mut all, mut comments) = (Vec::new(), Comments::default());
    for function in &unit.functions {
        comments.read(source, &function.place.body);
        let item = |(_, (signature, body)): &(_, (syn::Signature, TokenStream))| {
            let mut item: syn::ItemFn = syn::parse2(without_allowances(quote!(#signature #body)))?;
            item.attrs = function.place.inner_attributes.clone();
            Ok(item.into())
        };
        all.push(function.forms.iter().map(item).collect::<syn::Result<Vec<Item>>>()?);
    }
    let mut added = Vec::new();
    for (condition, items) in &unit.items {
        for item in syn::parse2::<syn::File>(without_allowances(items.clone()))?.items {
            added.push(syn::parse2(quote!(#condition #item))?);
        }
    }
    all.push(added);
    let mut bodies = Vec::new();
    for item in all.iter_mut().flatten() {
        if let Item::Fn(function) = item {
            bodies.push(&mut *function.block);
        }
    }
    for body in &mut bodies {
        if edition == Edition::E2021 {
            Semicolons.visit_block_mut(body);
        }
        let items =
            body.stmts.iter().take_while(|statement| matches!(statement, Stmt::Item(_))).count();
        body.stmts.splice(items..items, (items > 0).then(Comments::empty_line));
    }
    comments.place(&mut bodies);
    Ok((all, comments))
}

impl Document {
    /// `plain` is `source` with spaces in place of what is `removed`.
    pub fn new(
        [source, plain]: [&str; 2],
        marks: &[&Mark],
        removed: &[Range<usize>],
        all: &[Rewritten],
        edition: Edition,
    ) -> syn::Result<Document> {
        let tokens: TokenStream = plain.parse()?;
        let with_space = |range: &Range<usize>| {
            let (before, after) = (&source[..range.start], &source[range.end..]);
            let ends_block = source[range.clone()].starts_with(['}', ')', ']']);
            match ends_block {
                true => before.trim_end().len()..range.end,
                false => range.start..source.len() - after.trim_start().len(),
            }
        };
        let mut edits = Vec::from_iter(
            removed.iter().map(|range| Edit { range: with_space(range), text: String::new() }),
        );
        let blocks = Vec::from_iter(marks.iter().filter(|mark| !mark.is_attribute));
        let mut regions =
            Vec::from_iter(blocks.iter().map(|mark| (mark.extent.clone(), mark.depth)));
        let mut names = Vec::new();
        let nesting = |at: usize| blocks.iter().filter(|mark| mark.extent.contains(&at)).count();
        for unit in all.iter().filter(|unit| !unit.functions.is_empty()) {
            let (mut items, comments) = items_of(unit, source, edition)?;
            let added = items.pop().unwrap_or_default();
            for (function, forms) in unit.functions.iter().zip(items) {
                let place = &function.place;
                let depth = depth_at(tokens.clone(), place.key());
                let (written, mut text) = (depth + nesting(place.key()), String::new());
                let indent = format!("\n{}", INDENT.repeat(written));
                for (index, ((condition, (signature, _)), item)) in
                    function.forms.iter().zip(&forms).enumerate()
                {
                    if index > 0 {
                        let attributes = plain[place.attributes.clone()].trim();
                        text += &format!(
                            "\n{indent}{attributes}{}",
                            if attributes.is_empty() { "" } else { &indent }
                        );
                    }
                    text.extend(
                        condition
                            .iter()
                            .map(|condition| condition.to_string().replace(' ', "") + &indent),
                    );
                    text += &source[place.head.start..place.signature.start];
                    let own = printed(item, written, &comments);
                    let is_same = plain[place.signature.clone()]
                        .parse::<TokenStream>()
                        .is_ok_and(|own| own.to_string() == types::text(signature));
                    // The user's own signature may have comments in it.
                    match own
                        .find("{\n")
                        .filter(|_| is_same && !own[..own.find("{\n").unwrap_or(0)].contains('{'))
                    {
                        Some(body) => {
                            text += &(source[place.signature.start..place.body.start].to_owned()
                                + &own[body..])
                        }
                        None => text += &own,
                    }
                }
                let range = place.head.start..place.body.end;
                edits.retain(|edit| !range.contains(&edit.range.start));
                regions.push((range.clone(), depth));
                edits.push(Edit { range, text });
                names.push(place.name.to_string());
            }
            names.extend(added.iter().filter_map(item_name).map(ToString::to_string));
            // Each item follows the last function that names it.
            let user_of = |item: &Item| {
                let name = item_name(item).map(ToString::to_string).unwrap_or_default();
                let names_it = |own: &&Function| {
                    own.forms.iter().any(|(_, (_, body))| has_word(body, &[&name]))
                };
                unit.functions
                    .iter()
                    .rfind(names_it)
                    .or(unit.functions.last())
                    .map(|own| &own.place)
            };
            let mut after = BTreeMap::<(usize, usize), String>::new();
            for (item, last) in added.iter().filter_map(|item| Some((item, user_of(item)?))) {
                let depth = depth_at(tokens.clone(), last.key()) - usize::from(last.is_associated);
                let written = depth + nesting(last.item_end);
                // A comment behind the item stays on its line.
                let rest = source[last.item_end..]
                    .lines()
                    .next()
                    .filter(|rest| rest.trim_start().starts_with("//"));
                let text =
                    after.entry((last.item_end + rest.map_or(0, str::len), depth)).or_default();
                *text +=
                    &format!("\n\n{}{}", INDENT.repeat(written), printed(item, written, &comments));
            }
            for ((end, depth), text) in after {
                edits.push(Edit { range: end..end, text });
                regions.push((end..end, depth));
            }
        }
        let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
        let mut document = Document { text: source.to_owned(), regions, names, newline };
        let block_count = blocks.len();
        document.edit(&edits);
        document.keep_outermost(block_count);
        Ok(document)
    }

    /// Forgets the regions inside others, and takes a level of indentation from the first `blocks`.
    fn keep_outermost(&mut self, blocks: usize) {
        let all = self.regions.clone();
        let is_inside = |at: usize| {
            let own = &all[at].0;
            all[..at.min(blocks)]
                .iter()
                .any(|(outer, _)| outer.start <= own.start && own.end <= outer.end)
        };
        let outermost = Vec::from_iter((0..all.len()).filter(|&at| !is_inside(at)));
        self.regions = outermost.iter().map(|&at| all[at].clone()).collect();
        let edit = |&at: &usize| {
            let range = all[at].0.clone();
            let code = &self.text[range.clone()];
            let code = if at < blocks {
                apply(code, &unindenting(code, std::slice::from_ref(&(0..code.len())))).0
            } else {
                code.to_owned()
            };
            Edit { range, text: code.replace("\r\n", "\n").replace('\n', self.newline) }
        };
        self.replace_regions(&Vec::from_iter(outermost.iter().map(edit)));
    }

    fn replace_regions(&mut self, edits: &[Edit]) {
        let (text, places) = apply(&self.text, edits);
        self.regions.iter_mut().zip(places).for_each(|((range, _), place)| *range = place);
        self.text = text;
    }

    /// An insertion at the start of a region becomes a part of it.
    pub fn edit(&mut self, edits: &[Edit]) {
        let growth = |is_before: &dyn Fn(&Range<usize>) -> bool| {
            let before = edits.iter().filter(|edit| is_before(&edit.range));
            before.map(|edit| edit.text.len() as isize - edit.range.len() as isize).sum::<isize>()
        };
        for (range, _) in &mut self.regions {
            let (start, end, is_empty) = (range.start, range.end, range.start == range.end);
            range.start = start
                .saturating_add_signed(growth(&|edit| edit.end <= start && edit.start < start));
            range.end = end.saturating_add_signed(growth(&|edit| {
                edit.start < end || (is_empty && edit.start == end)
            }));
        }
        self.text = apply(&self.text, edits).0;
    }

    /// Gives each region rustfmt's layout, if there is a rustfmt.
    pub fn format(&mut self, tools: &mut dyn Tools) {
        let edit = |(range, depth): &(Range<usize>, usize)| {
            let code = &self.text[range.clone()];
            let space = &code[..code.len() - code.trim_start().len()];
            let formatted = at_depth(&code.trim().replace("\r\n", "\n"), *depth, &mut |text| {
                tools.format(text)
            });
            let text = formatted.map(|own| space.to_owned() + &own.replace('\n', self.newline));
            Edit { range: range.clone(), text: text.unwrap_or_else(|| code.to_owned()) }
        };
        let edits = Vec::from_iter(self.regions.iter().map(edit));
        self.replace_regions(&edits);
    }

    pub fn newline(&self) -> &str {
        self.newline
    }
}
