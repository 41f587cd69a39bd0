//! The control forms.
//!
//! An escape (`throw!`, `raise!`) puts its value in the run's `Control` and then returns from frame
//! after frame, so that each drops its variables as usual, until it passes the landing that it is
//! meant for.
//!
//! ```text
//! throw!(k, v)    =>    control.throw(k, v); return Signal
//! ```

use super::lowering::Lowering;
use super::temp_scope::TempScope;
use crate::rust::syntax::exprs::unit;
use crate::rust::syntax::{Control, Kind, Message, contains, peel, rt, rt_at, search, start_of};
use crate::rust::tree::{Cont, Declared, Exit, Party, Resume, Step, Var, patterns};
use proc_macro2::Span;
use quote::quote;
use syn::{Expr, Pat, Type, parse_quote, parse_quote_spanned};

/// The parameter and body of `|parameter| body`.
fn function_of(argument: &Expr) -> Option<(Pat, Expr)> {
    let Expr::Closure(closure) = peel(argument) else { return None };
    Some((
        closure.inputs.first().filter(|_| closure.inputs.len() == 1)?.clone(),
        (*closure.body).clone(),
    ))
}

fn typed_function_of(argument: &Expr) -> Option<(Pat, Type, Expr)> {
    let (Pat::Type(typed), body) = function_of(argument)? else { return None };
    Some((*typed.pat, *typed.ty, body))
}

impl Lowering<'_> {
    pub fn control(&mut self, form: Expr, k: Cont) {
        let (Some(kind), span) = (Control::of(&form), start_of(&form)) else { return };
        let delegates = Control::delegates(&form);
        let Expr::Call(call) = form else { return };
        let arguments = Vec::from_iter(call.args);
        if delegates {
            return match &arguments[..] {
                [machine] => self.delegate(machine, span, k),
                _ => self.refuse(span, Message::Expected("suspend_from!(machine)".into())),
            };
        }
        if self.control_form(kind, &arguments, span, k).is_none() {
            self.refuse(span, Message::Expected(kind.usage().into()));
        }
    }

    fn control_form(
        &mut self,
        kind: Control,
        arguments: &[Expr],
        span: Span,
        k: Cont,
    ) -> Option<()> {
        let (control, rt) = (&self.protocol.control, rt());
        let handlers = self.handlers.map(|handlers| self.mark(handlers));
        let scope = &TempScope::new();
        match (kind, arguments) {
            (Control::Suspend, [] | [_]) => {
                let item = arguments.first().cloned().unwrap_or_else(unit);
                let operand = self.hold_operand(item, Some(&self.protocol.yields), "item", scope);
                let answer = self.yield_to_host(operand, span);
                self.jump(k, answer);
            }
            (Control::Throw, [target, value]) => {
                let target = self.hold_operand(target.clone(), None, "target", scope);
                let value = self.value(value.clone(), None, scope);
                let target = self.mark(target);
                self.run(parse_quote_spanned!(span=> #control.throw(#handlers, #target, #value)));
                self.escape();
            }
            (Control::Raise, [exception]) => {
                let exception = self.value(exception.clone(), None, scope);
                self.run(parse_quote_spanned!(span=> #control.raise(#handlers, #exception)));
                self.escape();
            }
            (Control::Interrupt, [question]) => {
                let question = self.value(question.clone(), None, &scope.spanning(true));
                let operand = self.temporary("question", None);
                let asked = self.plain_temporary("asked");
                let arrived = self.plain_temporary("answered");
                let operand_mark = self.mark(operand);
                let asked_mark = self.mark(asked);
                self.statement(parse_quote!(let #operand_mark = #question;));
                self.statement(parse_quote_spanned! {span=>
                    let #asked_mark = #rt::question_type(&#operand_mark);
                });
                let to = Party::Handler(self.handlers?);
                self.suspend(arrived, span, |resume| Exit::Park { to, operand, resume });
                self.pass_on_escape(arrived);
                self.jump(k, parse_quote!(#control.take_answer(#asked_mark)));
            }
            (Control::Callcc | Control::Abandon, [function]) => {
                self.capture(kind, function_of(function)?, span, k)
            }
            (Control::Catch, [body, handler]) => {
                let (pattern, ty, handler) = typed_function_of(handler)?;
                let (inner, outer) = (self.plain_temporary("handlers"), self.handlers);
                let mark = self.mark(inner);
                self.statement(parse_quote!(let #mark = #control.catching::<#ty>(#handlers);));
                self.handlers = Some(inner);
                self.with_landing(span, |this| this.scoped_tail(body.clone(), k));
                self.handlers = outer;
                self.arrive(parse_quote!(#control.caught::<#ty>(#mark)), &pattern, |this| {
                    this.scoped_tail(handler, k)
                });
            }
            (Control::Answer, [body, handler]) => {
                self.answer(body, typed_function_of(handler)?, span, k)
            }
            _ => return None,
        }
        Some(())
    }

    /// Gives the answer.
    fn yield_to_host(&mut self, operand: Var, span: Span) -> Expr {
        let arrived = self.temporary("resumed", None);
        self.suspend(arrived, span, |resume| Exit::Park { to: Party::Host, operand, resume });
        let landmark = self.landmark("suspend");
        self.flow.landmarks.insert(self.current, landmark);
        self.protocol.unwrap_resumed(&self.expr(arrived))
    }

    /// A loop that runs `machine` on our fuel, and so stops at its head when that has run out.
    fn delegate(&mut self, machine: &Expr, span: Span, k: Cont) {
        let (rt, protocol) = (rt_at(span), self.protocol);
        let (yields, fuel) = (&protocol.yields, &protocol.fuel);
        let resumes = self.group.members[0].local_type(&protocol.resumes);
        let given = parse_quote_spanned!(span=> #rt::delegated::<#yields, #resumes, _>(#machine));
        let inner = self.hold_operand(given, None, "inner", &TempScope::new());
        (self.variables[inner].mutable, self.variables[inner].is_delegate) = (true, true);
        let (inner, [result, item]) =
            (self.mark(inner), ["result", "item"].map(|hint| self.temporary(hint, None)));
        self.repeat(None, k, span, |this, again| {
            let scrutinee: Expr = parse_quote!(#rt::go_on(&mut #inner, #fuel));
            let (done, yielded) = (this.mark(result), this.mark(item));
            let arms = vec![
                this.arm(&scrutinee, parse_quote!(#rt::Status::Done(#done)), None, |this| {
                    this.jump(k, this.expr(result))
                }),
                this.arm(&scrutinee, parse_quote!(#rt::Status::Paused), None, |this| {
                    this.jump(again, unit())
                }),
                this.arm(&scrutinee, parse_quote!(#rt::Status::Yielded(#yielded)), None, |this| {
                    let answer = this.yield_to_host(item, span);
                    this.run(parse_quote!(#rt::pass_answer(&mut #inner, #answer)));
                    this.jump(again, unit());
                }),
            ];
            this.end(Exit::Match { scrutinee, arms });
        });
    }

    fn escape(&mut self) {
        match self.landings.last() {
            Some(&landing) => self.jump(Cont::Join(landing), unit()),
            None => self.end(Exit::Leave(self.protocol.signal())),
        }
    }

    /// After a call: an escape may have come back in place of a result.
    pub fn pass_on_escape(&mut self, arrived: Var) {
        if self.protocol.has_escapes {
            let control = &self.protocol.control;
            let arrived = self.mark(arrived);
            let rt = rt();
            let then = self.aside(|this| {
                this.run(parse_quote!(#rt::discard(#arrived)));
                this.escape();
            });
            let otherwise = self.new_block();
            self.end(Exit::If { condition: parse_quote!(#control.is_escaping()), then, otherwise });
            self.current = otherwise;
        }
    }

    /// Lowers `body`, and goes on where an escape from it arrives.
    fn with_landing(&mut self, span: Span, body: impl FnOnce(&mut Self)) {
        let landing = self.join("escape", span, Vec::new(), None);
        self.landings.push(landing);
        body(self);
        self.landings.pop();
        self.land(landing);
    }

    /// Binds `pattern` and goes on with `then` if `arrived` is `Some`. Otherwise the escape is for
    /// someone else.
    fn arrive(&mut self, arrived: Expr, pattern: &Pat, then: impl FnOnce(&mut Self)) {
        let (passing, value) = (self.aside(Self::escape), self.temporary("thrown", None));
        let mark = self.mark(value);
        self.destructure(arrived, parse_quote!(::core::option::Option::Some(#mark)), Some(passing));
        self.statement(parse_quote!(let #pattern = #mark;));
        then(self);
    }

    fn capture(&mut self, kind: Control, (pattern, body): (Pat, Expr), span: Span, k: Cont) {
        let (control, stack, rt) = (&self.protocol.control, &self.protocol.stack, rt());
        let (ty, result) = (self.expected(k), self.temporary("result", None));
        let cont = self.plain_temporary("continuation");
        let thrown = self.temporary("value", None);
        let (cont, thrown_mark) = (self.mark(cont), self.mark(thrown));
        patterns::bindings(&pattern)
            .into_iter()
            .for_each(|(var, _)| self.variables[var].kind = Kind::Plain);
        let annotation = ty.clone().unwrap_or_else(|| parse_quote!(_));
        self.statement(parse_quote!(let #cont = #rt::continuation::<#annotation>();));
        self.through_join("callcc", span, vec![result], ty, |this, next| {
            let enter = |this: &mut Self| {
                this.statement(parse_quote!(let #pattern = #cont;));
                this.scoped_tail(body, if kind == Control::Abandon { Cont::Return } else { next });
            };
            if this.protocol.is_reentrant {
                let frame = this.temporary("frame", None);
                let arrived = this.plain_temporary("signal");
                let body = this.aside(|this| {
                    this.scope.push(Declared::Var(frame));
                    let frame = this.mark(frame);
                    this.run(parse_quote_spanned!(span=> #control.capture(#cont, &#stack, #frame)));
                    if kind == Control::Abandon {
                        this.step(Step::Raw(quote!(#stack.clear();)));
                    }
                    let landings = this.landings.clone();
                    this.landings.retain(|_| kind != Control::Abandon);
                    enter(this);
                    this.landings = landings;
                });
                this.suspend(arrived, span, |resume| Exit::Reify {
                    frame,
                    resume,
                    whole: true,
                    next: body,
                });
            } else {
                let (inner, outer) = (this.plain_temporary("handlers"), this.handlers);
                let mark = this.mark(inner);
                let scope = outer.map(|outer| this.mark(outer));
                this.with_landing(span, |this| {
                    this.statement(parse_quote!(let #mark = #control.awaiting(#scope, #cont);));
                    this.handlers = Some(inner);
                    enter(this);
                });
                this.handlers = outer;
            }
            let thrown = this.expr(thrown);
            let arrived = parse_quote!(#control.thrown_to(#cont));
            this.arrive(arrived, &parse_quote!(#thrown_mark), |this| this.jump(next, thrown));
        });
        self.jump(k, self.expr(result));
    }

    /// The handler is a frame with copies of the variables that it uses. `interrupt!` returns into
    /// it, and it returns into the `interrupt!`.
    fn answer(
        &mut self,
        body: &Expr,
        (pattern, ty, handler): (Pat, Type, Expr),
        span: Span,
        k: Cont,
    ) {
        let (control, rt) = (&self.protocol.control, rt());
        let frame = self.temporary("frame", None);
        let arrived = self.plain_temporary("signal");
        let outer = self.handlers;
        let next = self.aside(|this| {
            this.scope.push(Declared::Var(frame));
            let inner = this.plain_temporary("handlers");
            let mark = this.mark(inner);
            let frame = this.mark(frame);
            let outer = outer.map(|outer| this.mark(outer));
            this.statement(parse_quote!(let #mark = #control.answering::<#ty>(#outer, #frame);));
            this.handlers = Some(inner);
            this.scoped_tail(body.clone(), k);
        });
        if contains(&handler, |part| matches!(part, Expr::Return(_) | Expr::Try(_)))
            || search::leaves(&handler)
        {
            self.refuse(span, Message::HandlerLeaves);
        }
        self.suspend(arrived, span, |resume: Resume| Exit::Reify {
            frame,
            resume,
            whole: false,
            next,
        });
        let landings = std::mem::take(&mut self.landings);
        let inner = self.plain_temporary("handlers");
        let (mark, answer_type): (_, Type) =
            (self.mark(inner), parse_quote!(<#ty as #rt::Question>::Answer));
        self.handlers = Some(inner);
        self.statement(parse_quote!(let #mark = #control.handlers_of_answer();));
        self.statement(parse_quote!(let #pattern = #control.take_question::<#ty>();));
        let answer = self.hold_operand(handler, Some(&answer_type), "answer", &TempScope::new());
        let answer = self.mark(answer);
        self.run(parse_quote!(#control.give_answer::<#ty>(#answer)));
        self.end(Exit::Leave(self.protocol.signal()));
        (self.landings, self.handlers) = (landings, outer);
    }
}
