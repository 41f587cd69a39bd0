//! An iterator chain as one loop, in which each adaptor wraps the code of those after it.

use super::{Inliner, captured, passes_call};
use crate::names::{is_listed, replace_idents};
use crate::rust::syntax::{self, peel};
use crate::rust::variables::{Kind, Var, rt};
use crate::rust::walk::{VisitMut, visit_mut};
use crate::rust::{methods, types};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, Lifetime, parse_quote};

const WITH_FUNCTION: &str = "map filter filter_map flat_map take_while skip_while map_while inspect";
const WITHOUT_FUNCTION: &str = "enumerate cloned copied flatten skip take";
/// These borrow the iterator, so what is left of it lives to the end of the statement.
const BORROWING: &str = "any all find find_map position try_fold try_for_each next nth";
/// These hand each inner iterator of `flat_map` over whole, unless an adaptor can stop early.
const FOLDING: &str = "for_each fold reduce count min max min_by max_by min_by_key max_by_key unzip";
/// These pass their value so far through the adaptors, so a panic drops it before the source.
const ACCUMULATING: &str = "fold reduce last min max min_by max_by min_by_key max_by_key";

/// The adaptors that become part of the loop, last first, and the iterator that stays as it is.
struct Chain<'a> {
    stages: Vec<&'a ExprMethodCall>,
    source: &'a Expr,
    is_reversed: bool,
}

/// How long the source of a chain lives.
#[derive(Clone, Copy, PartialEq)]
enum Tenure {
    Loop,
    /// As long as the loop, but a panic drops the value so far first.
    Accumulator,
    Statement,
}

/// The names that all parts of one loop use.
struct Loop {
    iterator: Ident,
    item: Ident,
    /// Leaves with the result.
    done: Lifetime,
    /// Leaves as if the items had run out.
    end: Lifetime,
    /// Unless the chain is folded, the variables that hold the inner iterators of `flat_map` and `flatten`, last first.
    /// Those outlast the source.
    inner: Option<Vec<Ident>>,
    tenure: Tenure,
}

/// How often `zip` runs the first iterator is unspecified if the second ends first, so that one must be endless.
fn is_counting_zip(call: &ExprMethodCall) -> bool {
    call.method == "zip" && matches!(call.args.first().map(peel), Some(Expr::Range(syn::ExprRange { end: None, .. })))
}

/// Whether naming `place` again has no effect, and means the same.
fn is_fixed_place(place: &Expr) -> bool {
    !syntax::contains(place, &mut |part| !matches!(peel(part), Expr::Path(_) | Expr::Field(_)))
}

impl<'a> Chain<'a> {
    /// Goes back from `last` as far as closures make calls. With `is_wanted`, what follows `last` makes one.
    fn ending_in(last: &'a Expr, is_wanted: bool) -> Option<Self> {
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
            if passes_call(call) || (wanted.is_some() && borrows) {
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
    /// The statements before the loop, and those that take `input` and run `rest` for each item.
    fn adaptor(
        &mut self,
        call: &ExprMethodCall,
        [input, count]: [&Ident; 2],
        rest: &TokenStream,
        Loop { item: output, end, inner, .. }: &mut Loop,
    ) -> Option<[TokenStream; 2]> {
        let (some, none, name) =
            (quote!(::core::option::Option::Some), quote!(::core::option::Option::None), call.method.to_string());
        let pass = quote!(let #output = #input; #rest);
        let lends = is_listed(&name, "filter take_while skip_while inspect");
        let argument = call.args.first();
        let body = if is_listed(&name, WITH_FUNCTION) {
            Some(self.apply(argument?, &[if lends { quote!(&#input) } else { quote!(#input) }])?)
        } else {
            None
        };
        let (nothing, argument) =
            (TokenStream::new(), argument.filter(|_| body.is_none()).map(|count| self.argument(count)));
        Some(match name.as_str() {
            "map" => [nothing, quote!(let #output = #body; #rest)],
            "filter" => [nothing, quote!(if (#body) { #pass })],
            "inspect" => [nothing, quote!(let () = #body; #pass)],
            "take_while" => [nothing, quote!(if !(#body) { break #end; } #pass)],
            "skip_while" => [quote!(let mut #count = false;), quote!(if #count || !(#body) { #count = true; #pass })],
            "filter_map" => [nothing, quote!(match (#body) { #some(#output) => { #rest } #none => {} })],
            "map_while" => [nothing, quote!(match (#body) { #some(#output) => { #rest } #none => break #end })],
            "flat_map" | "flatten" => {
                let (items, rt) = (body.unwrap_or_else(|| quote!(#input)), rt());
                let Some(inner) = inner else { return Some([nothing, quote!(for #output in (#items) { #rest })]) };
                let held = self.variable("inner", true, Kind::Unknown);
                inner.push(held.clone());
                let repeat = quote!(while let #some(#output) = #rt::next_inner(&mut #held) { #rest });
                [nothing, quote!(#held = #some(::core::iter::IntoIterator::into_iter(#items)); #repeat)]
            }
            "zip" => {
                let (other, number, rt) = (self.variable("numbers", true, Kind::Unknown), self.item(), rt());
                let paired = quote!(#some(#number) => { let #output = (#input, #number); #rest });
                [
                    quote!(let mut #other = #argument;),
                    quote!(match #rt::next(&mut #other) { #paired #none => break #end }),
                ]
            }
            "cloned" | "copied" => [nothing, quote!(let #output = ::core::clone::Clone::clone(#input); #rest)],
            "enumerate" => {
                [quote!(let mut #count = 0usize;), quote!(let #output = (#count, #input); #count += 1; #rest)]
            }
            "skip" => {
                [quote!(let mut #count: usize = #argument;), quote!(if #count > 0 { #count -= 1; } else { #pass })]
            }
            "take" => [
                quote!(let mut #count: usize = #argument;),
                quote!(#count -= 1; { #pass } if #count == 0 { break #end; }),
            ],
            _ => return None,
        })
    }

    fn new_loop(&mut self) -> Loop {
        self.arguments.clear();
        let (iterator, item) = (self.variable("source", false, Kind::Unknown), self.item());
        let [done, end] = ["chain", "items"].map(|name| self.variables.names.label(name));
        Loop { iterator, item, done, end, inner: Some(Vec::new()), tenure: Tenure::Loop }
    }

    /// A chain that ends in a method of `Iterator`.
    pub(super) fn chain(&mut self, last: &ExprMethodCall) -> Option<Expr> {
        let (chain, mut names, rt) = (Chain::ending_in(&last.receiver, passes_call(last))?, self.new_loop(), rt());
        // The inner iterators would each be asked for their own last item, which they may find in their own way.
        if last.method == "last" && chain.has_any("flat_map flatten") {
            return None;
        }
        names.inner.take_if(|_| chain.is_folded_by(last));
        let keeps_length = chain
            .stages
            .iter()
            .all(|stage| is_listed(&stage.method.to_string(), "map enumerate inspect cloned copied"));
        let iterator = &names.iterator;
        let expected =
            if keeps_length && last.method == "collect" { quote!(#rt::at_least(&#iterator)) } else { quote!(0) };
        let consumer = self.consumer(last, &names.item, &names.done, &expected)?;
        names.tenure = match last.method.to_string() {
            name if is_listed(&name, BORROWING) => Tenure::Statement,
            name if is_listed(&name, ACCUMULATING) => Tenure::Accumulator,
            _ => Tenure::Loop,
        };
        self.variables[Var::of_ident(&names.iterator)?].mutable = names.tenure != Tenure::Loop;
        let whole = self.assemble(&chain, names, consumer, last.method.span())?;
        let gathers = is_listed(&last.method.to_string(), "sum product collect unzip");
        Some(if gathers { parse_quote!(#rt::gathered(#whole)) } else { whole })
    }

    /// `for pattern in chain { .. }`
    pub(super) fn for_loop(&mut self, repeat: &syn::ExprForLoop) -> Option<Expr> {
        let (chain, names) = (Chain::ending_in(&repeat.expr, false)?, self.new_loop());
        let (round, mut body) = (self.variables.names.label("round"), repeat.body.clone());
        let label = repeat.label.as_ref().map(|label| &label.name);
        Rounds { label, end: &names.end, round: &round, is_nested: false }.visit_block_mut(&mut body);
        let (pattern, item) = (&repeat.pat, &names.item);
        let each = quote!(let #pattern = #item; #round: #body;);
        self.assemble(&chain, names, [TokenStream::new(), each, quote!(())], repeat.for_token.span)
    }

    /// `collection.extend(chain)`
    pub(super) fn extension(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let (target, rt) = (&call.receiver, rt());
        if call.method != "extend" || call.args.len() != 1 || !is_fixed_place(target) {
            return None;
        }
        let (chain, names) = (Chain::ending_in(call.args.first()?, false)?, self.new_loop());
        self.found.doubt.get_or_insert(call.method.span());
        let item = &names.item;
        let each = quote!(#rt::extendable(&#target); #target.extend(::core::iter::once(#item)););
        self.assemble(&chain, names, [TokenStream::new(), each, quote!(())], call.method.span())
    }

    fn assemble(&mut self, chain: &Chain<'_>, mut names: Loop, consumer: [TokenStream; 3], span: Span) -> Option<Expr> {
        let ([mut before, mut each, result], mut empty_tests, rt) = (consumer, TokenStream::new(), rt());
        let own_arguments = self.arguments.len();
        for stage in &chain.stages {
            let (input, count) = (self.item(), self.variable("count", true, Kind::Scalar));
            let [own, around] = self.adaptor(stage, [&input, &count], &each, &mut names)?;
            if stage.method == "take" {
                let end = &names.end;
                empty_tests.extend(quote!(if #count == 0 { break #end; }));
            }
            (before, each, names.item) = (quote!(#own #before), around, input);
        }
        let (source, is_known) = (chain.source, methods::is_iterator(chain.source));
        if !is_known {
            self.found.doubt.get_or_insert(span);
        }
        let Loop { iterator, item, done, end, inner, tenure } = names;
        let is_lent = chain.stages.is_empty() && syntax::is_place(source) && tenure == Tenure::Statement;
        // A variable stays where it is, since a frame could not hold both it and a reference to it.
        let (source, next) = match is_lent {
            true if is_fixed_place(source) => (quote!(::core::iter::empty::<()>()), quote!((#source).by_ref())),
            true => (quote!((#source).by_ref()), quote!(&mut #iterator)),
            false => (quote!(#source), quote!(&mut #iterator)),
        };
        let source = if chain.is_reversed { quote!(::core::iter::Iterator::rev(#source)) } else { source };
        // An iterator may have a `map` of its own, which this call would find.
        let (probed, maps) =
            (Ident::new("probed", Span::mixed_site()), chain.stages.last().is_some_and(|first| first.method == "map"));
        let source = if maps && !is_known {
            quote!(#rt::mapping(#source, |#probed| #probed.map(#rt::discard as fn(_))))
        } else {
            source
        };
        let (names, values): (Vec<Ident>, Vec<Expr>) = self.arguments.drain(..).rev().unzip();
        let operands = quote!((#rt::source(#source), #(#values),*));
        let mut inner = inner.unwrap_or_default();
        let holders = quote!(#(let mut #inner = ::core::option::Option::None;)*);
        if tenure == Tenure::Loop {
            let repeat = quote!(#empty_tests #holders for #item in #iterator { #each });
            return Some(parse_quote!(match #operands {
                (#iterator, #(#names),*) => #done: { #before #end: { #repeat } #result }
            }));
        }
        let repeat =
            quote!(#end: { #empty_tests while let ::core::option::Option::Some(#item) = #rt::next(#next) { #each } });
        if tenure == Tenure::Accumulator {
            return Some(parse_quote!(match #operands {
                (mut #iterator, #(#names),*) => #done: { #before { #holders #repeat #rt::discard(#iterator); } #result }
            }));
        }
        let body = quote!(#done: { #before #repeat #result });
        if is_lent {
            return Some(parse_quote!(match #operands { (mut #iterator, #(#names),*) => #body }));
        }
        // One temporary stands for the adapted iterator: the source, the adaptors' arguments, and the inner iterators.
        let (parts, count) = (self.variable("source", false, Kind::Unique), names.len() - own_arguments);
        let ((adapting, names), (given, values)) = (names.split_at(count), values.split_at(count));
        inner.reverse();
        let position =
            |ident: &Ident| [&iterator].into_iter().chain(adapting).chain(&inner).position(|part| part == ident);
        let body = replace_idents(body, &mut |ident| {
            let index = syn::Index::from(position(ident)?);
            Some(if adapting.contains(ident) { quote!(#rt::argument(&#parts.#index)) } else { quote!(#parts.#index) })
        });
        let empty = inner.iter().map(|_| quote!(::core::option::Option::None));
        Some(parse_quote!(match (#rt::lent(&mut (#rt::source(#source), #(#given,)* #(#empty,)*)), #(#values),*) {
            (#parts, #(#names),*) => #body
        }))
    }
}

/// If `branch` is a chain that only borrows its iterator, takes that iterator out of it, with the variable that refers to it.
pub fn take_lent_source(branch: &mut syn::ExprMatch) -> Option<(Var, Expr)> {
    let (Expr::Tuple(operands), syn::Pat::Tuple(names)) = (&mut *branch.expr, &mut branch.arms.first_mut()?.pat) else {
        return None;
    };
    let lent = operands.elems.first_mut().filter(|first| syntax::callee_is(first, "__cps_rt :: lent"))?;
    let Expr::Call(mut call) = std::mem::replace(lent, syntax::unit()) else { return None };
    let Expr::Reference(reference) = call.args.pop()?.into_value() else { return None };
    Some((syntax::whole_binding(&std::mem::replace(names.elems.first_mut()?, parse_quote!(())))?, *reference.expr))
}
