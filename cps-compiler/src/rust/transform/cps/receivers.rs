//! A call whose receiver or callee waits for its arguments, and may be borrowed, copied or
//! consumed.
//!
//! ```text
//! list.push(f(n))    =>    f(n, |result| list.push(result))
//! ```

use super::assume::rearranged::{Access, Rearranged};
use super::lowering::Lowering;
use super::temp_scope::TempScope;
use crate::names::has_word;
use crate::rust::analysis::effects::may_mutate;
use crate::rust::syntax::exprs::{self, take};
use crate::rust::syntax::{Owner, Role, is_place, methods, peel, rt};
use crate::rust::tree::facts::{Purpose, Subject};
use crate::rust::tree::spelling::{self, is_constant};
use crate::rust::tree::{Assumed, Assumption, Step, Tag, Var, evaluation, tags::untagged};
use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Expr, Token, parse_quote};

impl Lowering<'_> {
    fn is_owner(&self, operand: &Expr) -> bool {
        match Var::of(exprs::root(operand)) {
            Some(root) => !self.is_plain(root),
            None => !is_place(exprs::root(operand)) && !self.kind_of(operand).is_plain(),
        }
    }

    fn droppable_after(&self, var: Var) -> Vec<Var> {
        let later =
            self.flow.variables(&self.scope).into_iter().skip_while(|other| *other != var).skip(1);
        later.filter(|&other| !self.is_plain(other)).collect()
    }

    /// The temporaries that were made after `var`. Had it been consumed, plain Rust would drop it
    /// before them.
    fn temporaries_after(&self, var: Var) -> Vec<Var> {
        let is_temporary =
            |other: &Var| self.variables[*other].generated && self.variables[*other].mutable;
        self.droppable_after(var).into_iter().filter(is_temporary).collect()
    }

    /// `callee(arguments)`, which consumes a callee that is only `FnOnce`.
    pub fn call_of_value(&mut self, call: &mut syn::ExprCall, scope: &TempScope) {
        let is_owner = self.is_owner(&call.func);
        let holds_all = is_owner && self.holds_all(true, &mut values(&mut call.args), scope);
        let scope = &scope.spanning(scope.spans_call || holds_all);
        let ahead = self.ahead(&call.args, scope.spans_call);
        if is_place(&call.func) {
            self.let_wait(&call.func, Access::MayCopy, &ahead);
        }
        if ahead.is_empty() || !is_owner {
            let callee = std::iter::once((&mut *call.func, Role::Receiver));
            return self.sequence(callee.chain(values(&mut call.args)).collect(), &[], scope);
        }
        *call.func = self.place(take(&mut call.func), true, scope);
        self.touch_receiver(&call.func);
        let root = Var::of(exprs::root(&call.func));
        let mut later = root.map(|root| self.droppable_after(root)).unwrap_or_default();
        self.sequence_after(true, values(&mut call.args), &[], scope);
        later.extend(
            root.iter().filter(|_| !holds_all).flat_map(|&var| self.temporaries_after(var)),
        );
        if let Some(root) = root.filter(|_| !later.is_empty()) {
            self.note(Rearranged::Closure(call, root, later));
        }
    }

    /// `CALLBACK(arguments)`, where plain Rust reads or dereferences the static first.
    pub fn call_of_static(&mut self, call: &mut syn::ExprCall, scope: &TempScope) {
        let waits = call.args.iter().any(|argument| self.is_serious(argument));
        let is_inline = matches!(self.group.members[self.member].source.owner, Owner::Inline);
        if waits && !is_constant(&call.func) && !is_inline {
            let var = self.hold_operand(take(&mut call.func), None, "callee", scope);
            *call.func = self.expr(var);
        } else if waits && !is_inline {
            self.note(Rearranged::Static(&mut call.func));
        }
        self.sequence(values(&mut call.args), &[], scope);
    }

    pub fn method_call(&mut self, mut expr: Expr, scope: &TempScope) -> Expr {
        let Expr::MethodCall(call) = &mut expr else { return expr };
        if spelling::names_a_value(&call.receiver) {
            // In a block the name is a value like any other, which is kept in a temporary.
            let name = &call.receiver;
            *call.receiver = parse_quote!({ #name });
        }
        let is_value = methods::is_standard_chain(call)
            || matches!(peel(&call.receiver), Expr::Reference(_) | Expr::Range(_));
        let can_wait = !is_value && !is_constant(&call.receiver);
        let is_owner = can_wait
            && self.is_owner(&call.receiver)
            && !methods::borrows_if_standard(&call.method.to_string());
        let holds_all = is_owner && self.holds_all(true, &mut values(&mut call.args), scope);
        let scope = &scope.spanning(scope.spans_call || holds_all);
        let waits = can_wait
            && call
                .args
                .iter()
                .any(|argument| self.runs_ahead(argument, Role::Value, scope.spans_call));
        if !waits {
            self.sequence(evaluation::operands(&mut expr), &[], scope);
            return expr;
        }
        let early = self.waiting_receiver(call, scope);
        let (root, name) = (Var::of(exprs::root(&call.receiver)), call.method.to_string());
        if let Some(var) =
            root.filter(|&var| !self.is_plain(var) && !methods::borrows_if_standard(&name))
        {
            let span = self.group.sites.first().map_or(call.method.span(), |site| site.span);
            let (later, index) = (self.droppable_after(var), self.flow.assumptions.len());
            self.assume(Assumption { later, ..Assumed::ReceiverBorrowed.of(var, span) });
            call.method = self.variables.tags.add(Tag::Deferred(index)).on(&call.method);
        }
        self.sequence_after(
            is_owner,
            values(&mut call.args),
            &[],
            &scope.spanning(scope.spans_call || early.is_some()),
        );
        // Unless the newest drops first, a receiver that is consumed would drop before the
        // arguments' temporaries.
        if let (Some(Tag::Deferred(index)), Some(var), false) =
            (self.variables.tags.of_name(&call.method), root, holds_all)
        {
            let temporaries = self.temporaries_after(var);
            self.flow.assumptions[index].later.extend(temporaries);
        }
        let Some(early) = early else { return expr };
        let mut copied = call.clone();
        (*copied.receiver, copied.method) = (parse_quote!((*#early.get())), untagged(&call.method));
        parse_quote! {
            if #early.copied().holds() { _ = !#early.copied().assume(); #copied } else { #expr }
        }
    }

    /// Makes the receiver a place. One that is `Copy` may be read now or later, as the method decides,
    /// so where that matters this gives a variable with a copy.
    fn waiting_receiver(
        &mut self,
        call: &mut syn::ExprMethodCall,
        scope: &TempScope,
    ) -> Option<syn::Ident> {
        let later = self.ahead(&call.args, scope.spans_call);
        let may_be_copied = self.question_if_waiting(&call.receiver, Access::MayCopy, &later);
        let if_borrowed = self.question_if_waiting(&call.receiver, Access::Borrows, &later);
        *call.receiver = self.place(take(&mut call.receiver), true, scope);
        self.touch_receiver(&call.receiver);
        let root = Var::of(exprs::root(&call.receiver));
        let name = call.method.to_string();
        let rt = rt();
        // A callee can change the variables around the inline form, and a reference may hide behind
        // any name.
        let may_change = |argument: &Expr| match root {
            Some(root) => {
                self.runs_ahead(argument, Role::Value, scope.spans_call)
                    && may_mutate(self.variables, argument, root)
            }
            None => self.is_serious(argument),
        };
        let is_unclear = (root.is_none() || Var::of(&call.receiver).is_some())
            && !methods::borrows_if_standard(&name)
            && call.args.iter().any(may_change);
        let (facts, at) = (self.variables.facts.clone(), call.method.span());
        if let Some((early, receiver)) =
            facts.of(Subject::Early, at).zip(facts.of(Subject::Receiver, at))
        {
            if has_word(&early.ty, &["Copied"]) {
                let (early, place) = (self.plain_temporary("early"), &call.receiver);
                let (mark, deref) = (self.mark(early), (!receiver.is_copy).then(|| quote!(*)));
                self.statement(parse_quote!(let #mark = #deref #place;));
                *call.receiver = self.expr(early);
            }
            return None;
        }
        let early = (may_be_copied.is_some() || is_unclear).then(|| {
            let (early, receiver) = (self.plain_temporary("early"), &call.receiver);
            let mark = self.mark(early);
            self.statement(
                parse_quote!(let #mark = #rt::type_at(&#receiver).ask().early(&#receiver);),
            );
            if facts.purpose == Purpose::Draft {
                self.step(Step::Check(facts.ask(|| Subject::at(Subject::Early, at), &mark)));
                self.step(Step::Check(facts.ask(|| Subject::at(Subject::Receiver, at), receiver)));
            }
            self.assume(Assumed::ReceiverUnchanged.at(call.method.span()));
            mark
        });
        if let (Some(early), Some(answer)) = (&early, if_borrowed) {
            self.place_stays(&call.receiver, &quote!(#early.copied().or(#answer)));
        }
        early
    }
}

fn values(arguments: &mut Punctuated<Expr, Token![,]>) -> Vec<(&mut Expr, Role)> {
    arguments.iter_mut().map(|argument| (argument, Role::Value)).collect()
}
