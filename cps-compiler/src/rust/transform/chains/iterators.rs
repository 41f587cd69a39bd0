//! An iterator chain as one loop, in which each adaptor wraps the code of those after it.
//!
//! ```text
//! xs.filter(|x| f(x)).count()    =>    for x in xs { if f(&x) { count += 1; } }
//! ```

use super::chain::{Chain, Extent, folds, is_fixed_place};
use super::inliner::{Inliner, passes_call};
use super::loops::Tenure;
use super::plain_sinks::unwrapped;
use crate::names::{has_word, is_listed};
use crate::rust::syntax::methods::{self, BORROWING};
use crate::rust::syntax::standard_types::{Dropping, is_standard, standard};
use crate::rust::syntax::{
    Control, Kind, VisitMut, block_expr, contains, has_unknown_macro, is_place, rt, rt_at, types,
    visit_mut,
};
use crate::rust::tree::{Var, captured, facts::Subject};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprMethodCall, Lifetime, Type, parse_quote};

/// These pass their value so far through the adaptors, so a panic drops it before the source.
const ACCUMULATING: &[&str] =
    &["fold", "reduce", "last", "min", "max", "min_by", "max_by", "min_by_key", "max_by_key"];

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
        let is_own = |label: &Option<Lifetime>| {
            if label.is_some() { label.as_ref() == self.label } else { !self.is_nested }
        };
        let (end, round) = (self.end, self.round);
        let (inner, is_loop) = match expr {
            Expr::Break(exit) if is_own(&exit.label) => return *expr = parse_quote!(break #end),
            Expr::Continue(exit) if is_own(&exit.label) => {
                return *expr = parse_quote!(break #round);
            }
            Expr::ForLoop(repeat) => {
                self.visit_expr_mut(&mut repeat.expr);
                (&repeat.label, true)
            }
            Expr::Loop(syn::ExprLoop { label, .. }) | Expr::While(syn::ExprWhile { label, .. }) => {
                (&*label, true)
            }
            Expr::Block(block) => (&block.label, false),
            _ => (&None, false),
        };
        let label = self.label.filter(|own| inner.as_ref().is_none_or(|inner| inner.name != **own));
        visit_mut::visit_expr_mut(
            &mut Rounds { label, is_nested: self.is_nested || is_loop, ..*self },
            expr,
        );
    }
}

impl Inliner<'_> {
    /// A chain that ends in a method of `Iterator`.
    pub fn chain(&mut self, last: &ExprMethodCall) -> Option<Expr> {
        let whole = (last.method == "collect")
            .then(|| Chain::ending_in(&last.receiver, false, Extent::Whole, &self.variables.tags))
            .flatten();
        // Only the source's own type shows whether it is collected in place, so no adaptor may stay
        // around it.
        let in_place = whole.filter(|chain| {
            methods::is_iterator(chain.source) && chain.may_be_collected_in_place()
        });

        in_place.and_then(|chain| self.consumed(&chain, last)).or_else(|| {
            let tags = &self.variables.tags;
            let chain = self.chain_of(&last.receiver, passes_call(last, tags))?;
            self.consumed(&chain, last)
        })
    }

    fn chain_of<'a>(&self, last: &'a Expr, is_wanted: bool) -> Option<Chain<'a>> {
        let is_saved = self.context.is_saved && methods::is_iterator(last);
        let extent = if is_saved { Extent::Closures } else { Extent::Calls };
        Chain::ending_in(last, is_wanted, extent, &self.variables.tags)
    }

    fn consumed(&mut self, chain: &Chain<'_>, last: &ExprMethodCall) -> Option<Expr> {
        let (mut names, rt) = (self.new_loop(), rt());
        // The inner iterators would each be asked for their own last item, which they may find in
        // their own way.
        if last.method == "last" && chain.has_any(&["flat_map", "flatten"]) {
            return None;
        }
        // `flat_map` drops what precedes it once that has ended, which a temporary cannot do.
        if is_listed(&last.method.to_string(), BORROWING) && chain.may_end_before_flattening() {
            return None;
        }
        names.is_folded = folds(last);
        names.tenure = match last.method.to_string() {
            name if is_listed(&name, BORROWING) => Tenure::Statement,
            name if is_listed(&name, ACCUMULATING) => Tenure::Accumulator,
            name if name == "collect" && chain.may_be_collected_in_place() => Tenure::Collection,
            _ => Tenure::Loop,
        };
        names.tenure = self.known_tenure(chain, last.method.span(), names.tenure);
        let keeping = ["map", "enumerate", "inspect", "cloned", "copied"];
        let keeps_length =
            chain.stages.iter().all(|stage| is_listed(&stage.method.to_string(), &keeping));
        let iterator = &names.iterator;
        let expected = match names.tenure {
            _ if !keeps_length || last.method != "collect" => quote!(0),
            Tenure::Collection => quote!(#rt::at_least_in(&#iterator)),
            _ => quote!(#rt::at_least(&#iterator)),
        };
        let gathers = is_listed(&last.method.to_string(), &["sum", "product", "collect", "unzip"]);
        if gathers && self.context.keeps_control_flow {
            names.outcome = Some(self.variable("outcome", false, Kind::Unknown));
        }
        let consumer = self.consumer(last, &names, &expected)?;
        self.variables[Var::of_ident(&names.iterator)?].mutable = names.tenure != Tenure::Loop;
        let whole = self.assemble(chain, names, consumer, &last.method)?;
        let (facts, at) = (&self.variables.facts, last.method.span());
        let is_asked = gathers || last.method.to_string().starts_with("try_");
        if !is_asked || facts.of(Subject::Outcome, at).is_some() {
            return Some(whole);
        }
        let whole = if gathers { quote!(#rt::gathered(#whole)) } else { quote!(#whole) };
        syn::parse2(facts.asking(Subject::Outcome, at, whole)).ok()
    }

    /// The simplest tenure that drops as `tenure` does, given the types that rustc has told.
    fn known_tenure(&self, chain: &Chain<'_>, at: Span, tenure: Tenure) -> Tenure {
        let facts = &self.variables.facts;
        let Some(source) = facts.of(Subject::Source, at) else { return tenure };
        let is_unseen =
            source.dropping < Dropping::RunsCode && !chain.has_any(&["flat_map", "flatten", "zip"]);
        let first_argument = |ty: &Type| Some(types::text(standard(ty)?.1.first()?));
        match tenure {
            Tenure::Statement if chain.stages.is_empty() && is_place(chain.source) => tenure,
            _ if is_unseen => Tenure::Loop,
            // Whether a buffer is used again for another type is the standard library's own choice.
            Tenure::Collection => match facts.of(Subject::Outcome, at) {
                Some(outcome)
                    if has_word(&source.ty, &["vec"])
                        && is_standard(&source.ty, &["IntoIter"])
                        && first_argument(unwrapped(&outcome.ty).0)
                            == first_argument(&source.ty) =>
                {
                    Tenure::Accumulator
                }
                _ => Tenure::Loop,
            },
            _ => tenure,
        }
    }

    /// `for pattern in chain { .. }`
    pub fn for_loop(&mut self, repeat: &syn::ExprForLoop) -> Option<Expr> {
        let waits =
            |part: &Expr| self.variables.tags.site(part).is_some() || Control::of(part).is_some();
        // A frame cannot hold both a number and a closure that borrows it.
        let borrows_a_number = |part: &Expr| {
            matches!(part, Expr::Closure(closure) if closure.capture.is_none())
                && captured(part).iter().any(|&var| self.variables[var].kind == Kind::Scalar)
        };
        let (is_saved, has_frames) = (self.context.is_saved, self.context.has_frames());
        let is_wanted = (is_saved || (has_frames && contains(&repeat.expr, borrows_a_number)))
            && methods::is_iterator(&repeat.expr)
            && contains(&block_expr(repeat.body.clone()), waits);
        let chain = match is_wanted {
            true => Chain::ending_in(&repeat.expr, true, Extent::Closures, &self.variables.tags),
            false => self.chain_of(&repeat.expr, false),
        };
        let chain = chain.filter(|chain| !chain.stages.is_empty())?;
        let names = self.new_loop();
        let (round, mut body) = (self.variables.names.label("round"), repeat.body.clone());
        let label = repeat.label.as_ref().map(|label| &label.name);
        let (pattern, item, end) = (&repeat.pat, &names.item, &names.end);
        let each = if self.context.keeps_control_flow
            && has_unknown_macro(&block_expr(body.clone()))
        {
            // The macro may hold a `break` or a `continue`, which needs a real loop.
            let (pending, label) = (self.variable("pending", true, Kind::Unknown), &repeat.label);
            let some = quote!(::core::option::Option::Some);
            quote! {
                let mut #pending = #some(#item);
                #round: {
                    #label loop {
                        let #some(#item) = #pending.take() else { break #round };
                        let #pattern = #item;
                        #body;
                    }
                    break #end;
                }
            }
        } else {
            Rounds { label, end, round: &round, is_nested: false }.visit_block_mut(&mut body);
            quote!(let #pattern = #item; #round: #body;)
        };
        self.assemble(
            &chain,
            names,
            [TokenStream::new(), each, quote!(())],
            &Ident::new("for_loop", repeat.for_token.span),
        )
    }

    /// `collection.extend(chain)`
    pub fn extension(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let (target, rt) = (&call.receiver, rt_at(call.method.span()));
        if call.method != "extend" || call.args.len() != 1 || !is_fixed_place(target) {
            return None;
        }
        let chain = self.chain_of(call.args.first()?, false)?;
        let names = self.new_loop();

        let item = &names.item;
        let check = quote_spanned!(call.method.span()=> #rt::extendable(&#target););
        let each = quote!(#check #target.extend(::core::iter::once(#item)););
        self.assemble(&chain, names, [TokenStream::new(), each, quote!(())], &call.method)
    }
}
