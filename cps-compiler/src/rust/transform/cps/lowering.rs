//! The state of the transform, and its two translations.
//!
//! ```text
//! n + f(n - 1)    =>    call f(n - 1), and go on in a block that returns `n + result`
//! ```

use super::assume::rearranged::Rearranged;
use super::temp_scope::TempScope;
use crate::rust::analysis::{CallGroup, Effects, ownership::Lessons};
use crate::rust::syntax::{
    Control, Edition, Kind, Message, Opened, Refusal, Role, block_expr, contains,
    control_forms::become_operand, exprs, peel, rt, search::leaves,
};
use crate::rust::transform::protocol::Protocol;
use crate::rust::tree::flow_graph::{Block, Entry, Join};
use crate::rust::tree::{
    Assumed, BlockId, Cont, Declared, Exit, FlowGraph, JoinId, Step, Var, Variables, evaluation,
    spelling,
};
use proc_macro2::{Ident, Span};
use syn::spanned::Spanned;
use syn::{Expr, Lifetime, Type, parse_quote};

/// A loop or labelled block that holds a call.
pub struct Breakable {
    pub label: Option<Lifetime>,
    pub exit: Cont,
    pub head: Option<JoinId>,
}

pub struct Lowering<'a> {
    pub group: &'a CallGroup,
    pub protocol: &'a Protocol,
    pub variables: &'a mut Variables,
    pub lessons: &'a Lessons,
    pub edition: Edition,
    pub flow: FlowGraph,
    pub member: usize,
    pub current: BlockId,
    pub scope: Vec<Declared>,
    pub breakables: Vec<Breakable>,
    /// The joins that an escape passes through, innermost last.
    pub landings: Vec<JoinId>,
    /// The variable that names the innermost exception handler.
    pub handlers: Option<Var>,
    /// The landmarks of the current function so far.
    places: Vec<String>,
    refusal: Option<Refusal>,
}

pub fn lower(
    group: &CallGroup,
    protocol: &Protocol,
    variables: &mut Variables,
    lessons: &Lessons,
    edition: Edition,
) -> Result<FlowGraph, Refusal> {
    let mut lowering = Lowering {
        group,
        protocol,
        variables,
        lessons,
        edition,
        flow: FlowGraph::default(),
        member: 0,
        current: 0,
        scope: Vec::new(),
        breakables: Vec::new(),

        landings: Vec::new(),
        handlers: None,
        places: Vec::new(),
        refusal: None,
    };
    (0..group.members.len()).for_each(|member| lowering.function(member));
    lowering.refusal.map_or(Ok(lowering.flow), Err)
}

impl Lowering<'_> {
    fn function(&mut self, member: usize) {
        let function = &self.group.members[member];
        let all = function.parameters.iter().map(|parameter| parameter.var);
        let mut parameters: Vec<Var> = all.filter(|&var| !self.group.is_register(var)).collect();
        self.handlers = self.protocol.has_escapes.then(|| self.plain_temporary("handlers"));
        parameters.extend(self.handlers);
        (self.member, self.scope) =
            (member, parameters.iter().map(|&var| Declared::Var(var)).collect());
        self.current = self.new_block();
        self.places.clear();
        self.flow.entries.push(Entry { block: self.current, parameters });
        function.prologue.iter().flatten().for_each(|statement| self.statement(statement.clone()));
        if let Some(check) = self.protocol.limit_check(self.group, member) {
            self.run(check);
        }
        self.scoped_tail(function.body.clone(), Cont::Return);
    }

    pub fn refuse(&mut self, span: Span, message: Message) {
        self.refusal.get_or_insert_with(|| message.at(span));
    }

    /// Names the next place of this kind in the function, as in "loop #2".
    pub fn landmark(&mut self, kind: &str) -> String {
        self.places.push(kind.to_owned());
        format!("{kind} #{}", self.places.iter().filter(|other| *other == kind).count())
    }

    pub fn new_block(&mut self) -> BlockId {
        let exit = Exit::Diverge(Expr::PLACEHOLDER);
        self.flow.blocks.push(Block {
            member: self.member,
            steps: Vec::new(),
            exit,
            scope: Vec::new(),
        });
        self.flow.blocks.len() - 1
    }

    pub fn step(&mut self, step: Step) {
        self.flow.blocks[self.current].steps.push(step);
    }

    pub fn run(&mut self, code: Expr) {
        self.step(Step::Run(code));
    }

    pub fn declare(&mut self, declared: Declared) {
        self.scope.push(declared.clone());
        self.step(Step::Declare(declared));
    }

    /// Ends the current block. What follows is unreachable until `current` is set.
    pub fn end(&mut self, exit: Exit) {
        let block = &mut self.flow.blocks[self.current];
        (block.exit, block.scope) = (exit, self.scope.clone());
        self.current = self.new_block();
    }

    /// Lowers `build` into a block of its own, and leaves the scope as it was.
    pub fn aside(&mut self, build: impl FnOnce(&mut Self)) -> BlockId {
        let outer = self.current;
        let depth = self.scope.len();

        let block = self.new_block();
        self.current = block;
        build(self);
        self.scope.truncate(depth);
        self.current = outer;
        block
    }

    pub fn join(
        &mut self,
        name: &'static str,
        span: Span,
        parameters: Vec<Var>,
        ty: Option<Type>,
    ) -> JoinId {
        let (scope, block) = (self.scope.clone(), self.new_block());
        self.flow.joins.push(Join {
            name,
            span,
            parameters,
            ty,
            scope,
            block,
            is_loop: false,
            is_apart: false,
            leaves_temporaries: false,
        });
        self.declare(Declared::Join(self.flow.joins.len() - 1));
        self.flow.joins.len() - 1
    }

    /// Goes on after a join, in the scope that it was declared in.
    pub fn land(&mut self, join: JoinId) {
        let Join { scope, parameters, block, .. } = &self.flow.joins[join];
        self.scope =
            scope.iter().cloned().chain(parameters.iter().map(|&var| Declared::Var(var))).collect();
        self.current = *block;
    }

    /// Runs `build` with a continuation that binds `parameters`, and goes on there.
    pub fn through_join(
        &mut self,
        name: &'static str,
        span: Span,
        parameters: Vec<Var>,
        ty: Option<Type>,
        build: impl FnOnce(&mut Self, Cont),
    ) {
        let join = self.join(name, span, parameters, ty);
        build(self, Cont::Join(join));
        self.land(join);
    }

    pub fn jump(&mut self, to: Cont, value: Expr) {
        if let Expr::Assign(_) = value {
            self.run(value);
            return self.jump(to, exprs::unit());
        }
        if matches!(to, Cont::Join(join) if self.flow.joins[join].ty.is_none())
            && spelling::may_need_coercion(&value)
        {
            self.assume(Assumed::NoCoercion.at(value.span()));
        }
        self.end(if evaluation::diverges(&value) {
            Exit::Diverge(value)
        } else {
            Exit::Jump(to, value)
        });
    }

    pub fn mark(&self, var: Var) -> Ident {
        self.variables.mark(var)
    }

    pub fn expr(&self, var: Var) -> Expr {
        self.variables.expr(var)
    }

    pub fn is_plain(&self, var: Var) -> bool {
        self.variables[var].kind.is_plain()
    }

    pub fn temporary(&mut self, hint: &str, ty: Option<&Type>) -> Var {
        self.variables.temporary(hint, ty)
    }

    pub fn plain_temporary(&mut self, hint: &str) -> Var {
        let var = self.temporary(hint, None);
        self.variables[var].kind = Kind::Plain;
        var
    }

    /// Whether `expr` cannot stay as it is.
    pub fn is_serious(&self, expr: &Expr) -> bool {
        let is_branching = |expr: &Expr| match expr {
            Expr::Binary(binary) => exprs::is_lazy(&binary.op),
            Expr::If(_) | Expr::Match(_) | Expr::Block(_) | Expr::Unsafe(_) => true,
            _ => matches!(expr, Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_)),
        };
        let tracked = &self.lessons.tracked;
        let hides_change = |expr: &Expr| {
            !tracked.is_empty()
                && contains(expr, |part| is_branching(part))
                && Effects::of_value(self.variables, expr)
                    .changes
                    .keys()
                    .any(|var| tracked.contains(var) && self.is_in_scope(*var))
                && !matches!(peel(expr), Expr::Closure(_))
        };
        let is_call =
            |expr: &Expr| self.variables.tags.site(expr).is_some() || Control::of(expr).is_some();
        contains(expr, |part| is_call(part) || become_operand(part).is_some())
            || leaves(expr)
            || hides_change(expr)
    }

    fn is_in_scope(&self, var: Var) -> bool {
        self.flow.variables(&self.scope).contains(&var)
    }

    /// Lowers an expression whose temporaries end with it.
    pub fn scoped_tail(&mut self, expr: Expr, k: Cont) {
        self.tail(expr, k, &TempScope::new());
    }

    /// Lowers `expr` and passes its value to `k`.
    pub fn tail(&mut self, expr: Expr, k: Cont, scope: &TempScope) {
        let mut expr = exprs::unwrap(expr);
        if self.is_serious(&expr) || (scope.spans_call && evaluation::has_temporaries(&mut expr)) {
            let is_macro = matches!(&expr, Expr::Call(call) if Opened::of(call).is_some());
            let has_operands =
                !evaluation::is_control_flow(&expr) && !matches!(expr, Expr::Try(_)) && !is_macro;
            return self.serious_tail(
                expr,
                k,
                &if has_operands { scope.clone() } else { scope.inner() },
            );
        }
        let operands = evaluation::operands(&mut expr).into_iter();
        let mut operands: Vec<_> = operands.map(|(part, _)| (part, Role::Value)).collect();
        let is_scope =
            self.holds_all(false, &mut operands, scope) && !matches!(expr, Expr::Assign(_));
        if scope.spans_call {
            self.note(Rearranged::Tail(&mut expr));
        }
        // These braces are of the macro's edition, in which they keep the expression the scope of
        // its temporaries.
        self.jump(k, if is_scope { parse_quote!({ #expr }) } else { expr });
    }

    /// One rule for each construct.
    pub fn serious_tail(&mut self, expr: Expr, k: Cont, scope: &TempScope) {
        let depth = self.scope.len();
        match expr {
            Expr::Block(block) => self.labelled_block(block, k, scope),
            Expr::Unsafe(block) => {
                self.flow
                    .unsafe_blocks
                    .push((block.unsafe_token, block.block.brace_token.span.join()));
                self.block(block.block, k, scope);
            }
            Expr::If(branch) => self.branch(branch, k, scope),
            Expr::Match(branch) => self.choice(branch, k, scope),
            Expr::Binary(lazy) if exprs::is_lazy(&lazy.op) => self.short_circuit(lazy, k),
            Expr::Loop(repeat) => {
                self.repeat(repeat.label, k, repeat.loop_token.span, |this, again| {
                    this.scoped_tail(block_expr(repeat.body), again);
                })
            }
            Expr::While(repeat) => self.repeat_while(repeat, k),
            Expr::ForLoop(repeat) => self.repeat_for(repeat, k),
            Expr::Return(exit) => match exit.expr.as_deref().and_then(become_operand) {
                Some(call) => self.become_call(call.clone()),
                None => self
                    .scoped_tail(exit.expr.map_or_else(exprs::unit, |value| *value), Cont::Return),
            },
            Expr::Break(exit) => {
                let target = self.breakable(exit.label.as_ref(), exit.break_token.span);
                if let Some(target) = target.map(|target| target.exit) {
                    self.scoped_tail(exit.expr.map_or_else(exprs::unit, |value| *value), target);
                }
            }
            Expr::Continue(exit) => {
                let target = self.breakable(exit.label.as_ref(), exit.continue_token.span);
                if let Some(head) = target.and_then(|target| target.head) {
                    self.jump(Cont::Join(head), exprs::unit());
                }
            }
            call if self.variables.tags.site(&call).is_some() => self.tail_call(call, k, scope),
            form if Control::of(&form).is_some() => self.control(form, k),
            other => {
                let mut value = self.strict(other, scope);
                if scope.spans_call {
                    self.note(Rearranged::Tail(&mut value));
                }
                self.jump(k, value);
            }
        }
        self.scope.truncate(depth);
    }

    /// The value of a `return` or a `break`, and where it goes.
    pub fn value_of_exit(&mut self, exit: &Expr) -> Option<(Expr, Cont)> {
        match peel(exit) {
            Expr::Return(syn::ExprReturn { expr: Some(value), .. })
                if become_operand(value).is_none() =>
            {
                Some(((**value).clone(), Cont::Return))
            }
            Expr::Break(syn::ExprBreak { expr: Some(value), label, break_token, .. }) => {
                Some(((**value).clone(), self.breakable(label.as_ref(), break_token.span)?.exit))
            }
            _ => None,
        }
    }

    fn breakable(&mut self, label: Option<&Lifetime>, span: Span) -> Option<&Breakable> {
        let fits = |target: &Breakable| {
            if label.is_some() { target.label.as_ref() == label } else { target.head.is_some() }
        };
        let found = self.breakables.iter().rposition(fits);
        if found.is_none() {
            self.refuse(span, Message::NothingToLeave);
        }
        self.breakables.get(found?)
    }

    pub fn never(&self) -> Expr {
        let rt = rt();
        parse_quote!(#rt::never())
    }
}
