//! An iterator chain as one loop, in which each adaptor wraps the code of those after it.

use super::loops::Tenure;
use super::{Inliner, captured, passes_call};
use crate::names::is_listed;
use crate::rust::syntax::{self, peel};
use crate::rust::variables::{Var, rt, rt_at};
use crate::rust::walk::{VisitMut, visit_mut};
use crate::rust::{methods, types};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprMethodCall, Lifetime, parse_quote};

pub const WITH_FUNCTION: &str = "map filter filter_map flat_map take_while skip_while map_while inspect";
const WITHOUT_FUNCTION: &str = "enumerate cloned copied flatten skip take";
/// These borrow the iterator, so what is left of it lives to the end of the statement.
const BORROWING: &str = "any all find find_map position try_fold try_for_each next nth";
/// These hand each inner iterator of `flat_map` over whole, unless an adaptor can stop early.
const FOLDING: &str = "for_each fold reduce count min max min_by max_by min_by_key max_by_key unzip";
/// These pass their value so far through the adaptors, so a panic drops it before the source.
const ACCUMULATING: &str = "fold reduce last min max min_by max_by min_by_key max_by_key";

/// The adaptors that become part of the loop, last first, and the iterator that stays as it is.
pub struct Chain<'a> {
    pub stages: Vec<&'a ExprMethodCall>,
    pub source: &'a Expr,
    pub is_reversed: bool,
}

/// How often `zip` runs the first iterator is unspecified if the second ends first, so that one must be endless.
fn is_counting_zip(call: &ExprMethodCall) -> bool {
    call.method == "zip" && matches!(call.args.first().map(peel), Some(Expr::Range(syn::ExprRange { end: None, .. })))
}

/// Whether naming `place` again has no effect, and means the same.
pub fn is_fixed_place(place: &Expr) -> bool {
    !syntax::contains(place, &mut |part| !matches!(peel(part), Expr::Path(_) | Expr::Field(_)))
}

impl<'a> Chain<'a> {
    /// Goes back from `last` as far as closures make calls, or with `is_whole` as far as it can. With `is_wanted`, what
    /// follows `last` makes a call.
    fn ending_in(last: &'a Expr, is_wanted: bool, is_whole: bool) -> Option<Self> {
        let (mut stages, mut source, mut is_reversed) = (Vec::new(), peel(last), false);
        let mut wanted = is_wanted.then_some((0, source, false));
        while let Expr::MethodCall(call) = source {
            let name = call.method.to_string();
            let is_known =
                is_listed(&name, WITH_FUNCTION) || is_listed(&name, WITHOUT_FUNCTION) || is_counting_zip(call);
            if !(is_known || name == "rev") || (is_reversed && name != "map") {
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
            if passes_call(call) || (wanted.is_some() && (borrows || is_whole)) {
                wanted = Some((stages.len(), source, is_reversed));
            }
        }
        let (count, source, is_reversed) = wanted?;
        stages.truncate(count);
        Some(Chain { stages, source, is_reversed })
    }

    fn has_any(&self, adaptors: &str) -> bool {
        self.stages.iter().any(|stage| is_listed(&stage.method.to_string(), adaptors))
    }

    /// Whether the source may be the items of a `Vec`, whose buffer the standard library's `collect` would reuse.
    fn may_be_collected_in_place(&self) -> bool {
        let may_own = match self.source {
            Expr::MethodCall(call) if call.method == "into_iter" => !matches!(peel(&call.receiver), Expr::Array(_)),
            source => !methods::is_iterator(source),
        };
        may_own && !self.is_reversed && !self.has_any("flat_map flatten")
    }

    /// Whether the standard library would call nothing but `next` on the source, on its way to `consumer`.
    pub fn only_calls_next(&self, consumer: &Ident) -> bool {
        let passes_on = |stage: &&ExprMethodCall| {
            is_listed(&stage.method.to_string(), "map inspect enumerate cloned copied take_while map_while")
        };
        // These go through `try_fold`, which stable Rust cannot override.
        let is_stepwise = is_listed(&consumer.to_string(), "any all find find_map position try_fold try_for_each");
        let steps = consumer == "for_loop" || consumer == "next" || (is_stepwise && !self.stages.is_empty());
        steps && self.stages.iter().all(passes_on)
    }

    fn may_end_before_flattening(&self) -> bool {
        let flattens = |stage: &&ExprMethodCall| is_listed(&stage.method.to_string(), "flat_map flatten");
        self.stages.iter().skip_while(|stage| !flattens(stage)).any(|stage| stage.method == "map_while")
    }

    fn is_folded_by(&self, last: &ExprMethodCall) -> bool {
        let name = last.method.to_string();
        let is_number =
            last.turbofish.as_ref().is_some_and(|given| types::is_primitive_name(&types::text(&given.args)));
        (is_listed(&name, FOLDING) || is_number) && !self.has_any("take take_while map_while zip")
    }
}

/// Makes the `break` and `continue` of a `for` loop leave labelled blocks.
struct Rounds<'a> {
    label: Option<&'a Lifetime>,
    end: &'a Lifetime,
    round: &'a Lifetime,
    is_nested: bool,
}

impl VisitMut for Rounds<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_own =
            |label: &Option<Lifetime>| if label.is_some() { label.as_ref() == self.label } else { !self.is_nested };
        let (end, round) = (self.end, self.round);
        let (inner, is_loop) = match expr {
            Expr::Break(exit) if is_own(&exit.label) => return *expr = parse_quote!(break #end),
            Expr::Continue(exit) if is_own(&exit.label) => return *expr = parse_quote!(break #round),
            Expr::ForLoop(repeat) => {
                self.visit_expr_mut(&mut repeat.expr);
                (&repeat.label, true)
            }
            Expr::Loop(syn::ExprLoop { label, .. }) | Expr::While(syn::ExprWhile { label, .. }) => (&*label, true),
            Expr::Block(block) => (&block.label, false),
            _ => (&None, false),
        };
        let label = self.label.filter(|own| inner.as_ref().is_none_or(|inner| inner.name != **own));
        visit_mut::visit_expr_mut(&mut Rounds { label, is_nested: self.is_nested || is_loop, ..*self }, expr);
    }
}

impl Inliner<'_> {
    /// A chain that ends in a method of `Iterator`.
    pub(super) fn chain(&mut self, last: &ExprMethodCall) -> Option<Expr> {
        let whole = (last.method == "collect").then(|| Chain::ending_in(&last.receiver, false, true)).flatten();
        // Only the source's own type shows whether it is collected in place, so no adaptor may stay around it.
        let in_place = whole.filter(|chain| methods::is_iterator(chain.source) && chain.may_be_collected_in_place());

        in_place
            .and_then(|chain| self.consumed(&chain, last))
            .or_else(|| self.consumed(&Chain::ending_in(&last.receiver, passes_call(last), false)?, last))
    }

    fn consumed(&mut self, chain: &Chain<'_>, last: &ExprMethodCall) -> Option<Expr> {
        let (mut names, rt) = (self.new_loop(), rt());
        // The inner iterators would each be asked for their own last item, which they may find in their own way.
        if last.method == "last" && chain.has_any("flat_map flatten") {
            return None;
        }
        // `flat_map` drops what precedes it once that has ended, which a temporary cannot do.
        if is_listed(&last.method.to_string(), BORROWING) && chain.may_end_before_flattening() {
            return None;
        }
        names.is_folded = chain.is_folded_by(last);
        names.tenure = match last.method.to_string() {
            name if is_listed(&name, BORROWING) => Tenure::Statement,
            name if is_listed(&name, ACCUMULATING) => Tenure::Accumulator,
            name if name == "collect" && chain.may_be_collected_in_place() => Tenure::Collection,
            _ => Tenure::Loop,
        };
        let keeps_length = chain
            .stages
            .iter()
            .all(|stage| is_listed(&stage.method.to_string(), "map enumerate inspect cloned copied"));
        let iterator = &names.iterator;
        let expected = match names.tenure {
            _ if !keeps_length || last.method != "collect" => quote!(0),
            Tenure::Collection => quote!(#rt::at_least_in(&#iterator)),
            _ => quote!(#rt::at_least(&#iterator)),
        };
        let consumer = self.consumer(last, [&names.item, &names.state], &names.done, &expected)?;
        self.variables[Var::of_ident(&names.iterator)?].mutable = names.tenure != Tenure::Loop;
        let whole = self.assemble(chain, names, consumer, &last.method)?;
        let gathers = is_listed(&last.method.to_string(), "sum product collect unzip");
        Some(if gathers { parse_quote!(#rt::gathered(#whole)) } else { whole })
    }

    /// `for pattern in chain { .. }`
    pub(super) fn for_loop(&mut self, repeat: &syn::ExprForLoop) -> Option<Expr> {
        let (chain, names) = (Chain::ending_in(&repeat.expr, false, false)?, self.new_loop());
        let (round, mut body) = (self.variables.names.label("round"), repeat.body.clone());
        let label = repeat.label.as_ref().map(|label| &label.name);
        Rounds { label, end: &names.end, round: &round, is_nested: false }.visit_block_mut(&mut body);
        let (pattern, item) = (&repeat.pat, &names.item);
        let each = quote!(let #pattern = #item; #round: #body;);
        self.assemble(
            &chain,
            names,
            [TokenStream::new(), each, quote!(())],
            &Ident::new("for_loop", repeat.for_token.span),
        )
    }

    /// `collection.extend(chain)`
    pub(super) fn extension(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let (target, rt) = (&call.receiver, rt_at(call.method.span()));
        if call.method != "extend" || call.args.len() != 1 || !is_fixed_place(target) {
            return None;
        }
        let (chain, names) = (Chain::ending_in(call.args.first()?, false, false)?, self.new_loop());

        let item = &names.item;
        let check = quote_spanned!(call.method.span()=> #rt::extendable(&#target););
        let each = quote!(#check #target.extend(::core::iter::once(#item)););
        self.assemble(&chain, names, [TokenStream::new(), each, quote!(())], &call.method)
    }
}
