//! What the closure of a combinator takes from its surroundings. That drops when the closure
//! returns or is skipped.
//!
//! ```text
//! |k| if k > 5 { keep(guard) } else { f(k) }
//!     =>    { let taken = guard; if k > 5 { keep(taken) } else { f(k) } }
//! ```
//!
//! Only the types can tell what a closure takes, so this assumes it, and rustc checks that
//! against a copy of the closure. The attribute must take any closure, and assumes nothing: on
//! `pinned` the body stands in an `async` block, which takes what the closure would.

use super::inliner::{Checking, Inliner};
use crate::names::{each_token, replace_idents};
use crate::rust::analysis::{Effects, effects::MayMove};
use crate::rust::syntax::{
    Control, Kind, Visit, VisitMut, contains, peel, rt, rt_at, visit, visit_mut,
};
use crate::rust::tree::{TagId, Tags, Var, VarSet, captured, closing::closed_copy, tags::retag};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;

#[derive(Default)]
struct Captures {
    /// In the order in which the closure drops them.
    taken: Vec<Var>,
    /// Those that stay where they are, though the closure may take them or a part.
    may_move: Vec<(Var, MayMove)>,
}

/// The variables that may be used again after a closure has used them.
pub fn used_again(body: &Expr) -> VarSet {
    #[derive(Default)]
    struct Search {
        enclosed: VarSet,
        again: VarSet,
    }
    impl Visit for Search {
        fn visit_ident(&mut self, ident: &Ident) {
            self.again.extend(Var::of_ident(ident).filter(|var| self.enclosed.contains(var)));
        }
        fn visit_macro(&mut self, mac: &syn::Macro) {
            self.again.extend(&Var::all_in(mac) & &self.enclosed);
        }
        fn visit_expr(&mut self, expr: &Expr) {
            if !matches!(expr, Expr::Closure(_) | Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_))
            {
                return visit::visit_expr(self, expr);
            }
            visit::visit_expr(self, expr);
            let outer = captured(expr);
            self.again.extend(&outer & &self.enclosed);
            if matches!(expr, Expr::Closure(_)) {
                self.enclosed.extend(outer);
            }
        }
    }
    let mut search = Search::default();
    search.visit_expr(body);
    search.again
}

/// Retags the calls of methods that take `self` by value, for `Effects`.
struct Consuming<'a>(&'a [bool], &'a Tags);

impl VisitMut for Consuming<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.1.site(expr).is_some_and(|site| self.0[site]) {
            retag(expr, Some(TagId::CONSUMES));
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

impl Inliner<'_> {
    fn checking(&self, function: &Expr) -> Checking {
        let has_control = !Control::all_in(function).is_empty();
        if has_control && self.context.checking == Checking::Copy {
            Checking::Types
        } else {
            self.context.checking
        }
    }

    fn captures(&self, function: &Expr) -> Captures {
        let (Expr::Closure(closure), mut captures) = (peel(function), Captures::default()) else {
            return Captures::default();
        };
        let mut body = (*closure.body).clone();
        let mut outer = captured(function);
        let mut in_order = Vec::new();
        Consuming(&self.context.consuming_sites, &self.variables.tags).visit_expr_mut(&mut body);
        let effects = Effects::of_value(self.variables, &body);
        each_token(body.to_token_stream(), &mut |token| {
            let var = if let TokenTree::Ident(ident) = token { Var::of_ident(ident) } else { None };
            in_order.extend(
                var.filter(|var| outer.remove(var) && !self.variables[*var].kind.is_plain()),
            );
        });
        for var in in_order {
            let is_moved_by_name = effects.moved_by_name.contains(&var);
            let is_moved = effects.by_value.contains(&var)
                || (is_moved_by_name && self.checking(function) != Checking::Types);
            // If it is `Copy`, the closure changes the original, which later code would see.
            let must_stay = self.variables[var].mutable
                && effects.mutated.contains(&var)
                && self.reused.contains(&var);
            let is_opened = |part: &Expr| {
                matches!(
                    part, Expr::Unary(unary) if Var::of(&unary.expr) == Some(var)
                )
            };
            if is_moved && !must_stay {
                captures.taken.push(var);
            } else if is_moved
                || is_moved_by_name
                || effects.parted.contains(&var)
                || contains(&body, is_opened)
            {
                captures.may_move.push((var, MayMove::UnlessPlain));
            } else {
                captures.may_move.extend(effects.may_move.get(&var).map(|&level| (var, level)));
            }
        }
        captures
    }

    /// The closure itself, if it may take something and rustc can be left to decide that.
    pub fn uncalled(&self, function: &Expr) -> Option<TokenStream> {
        let Captures { taken, may_move } = self.captures(function);
        let fork = self.fork.as_ref().filter(|_| !taken.is_empty() || !may_move.is_empty())?;
        fork.uncalled(function, &self.variables.tags)
    }

    /// Statements that move what `function` takes into new variables, and those variables.
    pub fn take_captures(&mut self, function: &Expr) -> (TokenStream, Vec<(Var, Ident)>) {
        let (mut moves, mut renamed) = (TokenStream::new(), Vec::new());
        for var in self.captures(function).taken.into_iter().rev() {
            let outer = self.variables.mark(var);
            let mutable = self.variables[var].mutable;
            let kind = self.variables[var].kind;
            let inner = self.variable("taken", mutable, kind);
            let mutability = mutable.then(|| quote!(mut));
            moves.extend(quote!(let #mutability #inner = #outer;));
            renamed.push((var, inner));
        }
        (moves, renamed)
    }

    /// Statements for a closure that is not called.
    pub fn drop_captures(&mut self, function: &Expr) -> TokenStream {
        if let Some(closure) = self.uncalled(function) {
            let rt = rt();
            return quote!(#rt::discard(#closure););
        }
        let taken = self.captures(function).taken.into_iter().map(|var| self.variables.mark(var));
        let rt = rt();
        quote!(#(#rt::discard(#taken);)*)
    }

    /// Like `apply`, for a closure that is called at most once.
    pub fn apply_once(
        &mut self,
        function: &Expr,
        arguments: &[TokenStream],
    ) -> Option<TokenStream> {
        let (code, captures) = (self.apply(function, arguments)?, self.captures(function));
        let Expr::Closure(closure) = peel(function) else { return Some(code) };
        if captures.taken.is_empty() && captures.may_move.is_empty() {
            return Some(code);
        }
        if self.fork.is_some() {
            let rt = rt();
            return Some(quote!(#rt::capturing(#code)));
        }
        let span = closure.or1_token.span;
        let result = self.variable("result", false, Kind::Unknown);
        let checks = match self.checking(function) {
            Checking::Copy => self.check_copy(
                &code,
                &captures,
                &Var::all_in(&quote!(#(#arguments)*)),
                &result,
                span,
            ),
            Checking::Types => self.check_types(&captures, span),
        };
        let ((moves, renamed), rt) = (self.take_captures(function), rt());
        let code = replace_idents(code, &mut |ident| {
            let (_, inner) = renamed.iter().find(|(var, _)| Var::of_ident(ident) == Some(*var))?;
            Some(quote!(#inner))
        });

        Some(quote!({ #moves let #result = #code; let () = #rt::inert! { #checks }; #result }))
    }

    fn check_copy(
        &self,
        code: &TokenStream,
        captures: &Captures,
        given: &VarSet,
        result: &Ident,
        span: Span,
    ) -> TokenStream {
        let (copy, rt) = (closed_copy(&syn::parse_quote!(#code), self.variables), rt_at(span));
        let closure_with = |subject: Option<Var>| {
            let hidden = captures.taken.iter().chain(given).filter(|&&var| Some(var) != subject);
            let hidden: Vec<Ident> = hidden.map(|&var| self.variables.mark(var)).collect();
            quote!(#rt::closure_type!([#(#hidden)*] #result #copy))
        };
        let (all, answer) = (closure_with(None), Ident::new("cps_closure", span));
        let takes = Ident::new("must_take", span);
        let takes_nothing = Ident::new("must_take_nothing", span);
        let each = captures.taken.iter().map(|&var| {
            let (closure, mark) = (closure_with(Some(var)), self.variables.mark(var));
            quote_spanned! {span=>
                match #closure { #answer => #rt::#takes(#rt::type_of!(#mark), #answer) };
            }
        });
        let rest = quote_spanned! {span=>
            match #all { #answer => #rt::#takes_nothing(#answer, #rt::Type::<#rt::No>::new()) };
        };
        each.chain((!captures.may_move.is_empty()).then_some(rest)).collect()
    }

    fn check_types(&self, captures: &Captures, span: Span) -> TokenStream {
        let (rt, check) = (rt_at(span), Ident::new("must_take_nothing", span));
        let each = captures.may_move.iter().map(|&(var, level)| {
            let mark = self.variables.mark(var);
            let question = if level == MayMove::UnlessStandard {
                quote!(is_standard)
            } else {
                quote!(is_plain)
            };
            quote_spanned! {span=>
                #rt::#check(#rt::type_of!(#mark), #rt::type_of!(#mark).ask().#question());
            }
        });
        each.collect()
    }
}
