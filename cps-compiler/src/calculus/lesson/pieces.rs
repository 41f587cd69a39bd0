//! Text for the page, in pieces. Each is `[text, start, end, kind]`, with the range of the source that
//! it came from.

use crate::calculus::origin::{NOWHERE, Span, is_within};
use crate::calculus::print::printer::Origin;
use serde_json::{Value, json};
use std::collections::HashMap;

#[derive(Default)]
pub struct Pieces {
    done: Vec<(String, Span, &'static str)>,
    open: Vec<(Span, &'static str)>,
}

impl Pieces {
    pub fn push(&mut self, text: &str, at: Span, kind: &'static str) {
        match self.done.last_mut() {
            Some((last, own, own_kind)) if (*own, *own_kind) == (at, kind) => *last += text,
            _ if text.is_empty() => {}
            _ => self.done.push((text.to_owned(), at, kind)),
        }
    }

    /// Adds code in which each name that has an origin comes from there.
    pub fn push_names(&mut self, code: &str, origins: &HashMap<String, Span>) {
        let ends_a_name = |letter: char| !letter.is_alphanumeric() && letter != '_';
        for part in code.split_inclusive(ends_a_name) {
            let (name, end) = part.split_at(part.trim_end_matches(ends_a_name).len());
            self.push(name, origins.get(name).copied().unwrap_or(NOWHERE), "");
            self.push(end, NOWHERE, "");
        }
    }

    pub fn finish(self) -> Value {
        self.done
            .into_iter()
            .map(|(text, (start, end), kind)| json!([text, start, end, kind]))
            .collect()
    }

    fn innermost(&self) -> (Span, &'static str) {
        self.open.last().copied().unwrap_or((NOWHERE, ""))
    }
}

impl pretty::Render for Pieces {
    type Error = ();

    fn write_str(&mut self, text: &str) -> Result<usize, ()> {
        let (at, kind) = self.innermost();
        self.push(text, at, kind);
        Ok(text.len())
    }

    fn fail_doc(&self) {}
}

impl pretty::RenderAnnotated<'_, Origin> for Pieces {
    fn push_annotation(&mut self, origin: &Origin) -> Result<(), ()> {
        let (outer, outer_kind) = self.innermost();
        // A name such as `k` was made for a whole procedure, but belongs to the term that uses it.
        let is_borrowed = origin.is_atom && (origin.at == NOWHERE || is_within(outer, origin.at));
        let kind = match origin {
            Origin { is_redex: true, .. } => "redex",
            Origin { is_continuation: true, .. } => "continuation",
            _ => outer_kind,
        };
        self.open.push((if is_borrowed { outer } else { origin.at }, kind));
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), ()> {
        self.open.pop();
        Ok(())
    }
}

/// The source, where each piece has the range of the innermost of `expressions` around it.
pub fn of_source(text: &str, mut expressions: Vec<Span>) -> Value {
    expressions
        .retain(|&(start, end)| start < end && text.get(start as usize..end as usize).is_some());
    expressions.sort_by_key(|&(start, end)| (start, std::cmp::Reverse(end)));
    let (mut pieces, mut open, mut done) = (Pieces::default(), Vec::<Span>::new(), 0);
    let mut up_to = |end: u32, at: Span| {
        let start = std::mem::replace(&mut done, end);
        pieces.push(&text[start as usize..end as usize], at, "");
    };
    let whole = text.len() as u32;
    for next in expressions.into_iter().chain([(whole, whole)]) {
        while let Some(last) = open.pop_if(|last| last.1 <= next.0) {
            up_to(last.1, last);
        }
        up_to(next.0, open.last().copied().unwrap_or(NOWHERE));
        if open.last().is_none_or(|&last| is_within(next, last)) {
            open.push(next);
        }
    }
    pieces.finish()
}
