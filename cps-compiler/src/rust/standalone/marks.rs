//! Finds the macros in a file, and what must go for it to be plain Rust.
//!
//! ```text
//! cps! { fn f() {} }    =>    the extent of the macro, and its first and last tokens to remove
//! ```

use super::tools::Problem;
use crate::names::{has_word, is_listed};
use crate::rust::cps_macro::parse_items;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use std::ops::Range;

const CRATES: &[&str] = &["cps", "cps_guard"];

pub struct Mark {
    pub extent: Range<usize>,
    pub is_attribute: bool,
    /// The number of braces around it, apart from those of other marks.
    pub depth: usize,
    /// Its own tokens and options.
    pub removed: Vec<Range<usize>>,
    pub problems: Vec<Problem>,
}

#[derive(Default)]
pub struct Marks {
    pub all: Vec<Mark>,
    /// The imports of the macros.
    pub imports: Vec<Range<usize>>,
    /// Whatever else needs the crate.
    pub other_uses: Vec<Problem>,
}

/// A `#!` line is no Rust, and a comment of the same length is.
pub fn parsable(text: &str) -> String {
    if text.starts_with("#!") && !text.starts_with("#![") {
        text.replacen("#!", "//", 1)
    } else {
        text.to_owned()
    }
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

fn extent(tokens: &[TokenTree]) -> Range<usize> {
    tokens[0].span().byte_range().start..tokens[tokens.len() - 1].span().byte_range().end
}

/// The name and the options of `[cps(..)]` or `[stack_safe(..)]`.
fn own_attribute(token: Option<&TokenTree>) -> Option<(String, TokenStream)> {
    let Some(TokenTree::Group(brackets)) = token else { return None };
    let meta: syn::Meta = syn::parse2(brackets.stream()).ok()?;
    let name = meta.path().segments.last()?.ident.to_string();
    let options = meta.require_list().map(|list| list.tokens.clone()).unwrap_or_default();
    let is_own =
        brackets.delimiter() == Delimiter::Bracket && is_listed(&name, &["cps", "stack_safe"]);
    is_own.then_some((name, options))
}

fn refuse_options(options: TokenStream, problems: &mut Vec<Problem>) {
    let options: Vec<TokenTree> = options.into_iter().collect();
    let mut is_first = true;
    for (at, token) in options.iter().enumerate() {
        let is_name = std::mem::replace(&mut is_first, is(Some(token), ","));
        let name = match token.to_string() {
            _ if !is_name
                || !(is(options.get(at + 1), "=")
                    || options.len() == 1
                    || is_listed(
                        &token.to_string(),
                        &["derive", "reentrant", "send", "stack", "drop"],
                    )) =>
            {
                continue;
            }
            name if name == "crate" => continue,
            name if name == "engine" && is(options.get(at + 2), "\"machine\"") => continue,
            name => name,
        };
        let message = format!(
            "the option `{name}` needs the runtime, which standalone code does not have; remove the \
             option, or keep the macro"
        );
        problems.push(Problem::at(token.span(), message));
    }
}

impl Marks {
    pub fn find(file: TokenStream) -> Marks {
        let mut marks = Marks::default();
        marks.scan(file, 0, None);
        marks
    }

    fn open(&mut self, extent: Range<usize>, is_attribute: bool, depth: usize) -> usize {
        let (removed, problems) = Default::default();
        self.all.push(Mark { extent, is_attribute, depth, removed, problems });
        self.all.len() - 1
    }

    /// `cps! { .. }`, of which `tokens` are the path, the `!`, the input and any semicolon.
    fn block(&mut self, tokens: &[TokenTree], input: &Group, depth: usize, has_attribute: bool) {
        let whole = extent(tokens);
        let own = self.open(whole.clone(), false, depth);
        let [open, close] = [input.span_open(), input.span_close()].map(|span| span.byte_range());
        self.all[own].removed = vec![whole.start..open.end, close.start..whole.end];
        let obstacle = match parse_items(input.stream()) {
            None => "the inline form of `cps!` has no standalone form; make its functions items",
            Some(_) if has_attribute => "put this macro's attributes on the items inside it",
            Some(_) => return self.scan(input.stream(), depth, Some(own)),
        };
        self.all[own].problems.push(Problem::at(tokens[0].span(), obstacle));
    }

    fn scan(&mut self, tokens: TokenStream, depth: usize, mut within: Option<usize>) {
        let (tokens, outer, mut at): (Vec<TokenTree>, _, _) =
            (tokens.into_iter().collect(), within, 0);
        let end_from = |start: usize| {
            let is_end = |token: &TokenTree| {
                matches!(token, TokenTree::Group(body) if body.delimiter() == Delimiter::Brace)
                    || is(Some(token), ";")
            };
            tokens[start..].iter().position(is_end).map_or(tokens.len(), |end| start + end + 1)
        };
        while let Some(token) = tokens.get(at) {
            let start = token.span().byte_range().start;
            within = within.filter(|&own| self.all[own].extent.contains(&start)).or(outer);
            let is_in_path =
                |token: &TokenTree| is(Some(token), ":") || matches!(token, TokenTree::Ident(_));
            let bang = at + tokens[at..].iter().take_while(|token| is_in_path(token)).count();
            let is_inner = is(tokens.get(at + 1), "!");
            let attribute = own_attribute(tokens.get(at + 1 + usize::from(is_inner)))
                .filter(|_| is(Some(token), "#"));
            if let Some((name, options)) = attribute {
                let end = at + 2 + usize::from(is_inner);
                if name == "stack_safe" && within.is_none() {
                    within = Some(self.open(extent(&tokens[at..end_from(at)]), true, depth));
                }
                if let Some(mark) = within.map(|own| &mut self.all[own]) {
                    mark.removed.push(extent(&tokens[at..end]));
                    refuse_options(options, &mut mark.problems);
                }
                at = end;
            } else if let (true, Some(TokenTree::Group(input))) = (
                bang > at && is(tokens.get(bang - 1), "cps") && is(tokens.get(bang), "!"),
                tokens.get(bang + 1),
            ) {
                let end = bang + 2 + usize::from(is(tokens.get(bang + 2), ";"));
                self.block(&tokens[at..end], input, depth, at >= 2 && is(tokens.get(at - 2), "#"));
                at = end;
            } else if is(Some(token), "use")
                && let Some(end) = import_of_macros(&tokens[at..])
            {
                self.imports.push(extent(&tokens[at..at + end]));
                at += end;
            } else {
                match token {
                    TokenTree::Group(rules) if at >= 3 && is(tokens.get(at - 3), "macro_rules") => {
                        let message = "this macro uses `cps` in the code that it writes; expand it by hand first";
                        let uses_it = has_word(&rules.stream(), &["stack_safe"])
                            || rules.to_string().replace(' ', "").contains("cps!");
                        self.other_uses
                            .extend(uses_it.then(|| Problem::at(tokens[at - 1].span(), message)));
                    }
                    TokenTree::Group(group) => self.scan(
                        group.stream(),
                        depth + usize::from(group.delimiter() == Delimiter::Brace),
                        within,
                    ),
                    TokenTree::Ident(name)
                        if is_listed(&name.to_string(), CRATES)
                            && is(tokens.get(at + 1), ":")
                            && is(tokens.get(at + 2), ":") =>
                    {
                        let message = "this needs the crate, which standalone code does without; remove it, or use \
                            `--function NAME` on an unmarked function";
                        self.other_uses.push(Problem::at(name.span(), message));
                    }
                    _ => {}
                }
                at += 1;
            }
        }
    }
}

/// The length of a `use` at the start of `tokens`, if it imports nothing but the macros.
fn import_of_macros(tokens: &[TokenTree]) -> Option<usize> {
    let end = tokens.iter().position(|token| is(Some(token), ";"))?;
    let path: TokenStream = tokens[1..end].iter().cloned().collect();
    let is_other = |name: &proc_macro2::Ident| {
        !is_listed(&name.to_string(), &["cps", "cps_guard", "stack_safe", "self"])
    };
    (has_word(&path, CRATES) && crate::names::count_ident(&path, is_other) == 0).then_some(end + 1)
}
