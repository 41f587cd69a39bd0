//! Tells items apart by their first words, and keeps the rest as tokens.
//!
//! ```text
//! #[a] pub fn f() { .. }    =>    attributes: [a], keyword: fn, head: `pub fn f()`, body: { .. }
//! ```

use super::attributes::Attribute;
use super::tokens::{
    self, braces, find, group, ident, is, is_listed, regroup, with_contents, without_fragments,
};
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

/// The items that end with their braces, unless a semicolon comes first.
const BRACED: &[&str] =
    &["fn", "impl", "trait", "mod", "struct", "enum", "union", "extern", "macro_rules"];

#[derive(Clone)]
pub struct Item {
    pub attrs: Vec<Attribute>,
    /// Such as `"fn"`. It is empty for the use of a macro.
    pub keyword: String,
    /// All from the visibility up to the body.
    pub head: Vec<TokenTree>,
    /// Where the keyword is in `head`.
    pub start: usize,
    inner_attributes: TokenStream,
    pub body: Option<Group>,
}

/// The number of tokens in the outer attributes that `tokens` start with.
fn attributes_length(tokens: &[TokenTree]) -> usize {
    let mut at = 0;
    while is(tokens, at, "#") && group(tokens.get(at + 1), Delimiter::Bracket).is_some() {
        at += 2;
    }
    at
}

/// The number of tokens in the visibility that `tokens` start with.
pub fn visibility_length(tokens: &[TokenTree]) -> usize {
    let inside = |at: usize, delimiter| {
        Some(without_fragments(&tokens::list(&group(tokens.get(at), delimiter)?.stream())))
    };
    if is(tokens, 0, "pub") {
        // In a tuple struct, other parentheses after `pub` are the field's type.
        let is_scope = |path: Vec<TokenTree>| {
            is(&path, 0, "in")
                || (path.len() == 1
                    && ["crate", "self", "super"].iter().any(|word| is(&path, 0, word)))
        };
        return 1 + usize::from(inside(1, Delimiter::Parenthesis).is_some_and(is_scope));
    }
    usize::from(
        inside(0, Delimiter::None)
            .is_some_and(|fragment| visibility_length(&fragment) == fragment.len()),
    )
}

/// Where the keyword of the item at the start of `tokens` is, if there is such an item.
fn keyword_at(tokens: &[TokenTree]) -> Option<usize> {
    let mut at = attributes_length(tokens);
    at += visibility_length(&tokens[at..]);
    loop {
        let word = ident(tokens.get(at))?.to_string();
        // The name of an ABI stands between `extern` and `fn`.
        let has_abi = word == "extern"
            && tokens.get(at + 1).is_some_and(|next| tokens::text(next).ends_with(['"', '#']));
        let next = at + 1 + usize::from(has_abi);
        let after = ident(tokens.get(next)).map(Ident::to_string).unwrap_or_default();
        let qualified = ["fn", "impl", "trait", "extern", "unsafe", "async", "const", "static"];
        let is_item = match word.as_str() {
            "const" | "async" | "unsafe" | "extern" | "default" | "safe" | "auto"
                if is_listed(&after, &qualified) =>
            {
                at = next;
                continue;
            }
            // These words also start expressions.
            "const" | "static" | "union" => !is_listed(&after, &["", "move", "as", "else"]),
            "macro_rules" => is(tokens, at + 1, "!"),
            _ => is_listed(&word, BRACED) || is_listed(&word, &["use", "type"]),
        };
        return is_item.then_some(at);
    }
}

/// The number of tokens in the item at the start of `tokens`, whose keyword is at `start`.
fn length(tokens: &[TokenTree], start: usize) -> usize {
    let keyword = ident(tokens.get(start)).map(Ident::to_string).unwrap_or_default();
    let end = if is_listed(&keyword, &["const", "static", "use", "type"]) {
        (start..tokens.len()).find(|&at| is(tokens, at, ";")).unwrap_or(tokens.len())
    } else {
        let mut end = find(tokens, start, &["{", ";"]);
        // A type in the header may be a macro with braces. The result `!` follows no name.
        let is_of_a_type = |end: usize| {
            end > start + 2 && is(tokens, end - 1, "!") && ident(tokens.get(end - 2)).is_some()
        };
        while is_listed(&keyword, BRACED) && is_of_a_type(end) && end + 1 < tokens.len() {
            end = find(tokens, end + 1, &["{", ";"]);
        }
        end
    };
    tokens.len().min(end + 1)
}

/// The number of tokens in the item that some statements start with, or 0.
pub fn length_in_a_body(tokens: &[TokenTree]) -> usize {
    keyword_at(tokens).map_or(0, |start| length(tokens, start))
}

impl Item {
    /// The items in `code`. What is not understood is an item without a keyword.
    pub fn all_in(code: &dyn ToTokens) -> Vec<Item> {
        let (mut tokens, mut items, mut at) = (tokens::list(code), Vec::new(), 0);
        while at < tokens.len() {
            let first = at + attributes_length(&tokens[at..]);
            let fragment = group(tokens.get(first), Delimiter::None).map(Group::stream);
            if let Some(item) =
                fragment.map(|all| tokens::list(&all)).filter(|all| keyword_at(all).is_some())
            {
                tokens.splice(first..=first, item);
                continue;
            }
            let (rest, start) = (&tokens[at..], keyword_at(&tokens[at..]));
            let end = length(rest, start.unwrap_or(first - at));
            items.push(Item::new(&rest[..end], start));
            at += end;
        }
        items
    }

    fn new(tokens: &[TokenTree], start: Option<usize>) -> Item {
        let keyword = start.map(|start| tokens[start].to_string()).unwrap_or_default();
        let (attrs, head) = Attribute::split_off(tokens);
        let (length, mut head, mut inner_attributes) =
            (attrs.len() * 2, head.to_vec(), TokenStream::new());
        let has_code = is_listed(&keyword, &["fn", "impl", "trait", "mod"]);
        let mut body = head.last().filter(|_| has_code).and_then(braces);
        if let Some(body) = &mut body {
            head.pop();
            let (inside, mut at) = (tokens::list(&body.stream()), 0);
            while is(&inside, at, "#") && is(&inside, at + 1, "!") && at + 3 <= inside.len() {
                at += 3;
            }
            if at > 0 {
                inner_attributes = tokens::stream(&inside[..at]);
                *body = with_contents(body, tokens::stream(&inside[at..]));
            }
        }
        Item {
            attrs,
            keyword,
            head,
            start: start.unwrap_or(length) - length,
            inner_attributes,
            body,
        }
    }

    /// An item that is not looked into again.
    pub fn generated(code: &TokenStream) -> Item {
        let (head, inner_attributes) = (tokens::list(code), TokenStream::new());
        Item {
            attrs: Vec::new(),
            keyword: String::new(),
            head,
            start: 0,
            inner_attributes,
            body: None,
        }
    }

    pub fn name(&self) -> Option<&Ident> {
        ident(self.head.get(self.start + 1))
    }

    pub fn is_type(&self) -> bool {
        self.keyword == "struct" || self.keyword == "enum"
    }

    /// The items of a module, an impl or a trait.
    pub fn members(&self) -> Vec<Item> {
        self.body.as_ref().map(|body| Item::all_in(&body.stream())).unwrap_or_default()
    }

    pub fn set_contents(&mut self, contents: TokenStream) {
        self.body = self.body.as_ref().map(|body| with_contents(body, contents));
    }

    /// For an impl, the trait if it has one, and the type.
    pub fn implemented(&self) -> (Option<&[TokenTree]>, &[TokenTree]) {
        let (head, mut start) = (&self.head[..], self.start + 1);
        if is(head, start, "<") {
            start = head.len().min(find(head, start + 1, &[">"]) + 1);
        }
        let (end, middle) = (find(head, start, &["where"]), find(head, start, &["for", "where"]));
        if middle < end && !tokens::follows(head, middle, "dyn") {
            (Some(&head[start..middle]), &head[middle + 1..end])
        } else {
            (None, &head[start..end])
        }
    }
}

impl ToTokens for Item {
    fn to_tokens(&self, output: &mut TokenStream) {
        let Item { attrs, head, inner_attributes, .. } = self;
        output.extend(quote!(#(#attrs)* #(#head)*));
        match &self.body {
            Some(body) if !inner_attributes.is_empty() => {
                let contents = body.stream();
                regroup(body, quote!(#inner_attributes #contents)).to_tokens(output);
            }
            body => body.to_tokens(output),
        }
    }
}
