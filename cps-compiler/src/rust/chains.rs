//! Turns iterator chains and `Option` and `Result` combinators whose closures make a recursive call into loops and
//! matches, which an engine can then take.
//!
//! ```text
//! kids.iter().map(|k| size(k)).sum()    =>    { let mut total = start(); for k in kids.iter() { total.step(size(k)) } total.finish() }
//! ```

use super::effects::Effects;
use super::syntax::{self, contains, peel};
use super::tags::has_site;
use super::variables::{Kind, Var, VarSet, Variables, rt};
use super::{methods, types};
use crate::names::is_listed;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprMethodCall, Lifetime, Type, parse_quote};

const WITH_FUNCTION: &str = "map filter filter_map flat_map take_while skip_while map_while inspect";
const WITHOUT_FUNCTION: &str = "enumerate cloned copied flatten skip take";
const ENDS_EARLY: &str = "any all find find_map position try_fold try_for_each";

/// Rewrites `body`, and gives the first place where only the types can tell that the rewriting applies.
pub fn inline(body: &mut Expr, variables: &mut Variables, output: &Type) -> Option<Span> {
    let mut inliner =
        Inliner { variables, doubt: None, declared: None, output: types::text(output), arguments: Vec::new() };
    inliner.visit_expr_mut(body);
    inliner.doubt
}

struct Inliner<'a> {
    variables: &'a mut Variables,
    doubt: Option<Span>,
    /// The type of the `let` whose value is being visited.
    declared: Option<String>,
    output: String,
    /// The arguments of the chain being rewritten that are not functions, last first, and their variables.
    arguments: Vec<(Ident, Expr)>,
}

/// The variables that a closure takes from its surroundings.
fn captured(function: &Expr) -> VarSet {
    struct Bound(VarSet);
    impl Visit<'_> for Bound {
        fn visit_pat(&mut self, pattern: &syn::Pat) {
            self.0.extend(Var::all_in(pattern));
        }
    }
    let mut bound = Bound(VarSet::new());
    bound.visit_expr(function);
    &Var::all_in(function) - &bound.0
}

fn passes_call(call: &ExprMethodCall) -> bool {
    call.args.iter().any(|argument| matches!(peel(argument), Expr::Closure(_) | Expr::Path(_)) && has_site(argument))
}

/// Makes `return` and `?` leave a labelled block.
struct Exits<'a>(&'a Lifetime, &'a mut Variables);

impl VisitMut for Exits<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let (label, rt) = (self.0, rt());
        match expr {
            Expr::Return(syn::ExprReturn { expr: value, .. }) => *expr = parse_quote!(break #label #value),
            Expr::Try(syn::ExprTry { expr: operand, .. }) => {
                let [value, residual] =
                    ["value", "residual"].map(|name| self.1.temporary(name, None)).map(|var| self.1.mark(var));
                *expr = parse_quote!(match #rt::Try::branch(#operand) {
                    #rt::Continue(#value) => #value,
                    #rt::Break(#residual) => break #label (#rt::FromResidual::from_residual(#residual)),
                });
            }
            _ => {}
        }
    }
}

impl Inliner<'_> {
    fn variable(&mut self, name: &str, mutable: bool, kind: Kind) -> Ident {
        let var = self.variables.temporary(name, None);
        (self.variables[var].mutable, self.variables[var].kind, self.variables[var].generated) = (mutable, kind, false);
        (self.variables[var].mentions, self.variables[var].is_open) = (1, mutable && kind == Kind::Unknown);
        self.variables.mark(var)
    }

    fn item(&mut self) -> Ident {
        self.variable("item", false, Kind::Unknown)
    }

    /// A variable for an argument, which is evaluated beside the source so that its temporaries last as long.
    fn argument(&mut self, value: &Expr) -> TokenStream {
        if syntax::is_constant(value) {
            return quote!(#value);
        }
        let name = self.variable("argument", false, Kind::Unknown);
        self.arguments.push((name.clone(), value.clone()));
        quote!(#name)
    }

    /// The code of `function(arguments)`.
    fn apply(&mut self, function: &Expr, arguments: &[TokenStream]) -> Option<TokenStream> {
        let closure = match peel(function) {
            Expr::Closure(closure) => closure,
            Expr::Path(path) if Var::of(function).is_none() => return Some(quote!(#path(#(#arguments),*))),
            _ => return None,
        };
        // A `move` closure works on copies, and a macro may hide a `return` that means the closure.
        let is_unchanging = |var: &Var| self.variables[*var].kind.is_plain() && !self.variables[*var].mutable;
        let has_macro = contains(
            &closure.body,
            &mut |part| matches!(part, Expr::Macro(call) if !super::macros::is_inert(&call.mac)),
        );
        if closure.inputs.len() != arguments.len()
            || closure.asyncness.is_some()
            || has_macro
            || (closure.capture.is_some() && !captured(function).iter().all(is_unchanging))
        {
            return None;
        }
        let (label, mut body) = (self.variables.names.label("closure"), (*closure.body).clone());
        let leaves = contains(&body, &mut |part| matches!(part, Expr::Return(_) | Expr::Try(_)));
        Exits(&label, self.variables).visit_expr_mut(&mut body);
        let mut bindings = TokenStream::new();
        for (pattern, argument) in closure.inputs.iter().zip(arguments) {
            if syntax::whole_binding(pattern).is_some() {
                bindings.extend(quote!(let #pattern = #argument;));
            } else {
                let whole = self.item();
                bindings.extend(quote!(let #whole = #argument; let #pattern = #whole;));
            }
        }
        let (label, result) = (leaves.then(|| quote!(#label:)), self.variable("result", false, Kind::Unknown));
        let ty = if let syn::ReturnType::Type(_, ty) = &closure.output { Some(quote!(: #ty)) } else { None };
        Some(quote!({ #bindings let #result #ty = #label { #body }; #result }))
    }

    fn has_known_result(&self, call: &ExprMethodCall) -> bool {
        let written =
            call.turbofish.as_ref().map(|turbofish| types::text(&turbofish.args)).or_else(|| self.declared.clone());
        let written = written.or_else(|| (call.method != "collect").then(|| self.output.clone())).unwrap_or_default();
        let mut words = written
            .split([' ', '<'])
            .filter(|word| !word.is_empty())
            .skip_while(|word| is_listed(word, "Result Option"));
        words.next().is_some_and(|word| word == "Vec" || (types::is_primitive_name(word) && call.method != "collect"))
    }

    /// The statements before the loop, those for each `item`, and the result if the loop is not left through `done`.
    fn consumer(
        &mut self,
        call: &ExprMethodCall,
        item: &Ident,
        done: &Lifetime,
        expected: &TokenStream,
    ) -> Option<[TokenStream; 3]> {
        let (rt, name) = (rt(), call.method.to_string());
        let (state, next) = (self.variable("so_far", true, Kind::Unknown), self.item());
        let (some, none) = (quote!(::core::option::Option::Some), quote!(::core::option::Option::None));
        let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
        let (stop, arguments): (_, Vec<&Expr>) = (self.item(), call.args.iter().collect());
        let mut applied = |function: &Expr, given: &[TokenStream]| self.apply(function, given);
        Some(match (name.as_str(), &arguments[..]) {
            ("sum" | "product" | "collect", []) => {
                let how = match name.as_str() {
                    "sum" => quote!(Summing),
                    "product" => quote!(Multiplying),
                    _ => quote!(Collecting),
                };
                let result = call
                    .turbofish
                    .as_ref()
                    .map_or_else(|| quote!(_), |turbofish| quote::ToTokens::to_token_stream(&turbofish.args));
                if !self.has_known_result(call) {
                    self.doubt.get_or_insert(call.method.span());
                }
                [
                    quote!(let mut #state = #rt::Gather::<#rt::#how, _, #result>::start(#expected);),
                    quote!(#state = match #rt::Gather::step(#state, #item) { #rt::Continue(#next) => #next, #rt::Break(#stop) => break #done #stop };),
                    quote!(#rt::Gather::finish(#state)),
                ]
            }
            ("count", []) => {
                [quote!(let mut #state = 0usize;), quote!(#rt::discard(#item); #state += 1;), quote!(#state)]
            }
            ("min" | "max" | "last", []) => {
                let keep = quote::format_ident!("keep_{name}");
                [quote!(let mut #state = #none;), quote!(#state = #rt::#keep(#state, #item);), quote!(#state)]
            }
            ("for_each", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [TokenStream::new(), quote!(let () = #body;), quote!(())]
            }
            ("fold", [start, function]) => {
                let (body, start) = (applied(function, &[quote!(#state), quote!(#item)])?, self.argument(start));
                [quote!(let mut #state = #start;), quote!(#state = #body;), quote!(#state)]
            }
            ("try_fold" | "try_for_each", [start @ .., function]) if start.len() == usize::from(name == "try_fold") => {
                let body = applied(function, &[quote!(#state), quote!(#item)][1 - start.len()..])?;
                let start = start.first().map_or_else(|| quote!(()), |start| self.argument(start));
                let step = quote!(#state = match #rt::proceed(#body) { #ok(#next) => #next, #err(#stop) => break #done #stop };);
                [quote!(let mut #state = #start;), step, quote!(#rt::Try::from_output(#state))]
            }
            ("any" | "all", [function]) => {
                let (body, wanted) = (applied(function, &[quote!(#item)])?, name == "any");
                let (negation, otherwise) = ((!wanted).then(|| quote!(!)), !wanted);
                [TokenStream::new(), quote!(if #negation(#body) { break #done #wanted; }), quote!(#otherwise)]
            }
            ("find", [function]) => {
                let body = applied(function, &[quote!(&#item)])?;
                [TokenStream::new(), quote!(if (#body) { break #done (#some(#item)); }), none]
            }
            ("position", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [
                    quote!(let mut #state = 0usize;),
                    quote!(if (#body) { break #done (#some(#state)); } #state += 1;),
                    none,
                ]
            }
            ("find_map", [function]) => {
                let body = applied(function, &[quote!(#item)])?;
                [
                    TokenStream::new(),
                    quote!(match (#body) { #some(#next) => break #done (#some(#next)), #none => {} }),
                    none,
                ]
            }
            _ => return None,
        })
    }

    /// The statements before the loop, and those that take `input` and run `rest` for each `output`.
    fn adaptor(
        &mut self,
        call: &ExprMethodCall,
        [input, output, count]: [&Ident; 3],
        rest: &TokenStream,
        end: &Lifetime,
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
            "flat_map" => [nothing, quote!(for #output in (#body) { #rest })],
            "flatten" => [nothing, quote!(for #output in #input { #rest })],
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

    fn chain(&mut self, last: &ExprMethodCall) -> Option<Expr> {
        let (mut stages, mut source, mut reversed) = (Vec::new(), peel(&last.receiver), false);
        let mut wanted = passes_call(last).then_some((0, source, false));
        while let Expr::MethodCall(call) = source {
            let name = call.method.to_string();
            if !(is_listed(&name, WITH_FUNCTION) || is_listed(&name, WITHOUT_FUNCTION) || name == "rev")
                || (reversed && name != "map")
            {
                break;
            }
            source = peel(&call.receiver);
            reversed |= name == "rev";
            stages.extend((name != "rev").then_some(call));
            // A closure that stayed in the iterator would borrow the frame's variables.
            let borrows = call.args.iter().any(|argument| {
                matches!(argument, Expr::Closure(closure) if closure.capture.is_none())
                    && !captured(argument).is_empty()
            });
            if passes_call(call) || (wanted.is_some() && borrows) {
                wanted = Some((stages.len(), source, reversed));
            }
        }
        let (count, source, reversed) = wanted?;
        self.arguments.clear();
        let stages = &stages[..count];
        let (rt, iterator, done, end) = (
            rt(),
            self.variable("source", false, Kind::Unknown),
            self.variables.names.label("chain"),
            self.variables.names.label("items"),
        );
        let keeps_length =
            stages.iter().all(|stage| is_listed(&stage.method.to_string(), "map enumerate inspect cloned copied"));
        let (mut item, expected) = (
            self.item(),
            if keeps_length && last.method == "collect" { quote!(#rt::at_least(&#iterator)) } else { quote!(0) },
        );
        let [mut before, mut each, result] = self.consumer(last, &item, &done, &expected)?;
        let mut empty_tests = TokenStream::new();
        for stage in stages {
            let (input, count) = (self.item(), self.variable("count", true, Kind::Scalar));
            let [own, around] = self.adaptor(stage, [&input, &item, &count], &each, &end)?;
            if stage.method == "take" {
                empty_tests.extend(quote!(if #count == 0 { break #end; }));
            }
            (before, each, item) = (quote!(#own #before), around, input);
        }
        let is_known = methods::is_iterator(source);
        if !is_known {
            self.doubt.get_or_insert(last.method.span());
        }
        let borrowed = stages.is_empty() && syntax::is_place(source) && is_listed(&last.method.to_string(), ENDS_EARLY);
        let source = if borrowed { quote!(&mut #source) } else { quote!(#source) };
        let source = if reversed { quote!(::core::iter::Iterator::rev(#source)) } else { source };
        // An iterator may have a `map` of its own, which this call would find.
        let (probed, maps) =
            (Ident::new("probed", Span::mixed_site()), stages.last().is_some_and(|first| first.method == "map"));
        let source = if maps && !is_known {
            quote!(#rt::mapping(#source, |#probed| #probed.map(#rt::discard as fn(_))))
        } else {
            source
        };
        let (names, values): (Vec<Ident>, Vec<Expr>) = self.arguments.drain(..).rev().unzip();
        Some(parse_quote!(match (#rt::source(#source), #(#values),*) {
            (#iterator, #(#names),*) => #done: { #before #end: { #empty_tests for #item in #iterator { #each } } #result }
        }))
    }

    fn combinator(&mut self, call: &ExprMethodCall) -> Option<Expr> {
        let (rt, receiver, name) = (rt(), &call.receiver, call.method.to_string());
        let (value, error, shape) =
            (self.item(), self.variable("error", false, Kind::Unknown), self.variable("shape", false, Kind::Plain));
        let (ok, err) = (quote!(::core::result::Result::Ok), quote!(::core::result::Result::Err));
        let (some, none) = (quote!(::core::option::Option::Some), quote!(::core::option::Option::None));
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let function = *arguments.last()?;
        let takes_error =
            |function: &Expr| matches!(peel(function), Expr::Closure(closure) if closure.inputs.len() == 1);
        let on_error = |this: &mut Self, function: &Expr| {
            this.apply(function, &[quote!(#error)][..usize::from(takes_error(function))])
        };
        // A closure that is not called drops what it took.
        let skipped = |this: &mut Self, function: &Expr| {
            let taken = &Effects::of_value(this.variables, function).by_value & &captured(function);
            let owned: Vec<Ident> = taken
                .into_iter()
                .filter(|&var| !this.variables[var].kind.is_plain())
                .map(|var| this.variables.mark(var))
                .collect();
            this.doubt = this.doubt.or(owned.first().map(|_| call.method.span()));
            quote!(#(#rt::discard(#owned);)*)
        };
        let (unused, given, eager) =
            (skipped(self, function), [quote!(#value)], self.variable("default", false, Kind::Unknown));
        let (present, absent) = match (name.as_str(), arguments.len()) {
            ("then", 1) => {
                let body = self.apply(function, &[])?;
                self.doubt =
                    self.doubt
                        .or((super::resolve::kind_of(receiver, self.variables) != Kind::Scalar)
                            .then(|| call.method.span()));
                return Some(parse_quote!(if (#receiver) { #some(#body) } else { #unused #none }));
            }
            ("map", 1) => (
                self.apply(function, &given).map(|body| quote!(#shape.join(#ok(#body))))?,
                quote!(#unused #shape.join(#err(#error))),
            ),
            ("and_then", 1) => (
                self.apply(function, &given).map(|body| quote!(#shape.same(#body)))?,
                quote!(#unused #shape.join(#err(#error))),
            ),
            ("map_or", 2) => (self.apply(function, &given)?, quote!(#unused #eager)),
            ("map_or_else", 2) => {
                let (body, other) = (self.apply(function, &given)?, skipped(self, arguments[0]));
                (quote!(#other #body), on_error(self, arguments[0]).map(|body| quote!(#unused #body))?)
            }
            ("is_some_and" | "is_ok_and" | "is_none_or", 1) => {
                let otherwise = name == "is_none_or";
                (self.apply(function, &given)?, quote!(#unused #otherwise))
            }
            ("filter", 1) => {
                let body = self.apply(function, &[quote!(&#value)])?;
                (quote!(if (#body) { #shape.same(#some(#value)) } else { #none }), quote!(#unused #none))
            }
            ("unwrap_or_else", 1) => (quote!(#unused #value), on_error(self, function)?),
            ("or_else", 1) => (
                if takes_error(function) { quote!(#unused #ok(#value)) } else { quote!(#unused #some(#value)) },
                on_error(self, function)?,
            ),
            ("ok_or_else", 1) => {
                (quote!(#unused #ok(#value)), self.apply(function, &[]).map(|body| quote!(#err(#body)))?)
            }
            ("map_err", 1) => {
                (quote!(#unused #ok(#value)), self.apply(function, &[quote!(#error)]).map(|body| quote!(#err(#body)))?)
            }
            _ => return None,
        };
        if !methods::is_option(receiver)
            && !(has_site(receiver) && (self.output.starts_with("Option") || self.output.starts_with("Result")))
        {
            self.doubt.get_or_insert(call.method.span());
        }
        let default = (name == "map_or").then(|| arguments[0]).into_iter();
        let eager = (name == "map_or").then_some(eager);
        Some(parse_quote!(match (#rt::split(#receiver), #(#default)*) {
            ((#shape, #ok(#value)), #eager) => { #present }
            ((#shape, #err(#error)), #eager) => { #absent }
        }))
    }
}

impl VisitMut for Inliner<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        self.declared = if let syn::Pat::Type(typed) = &local.pat { Some(types::text(&typed.ty)) } else { None };
        visit_mut::visit_local_mut(self, local);
        self.declared = None;
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::MethodCall(call) = expr {
            let doubt = self.doubt;
            let is_adaptor = methods::is_iterator(&call.receiver);
            let rewritten = self
                .chain(call)
                .or_else(|| (passes_call(call) && !is_adaptor).then(|| self.combinator(call)).flatten());
            match rewritten {
                Some(rewritten) => *expr = rewritten,
                None => self.doubt = doubt,
            }
        }
        self.declared = None;
        visit_mut::visit_expr_mut(self, expr);
    }
}
