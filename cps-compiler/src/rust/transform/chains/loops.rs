//! Writes the loop of an iterator chain, with its parts where they drop as the standard library's
//! would.
//!
//! ```text
//! xs.any(..)    =>    match (lent(&mut (xs,)),) { (parts,) => 'chain: { <the loop> false } }
//! ```

use super::chain::{Chain, WITH_FUNCTION, is_fixed_place};
use super::fork::{Expected, Fork};
use super::inliner::Inliner;
use super::namesakes::standard;
use crate::names::{count_ident, is_listed, replace_idents};
use crate::rust::syntax::{Kind, exprs, is_place, peel, rt};
use crate::rust::tree::{Var, evaluation, facts::Subject, patterns};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, Lifetime, parse_quote};

/// How long the source of a chain lives.
#[derive(Clone, Copy, PartialEq)]
pub enum Tenure {
    Loop,
    /// As long as the loop, but a panic drops the value so far first.
    Accumulator,
    /// Like one of those two, as the types decide: a `Vec` may be collected in place.
    Collection,
    Statement,
}

/// The names that all parts of one loop use.
pub struct Loop {
    pub iterator: Ident,
    pub item: Ident,
    /// Leaves with the result.
    pub done: Lifetime,
    /// Leaves as if the items had run out.
    pub end: Lifetime,
    /// The variables that hold the inner iterators of `flat_map` and `flatten`, last first. These
    /// drop after the source.
    pub inner: Vec<Ident>,
    /// The same for the adaptors that are folded, whose inner iterators drop before the source.
    pub folded: Vec<Ident>,
    /// Whether `fold` is called on the adaptor that comes next, going from the last to the first.
    pub is_folded: bool,
    pub tenure: Tenure,
    /// The consumer's value so far.
    pub state: Ident,
    /// Takes the result before the loop is left, since rustc leaks the value of a `break` if the
    /// source's destructor panics. A machine does that for each `break` itself.
    pub outcome: Option<Ident>,
}

impl Inliner<'_> {
    /// The statements before the loop, and those that take `input` and run `rest` for each item.
    fn adaptor(
        &mut self,
        call: &ExprMethodCall,
        [input, count]: [&Ident; 2],
        rest: &TokenStream,
        Loop { item: output, end, inner, folded, is_folded, tenure, .. }: &mut Loop,
    ) -> Option<[TokenStream; 2]> {
        let some = quote!(::core::option::Option::Some);
        let none = quote!(::core::option::Option::None);
        let name = call.method.to_string();
        *is_folded &= !is_listed(&name, &["take", "take_while", "map_while", "zip"]);
        let pass = quote!(let #output = #input; #rest);
        let lends = is_listed(&name, &["filter", "take_while", "skip_while", "inspect"]);
        let argument = call.args.first();
        let body = if is_listed(&name, WITH_FUNCTION) {
            Some(self.apply(argument?, &[if lends { quote!(&#input) } else { quote!(#input) }])?)
        } else {
            None
        };
        let nothing = TokenStream::new();
        let argument = argument.filter(|_| body.is_none()).map(|given| match peel(given) {
            Expr::Range(syn::ExprRange { end: None, .. }) => self.argument(given),
            _ if name == "zip" => {
                let rt = rt();
                self.argument(
                    &parse_quote!(#rt::source(::core::iter::IntoIterator::into_iter(#given))),
                )
            }
            _ => self.argument(given),
        });
        Some(match name.as_str() {
            "map" => [nothing, quote!(let #output = #body; #rest)],
            "filter" => [nothing, quote!(if (#body) { #pass })],
            "inspect" => [nothing, quote!(let () = #body; #pass)],
            "take_while" => [nothing, quote!(if !(#body) { break #end; } #pass)],
            "skip_while" => [
                quote!(let mut #count = false;),
                quote!(if #count || !(#body) { #count = true; #pass }),
            ],
            "filter_map" => {
                [nothing, quote!(match (#body) { #some(#output) => { #rest } #none => {} })]
            }
            "map_while" => {
                [nothing, quote!(match (#body) { #some(#output) => { #rest } #none => break #end })]
            }
            "flat_map" | "flatten" => {
                let (items, rt) = (body.unwrap_or_else(|| quote!(#input)), rt());
                let items = standard(
                    &quote!(::core::iter::IntoIterator::into_iter(#items)),
                    call.method.span(),
                );
                if *is_folded && *tenure == Tenure::Loop {
                    return Some([nothing, quote!(for #output in (#items) { #rest })]);
                }
                let current = self.variable("inner", true, Kind::Unknown);
                if *is_folded { folded } else { inner }.push(current.clone());
                let repeat =
                    quote!(while let #some(#output) = #rt::next_inner(&mut #current) { #rest });
                [nothing, quote!(#current = #some(#items); #repeat)]
            }
            "zip" => {
                let other = self.variable("numbers", true, Kind::Unknown);
                let number = self.item();
                let rt = rt();
                let paired = quote!(#some(#number) => { let #output = (#input, #number); #rest });
                [
                    quote!(let mut #other = #argument;),
                    quote!(match #rt::next(&mut #other) { #paired #none => break #end }),
                ]
            }
            "cloned" | "copied" => {
                [nothing, quote!(let #output = ::core::clone::Clone::clone(#input); #rest)]
            }
            "enumerate" => [
                quote!(let mut #count = 0usize;),
                quote!(let #output = (#count, #input); #count += 1; #rest),
            ],
            "skip" => [
                quote!(let mut #count: usize = #argument;),
                quote!(if #count > 0 { #count -= 1; } else { #pass }),
            ],
            "take" => [
                quote!(let mut #count: usize = #argument;),
                quote!(#count -= 1; { #pass } if #count == 0 { break #end; }),
            ],
            _ => return None,
        })
    }

    pub fn new_loop(&mut self) -> Loop {
        self.arguments.clear();
        self.fork.iter_mut().for_each(Fork::restart);
        let (iterator, item) = (self.variable("source", false, Kind::Unknown), self.item());
        let [done, end] = ["chain", "items"].map(|name| self.variables.names.label(name));
        let state = self.variable("so_far", true, Kind::Unknown);
        Loop {
            iterator,
            item,
            done,
            end,
            inner: Vec::new(),
            folded: Vec::new(),
            is_folded: false,
            tenure: Tenure::Loop,
            state,
            outcome: None,
        }
    }

    pub fn assemble(
        &mut self,
        chain: &Chain<'_>,
        mut names: Loop,
        consumer: [TokenStream; 3],
        last: &Ident,
    ) -> Option<Expr> {
        let [mut before, mut each, result] = consumer;
        let mut empty_tests = TokenStream::new();
        let rt = rt();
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
        let count = 1 + chain.stages.len() + usize::from(chain.is_reversed);
        let source: &Expr = &match &mut self.fork {
            Some(fork) => syn::parse2(fork.source(count, Expected::Iterator)).ok()?,
            None => chain.source.clone(),
        };

        let Loop { iterator, item, done, end, mut inner, folded, tenure, state, outcome, .. } =
            names;
        let labelled = |code: TokenStream| match &outcome {
            Some(outcome) => quote!({ let #outcome; #done: { #code }; #outcome }),
            None => quote!(#done: { #code }),
        };
        let facts = self.variables.facts.clone();
        let is_known = facts.of(Subject::Source, last.span()).is_some();
        let can_stand_in_loop = is_known && !evaluation::may_leave_temporaries(&mut source.clone());
        let is_lent = chain.stages.is_empty() && is_place(source) && tenure == Tenure::Statement;
        // A variable stays where it is, since a frame could not hold both it and a reference to it.
        let (source, in_place) = match is_lent {
            true => (
                quote!((#source).by_ref()),
                (self.fork.is_none() && is_fixed_place(source)).then(|| quote!((#source).by_ref())),
            ),
            false => (quote!(#source), None),
        };
        // A draft that has told the type has also passed the checks.
        let source = match is_known {
            true => source,
            false => {
                self.checked_source(chain, facts.asking(Subject::Source, last.span(), source), last)
            }
        };
        let source = if in_place.is_some() { quote!(#rt::nothing_of(#source)) } else { source };
        let next = in_place.unwrap_or_else(|| quote!(&mut #iterator));
        let source =
            if chain.is_reversed { quote!(::core::iter::Iterator::rev(#source)) } else { source };
        // The standard `flat_map` fuses its source, and so may drop it as soon as it has run out.
        let is_fused = tenure == Tenure::Statement && !inner.is_empty();
        let source = if is_fused {
            quote!(::core::iter::Iterator::fuse(#rt::source(#source)))
        } else {
            source
        };
        let (names, values): (Vec<Ident>, Vec<Expr>) = self.arguments.drain(..).rev().unzip();
        let operands = quote!((#rt::source(#source), #(#values),*));

        let holders = quote!(#(let mut #inner = ::core::option::Option::None;)*);
        if tenure == Tenure::Loop {
            let each_of = syn::Token![for](if is_known { last.span() } else { Span::call_site() });
            let needs_source = count_ident(&before, |name| *name == iterator) > 0;
            if can_stand_in_loop && names.is_empty() && empty_tests.is_empty() && !needs_source {
                let repeat = quote!(#holders #each_of #item in (#source) { #each });
                return syn::parse2(labelled(quote!(#before #end: { #repeat } #result))).ok();
            }
            let repeat = quote!(#empty_tests #holders #each_of #item in #iterator { #each });
            let body = labelled(quote!(#before #end: { #repeat } #result));
            return Some(parse_quote!(match #operands { (#iterator, #(#names),*) => #body }));
        }
        let repeat_with = |next: TokenStream| {
            quote! {
                #end: {
                    #empty_tests while let ::core::option::Option::Some(#item) = #next { #each }
                }
            }
        };
        // A panic drops the variables in the reverse order of their declarations.
        let (given, some) = (self.item(), quote!(::core::option::Option::Some));
        let finish = |declared: TokenStream, repeat: TokenStream, rest: &[Ident]| {
            let body = labelled(quote! {
                #declared #repeat #rt::discard((#iterator, #(#rest),*));
                #result
            });
            parse_quote!(match #operands { (#given, #(#names),*) => #body })
        };
        if tenure == Tenure::Collection {
            let newer = self.variable("source", true, Kind::Unknown);
            let moved = quote!(let mut #newer = #rt::unless_in_place(&mut #iterator, &#state););
            let repeat = repeat_with(quote!(#rt::next_of_either(&mut #iterator, &mut #newer)));
            return Some(finish(
                quote!(let mut #iterator = #some(#given); #before #moved),
                repeat,
                &[newer],
            ));
        }
        let repeat = repeat_with(quote!(#rt::next(#next)));
        inner.reverse();
        if tenure == Tenure::Accumulator {
            let outermost_first = folded.iter().rev();
            let declared = quote! {
                #holders
                let mut #iterator = #given;
                #(let mut #outermost_first = ::core::option::Option::None;)*
                #before
            };
            return Some(finish(declared, repeat, &[inner, folded].concat()));
        }
        let body = quote!(#done: { #before #repeat #result });
        if is_lent {
            return Some(parse_quote!(match #operands { (mut #iterator, #(#names),*) => #body }));
        }
        // One temporary stands for the adapted iterator: the source, the adaptors' arguments, and
        // the inner iterators.
        let parts = self.variable("source", false, Kind::Unique);
        let count = names.len() - own_arguments;
        let ((adapting, names), (given, values)) = (names.split_at(count), values.split_at(count));
        let position = |ident: &Ident| {
            [&iterator].into_iter().chain(adapting).chain(&inner).position(|part| part == ident)
        };
        let body = replace_idents(body, &mut |ident| {
            let index = syn::Index::from(position(ident)?);
            Some(if adapting.contains(ident) {
                quote!(#rt::argument(&#parts.#index))
            } else {
                quote!(#parts.#index)
            })
        });
        let empty = inner.iter().map(|_| quote!(::core::option::Option::None));
        let whole = quote!((#rt::source(#source), #(#given,)* #(#empty,)*));
        Some(parse_quote!(match (#rt::lent(&mut #whole), #(#values),*) {
            (#parts, #(#names),*) => #body
        }))
    }
}

/// If `branch` is a chain that only borrows its iterator, takes that iterator out of it, with the
/// variable that refers to it.
pub fn take_lent_source(branch: &mut syn::ExprMatch) -> Option<(Var, Expr)> {
    let (Expr::Tuple(operands), syn::Pat::Tuple(names)) =
        (&mut *branch.expr, &mut branch.arms.first_mut()?.pat)
    else {
        return None;
    };
    let lent = operands
        .elems
        .first_mut()
        .filter(|first| exprs::runtime_callee(first).is_some_and(|name| name == "lent"))?;
    let Expr::Call(mut call) = std::mem::replace(lent, exprs::unit()) else { return None };
    let Expr::Reference(reference) = call.args.pop()?.into_value() else { return None };
    Some((
        patterns::whole_binding(&std::mem::replace(names.elems.first_mut()?, parse_quote!(())))?,
        *reference.expr,
    ))
}
