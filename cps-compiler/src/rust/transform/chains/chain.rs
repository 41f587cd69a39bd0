//! An iterator chain, taken apart into its source and its adaptors.
//!
//! ```text
//! xs.iter().map(|x| f(x)).take(3)    =>    the source `xs.iter()`, and `take` and `map`
//! ```

use super::inliner::passes_call;
use crate::names::is_listed;
use crate::rust::syntax::{contains, methods, peel, types};
use crate::rust::tree::{Tags, captured};
use proc_macro2::Ident;
use syn::{Expr, ExprMethodCall};

pub const WITH_FUNCTION: &[&str] = &[
    "map", "filter", "filter_map", "flat_map", "take_while", "skip_while", "map_while", "inspect",
];

const WITHOUT_FUNCTION: &[&str] = &["enumerate", "cloned", "copied", "flatten", "skip", "take"];

/// These hand each inner iterator of `flat_map` over whole, unless an adaptor can stop early.
const FOLDING: &[&str] = &[
    "for_each", "fold", "reduce", "count", "min", "max", "min_by", "max_by", "min_by_key",
    "max_by_key", "unzip",
];

/// The adaptors that become part of the loop, last first, and the iterator that stays as it is.
pub struct Chain<'a> {
    pub stages: Vec<&'a ExprMethodCall>,
    pub source: &'a Expr,
    pub is_reversed: bool,
}

/// How often `zip` runs the first iterator is unspecified if the second ends first, so that one
/// must be endless.
fn is_counting_zip(call: &ExprMethodCall) -> bool {
    call.method == "zip"
        && matches!(
            call.args.first().map(peel),
            Some(Expr::Range(syn::ExprRange { end: None, .. }))
        )
}

/// After a `filter`, `zip` has no shortcut, and asks the first iterator and then the second.
fn is_filtered_zip(call: &ExprMethodCall) -> bool {
    let mut earlier = std::iter::successors(Some(call), |call| match peel(&call.receiver) {
        Expr::MethodCall(inner) => Some(inner),
        _ => None,
    });
    call.method == "zip" && call.args.len() == 1 && earlier.any(|call| call.method == "filter")
}

/// How far back from its end a chain becomes part of the loop.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// As far as closures make calls.
    Calls,
    /// As far as it can.
    Whole,
    /// The same, and through a `zip` if that takes a closure out of the frames.
    Closures,
}

/// Whether naming `place` again has no effect, and means the same.
pub fn is_fixed_place(place: &Expr) -> bool {
    !contains(place, |part| !matches!(peel(part), Expr::Path(_) | Expr::Field(_)))
}

impl<'a> Chain<'a> {
    /// Goes back from `last`. With `is_wanted`, what follows `last` makes a call.
    pub fn ending_in(last: &'a Expr, is_wanted: bool, extent: Extent, tags: &Tags) -> Option<Self> {
        let is_whole = extent != Extent::Calls;
        let (mut stages, mut source, mut is_reversed) = (Vec::new(), peel(last), false);
        let mut wanted = is_wanted.then_some((0, source, false));
        while let Expr::MethodCall(call) = source {
            let name = call.method.to_string();
            let is_known = is_listed(&name, WITH_FUNCTION)
                || is_listed(&name, WITHOUT_FUNCTION)
                || is_counting_zip(call)
                || (extent == Extent::Closures && is_filtered_zip(call));
            // These do the same before and after `rev`.
            let commutes = name == "map"
                || (is_whole
                    && is_listed(&name, &["filter", "filter_map", "inspect", "cloned", "copied"]));
            if !(is_known || name == "rev") || (is_reversed && !commutes) {
                break;
            }
            source = peel(&call.receiver);
            is_reversed |= name == "rev";
            stages.extend((name != "rev").then_some(call));
            // A closure that stayed in the iterator would borrow the frame's variables.
            let borrows = call.args.iter().any(|argument| {
                matches!(argument, Expr::Closure(closure) if closure.capture.is_none())
                    && !captured(argument).is_empty()
            });
            if passes_call(call, tags) || (wanted.is_some() && (borrows || is_whole)) {
                wanted = Some((stages.len(), source, is_reversed));
            }
        }
        let (count, source, is_reversed) = wanted?;
        stages.truncate(count);
        Some(Chain { stages, source, is_reversed })
    }

    pub fn has_any(&self, adaptors: &[&str]) -> bool {
        self.stages.iter().any(|stage| is_listed(&stage.method.to_string(), adaptors))
    }

    /// Whether the source may be the items of a `Vec`, whose buffer the standard library's
    /// `collect` would reuse.
    pub fn may_be_collected_in_place(&self) -> bool {
        let may_own = match self.source {
            Expr::MethodCall(call) if call.method == "into_iter" => {
                !matches!(peel(&call.receiver), Expr::Array(_))
            }
            source => !methods::is_iterator(source),
        };
        may_own && !self.is_reversed && !self.has_any(&["flat_map", "flatten"])
    }

    /// Whether the standard library would call nothing but `next` on the source, on its way to
    /// `consumer`.
    pub fn only_calls_next(&self, consumer: &Ident) -> bool {
        let passes_on = |stage: &&ExprMethodCall| {
            let all =
                ["map", "inspect", "enumerate", "cloned", "copied", "take_while", "map_while"];
            is_listed(&stage.method.to_string(), &all)
        };
        let steps = consumer == "for_loop" || consumer == "next";
        steps && self.stages.iter().all(passes_on)
    }

    pub fn may_end_before_flattening(&self) -> bool {
        let flattens = |stage: &&ExprMethodCall| {
            is_listed(&stage.method.to_string(), &["flat_map", "flatten"])
        };
        self.stages
            .iter()
            .skip_while(|stage| !flattens(stage))
            .any(|stage| stage.method == "map_while")
    }
}

/// Whether the consumer `last` calls `fold` on the iterator before it.
pub fn folds(last: &ExprMethodCall) -> bool {
    let is_number = last
        .turbofish
        .as_ref()
        .is_some_and(|given| types::is_primitive_name(&types::text(&given.args)));
    is_listed(&last.method.to_string(), FOLDING) || is_number
}
