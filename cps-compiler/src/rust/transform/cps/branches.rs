//! `if`, `match`, the short circuits and the loops.
//!
//! ```text
//! (if c { f(n) } else { 0 }) + 1
//!     =>    let after = |x| x + 1; if c { f(n, after) } else { after(0) }
//! ```

use super::assume::rearranged::Rearranged;
use super::lowering::{Breakable, Lowering};
use super::temp_scope::{DropOrder, TempScope};
use crate::names::replace_idents;
use crate::rust::analysis::Effects;
use crate::rust::syntax::exprs::{self, unit};
use crate::rust::syntax::{
    Edition, Kind, Message, block_expr, contains, is_place, macros, methods, peel, rt,
    standard_types, start_of,
};
use crate::rust::transform::chains::loops;
use crate::rust::tree::patterns::{self, Takes, bindings};
use crate::rust::tree::{
    Assumed, BlockId, Cont, Declared, Exit, Step, Var, evaluation, facts::Subject, flow_graph::Arm,
};
use proc_macro2::{Ident, Span};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Expr, Pat, Type, parse_quote, parse_quote_spanned};

fn has_let(condition: &Expr) -> bool {
    match condition {
        Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
            has_let(&both.left) || has_let(&both.right)
        }
        _ => matches!(condition, Expr::Let(_)),
    }
}

/// The method that gives the iterator of a standard type, or `source` if that is one itself.
fn way_to_iterate(ty: &Type) -> Option<Ident> {
    let is_collection = |ty: &Type| {
        matches!(ty, Type::Slice(_) | Type::Array(_))
            || standard_types::is_standard(ty, standard_types::COLLECTIONS)
    };
    let way = match ty {
        Type::Reference(to) if is_collection(&to.elem) && to.mutability.is_some() => "iter_mut",
        Type::Reference(to) if is_collection(&to.elem) => "iter",
        _ if is_collection(ty) => "into_iter",
        _ if standard_types::is_iterator(ty) => "source",
        _ => return None,
    };
    Some(Ident::new(way, Span::call_site()))
}

impl Lowering<'_> {
    pub fn arm(
        &mut self,
        scrutinee: &Expr,
        pattern: Pat,
        guard: Option<Expr>,
        build: impl FnOnce(&mut Self),
    ) -> Arm {
        self.note(Rearranged::Pattern(scrutinee, &pattern));
        let owner = Var::of(scrutinee).filter(|&var| self.must_split(var, &pattern));
        let split = owner.map(|owner| {
            let split = patterns::split(&pattern, self.variables);
            self.flow.remains.entry(owner).or_default().extend(&split.remains);
            split
        });
        let block = self.aside(|this| {
            this.scope.extend(bindings(&pattern).into_iter().map(|(var, _)| Declared::Var(var)));
            build(this);
        });
        Arm { pattern, guard, split, block }
    }

    pub fn must_split(&self, var: Var, pattern: &Pat) -> bool {
        let variable = &self.variables[var];
        let needs_clarity = self.lessons.tracked.contains(&var) || variable.generated;
        needs_clarity && !variable.kind.is_plain() && patterns::takes(pattern) == Takes::Parts
    }

    fn otherwise(block: BlockId) -> Arm {
        Arm { pattern: parse_quote!(_), guard: None, split: None, block }
    }

    /// Goes on with the bindings of `pattern`, or at `failure` if it does not match.
    pub fn destructure(&mut self, scrutinee: Expr, pattern: Pat, failure: Option<BlockId>) {
        let matched = self.arm(&scrutinee, pattern, None, |_| {});
        let (next, bound) = (matched.block, bindings(&matched.pattern));
        self.end(Exit::Match {
            scrutinee,
            arms: std::iter::once(matched).chain(failure.map(Self::otherwise)).collect(),
        });
        self.scope.extend(bound.into_iter().map(|(var, _)| Declared::Var(var)));
        self.current = next;
    }

    /// A call-free `bool`, whose temporaries have ended by the time that it is known.
    fn test(&mut self, condition: Expr) -> Expr {
        if !self.is_serious(&condition) {
            return condition;
        }
        let ty: syn::Type = parse_quote!(bool);
        let holds = self.temporary("holds", Some(&ty));
        let span = start_of(&condition);
        self.through_join("test", span, vec![holds], Some(ty), |this, next| {
            this.tail(condition, next, &TempScope::of(DropOrder::NewestFirst))
        });
        self.expr(holds)
    }

    /// Goes on if `condition` holds, with its bindings and temporaries in scope. Otherwise leaves
    /// through `fail`.
    fn require(&mut self, condition: Expr, fail: &dyn Fn(&mut Self)) {
        match condition {
            Expr::Binary(both)
                if matches!(both.op, BinOp::And(_))
                    && (has_let(&both.left) || has_let(&both.right)) =>
            {
                self.require(exprs::unwrap(*both.left), fail);
                self.require(exprs::unwrap(*both.right), fail);
            }
            Expr::Let(test) => {
                // Its temporaries drop before the bindings of an earlier test.
                let scrutinee = self.scrutinee(*test.expr, &[&test.pat], &TempScope::new());
                let failure = self.aside(fail);
                self.destructure(scrutinee, *test.pat, Some(failure));
            }
            _ => {
                let condition = self.test(condition);
                let (then, otherwise) = (self.new_block(), self.aside(fail));
                self.end(Exit::If { condition, then, otherwise });
                self.current = then;
            }
        }
    }

    pub fn branch(&mut self, branch: syn::ExprIf, k: Cont, scope: &TempScope) {
        let then = block_expr(branch.then_branch);
        let otherwise = branch.else_branch.map_or_else(unit, |(_, other)| *other);
        if !has_let(&branch.cond) {
            let condition = self.test(*branch.cond);
            let then = self.aside(|this| this.scoped_tail(then, k));
            let otherwise = self.aside(|this| this.scoped_tail(otherwise, k));
            return self.end(Exit::If { condition, then, otherwise });
        }
        if let Expr::Let(mut test) = (*branch.cond).clone() {
            // From edition 2024 on, the scrutinee's temporaries end before the `else`.
            let has_temporaries =
                !is_place(exprs::root(&test.expr)) || evaluation::has_temporaries(&mut test.expr);
            let borrows_place = matches!(
                peel(&test.expr),
                Expr::Reference(to) if is_place(exprs::root(&to.expr))
            );
            self.flow.depends_on_edition |= has_temporaries && !borrows_place;
            if self.edition == Edition::E2021 || !has_temporaries {
                let scrutinee = self.scrutinee(*test.expr, &[&test.pat], scope);
                let matched =
                    self.arm(&scrutinee, *test.pat, None, |this| this.scoped_tail(then, k));
                let failure = Self::otherwise(self.aside(|this| this.scoped_tail(otherwise, k)));
                return self.end(Exit::Match { scrutinee, arms: vec![matched, failure] });
            }
        }
        self.through_join("test", branch.if_token.span, Vec::new(), None, |this, failed| {
            this.require(*branch.cond, &|this| this.jump(failed, unit()));
            this.scoped_tail(then, k);
        });
        self.scoped_tail(otherwise, k);
    }

    pub fn short_circuit(&mut self, lazy: syn::ExprBinary, k: Cont) {
        // Parentheses that are fine around an operand would earn a lint around a condition.
        let condition = self.test(exprs::unwrap(*lazy.left));
        let is_and = matches!(lazy.op, BinOp::And(_));
        let scope = TempScope::of(DropOrder::NewestFirst);
        let goes_on = self.aside(|this| this.tail(*lazy.right, k, &scope));
        let decided = self.aside(|this| {
            this.jump(k, if is_and { parse_quote!(false) } else { parse_quote!(true) })
        });
        let (then, otherwise) = if is_and { (goes_on, decided) } else { (decided, goes_on) };
        self.end(Exit::If { condition, then, otherwise });
    }

    /// A place or a reference that can be matched, with its temporaries in variables.
    fn scrutinee(&mut self, expr: Expr, patterns: &[&Pat], scope: &TempScope) -> Expr {
        let expr = exprs::unwrap(expr);
        let takes_all = patterns.iter().all(|pattern| patterns::takes(pattern) == Takes::All);
        let is_value = matches!(expr, Expr::Reference(_))
            || (takes_all && patterns.len() > 1 && !is_place(&expr));
        let mut scrutinee = if is_value {
            self.value(expr, None, &scope.spanning(true))
        } else {
            self.place(expr, false, scope)
        };
        self.note(Rearranged::Scrutinee(&mut scrutinee));
        scrutinee
    }

    /// A frame cannot hold both a chain's source and a reference to it, so the chain names the
    /// temporary itself.
    fn name_lent_source(&mut self, branch: &mut syn::ExprMatch, scope: &TempScope) {
        let Some((reference, source)) = loops::take_lent_source(branch) else { return };
        let (temporary, body) =
            (self.hold(source, None, "source", scope), &mut branch.arms[0].body);
        (self.variables[temporary].mutable, self.variables[temporary].is_open) = (true, true);
        let mark = self.mark(temporary);
        let code = replace_idents(quote!(#body), &mut |name| {
            (Var::of_ident(name) == Some(reference)).then(|| quote!(#mark))
        });
        **body = parse_quote!(#code);
    }

    pub fn choice(&mut self, mut branch: syn::ExprMatch, k: Cont, scope: &TempScope) {
        self.name_lent_source(&mut branch, scope);
        let has_serious_guard = |this: &Self, arm: &syn::Arm| {
            arm.guard.as_ref().is_some_and(|(_, guard)| {
                let moves = |var: &Var| this.lessons.tracked.contains(var);
                // A `let` in a guard has bindings and temporaries that last through the arm.
                this.is_serious(guard)
                    || has_let(guard)
                    || Effects::of_value(this.variables, guard).changes.keys().any(moves)
            })
        };
        let takes_nothing = |arm: &syn::Arm| patterns::takes(&arm.pat) == Takes::Nothing;
        let keeps_macro = macros::matches_path(&branch).is_some()
            && branch.arms.iter().all(|arm| takes_nothing(arm) && !has_serious_guard(self, arm));
        if keeps_macro {
            // It may be the user's own `matches!`, so only its first argument is taken out of it.
            *branch.expr = self.scrutinee(*branch.expr, &[], scope);
            self.note(Rearranged::Matches(&branch));
            return self.jump(k, branch.into());
        }
        if !branch.arms.iter().any(|arm| has_serious_guard(self, arm)) {
            let patterns: Vec<&Pat> = branch.arms.iter().map(|arm| &arm.pat).collect();
            let scrutinee = self.scrutinee(*branch.expr, &patterns, scope);
            return self.arms(scrutinee, branch.arms, k, false);
        }
        let mut scrutinee = self.place(*branch.expr, true, scope);
        self.note(Rearranged::Scrutinee(&mut scrutinee));
        // The arms are tried in several matches, so only this copy can tell whether they cover
        // every value.
        let patterns = branch.arms.iter().map(|syn::Arm { pat, guard, .. }| {
            let guard = guard.as_ref().map(|_| quote!(if false));
            quote!(#pat #guard => {})
        });
        let rt = rt();
        self.step(Step::Check(quote!(#rt::unreached!(match #scrutinee { #(#patterns)* });)));
        let (mut rest, mut is_first) = (branch.arms, true);
        while let Some(guarded) = rest.iter().position(|arm| has_serious_guard(self, arm)) {
            let later = rest.split_off(guarded + 1);
            if patterns::may_match_twice(&rest[guarded].pat) {
                self.refuse(rest[guarded].pat.span(), Message::GuardRunsTwice);
            }
            for (var, by_ref) in bindings(&rest[guarded].pat) {
                if !by_ref && !self.is_plain(var) {
                    self.assume(Assumed::GuardMovesNothing.of(var, rest[guarded].pat.span()));
                }
            }
            let span = rest[guarded].fat_arrow_token.spans[0];
            self.through_join("guard", span, Vec::new(), None, |this, failed| {
                let mut arms = Vec::new();
                for (index, syn::Arm { pat, guard, body, .. }) in rest.into_iter().enumerate() {
                    let mut guard = guard.map(|(_, guard)| *guard);
                    let serious = guard.take_if(|_| index == guarded);
                    arms.push(this.arm(&scrutinee, pat, guard, |this| {
                        serious.into_iter().for_each(|guard| {
                            this.require(guard, &|this| this.jump(failed, unit()))
                        });
                        this.scoped_tail(*body, k);
                    }));
                }
                arms.push(Self::otherwise(this.aside(|this| this.jump(failed, unit()))));
                this.end(Exit::Match { scrutinee: scrutinee.clone(), arms });
            });
            (rest, is_first) = (later, false);
        }
        self.arms(scrutinee, rest, k, !is_first);
    }

    fn arms(&mut self, scrutinee: Expr, arms: Vec<syn::Arm>, k: Cont, is_partial: bool) {
        let lower = |syn::Arm { pat, guard, body, .. }| {
            self.arm(&scrutinee, pat, guard.map(|(_, guard)| *guard), |this| {
                this.scoped_tail(*body, k)
            })
        };
        let mut arms: Vec<Arm> = arms.into_iter().map(lower).collect();
        if is_partial {
            arms.push(Self::otherwise(self.aside(|this| this.end(Exit::Diverge(this.never())))));
        }
        self.end(Exit::Match { scrutinee, arms });
    }

    /// `body` is given the continuation that starts the next round.
    pub fn repeat(
        &mut self,
        label: Option<syn::Label>,
        k: Cont,
        span: Span,
        body: impl FnOnce(&mut Self, Cont),
    ) {
        let head = self.join("loop", span, Vec::new(), None);
        self.flow.joins[head].is_loop = true;
        if let Cont::Join(after) = k {
            let in_scope = self.flow.variables(&self.flow.joins[after].scope);
            self.flow.joins[after].is_apart |=
                in_scope.into_iter().any(|var| self.may_get_its_type_in_a_loop(var));
        }
        self.jump(Cont::Join(head), unit());
        self.land(head);
        let landmark = self.landmark("loop");
        self.flow.landmarks.insert(self.current, landmark);
        self.breakables.push(Breakable {
            label: label.map(|label| label.name),
            exit: k,
            head: Some(head),
        });
        // Marks where the variables of one round begin.
        self.declare(Declared::Join(head));
        body(self, Cont::Join(head));
        self.breakables.pop();
    }

    /// rustc infers types in the order of the text, and the code after a loop would otherwise
    /// precede that after its calls.
    fn may_get_its_type_in_a_loop(&self, var: Var) -> bool {
        let variable = &self.variables[var];
        let is_receiver = |expr: &Expr| {
            matches!(
                expr, Expr::MethodCall(call) if Var::all_in(&call.receiver).contains(&var)
            )
        };
        variable.is_open
            && (variable.kind != Kind::Scalar
                || contains(&self.group.members[self.member].body, |expr| is_receiver(expr)))
    }

    pub fn repeat_while(&mut self, repeat: syn::ExprWhile, k: Cont) {
        self.repeat(repeat.label, k, repeat.while_token.span, |this, again| {
            this.require(*repeat.cond, &|this| this.jump(k, unit()));
            this.scoped_tail(block_expr(repeat.body), again);
        });
    }

    pub fn repeat_for(&mut self, repeat: syn::ExprForLoop, k: Cont) {
        let span = start_of(&repeat.expr);
        let is_standard =
            methods::is_iterator(&repeat.expr) && matches!(peel(&repeat.expr), Expr::Range(_));
        let mut source = self.value(*repeat.expr, None, &TempScope::new().spanning(true));
        self.note(Rearranged::Ahead(&mut source));
        let iterator = self.temporary("iter", None);
        self.variables[iterator].mutable = true;
        let (binding, mark) = (self.variables.binding(iterator), self.mark(iterator));
        let (span, at_for) = (Span::call_site().located_at(span), repeat.for_token.span);
        let facts = self.variables.facts.clone();
        let source = facts.asking(Subject::Source, at_for, quote!(#source));
        let given = quote_spanned!(at_for=> (#source));
        let (rt, found) =
            (rt(), facts.of(Subject::Source, at_for).filter(|_| facts.is_standalone()));
        let mut made = match found.and_then(|found| way_to_iterate(&found.ty)) {
            Some(way) => quote!(#rt::#way #given),
            None => quote_spanned!(span=> ::core::iter::IntoIterator::into_iter #given),
        };
        if self.group.is_saved {
            made = quote!(#rt::source(#made));
        }
        self.statement(parse_quote_spanned!(span=> let #binding = #made;));
        self.repeat(repeat.label, k, repeat.for_token.span, |this, again| {
            let lent = quote_spanned!(span=> &mut #mark);
            let given = quote_spanned!(at_for=> (#lent));
            let (scrutinee, mut pattern): (Expr, Pat) =
                (parse_quote_spanned!(span=> #rt::next #given), *repeat.pat);
            let mut unpack = None;
            if patterns::takes(&pattern) != Takes::All && !matches!(pattern, Pat::Reference(_)) {
                let item = this.temporary("item", None);
                this.variables[item].kind = if is_standard { Kind::Plain } else { Kind::Unknown };
                let item = this.mark(item);
                unpack = Some(parse_quote!(let #pattern = #item;));
                pattern = parse_quote!(#item);
            }
            let some = parse_quote!(::core::option::Option::Some(#pattern));
            let round = this.arm(&scrutinee, some, None, |this| {
                unpack.into_iter().for_each(|statement| this.statement(statement));
                this.scoped_tail(block_expr(repeat.body), again);
            });
            let none = parse_quote!(::core::option::Option::None);
            let ended = this.arm(&scrutinee, none, None, |this| this.jump(k, unit()));
            this.end(Exit::Match { scrutinee, arms: vec![round, ended] });
        });
    }
}
