//! Calls of the group's own functions.
//!
//! ```text
//! 1 + f(n - 1)    =>    let next_n = n - 1; f(next_n, |result| 1 + result)
//! ```

use super::assume::rearranged::{Access, Rearranged};
use super::lowering::Lowering;
use super::temp_scope::TempScope;
use crate::names::{replace_idents, unraw};
use crate::rust::analysis::{Certainty, Target, base_cases};
use crate::rust::syntax::{
    Kind, Message, Owner, Role, arguments, contains, exprs, is_place, peel, rt, rt_at, start_of,
    types,
};
use crate::rust::transform::questions;
use crate::rust::tree::{
    Assumed, Assumption, Cont, Declared, Exit, Function, Parameter, Passing, Resume, Step, TagId,
    Var, evaluation, facts::Subject, flow_graph::Probe, spelling, tags::retag,
};
use proc_macro2::{Ident, Span};
use quote::quote;
use syn::{Expr, Type, parse_quote};

/// What becomes of a call's result.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Used,
    Returned,
    Become,
}

/// Whether an argument is evaluated ahead of a call that is written twice.
fn is_hoisted(argument: &Expr) -> bool {
    spelling::is_vague(argument) && !matches!(peel(argument), Expr::Closure(_))
}

/// A receiver of the type `given`, borrowed or dereferenced so that it coerces to what a method takes.
fn adjusted(receiver: &Expr, given: &Type, wanted: Passing, taken: &Type) -> Expr {
    let is_reference = matches!(given, Type::Reference(_));
    let is_box = |ty: &Type| types::head(ty).is_some_and(|head| head == "Box");
    let mut adjusted: Expr = match wanted {
        Passing::Shared if !is_reference => parse_quote!(&x),
        Passing::Unique if !is_reference => parse_quote!(&mut x),
        Passing::Value if is_reference || (is_box(given) && !is_box(taken)) => parse_quote!(*x),
        _ => return receiver.clone(),
    };
    *evaluation::operands(&mut adjusted)[0].0 = receiver.clone();
    adjusted
}

impl Lowering<'_> {
    pub fn call_value(&mut self, mut call: Expr, site: usize, scope: &TempScope) -> Expr {
        let (targets, span) = (&self.group.sites[site].targets, self.group.sites[site].span);
        self.prepare(&mut call, targets, scope);
        if targets[0].certainty == Certainty::Certain {
            return self.enter(&call, targets[0].function, None, span, Fate::Used);
        }
        let result = self.temporary(&self.result_name(targets[0].function), None);
        self.through_join("call", span, vec![result], None, |this, next| {
            this.dispatch(&call, targets, span, next, Fate::Used)
        });
        self.expr(result)
    }

    pub fn tail_call(&mut self, call: Expr, k: Cont, scope: &TempScope) {
        self.call_into(call, k, if k == Cont::Return { Fate::Returned } else { Fate::Used }, scope);
    }

    pub fn become_call(&mut self, call: Expr) {
        self.call_into(exprs::unwrap(call), Cont::Return, Fate::Become, &TempScope::new());
    }

    fn call_into(&mut self, mut call: Expr, k: Cont, fate: Fate, scope: &TempScope) {
        let Some(site) = self.variables.tags.site(&call) else {
            return self.refuse(start_of(&call), Message::BecomeOfOther);
        };
        let (targets, span) = (&self.group.sites[site].targets, self.group.sites[site].span);
        self.prepare(&mut call, targets, scope);
        self.dispatch(&call, targets, span, k, fate);
    }

    /// Whether the receiver of a callee that consumes it must be moved before the arguments run, as
    /// they may leave early.
    fn gives_receiver(&mut self, call: &Expr, target: Target) -> bool {
        let Expr::MethodCall(call) = call else { return false };
        let receiver = peel(&call.receiver);
        let var = Var::of(if let Expr::Unary(deref) = receiver { &deref.expr } else { receiver });
        let is_owner = match var {
            Some(var) => !self.is_plain(var),
            None => !is_place(receiver) && !self.kind_of(receiver).is_plain(),
        };
        let hoists = target.certainty == Certainty::Possible && call.args.iter().any(is_hoisted);
        if !is_owner || (self.ahead(&call.args, true).is_empty() && !hoists) {
            return false;
        }
        // Another type's method might only borrow what is used again.
        let may_be_reused =
            var.is_some_and(|var| self.variables[var].mutable || Var::of(receiver).is_none());
        if may_be_reused && target.certainty == Certainty::Possible {
            self.assume(Assumed::ReceiverUnchanged.at(call.method.span()));
        }
        true
    }

    /// Takes the calls and temporaries out of the arguments.
    fn prepare(&mut self, call: &mut Expr, targets: &[Target], scope: &TempScope) {
        let callee = &self.group.members[targets[0].function];
        let is_method = matches!(call, Expr::MethodCall(_));
        let expected = |(index, parameter): (usize, &Parameter)| {
            (targets[0].certainty == Certainty::Certain && !(is_method && index == 0))
                .then(|| callee.local_type(&parameter.ty))
        };
        let types: Vec<Option<Type>> = callee.parameters.iter().enumerate().map(expected).collect();
        if let Expr::MethodCall(call) = &*call {
            // Another type's method may take its receiver by value, even if the callee does not.
            let is_other =
                targets[0].certainty == Certainty::Possible && Var::of(&call.receiver).is_none();
            if is_other || callee.takes_self(Passing::Value) {
                self.let_wait(&call.receiver, Access::MayCopy, &self.ahead(&call.args, true));
            }
        }
        let is_given = callee.takes_self(Passing::Value) && self.gives_receiver(call, targets[0]);
        let mut operands = evaluation::operands(call);
        if is_method {
            operands[0].1 = if is_given { Role::Value } else { Role::Receiver };
        }
        self.sequence(operands, &types, &scope.spanning(true));
        // `enter` borrows a `&mut` receiver after the arguments, but its indexes come before them.
        if let (Expr::MethodCall(call), Some((Passing::Unique, _))) =
            (&mut *call, callee.receiver())
            && !call.args.iter().all(|argument| self.is_stable(argument))
        {
            let assigns = |code: &&Expr| contains(code, |part| matches!(part, Expr::Assign(_)));
            self.let_wait(
                &call.receiver,
                Access::Borrows,
                &call.args.iter().filter(assigns).collect::<Vec<_>>(),
            );
            *call.receiver = self.place(exprs::take(&mut call.receiver), true, scope);
            self.touch(&call.receiver);
        }
        // The call is written twice, and where it is another type's, only that copy can give such
        // an argument its type.
        if let (Expr::MethodCall(call), Certainty::Possible) = (call, targets[0].certainty)
            && let Some(last) = call.args.iter().rposition(is_hoisted)
        {
            if is_given && Var::of(&call.receiver).is_none_or(|var| !self.variables[var].generated)
            {
                let var =
                    self.hold_operand(exprs::take(&mut call.receiver), None, "operand", scope);
                *call.receiver = self.expr(var);
            }
            *call.receiver = self.place(exprs::take(&mut call.receiver), true, scope);
            self.touch(&call.receiver);
            for argument in call.args.iter_mut().take(last + 1) {
                if spelling::is_vague(argument) || !self.is_stable(argument) {
                    let var = self.hold_operand(exprs::take(argument), None, "argument", scope);
                    *argument = self.expr(var);
                }
            }
        }
    }

    /// Calls the first of `targets` that rustc finds to be meant, or else makes the call as it is
    /// written.
    fn dispatch(&mut self, call: &Expr, targets: &[Target], span: Span, k: Cont, fate: Fate) {
        let Some((target, others)) = targets.split_first() else { return };
        if target.certainty == Certainty::Certain {
            let result = self.enter(call, target.function, None, span, fate);
            return self.jump(k, result);
        }
        let answer = self.variables.names.fresh("is_recursion");
        let callee = &self.group.members[target.function];
        let mut native = call.clone();
        retag(&mut native, callee.takes_self(Passing::Value).then_some(TagId::CONSUMES));
        let probe = self.flow.answers.len();
        let suspends = self.protocol.suspends && self.group.suspends(target.function);
        self.step(Step::Probe(Probe {
            suspends,
            callee: target.function,
            call: native.clone(),
            answer: probe,
        }));
        let by_name = matches!(callee.source.owner, Owner::Unseen | Owner::Enclosing)
            && target.function == 0
            && !self.group.can_pause;
        self.flow.answers.push(answer.clone());
        // Other generic arguments may turn out to be the function's own, as in `f::<false>` inside
        // that very instance.
        let own_path = callee.own_path().filter(|_| questions::names_an_instance(&native, callee));
        let foreign = self.aside(|this| {
            if !others.is_empty() {
                this.dispatch(call, others, span, k, fate);
            } else if suspends {
                let rt = rt_at(span);
                this.step(Step::Raw(quote::quote_spanned!(span=> #rt::must_be_own(#answer.0);)));
                this.end(Exit::Diverge(this.never()));
            } else {
                this.jump(k, native);
            }
        });
        let own = self.aside(|this| {
            this.step(Step::Raw(quote!(_ = !#answer.0.assume();)));
            let result = this.enter(call, target.function, Some(probe), span, fate);
            this.jump(k, parse_quote!(#answer.0.cast(#result)));
        });
        let rt = rt();
        let holds = match own_path {
            Some(own) => quote!(#answer.0.holds() && #answer.1.is_function(#rt::type_at(&#own))),
            None if by_name => {
                let path = match peel(call) {
                    Expr::MethodCall(_) => None,
                    Expr::Call(call) => Some(&*call.func),
                    path => Some(path),
                };
                let enclosing = questions::enclosing(path, callee);
                quote!(#answer.0.holds() && #answer.1.is_that(#enclosing))
            }
            None => quote!(#answer.0.holds()),
        };
        self.end(Exit::If { condition: parse_quote!(!(#holds)), then: foreign, otherwise: own });
    }

    fn result_name(&self, callee: usize) -> String {
        format!("{}_result", unraw(self.group.members[callee].name()))
    }

    /// The receiver of a method call as the argument that the method gets.
    fn receiver_argument(
        &self,
        syn::ExprMethodCall { receiver, method, .. }: &syn::ExprMethodCall,
        callee: &Function,
        answer: Option<&Ident>,
    ) -> Expr {
        let (caller, rt) = (&self.group.members[self.member], rt());
        let own = caller.receiver().filter(|_| Var::of(receiver) == caller.self_var());
        let Some((wanted, ty)) = callee.receiver() else { return (**receiver).clone() };
        let own = own.filter(|(_, own)| types::text(own) == types::text(&ty));
        match (wanted, own.map(|(passing, _)| passing), answer) {
            (Passing::Value, Some(Passing::Shared | Passing::Unique), _) => {
                parse_quote!(*#receiver)
            }
            (Passing::Shared, Some(Passing::Value), _) => parse_quote!(&#receiver),
            (Passing::Unique, Some(Passing::Value), _) => parse_quote!(&mut #receiver),
            (_, Some(_), _) => (**receiver).clone(),
            (_, _, None) => match self.variables.facts.of(Subject::Receiver, method.span()) {
                Some(found) => adjusted(receiver, &found.ty, wanted, &ty),
                None => (**receiver).clone(),
            },
            (Passing::Shared, ..) => parse_quote!((#receiver).cps_ref()),
            (Passing::Unique, ..) => parse_quote!((#receiver).cps_mut()),
            (Passing::Value, _, Some(answer)) => {
                let ty = callee.local_type(&ty);
                parse_quote!(#answer.0.give(#rt::Type::<#ty>::new(), #receiver))
            }
        }
    }

    /// Emits the call, and gives its result in the continuation.
    fn enter(
        &mut self,
        call: &Expr,
        member: usize,
        probe: Option<usize>,
        span: Span,
        fate: Fate,
    ) -> Expr {
        let (callee, caller) = (&self.group.members[member], &self.group.members[self.member]);
        let arguments = self.pass_arguments(call, callee, probe);
        let landmark = self.landmark(&format!("call of {}", callee.qualified_name()));
        let can_replace_caller = self.landings.is_empty()
            && self.protocol.variant_of(member) == self.protocol.variant_of(self.member);
        if fate == Fate::Become {
            if !can_replace_caller {
                self.refuse(span, Message::BecomeMisplaced(caller.name().to_string()));
            }
            self.end(Exit::Call { callee: member, arguments, resume: None, is_tail: true });
            return self.never();
        }
        // With a limit on the depth, every call but `become` counts, and the stack is the count.
        let is_tail = fate == Fate::Returned && can_replace_caller && !self.protocol.counts_depth;
        let output = callee.local_type(&callee.output);
        let result = self.temporary(&self.result_name(member), Some(&output));
        let base_case = self.base_case(member, &arguments).filter(|_| !is_tail);
        let make_call = |this: &mut Self, result: Var| {
            this.flow.probed_calls.extend(probe.map(|probe| (this.current, probe)));
            let exit =
                |resume| Exit::Call { callee: member, arguments, resume: Some(resume), is_tail };
            this.receive(result, member, span, landmark, exit)
        };
        match base_case {
            Some(base_case) => self.unless_base_case(&base_case, result, &output, span, make_call),
            None => make_call(self, result),
        }
    }

    /// Puts the arguments in variables with the types of the parameters.
    fn pass_arguments(&mut self, call: &Expr, callee: &Function, probe: Option<usize>) -> Vec<Var> {
        let answer = &probe.map(|probe| self.flow.answers[probe].clone());
        let is_method = matches!(call, Expr::MethodCall(_));
        let mut given: Vec<_> = callee.parameters.iter().zip(arguments(call)).enumerate().collect();
        given.retain(|(_, (parameter, _))| !self.group.is_register(parameter.var));
        // A receiver that is borrowed mutably is only reserved while the other arguments run.
        let receiver_last = is_method
            && callee.takes_self(Passing::Unique)
            && given.first().is_some_and(|(index, _)| *index == 0);
        given.rotate_left(usize::from(receiver_last));
        let mut values = Vec::new();
        for (index, (parameter, argument)) in given {
            let is_lent = is_method && index == 0 && !callee.takes_self(Passing::Value);
            self.assume_lendable(argument, is_lent, probe);
            let mut value = match call {
                Expr::MethodCall(call) if index == 0 => {
                    self.receiver_argument(call, callee, answer.as_ref())
                }
                _ => argument.clone(),
            };
            if !(is_method && index == 0) {
                self.note(Rearranged::Argument(&mut value));
            }
            if let Some(answer) = answer {
                value = parse_quote!(#answer.0.cast(#value));
            }
            let name = unraw(&self.variables[parameter.var].ident);
            let hint = format!("next_{}", name.trim_start_matches('_'));
            let var = self.temporary(&hint, Some(&callee.local_type(&parameter.ty)));
            let (mark, ty) = (self.mark(var), &self.variables[var].ty);
            if let syn::Stmt::Local(local) = parse_quote!(let #mark: #ty = #value;) {
                self.bind(local);
            }
            if self.group.can_pause && types::has_impl_trait(&parameter.ty) {
                let (rt, first, mark) =
                    (rt(), questions::type_of_parameter(parameter.var), self.mark(var));
                let check = questions::check(
                    "must_have_one_type",
                    &quote!((#first, #rt::type_at(&#mark))),
                    start_of(argument),
                );
                self.step(Step::Check(quote!(#rt::unreached! { #check };)));
            }
            values.push(var);
        }
        values.rotate_right(usize::from(receiver_last));
        values.extend(self.handlers);

        values
    }

    /// Ends the block with `exit`, and takes the result out of the enum that it may travel in.
    fn receive(
        &mut self,
        result: Var,
        callee: usize,
        span: Span,
        landmark: String,
        exit: impl FnOnce(Resume) -> Exit,
    ) -> Expr {
        let wraps = self.protocol.wraps();
        let arrived = if wraps { self.temporary("returned", None) } else { result };
        self.suspend(arrived, span, exit);
        self.flow.landmarks.insert(self.current, landmark);
        if wraps {
            self.pass_on_escape(arrived);
            let (mark, ty) = (self.mark(result), &self.variables[result].ty);
            let value = self.protocol.unwrap(callee, &self.expr(arrived));
            self.statement(parse_quote!(let #mark: #ty = #value;));
        }
        self.expr(result)
    }

    /// A leaf needs no frame if the caller tests for it.
    fn unless_base_case(
        &mut self,
        base_case: &Expr,
        result: Var,
        output: &Type,
        span: Span,
        make_call: impl FnOnce(&mut Self, Var) -> Expr,
    ) -> Expr {
        let (known, called) = (self.variables.stand_in(result), self.variables.stand_in(result));
        self.through_join("call", span, vec![result], Some(output.clone()), |this, next| {
            let (mark, rt) = (this.mark(known), rt());
            let scrutinee =
                parse_quote!(#rt::returned::<::core::option::Option<#output>>(#base_case));
            let calling = this.aside(|this| {
                let value = make_call(this, called);
                this.jump(next, value)
            });
            this.destructure(
                scrutinee,
                parse_quote!(::core::option::Option::Some(#mark)),
                Some(calling),
            );
            this.jump(next, this.expr(known));
        });
        self.expr(result)
    }

    /// The callee's base case, in terms of its arguments.
    fn base_case(&self, member: usize, values: &[Var]) -> Option<Expr> {
        let callee = &self.group.members[member];
        let test =
            base_cases::of(self.group, callee, self.variables).filter(|_| self.group.is_tuned)?;
        let passed: Vec<Var> = callee
            .parameters
            .iter()
            .map(|parameter| parameter.var)
            .filter(|&var| !self.group.is_register(var))
            .collect();
        let argument = &mut |name: &Ident| {
            let mark = self
                .variables
                .mark(values[passed.iter().position(|&var| Some(var) == Var::of_ident(name))?]);
            Some(quote!(#mark))
        };
        syn::parse2(replace_idents(quote!(#test), argument)).ok()
    }

    /// Ends the block with an exit that saves a frame, and goes on where `result` arrives.
    pub fn suspend(&mut self, result: Var, span: Span, exit: impl FnOnce(Resume) -> Exit) {
        let block = self.new_block();
        self.end(exit(Resume { block, result, span }));
        self.scope.push(Declared::Var(result));
        self.current = block;
    }

    /// Gives a clear error where an argument borrows from the caller's frame. The borrow checker
    /// finds the rest.
    fn assume_lendable(&mut self, argument: &Expr, is_receiver: bool, if_recursive: Option<usize>) {
        let (lender, span) = match peel(argument) {
            Expr::Reference(to) => {
                (Var::of(exprs::root(&to.expr)), start_of(exprs::root(&to.expr)))
            }
            Expr::Call(call) if exprs::callee_is(argument, &["Some"]) => {
                return call
                    .args
                    .iter()
                    .for_each(|inner| self.assume_lendable(inner, false, if_recursive));
            }
            receiver => (Var::of(receiver).filter(|_| is_receiver), start_of(receiver)),
        };
        if let Some(var) =
            lender.filter(|&var| !matches!(self.variables[var].kind, Kind::Shared | Kind::Unique))
        {
            self.assume(Assumption { if_recursive, ..Assumed::Reference.of(var, span) });
        }
    }
}
