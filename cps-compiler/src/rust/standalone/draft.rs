//! Has rustc compile the macro's own expansion, which makes the checks of `cps!` and tells the types.

use super::rewrite::{Rewritten, advised};
use super::tools::{Diagnostic, Problem};
use crate::names::is_listed;
use crate::rust::inspect::layout::{Edit, apply};
use crate::rust::syntax::standard_types::qualify;
use crate::rust::syntax::types;
use crate::rust::tree::facts::{Facts, Found, Subject};
use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use syn::{Expr, Type};

pub struct Draft {
    pub text: String,
    /// Where each token of the user's stands in the draft, and where it stood in the source.
    origins: Vec<(usize, Range<usize>)>,
    /// The bytes of the draft that the compiler has written.
    written: Vec<Range<usize>>,
}

/// Prints tokens, and notes the origin of each.
#[derive(Default)]
struct Printer {
    text: String,
    origins: Vec<(usize, Range<usize>)>,
}

impl Printer {
    fn word(&mut self, word: &str, span: Span) {
        let origin = Some(span.byte_range()).filter(|range| !range.is_empty());
        self.origins.extend(origin.map(|range| (self.text.len(), range)));
        self.text.push_str(word);
    }

    fn print(&mut self, tokens: TokenStream) {
        for token in tokens {
            let TokenTree::Group(group) = &token else {
                self.word(&token.to_string(), token.span());
                let is_joint =
                    matches!(&token, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint);
                self.text.push_str(if is_joint { "" } else { " " });
                continue;
            };
            // The fragment of a macro has no brackets, but keeps its precedence.
            let is_compound = || {
                use Expr::{Assign, Binary, Cast, Closure, Range, Reference, Unary};
                let parsed = syn::parse2(group.stream());
                matches!(
                    parsed,
                    Ok(Assign(_)
                        | Binary(_)
                        | Cast(_)
                        | Closure(_)
                        | Range(_)
                        | Reference(_)
                        | Unary(_))
                )
            };
            let [open, close] = match group.delimiter() {
                Delimiter::Brace => ["{\n", "}\n"],
                Delimiter::Bracket => ["[", "]"],
                Delimiter::None if !is_compound() => ["", ""],
                _ => ["(", ")"],
            };
            self.text.push_str(open);
            self.print(group.stream());
            self.text.push_str(close);
        }
    }
}

/// The message for a function that passes the checks, and whose own form does not compile.
pub fn rejection(error: &Diagnostic) -> String {
    format!(
        "rustc rejects the standalone form of this function, so keep the macro for it: {}",
        error.message
    )
}

/// An error of rustc's own in the expansion of `cps!`, with what usually causes it.
fn explained(error: &Diagnostic) -> String {
    if error.labels.iter().any(|label| label.contains("ReturnHiddenInAMacro")) {
        return "a macro here hides a `return` or a `?`, which would leave every pending call at once; write \
            the macro out, or define it in this file"
            .to_owned();
    }
    let is_borrow = is_listed(
        &error.code,
        &["E0499", "E0502", "E0503", "E0505", "E0506", "E0597", "E0713", "E0716"],
    );
    let remedy = "\nA frame cannot hold both a value and a borrow of it. Before the call, move or clone what it needs \
        into a `let`, and end each borrow of a variable or a temporary.";
    format!(
        "rustc rejects this function as a machine: {}{}",
        error.message,
        if is_borrow { remedy } else { "" }
    )
}

impl Draft {
    /// A text that asks questions, and has no expansion in it.
    pub fn of_text(text: String) -> Draft {
        Draft { text, origins: Vec::new(), written: Vec::new() }
    }

    /// `source`, with the expansion in place of each function.
    pub fn new(source: &str, all: &[Rewritten]) -> Draft {
        let mut pieces: Vec<(Range<usize>, Printer)> = Vec::new();
        for unit in all {
            for function in &unit.functions {
                let (place, mut printer) = (&function.place, Printer::default());
                for (condition, (signature, body)) in &function.forms {
                    printer.print(quote!(#condition));
                    printer.text.push_str(&source[place.attributes.start..place.signature.start]);
                    printer.print(quote!(#signature #body));
                }
                pieces.push((place.attributes.start..place.body.end, printer));
            }
            let Some(last) = unit.functions.last() else { continue };
            let mut printer = Printer::default();
            printer.word(" ", last.place.name.span());
            for (condition, items) in &unit.items {
                let items = syn::parse2::<syn::File>(items.clone())
                    .map(|file| file.items)
                    .unwrap_or_default();
                printer.print(quote!(#(#condition #items)*));
            }
            pieces.push((last.place.item_end..last.place.item_end, printer));
        }
        let edits = Vec::from_iter(
            pieces.iter().map(|(range, own)| Edit { range: range.clone(), text: own.text.clone() }),
        );
        let (text, written) = apply(source, &edits);
        let moved = |((_, printer), at): (&(_, Printer), &Range<usize>)| {
            Vec::from_iter(
                printer.origins.iter().map(|(start, origin)| (at.start + start, origin.clone())),
            )
        };
        let mut origins = Vec::from_iter(pieces.iter().zip(&written).flat_map(moved));
        origins.sort_by_key(|(start, _)| *start);
        Draft { text, origins, written }
    }

    /// The first token of the user's in `range`, or else the last before it.
    fn origin(&self, range: &Range<usize>) -> Option<Range<usize>> {
        self.written.iter().find(|own| own.contains(&range.start))?;
        let next = self.origins.partition_point(|(start, _)| *start < range.start);
        let inside = self.origins.get(next).filter(|(start, _)| *start < range.end);
        inside.or(self.origins.get(next.checked_sub(1)?)).map(|(_, origin)| origin.clone())
    }

    /// The errors. The first draft is the expansion of `cps!`, and what that warns of counts too.
    pub fn problems(&self, said: &[Diagnostic], is_first: bool) -> Vec<Problem> {
        let problem = |said: &Diagnostic| {
            let range = said.range.as_ref().and_then(|range| self.origin(range));
            let own = ["cps: ", "cps!: "].iter().find_map(|start| said.message.find(start));
            let message = match own {
                _ if said.is_error && !is_first => rejection(said),
                Some(start) if said.is_error || (is_first && range.is_some()) => {
                    advised(&said.message[start..])
                }
                None if said.is_error => explained(said),
                _ => return None,
            };
            Some(Problem { message, range })
        };
        said.iter().filter_map(problem).collect()
    }

    /// Whether a warning answers a question about a type or about `Copy`, and which.
    fn question(&self, said: &Diagnostic) -> Option<(bool, usize)> {
        let call = self.text.get(said.range.clone()?)?;
        let (before, after) = call.split_once("_of_question")?;
        Some((
            before.ends_with("type"),
            after.split_once(',')?.0.trim_matches([' ', '(']).parse().ok()?,
        ))
    }

    /// Adds rustc's answers to `facts`, and says whether one of them may change the next draft.
    pub fn learn(&self, said: &[Diagnostic], facts: &mut Facts) -> bool {
        let (mut types, mut copies) = (HashMap::<Subject, HashSet<&str>>::new(), HashSet::new());
        let asked = facts.asked.take();
        for said in said {
            let Some((is_type, number)) = self.question(said) else { continue };
            let Some((subject, ty)) =
                asked.get(number).zip(said.labels.iter().find_map(|label| label.split('`').nth(1)))
            else {
                continue;
            };
            if is_type {
                types.entry(subject.clone()).or_default().extend(ty.strip_prefix('&'));
            } else if !ty.starts_with("&mut ") {
                copies.insert(subject);
            }
        }
        let mut is_news = false;
        // Code that a macro or a helper repeats may have another type each time.
        for (subject, answers) in types.into_iter().filter(|(_, answers)| answers.len() == 1) {
            let mut ty = parse(answers.into_iter().next().unwrap_or_default());
            qualify(&mut ty, &facts.surroundings.declared);
            is_news |= !matches!(subject, Subject::Variable(..) | Subject::Function(_));
            facts.known.insert(subject.clone(), Found::new(ty, copies.contains(&subject)));
        }
        is_news
    }
}

/// A type as rustc prints it, with `_` for a closure or whatever else cannot be written.
fn parse(printed: &str) -> Type {
    let (mut text, mut depth) = (String::new(), 0_usize);
    for letter in printed.replace("...", "_").chars() {
        text.extend(if letter == '{' { Some('_') } else { Some(letter) }.filter(|_| depth == 0));
        depth = (depth + usize::from(letter == '{')).saturating_sub(usize::from(letter == '}'));
    }
    let start =
        ["&mut ", "&"].into_iter().find(|start| text.starts_with(start)).unwrap_or_default();
    let parsed = syn::parse_str(&text).or_else(|_| syn::parse_str(&format!("{start}_")));
    parsed.map_or_else(|_| syn::parse_quote!(_), |ty| types::peel(&ty).clone())
}
