//! Expands a `macro_rules!` that the input itself defines, so that the passes see what it hides.
//!
//! ```text
//! macro_rules! twice { ($e:expr) => { $e + $e } }    twice!(f(n))    =>    f(n) + f(n)
//! ```
//!
//! Whatever is in doubt gives `None`, and the macro then stays as unknown as any other. Hygiene is
//! left to the caller, who is shown each identifier that the macro itself wrote.

use crate::names::regroup;
use cps_guard_compiler::syntax::fragments;
use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use std::collections::BTreeMap;
use std::rc::Rc;
use syn::parse::{ParseStream, Parser};

pub struct MacroRules {
    pub name: Ident,
    pub tokens: TokenStream,
}

/// A piece of a matcher or a transcriber.
enum Part {
    Token(Vec<TokenTree>),
    Group(Group, Vec<Part>),
    /// `$name`, and in a matcher its kind.
    Variable(Ident, String),
    Repeated {
        parts: Vec<Part>,
        separator: Vec<TokenTree>,
        operator: char,
    },
}

#[derive(Clone)]
enum Binding {
    One(TokenStream),
    Many(Vec<Binding>),
}

type Bindings = BTreeMap<String, Binding>;

/// The matcher cannot tell what rustc would do.
struct Undecided;

const OPERATORS: &[&str] = &[
    "<<=", ">>=", "...", "..=", "::", "->", "<-", "=>", "==", "!=", "<=", ">=", "&&", "||", "+=",
    "-=", "*=", "/=", "%=", "^=", "&=", "|=", "<<", ">>", "..",
];

/// The first token as rustc counts them: an operator or a lifetime is one.
fn first_token(tokens: &[TokenTree]) -> &[TokenTree] {
    let mut text = String::new();
    for token in tokens.iter().take(3) {
        let TokenTree::Punct(punct) = token else { break };
        text.push(punct.as_char());
        if punct.spacing() == Spacing::Alone {
            break;
        }
    }
    let operator = OPERATORS.iter().find(|operator| text.starts_with(**operator));
    let length = if text.starts_with('\'') { 2 } else { operator.map_or(1, |found| found.len()) };
    &tokens[..length.min(tokens.len())]
}

fn text(tokens: &[TokenTree]) -> String {
    tokens.iter().map(ToString::to_string).collect()
}

fn trees(tokens: TokenStream) -> Vec<TokenTree> {
    tokens.into_iter().collect()
}

fn parse_parts(tokens: TokenStream, is_matcher: bool) -> Option<Vec<Part>> {
    let (tokens, mut parts) = (trees(tokens), Vec::new());
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        let is_dollar = matches!(first, TokenTree::Punct(punct) if punct.as_char() == '$');
        let (part, length) = match (first, after) {
            (_, [TokenTree::Ident(name), _, TokenTree::Ident(kind), ..])
                if is_dollar && is_matcher =>
            {
                (Part::Variable(name.clone(), kind.to_string()), 4)
            }
            (_, [TokenTree::Ident(name), ..]) if is_dollar => {
                (Part::Variable(name.clone(), String::new()), 2)
            }
            (_, [TokenTree::Group(inner), after @ ..]) if is_dollar => {
                let is_operator =
                    |token: &[TokenTree]| ["*", "+", "?"].contains(&text(token).as_str());
                let next = first_token(after);
                let separator = if is_operator(next) { &[] } else { next };
                let operator = after.get(separator.len())?.to_string().parse().ok()?;
                let parts = parse_parts(inner.stream(), is_matcher)?;
                (
                    Part::Repeated { parts, separator: separator.to_vec(), operator },
                    3 + separator.len(),
                )
            }
            (TokenTree::Group(group), _) => {
                (Part::Group(group.clone(), parse_parts(group.stream(), is_matcher)?), 1)
            }
            _ => (Part::Token(first_token(rest).to_vec()), first_token(rest).len()),
        };
        parts.push(part);
        rest = &rest[length..];
    }
    Some(parts)
}

fn variables(parts: &[Part]) -> Vec<String> {
    let of_part = |part: &Part| match part {
        Part::Token(_) => Vec::new(),
        Part::Variable(name, _) => vec![name.to_string()],
        Part::Group(_, parts) | Part::Repeated { parts, .. } => variables(parts),
    };
    parts.iter().flat_map(of_part).collect()
}

/// How many of `tokens` make a fragment of this kind.
fn fragment_length(kind: &str, tokens: &[TokenTree]) -> Result<Option<usize>, Undecided> {
    let first = first_token(tokens);
    let parse: fn(ParseStream<'_>) -> syn::Result<()> = match (kind, first) {
        ("vis", _) => |input| input.parse::<syn::Visibility>().map(drop),
        (_, []) => return Ok(None),
        ("tt", _) => return Ok(Some(first.len())),
        ("ident", _) => {
            return Ok(matches!(first, [TokenTree::Ident(name)] if name != "_").then_some(1));
        }
        ("lifetime", _) => {
            return Ok(text(first)
                .starts_with('\'')
                .then_some(first.len())
                .filter(|&length| length == 2));
        }
        // Whether these start an expression depends on the edition.
        ("expr" | "expr_2021", [TokenTree::Ident(word)])
            if word == "_" || word == "const" || word == "let" =>
        {
            return Err(Undecided);
        }
        ("expr" | "expr_2021", _) => |input| input.parse::<syn::Expr>().map(drop),
        // Any other statement has rules of its own for its end.
        ("stmt", [TokenTree::Ident(word)])
            if word == "return" || word == "break" || word == "continue" =>
        {
            |input| input.parse::<syn::Expr>().map(drop)
        }
        ("literal", _) => |input| input.parse::<syn::Lit>().map(drop),
        ("block", _) => |input| input.parse::<syn::Block>().map(drop),
        ("ty", _) => |input| input.parse::<syn::Type>().map(drop),
        ("path", _) => |input| input.parse::<syn::Path>().map(drop),
        ("pat", _) => |input| syn::Pat::parse_multi_with_leading_vert(input).map(drop),
        ("pat_param", _) => |input| syn::Pat::parse_single(input).map(drop),
        _ => return Err(Undecided),
    };
    let rest = |input: ParseStream<'_>| parse(input).and_then(|()| input.parse::<TokenStream>());
    let rest = rest.parse2(tokens.iter().cloned().collect()).ok();
    Ok(rest.and_then(|rest| tokens.len().checked_sub(trees(rest).len())))
}

/// Matches the start of `input`, and moves past it.
fn match_parts(
    parts: &[Part],
    input: &mut &[TokenTree],
    found: &mut Bindings,
) -> Result<bool, Undecided> {
    for part in parts {
        let length = match (part, input.first()) {
            (Part::Token(wanted), _) => starts_with(input, wanted).then_some(wanted.len()),
            (Part::Group(wanted, parts), Some(TokenTree::Group(given)))
                if wanted.delimiter() == given.delimiter() =>
            {
                match_whole(parts, given.stream(), found)?.then_some(1)
            }
            (Part::Group(..), _) => None,
            (Part::Variable(name, kind), _) => {
                let length = fragment_length(kind, input)?;
                let mut value: TokenStream =
                    input.iter().take(length.unwrap_or(0)).cloned().collect();
                if !["tt", "ident", "lifetime"].contains(&kind.as_str()) {
                    value = TokenTree::from(Group::new(Delimiter::None, value)).into();
                }
                found.insert(name.to_string(), Binding::One(value));
                length
            }
            (Part::Repeated { parts, separator, operator }, _) => {
                let rounds = match_rounds(parts, separator, *operator, input)?;
                for name in variables(parts) {
                    let each =
                        rounds.iter().filter_map(|round| round.get(&name).cloned()).collect();
                    found.insert(name, Binding::Many(each));
                }
                (*operator != '+' || !rounds.is_empty()).then_some(0)
            }
        };
        let Some(length) = length else { return Ok(false) };
        *input = &input[length..];
    }
    Ok(true)
}

fn starts_with(input: &[TokenTree], wanted: &[TokenTree]) -> bool {
    !matches!(input.first(), Some(TokenTree::Group(_))) && text(first_token(input)) == text(wanted)
}

fn match_rounds(
    parts: &[Part],
    separator: &[TokenTree],
    operator: char,
    input: &mut &[TokenTree],
) -> Result<Vec<Bindings>, Undecided> {
    let mut rounds = Vec::new();
    while operator != '?' || rounds.is_empty() {
        let (mut rest, mut round) = (*input, Bindings::new());
        if !rounds.is_empty() && !separator.is_empty() {
            if !starts_with(rest, separator) {
                break;
            }
            rest = &rest[separator.len()..];
        }
        if !match_parts(parts, &mut rest, &mut round)? || rest.len() == input.len() {
            break;
        }
        *input = rest;
        rounds.push(round);
    }
    // rustc would also try to end a repetition early, which matters only if it binds nothing.
    if variables(parts).is_empty() && operator != '?' && !rounds.is_empty() && !input.is_empty() {
        return Err(Undecided);
    }
    Ok(rounds)
}

fn match_whole(
    parts: &[Part],
    input: TokenStream,
    found: &mut Bindings,
) -> Result<bool, Undecided> {
    let input = trees(input);
    let mut rest = &input[..];
    Ok(match_parts(parts, &mut rest, found)? && rest.is_empty())
}

struct Transcriber<'a> {
    /// Where the macro is used. A panic in its code is reported there, as rustc would.
    at: Span,
    own: &'a dyn Fn(Ident) -> Ident,
}

impl Transcriber<'_> {
    fn token(&self, token: &TokenTree) -> TokenTree {
        let mut token = token.clone();
        token.set_span(token.span().located_at(self.at));
        if let TokenTree::Ident(name) = token { (self.own)(name).into() } else { token }
    }

    fn given(&self, mut token: TokenTree) -> TokenTree {
        if matches!(&token, TokenTree::Group(fragment) if fragment.delimiter() == Delimiter::None) {
            token.set_span(self.at);
        }
        token
    }

    fn parts(&self, parts: &[Part], bound: &Bindings) -> Option<TokenStream> {
        let mut output = TokenStream::new();
        for part in parts {
            match part {
                Part::Token(tokens) => output.extend(tokens.iter().map(|token| self.token(token))),
                Part::Group(group, parts) => {
                    output.extend([self.token(&regroup(group, self.parts(parts, bound)?))])
                }
                Part::Variable(name, _) if name == "crate" => {
                    output.extend([self.token(&name.clone().into())])
                }
                Part::Variable(name, _) => match bound.get(&name.to_string())? {
                    Binding::One(value) => {
                        output.extend(value.clone().into_iter().map(|token| self.given(token)))
                    }
                    Binding::Many(_) => return None,
                },
                Part::Repeated { parts, separator, .. } => {
                    let many = |name: String| match bound.get(&name)? {
                        Binding::Many(each) => Some((name, each)),
                        Binding::One(_) => None,
                    };
                    let repeated: Vec<_> = variables(parts).into_iter().filter_map(many).collect();
                    for index in 0..repeated.first()?.1.len() {
                        let mut round = bound.clone();
                        for (name, each) in &repeated {
                            round.insert(name.clone(), each.get(index)?.clone());
                        }
                        output.extend(
                            separator.iter().filter(|_| index > 0).map(|token| self.token(token)),
                        );
                        output.extend(self.parts(parts, &round)?);
                    }
                }
            }
        }
        Some(output)
    }
}

/// Once the uses of a macro are expanded, rustc would call it unused.
pub fn allow_unused(item: &mut syn::Item) {
    if let syn::Item::Macro(syn::ItemMacro { ident: Some(_), attrs, .. }) = item {
        attrs.push(syn::parse_quote!(#[allow(unused_macros)]));
    }
}

impl MacroRules {
    /// The definition that `item` is.
    pub fn of(item: &syn::Item) -> Option<Rc<MacroRules>> {
        let syn::Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. }) = item else {
            return None;
        };
        Some(Rc::new(MacroRules { name: name.clone(), tokens: mac.tokens.clone() }))
    }

    /// The index of the rule that takes `input`, its transcriber, and what it binds.
    fn select(&self, input: &TokenStream) -> Option<(usize, TokenStream, Bindings)> {
        let groups = self.tokens.clone().into_iter().filter_map(|token| match token {
            TokenTree::Group(group) => Some(group.stream()),
            _ => None,
        });
        for (index, rule) in groups.collect::<Vec<_>>().chunks_exact(2).enumerate() {
            let mut bound = Bindings::new();
            if match_whole(&parse_parts(rule[0].clone(), true)?, input.clone(), &mut bound).ok()? {
                return Some((index, rule[1].clone(), bound));
            }
        }
        None
    }

    pub fn rule_for(&self, input: &TokenStream) -> Option<usize> {
        Some(self.select(input)?.0)
    }

    /// `own` rewrites each identifier that does not come from `input`.
    pub fn expand(
        &self,
        input: &TokenStream,
        at: Span,
        own: &dyn Fn(Ident) -> Ident,
    ) -> Option<TokenStream> {
        let (_, transcriber, bound) = self.select(input)?;
        let output = Transcriber { at, own }.parts(&parse_parts(transcriber, false)?, &bound)?;
        Some(fragments::keep_grouping(output))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expand(rules: &str, input: &str) -> Option<String> {
        let at = Span::call_site();
        let rules = MacroRules { name: Ident::new("m", at), tokens: rules.parse().unwrap() };
        Some(rules.expand(&input.parse().unwrap(), at, &|name| name)?.to_string().replace(' ', ""))
    }

    #[test]
    fn takes_the_first_rule_that_fits_and_keeps_grouping() {
        let rules = "($a:ident) => { $a }; ($($e:expr),+ $(,)?) => { 1 $(* $e)+ }";
        assert_eq!(expand(rules, "x").unwrap(), "x");
        assert_eq!(expand(rules, "x + 1, y,").unwrap(), "1*(x+1)*y");
        assert_eq!(expand(rules, ""), None);
    }

    #[test]
    fn an_operator_is_one_token() {
        assert_eq!(expand("(= $t:tt) => { 1 }; ($t:tt) => { a $t b }", "==").unwrap(), "a==b");
    }
}
