//! The `pinned` engine: each body becomes a future, and a recursive call awaits a frame in an
//! arena.
//!
//! ```text
//! fn f(a: A) -> R { g(f(&local)) }
//!     =>    run(&[member(|frames, (a,)| async { g(callee(f).call(&local).await) })], a)
//! ```

use super::{identity::identities, indexing};
use crate::names::unraw;
use crate::rust::analysis::{CallGroup, Certainty, Target, stranded::awaited};
use crate::rust::emit::editions;
use crate::rust::syntax::macros::{self, visit_arguments};
use crate::rust::syntax::{
    Mode, VisitMut, contains, control_forms::is_suspension, exprs, hidden, peel, rt, start_of,
    types, visit_mut,
};
use crate::rust::transform::limits::limit_check;
use crate::rust::transform::questions;
use crate::rust::tree::{
    Function, Parameter, Passing, Tag, Variables, closing::close_macros, evaluation, tags::untagged,
};
use cps_guard_compiler::guard::results::Lazy;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Expr, ExprMethodCall, parse_quote};

/// The label of a member's body. Its name is all that rustc's error can say.
fn own_frame(at: Span, nesting: usize) -> syn::Lifetime {
    let name = "'this_macro_defers_the_recursive_call_so_bind_its_result_with_let_first";
    syn::Lifetime::new(&(name.to_owned() + &"_".repeat(nesting)), Span::mixed_site().located_at(at))
}

/// Follows the written name in that of the copy of a function that suspends. See `pausable`.
pub const SUSPENDING: &str = "__cps_suspending_";

fn written_name(name: &Ident) -> String {
    let name = unraw(name);
    name.split_once(SUSPENDING).map_or(name.as_str(), |(written, _)| written).to_owned()
}

pub fn location(function: &Ident, at: Span) -> TokenStream {
    let rt = rt();
    let function = written_name(function);
    let place = quote_spanned!(at=> ::core::file!(), ::core::line!());
    quote!(#rt::location(#function, #place))
}

fn step(function: &Function, at: Span) -> TokenStream {
    let (frames, place) = (hidden("frames"), location(function.name(), at));
    quote!(#frames.step(#place).await)
}

/// The body of an inlined closure that must take what the closure would.
fn capturing_body(expr: &mut Expr) -> Option<&mut Expr> {
    exprs::runtime_callee(expr).filter(|name| *name == "capturing")?;
    if let Expr::Call(call) = expr { call.args.first_mut() } else { None }
}

pub struct Rewriter<'a> {
    pub group: &'a CallGroup,
    pub variables: &'a Variables,
    pub caller: &'a Function,
    identities: &'a [Option<TokenStream>],
    /// Whether the code being rewritten is an argument of a macro, and whether any call was.
    in_macro: bool,
    has_call_in_macro: bool,
    /// How many `async` blocks of our own are around it.
    nesting: usize,
}

impl Rewriter<'_> {
    /// `path` as a function whose calls go to the arena if it is one of `targets`, and are made natively
    /// if not. `written` is the path in the user's call, unless that is a method call.
    fn callee(
        &self,
        path: &TokenStream,
        written: Option<&Expr>,
        targets: &[Target],
    ) -> TokenStream {
        let (rt, frames, callee) =
            (rt(), hidden("frames"), &self.group.members[targets[0].function]);
        let candidates =
            targets.iter().rfold(quote!(::core::option::Option::<u16>::None), |rest, target| {
                let identity = self.identities[target.function].clone().unwrap_or_else(|| {
                    questions::enclosing(written, &self.group.members[target.function])
                });
                let index = proc_macro2::Literal::u16_suffixed(target.function as u16);
                quote!((#index, #identity, #rest))
            });
        let arity = format_ident!("callee{}", callee.parameters.len());
        let link = quote!(#rt::link!(#frames, #candidates));
        if callee.source.sig.unsafety.is_none() && callee.source.sig.abi.is_none() {
            return quote!(#link.#arity(#path));
        }
        // Such a function is no `FnOnce`, so a closure stands in for it.
        let named = hidden("named");
        let given = (0..callee.parameters.len()).map(|index| hidden(&index.to_string()));
        let given = quote!(#(#given),*);
        quote! {
            match #path {
                #named => #link.standing_for(&#named).#arity(move |#given| #named(#given))
            }
        }
    }

    /// A method as `Self::method`. That path would find an inherent `&self` method where a method
    /// call finds a trait's `&mut self` one, and the receiver would silently coerce, so a uncertain
    /// path must take `&mut`.
    fn method_path(
        &self,
        name: &Ident,
        turbofish: TokenStream,
        target: Target,
        is_uncertain: bool,
    ) -> TokenStream {
        let callee = &self.group.members[target.function];
        let function = self.callee(
            &questions::through_self_type(callee, &quote!(#name #turbofish)),
            None,
            &[target],
        );
        let is_unique = callee.takes_self(Passing::Unique);
        if !(is_uncertain && is_unique) {
            return function;
        }
        // The error stands at this variable, and so at the user's call.
        let named = Ident::new("_cps_named", name.span());
        quote_spanned!(name.span()=> (match #function { #named => #named.on_unique_receiver() }))
    }

    fn apply(&self, callee: &TokenStream, arguments: &[TokenStream], at: Span) -> TokenStream {
        let flavour = self.caller.source.sig.asyncness.map(|_| quote!(.awaited()));
        let place = self.group.can_pause.then(|| location(self.caller.name(), at)).into_iter();
        quote!(#callee.with(#(#arguments),*) #(.at(#place))* #flavour.await)
    }

    /// Code that ends in `.await`. A macro could put that in an `async` block of its own, and poll or
    /// drop it out of turn. A label cannot be reached from there.
    fn waiting(&mut self, code: TokenStream, at: Span) -> Expr {
        if !self.in_macro {
            return Expr::Verbatim(quote!((#code)));
        }
        self.has_call_in_macro = true;
        let (rt, label) = (rt(), own_frame(at, self.nesting));
        Expr::Verbatim(quote!(#rt::after(if false { break #label (#rt::any()) }, #code)))
    }

    /// The label for the body that was rewritten, if it needs one.
    fn label(&self) -> Option<syn::Lifetime> {
        self.has_call_in_macro.then(|| own_frame(Span::call_site(), self.nesting))
    }

    /// Makes each round of a loop that holds a call or a `suspend!` a step.
    fn count_rounds(&self, expr: &mut Expr) {
        let waits =
            contains(expr, |part| self.variables.tags.site(part).is_some() || is_suspension(part));
        let at = start_of(expr);
        if let Expr::Loop(syn::ExprLoop { body, .. })
        | Expr::While(syn::ExprWhile { body, .. })
        | Expr::ForLoop(syn::ExprForLoop { body, .. }) = expr
            && waits
        {
            let step = Expr::Verbatim(step(self.caller, at));
            body.stmts.insert(0, syn::Stmt::Expr(step, Some(Default::default())));
        }
    }

    pub fn method(&self, call: &ExprMethodCall, targets: &[Target]) -> TokenStream {
        let native = ExprMethodCall { method: untagged(&call.method), ..call.clone() };
        let Some((&target, others)) = targets.split_first() else {
            return if self.caller.is_async() { quote!(#native.await) } else { quote!(#native) };
        };
        let (rt, route, callee) = (rt(), hidden("route"), &self.group.members[target.function]);
        let (name, receiver) = (&native.method, &call.receiver);
        let Some((passing, ty)) = callee.receiver() else { return quote!(#native) };
        if target.certainty != Certainty::Possible {
            let first = match (self.caller.receiver().map(|(passing, _)| passing), passing) {
                (Some(Passing::Value), Passing::Shared) => quote!(&#receiver),
                (Some(Passing::Value), Passing::Unique) => quote!(&mut #receiver),
                (Some(Passing::Shared | Passing::Unique), Passing::Value) => quote!(*#receiver),
                _ => quote!(#receiver),
            };
            let arguments: Vec<_> = std::iter::once(first)
                .chain(call.args.iter().map(ToTokens::to_token_stream))
                .collect();
            let turbofish = &call.turbofish;
            let is_held_uniquely = self.caller.takes_self(Passing::Unique);
            let is_uncertain = target.certainty == Certainty::Likely && is_held_uniquely;
            let function =
                self.method_path(name, turbofish.to_token_stream(), target, is_uncertain);
            return self.apply(&function, &arguments, name.span());
        }
        let ty = callee.local_type(&ty);
        let first = match passing {
            Passing::Shared => quote!((#receiver).cps_ref()),
            Passing::Unique => quote!((#receiver).cps_mut()),
            Passing::Value => quote!(#route.give(#rt::Type::<#ty>::new(), #receiver)),
        };
        // Where the call is not recursion, the callee's own types keep a generic function's
        // arguments from staying open.
        let own = questions::own_arguments(callee, &mut questions::type_of_parameter);
        let given = call.args.iter().zip(&own[1..]).map(|(given, own)| {
            let given = questions::passed(given);
            quote!(#route.cast_like(|| #own, #given))
        });
        let arguments: Vec<_> = std::iter::once(quote!(#route.cast(#first))).chain(given).collect();
        let turbofish = call
            .turbofish
            .as_ref()
            .filter(|_| callee.is_generic())
            .map(ToTokens::to_token_stream)
            .or(callee.turbofish());
        let exact = questions::callable_by_path(&native, self.caller, callee);
        let function = match callee.own_path().filter(|_| exact.is_some()) {
            Some(own) => self.callee(&own, None, &[target]),
            None => self.method_path(name, turbofish.to_token_stream(), target, exact.is_none()),
        };
        let own = self.apply(&function, &arguments, name.span());
        let foreign = self.method(call, others);
        let probe = exact.unwrap_or_else(|| questions::route(&native, self.caller, callee));
        let seen = self.group.must_recurse.then(|| hidden("seen")).into_iter();
        quote! {
            match #probe {
                #route => if !#route.holds() { #foreign } else {
                    #(#route.note_in(#seen);)*
                    _ = !#route.assume();
                    #route.cast(#own)
                }
            }
        }
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let newer = exprs::tail_of(block).and_then(|tail| self.with_owners_as_temporaries(tail));
        visit_mut::visit_block_mut(self, block);
        if let (Some(mut newer), Some(tail)) = (newer, exprs::tail_of(block)) {
            self.visit_expr_mut(&mut newer);
            let span = self.caller.source.sig.fn_token.span;
            let either = editions::select(span, &quote!((#tail)), &quote!((#newer)));
            // The edition of a block decides whether the temporaries of its tail outlast it.
            let block = quote_spanned!(span=> { #either });
            *tail = Expr::Verbatim(quote!((#block)));
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(body) = capturing_body(expr) {
            let mut inner = Rewriter {
                in_macro: false,
                has_call_in_macro: false,
                nesting: self.nesting + 1,
                ..*self
            };
            inner.visit_expr_mut(body);
            let label = inner.label().into_iter();
            return *expr =
                self.waiting(quote!(async { #(#label:)* { #body } }.await), Span::call_site());
        }
        if self.group.can_pause {
            self.count_rounds(expr);
        }
        for scope in evaluation::own_scopes(expr) {
            if let Some(rewritten) = self.with_owners_as_temporaries(scope) {
                *scope = parse_quote!((#rewritten));
            }
        }
        if let Some(call) = awaited(expr).filter(|call| self.variables.tags.site(call).is_some()) {
            *expr = call.clone();
        }
        let outer = self.in_macro;
        self.in_macro |= macros::name_span(expr).is_some();
        match expr {
            Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                visit_arguments(&mut call.mac, &mut |argument| self.visit_expr_mut(argument));
            }
            Expr::Call(call) if matches!(peel(&call.func), Expr::Path(_)) => {
                macros::operands_of(call).for_each(|argument| self.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.in_macro = outer;
        let is_site = self.variables.tags.site(expr).is_some() || is_suspension(expr);
        if !self.group.hides_checks && self.variables.tags.of_call(expr).is_none() {
            self.variables.locations.restore_operands(expr);
        }
        if !self.caller.is_async() {
            indexing::borrow_before_waiting(expr);
        }
        close_macros(expr, self.variables);
        let rt = rt();
        let rewritten = match (self.variables.tags.of_call(expr), &*expr) {
            (_, Expr::Call(call)) if is_suspension(expr) => {
                let frames = hidden("frames");
                let given = &call.args;
                let place = location(self.caller.name(), call.paren_token.span.open());
                let delegates =
                    exprs::runtime_callee(expr).is_some_and(|name| name == "delegation");
                let form = if delegates { quote!(delegate) } else { quote!(suspend) };
                quote!(#frames.#form(#place, #given).await)
            }
            (Some(Tag::Site(site)), Expr::MethodCall(call)) => {
                self.method_with_operands(call.clone(), &self.group.sites[site].targets)
            }
            (Some(Tag::Site(site)), Expr::Call(call)) => {
                let arguments: Vec<_> = call.args.iter().map(ToTokens::to_token_stream).collect();
                let (site, path) = (&self.group.sites[site], call.func.to_token_stream());
                self.apply(
                    &self.callee(&path, Some(&call.func), &site.targets),
                    &arguments,
                    site.span,
                )
            }
            (Some(Tag::Stranded(site)), Expr::MethodCall(call)) if !self.group.is_guarded() => {
                let site = &self.group.sites[site];
                let routes = site.targets.iter().map(|target| {
                    questions::route(call, self.caller, &self.group.members[target.function])
                });
                let checks = routes.map(|route| {
                    if self.group.mode == Mode::Attribute && self.group.options().engine.is_none() {
                        let warning = Ident::new("call_is_foreign", site.span);
                        quote!((#route).not().#warning();)
                    } else {
                        questions::check("must_be_foreign", &route, site.span)
                    }
                });
                quote_spanned!(site.span=> #rt::after({ #(#checks)* }, #call))
            }
            _ => return,
        };
        *expr = if is_site {
            self.waiting(rewritten, syn::spanned::Spanned::span(expr))
        } else {
            Expr::Verbatim(quote!((#rewritten)))
        };
    }
}

/// The statement that counts a call of `member`, and the check of its limits.
fn limits(
    group: &CallGroup,
    member: &Function,
    counter: Option<&Ident>,
) -> (Option<TokenStream>, Option<Expr>) {
    let (rt, frames, depth) = (rt(), hidden("frames"), hidden("depth"));
    let has_room = quote!(#frames.has_room());
    // Without `std` there may be no count for the thread, and the run's own depth still holds.
    let own = quote!(#frames.depth());
    if member.is_async() || group.can_pause {
        let has_stack = group.is_guarded().then(|| quote!(#rt::segments::has_room())).into_iter();
        let has_room = quote!((#(#has_stack &&)* #has_room));
        let counted = |counter| quote!(::core::cmp::max(#rt::Depth::current(&#counter), #own));
        let depth =
            counter.map(|counter| if group.can_pause { own.clone() } else { counted(counter) });
        return (None, limit_check(member, depth, &has_room));
    }
    let enter = counter.map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);));
    let depth = counter.map(|_| quote!(::core::cmp::max(#depth.at(0), #own)));
    (enter, limit_check(member, depth, &has_room))
}

/// The names under which a future captures the parameters, and the statements that declare them
/// again in its body, so that they drop in their own order. A reference is used where it is, since a
/// second copy would only make the frame larger.
fn parameters(member: &Function, variables: &Variables) -> (Vec<TokenStream>, TokenStream) {
    let mut rebound = TokenStream::new();
    let capture = |(index, parameter): (usize, &Parameter)| {
        let (binding, given) = (variables.binding(parameter.var), hidden(&format!("given{index}")));
        let is_reference = matches!(types::peel(&parameter.ty), syn::Type::Reference(_));
        if is_reference && !variables[parameter.var].mutable {
            return quote!(#binding);
        }
        rebound.extend(quote!(let #binding = #given;));
        quote!(#given)
    };
    let captured = member.parameters.iter().enumerate().map(capture).collect();
    // rustc lets a method leave `self` unused, but not the variable that stands for it.
    let unused = member.self_var().filter(|&var| variables[var].mentions == 0);
    let unused = unused.map(|var| variables.mark(var)).into_iter();
    (captured, quote!(#rebound #(_ = &#unused;)*))
}

/// The entry of `member` in the table: a closure that makes the future of one call.
fn entry(
    group: &CallGroup,
    variables: &Variables,
    member: &Function,
    identities: &[Option<TokenStream>],
    own_types: &TokenStream,
    counter: Option<&Ident>,
) -> TokenStream {
    let (rt, frames) = (rt(), hidden("frames"));
    let ((enter, mut check), mut body) = (limits(group, member, counter), member.body.clone());
    let mut rewriter = Rewriter {
        group,
        variables,
        caller: member,
        identities,
        in_macro: false,
        has_call_in_macro: false,
        nesting: 0,
    };
    if !group.hides_checks {
        variables.locations.restore_parentheses(&mut body, &variables.tags);
    }
    check.iter_mut().chain([&mut body]).for_each(|code| rewriter.visit_expr_mut(code));
    let label = rewriter.label().into_iter();

    let (captured, rebound) = parameters(member, variables);
    let unnamed = member.parameters.iter().filter(|parameter| types::has_impl_trait(&parameter.ty));
    let witnesses = unnamed.map(|parameter| {
        let (witness, value) =
            (questions::type_of_parameter(parameter.var), variables.mark(parameter.var));
        quote!(let #witness = #rt::type_at(&#value);)
    });
    let (prologue, check) = (member.prologue.iter().flatten(), check.into_iter());
    let output = member.local_type(&member.output);
    let step = group.can_pause.then(|| step(member, member.name().span())).into_iter();
    let mut future = quote! {
        async move {
            #rt::unreached!(return #rt::Type::<#output>::new().any());
            #enter
            #rebound
            #(#step;)*
            #(#witnesses)*
            #(#prologue)*
            #(#check;)*
            #(#label:)* { match () { () => #body } }
        }
    };
    if group.is_guarded() && Lazy::of(&member.as_written()) == Lazy::MaybeBoxed {
        let name = written_name(member.name());
        future = quote!(#rt::Type::<#output>::new().ask().is_lazy().guard_output(#name, #future));
    }
    let is_polled_from_outside = member.is_async() && !group.can_pause;
    if let Some(counter) = counter.filter(|_| is_polled_from_outside) {
        future = quote!(#frames.counted(&#counter, #future));
    }
    let make_future = quote!(move |#frames, (#(#captured,)*)| #future);
    let types = member.parameters.iter().map(|parameter| member.local_type(&parameter.ty));
    let name = written_name(member.name());
    quote!(#rt::pinned::member::<(#(#types,)*), #output, _, _>(#name, #own_types, #make_future))
}

/// Pairs that nest no deeper than they must, since rustc limits the depth of a type.
fn balanced(members: &[TokenStream]) -> TokenStream {
    match members {
        [] => quote!(()),
        [only] => only.clone(),
        _ => {
            let (left, right) = members.split_at(members.len() / 2);
            let (left, right) = (balanced(left), balanced(right));
            quote!((#left, #right))
        }
    }
}

/// A closure cannot have a parameter of that name.
pub fn without_self(group: &CallGroup) -> Variables {
    let mut variables = group.variables.clone();
    group.members.iter().filter_map(Function::self_var).for_each(|var| variables.rename(var));
    variables
}

/// An expression for the table of the group's members, and the variables to restore it with.
pub fn table(
    group: &CallGroup,
    own_types: Option<&Ident>,
    counter: Option<&Ident>,
) -> (TokenStream, Variables) {
    let (rt, variables) = (rt(), without_self(group));
    let (identities, named) = identities(group, own_types);
    let entry = |(index, member)| {
        let own_types = own_types
            .filter(|_| index == 0)
            .map_or_else(|| quote!(#rt::Type::new()), ToTokens::to_token_stream);
        entry(group, &variables, member, &identities, &own_types, counter)
    };
    let members = group.members.iter().enumerate().map(entry);
    let members: Vec<TokenStream> = members.collect();
    let (first, rest) = (&members[0], balanced(&members[1..]));
    let count = members.len();
    let table = quote!(#rt::pinned::Members::<_, #count>((#first, #rest)));
    (quote!({ use #rt::Reborrow as _; #named #table }), variables)
}

/// The parameters of a member as the tuple that its entry takes.
pub fn own_arguments(function: &Function, variables: &Variables) -> TokenStream {
    let names = function.parameters.iter().map(|parameter| &variables[parameter.var].ident);
    quote!((#(#names,)*))
}
