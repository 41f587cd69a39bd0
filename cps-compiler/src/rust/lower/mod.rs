//! The one-pass CPS transform.
//!
//! ```text
//! 1 + size(l) + size(r)    =>    size(l, |a| { let b = 1 + a; size(r, |c| return b + c) })
//! ```
//!
//! There are two translations. `tail` is given a continuation that has a name, and passes it on untouched. `value`
//! has the rest of the compiler as its continuation: it emits the calls of an expression and hands back the call-free
//! remainder, so administrative continuations leave no trace. A branch names its continuation once, as a join point.
//! A jump out of a scope drops that scope's variables, as it does in Rust.

mod blocks;
mod branches;
mod calls;
mod control;
mod operands;
mod receivers;
mod reliances;
mod waiting;

pub use operands::may_need_coercion;

use super::Edition;
use super::control::{Control, become_operand};
use super::effects::Effects;
use super::group::{Group, Refusal};
use super::program::{Block, BlockId, Cont, Declared, Entry, Exit, Join, JoinId, Program, Step};
use super::runtime::Runtime;
use super::syntax::{self, contains};
use super::tags::Tag;
use super::variables::{Var, VarSet, Variables, rt};
use crate::rust::walk::{Visit, visit};
use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Expr, Lifetime, Type, parse_quote};

/// What earlier rounds of ownership analysis found.
#[derive(Default, Clone, PartialEq)]
pub struct Lessons {
    /// Moved on only some paths, so those paths must be explicit.
    pub tracked: VarSet,
    /// Used again after being an operand, so they can be read late.
    pub reusable: VarSet,
}

/// A loop or labelled block that holds a call.
struct Breakable {
    label: Option<Lifetime>,
    exit: Cont,
    head: Option<JoinId>,
}

/// On an early exit, the finished operands of an expression drop before all temporaries. But if the expression is itself
/// the scope of those temporaries, operands and temporaries drop together, the newest first.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Inner,
    /// A condition, an operand of `&&` or `||`, or the body of a closure.
    OwnScope,
    /// The tail of a block, which is such a scope from edition 2024 on.
    BlockTail,
}

struct Lowering<'a> {
    group: &'a Group,
    runtime: &'a Runtime,
    variables: &'a mut Variables,
    lessons: &'a Lessons,
    edition: Edition,
    program: Program,
    member: usize,
    current: BlockId,
    scope: Vec<Declared>,
    breakables: Vec<Breakable>,
    /// Where temporaries are declared, if not at the top of the scope.
    late: Option<usize>,
    /// Where the expression stands whose own operands are being lowered.
    position: Position,
    /// The joins that an escape passes through, innermost last.
    landings: Vec<JoinId>,
    /// The variable that names the innermost exception handler.
    handlers: Option<Var>,
    refusal: Option<Refusal>,
}

pub fn lower(
    group: &Group,
    runtime: &Runtime,
    variables: &mut Variables,
    lessons: &Lessons,
    edition: Edition,
) -> Result<Program, Refusal> {
    let mut lowering = Lowering {
        group,
        runtime,
        variables,
        lessons,
        edition,
        program: Program::default(),
        member: 0,
        current: 0,
        scope: Vec::new(),
        breakables: Vec::new(),
        late: None,
        position: Position::Inner,
        landings: Vec::new(),
        handlers: None,
        refusal: None,
    };
    (0..group.members.len()).for_each(|member| lowering.function(member));
    lowering.refusal.map_or(Ok(lowering.program), Err)
}

impl Lowering<'_> {
    fn function(&mut self, member: usize) {
        let function = &self.group.members[member];
        let all = function.parameters.iter().map(|parameter| parameter.var);
        let mut parameters: Vec<Var> = all.filter(|&var| !self.group.is_register(var)).collect();
        self.handlers = self.runtime.has_escapes.then(|| self.plain_temporary("handlers"));
        parameters.extend(self.handlers);
        (self.member, self.scope) = (member, parameters.iter().map(|&var| Declared::Var(var)).collect());
        self.current = self.new_block();
        self.program.entries.push(Entry { block: self.current, parameters });
        function.prologue.iter().flatten().for_each(|statement| self.statement(statement.clone()));
        if let Some(check) = self.runtime.limit_check(self.group, member) {
            self.step(Step::Run(check));
        }
        self.scoped_tail(function.body.clone(), Cont::Return);
    }

    fn refuse(&mut self, span: Span, message: &str) {
        self.refusal.get_or_insert_with(|| Refusal { span, message: message.to_owned() });
    }

    fn new_block(&mut self) -> BlockId {
        let exit = Exit::Diverge(Expr::PLACEHOLDER);
        self.program.blocks.push(Block { member: self.member, steps: Vec::new(), exit, scope: Vec::new() });
        self.program.blocks.len() - 1
    }

    fn step(&mut self, step: Step) {
        self.program.blocks[self.current].steps.push(step);
    }

    fn declare(&mut self, declared: Declared) {
        self.scope.push(declared.clone());
        self.step(Step::Declare(declared));
    }

    /// Ends the current block. What follows is unreachable until `current` is set.
    fn end(&mut self, exit: Exit) {
        let block = &mut self.program.blocks[self.current];
        (block.exit, block.scope) = (exit, self.scope.clone());
        self.current = self.new_block();
    }

    /// Lowers `build` into a block of its own, and leaves the scope as it was.
    fn aside(&mut self, build: impl FnOnce(&mut Self)) -> BlockId {
        let (outer, depth, late, block) = (self.current, self.scope.len(), self.late, self.new_block());
        self.current = block;
        build(self);
        self.scope.truncate(depth);
        (self.current, self.late) = (outer, late);
        block
    }

    fn join(&mut self, name: &'static str, span: Span, parameters: Vec<Var>, ty: Option<Type>) -> JoinId {
        let (scope, block) = (self.scope.clone(), self.new_block());
        self.program.joins.push(Join { name, span, parameters, ty, scope, block, is_loop: false, is_apart: false, leaves_temporaries: false });
        self.declare(Declared::Join(self.program.joins.len() - 1));
        self.program.joins.len() - 1
    }

    /// Goes on after a join, in the scope that it was declared in.
    fn land(&mut self, join: JoinId) {
        let Join { scope, parameters, block, .. } = &self.program.joins[join];
        self.scope = scope.iter().cloned().chain(parameters.iter().map(|&var| Declared::Var(var))).collect();
        self.current = *block;
    }

    /// Runs `build` with a continuation that binds `parameters`, and goes on there.
    fn through_join(
        &mut self,
        name: &'static str,
        span: Span,
        parameters: Vec<Var>,
        ty: Option<Type>,
        build: impl FnOnce(&mut Self, Cont),
    ) {
        let (join, late) = (self.join(name, span, parameters, ty), self.late);
        build(self, Cont::Join(join));
        self.late = late;
        self.land(join);
    }

    fn jump(&mut self, to: Cont, value: Expr) {
        if let Expr::Assign(_) = value {
            self.step(Step::Run(value));
            return self.jump(to, syntax::unit());
        }
        if matches!(to, Cont::Join(join) if self.program.joins[join].ty.is_none())
            && operands::may_need_coercion(&value)
        {
            self.program.lost_coercion.get_or_insert(value.span());
        }
        self.end(if syntax::diverges(&value) { Exit::Diverge(value) } else { Exit::Jump(to, value) });
    }

    fn plain_temporary(&mut self, hint: &str) -> Var {
        let var = self.variables.temporary(hint, None);
        self.variables[var].kind = super::variables::Kind::Plain;
        var
    }

    /// Whether `expr` cannot stay as it is.
    fn is_serious(&self, expr: &Expr) -> bool {
        let is_branching = |expr: &Expr| match expr {
            Expr::Binary(binary) => syntax::is_lazy(&binary.op),
            Expr::If(_) | Expr::Match(_) | Expr::Block(_) | Expr::Unsafe(_) => true,
            _ => matches!(expr, Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_)),
        };
        let tracked = &self.lessons.tracked;
        let hides_change = |expr: &Expr| {
            !tracked.is_empty()
                && contains(expr, &mut |part| is_branching(part))
                && Effects::of_value(self.variables, expr)
                    .changes
                    .keys()
                    .any(|var| tracked.contains(var) && self.is_in_scope(*var))
                && !matches!(syntax::peel(expr), Expr::Closure(_))
        };
        let is_call = |expr: &Expr| matches!(Tag::of_call(expr), Some(Tag::Site(_))) || Control::of(expr).is_some();
        contains(expr, &mut |part| is_call(part) || become_operand(part).is_some())
            || leaves(expr)
            || hides_change(expr)
    }

    fn is_in_scope(&self, var: Var) -> bool {
        self.program.variables(&self.scope).contains(&var)
    }

    /// Lowers an expression whose temporaries end with it.
    fn scoped_tail(&mut self, expr: Expr, k: Cont) {
        self.scoped_tail_at(Position::Inner, expr, k);
    }

    fn scoped_tail_at(&mut self, position: Position, expr: Expr, k: Cont) {
        let late = self.late.take();
        self.tail_at(position, expr, k, false);
        self.late = late;
    }

    /// Lowers `expr` and passes its value to `k`. With `held`, a call follows before its temporaries end.
    fn tail(&mut self, expr: Expr, k: Cont, held: bool) {
        self.tail_at(Position::Inner, expr, k, held);
    }

    fn tail_at(&mut self, position: Position, expr: Expr, k: Cont, held: bool) {
        let (mut expr, depth) = (syntax::unwrap(expr), self.scope.len());
        if !(self.is_serious(&expr) || (held && syntax::has_temporaries(&mut expr))) {
            let outer = std::mem::replace(&mut self.position, position);
            let mut operands: Vec<_> =
                syntax::operands(&mut expr).into_iter().map(|(part, _)| (part, syntax::Role::Value)).collect();
            let is_scope = self.holds_all(false, &mut operands) && !matches!(expr, Expr::Assign(_));
            self.position = outer;
            // These braces are of the macro's edition, in which they keep the expression the scope of its temporaries.
            return self.jump(k, if is_scope { parse_quote!({ #expr }) } else { expr });
        }
        let is_macro = matches!(&expr, Expr::Call(call) if super::macros::Opened::of(call).is_some());
        let has_operands = !operands::is_control_flow(&expr) && !matches!(expr, Expr::Try(_)) && !is_macro;
        let outer = std::mem::replace(&mut self.position, if has_operands { position } else { Position::Inner });
        self.lower_tail(expr, k, held);
        self.position = outer;
        self.scope.truncate(depth);
    }

    fn lower_tail(&mut self, expr: Expr, k: Cont, held: bool) {
        match expr {
            Expr::Block(block) => self.labelled_block(block, k, held),
            Expr::Unsafe(block) => {
                self.program.unsafe_token = Some(block.unsafe_token);
                self.block(block.block, k, held);
            }
            Expr::If(branch) => self.branch(branch, k),
            Expr::Match(branch) => self.choice(branch, k),
            Expr::Binary(lazy) if syntax::is_lazy(&lazy.op) => self.short_circuit(lazy, k),
            Expr::Loop(repeat) => self.repeat(repeat.label, k, repeat.loop_token.span, |this, again| {
                this.scoped_tail(syntax::block_expr(repeat.body), again);
            }),
            Expr::While(repeat) => self.repeat_while(repeat, k),
            Expr::ForLoop(repeat) => self.repeat_for(repeat, k),
            Expr::Return(exit) => match exit.expr.as_deref().and_then(become_operand) {
                Some(call) => self.become_call(call.clone()),
                None => self.scoped_tail(exit.expr.map_or_else(syntax::unit, |value| *value), Cont::Return),
            },
            Expr::Break(exit) => {
                if let Some(target) =
                    self.breakable(exit.label.as_ref(), exit.break_token.span).map(|target| target.exit)
                {
                    self.scoped_tail(exit.expr.map_or_else(syntax::unit, |value| *value), target);
                }
            }
            Expr::Continue(exit) => {
                if let Some(head) =
                    self.breakable(exit.label.as_ref(), exit.continue_token.span).and_then(|target| target.head)
                {
                    self.jump(Cont::Join(head), syntax::unit());
                }
            }
            call if matches!(Tag::of_call(&call), Some(Tag::Site(_))) => self.tail_call(call, k),
            form if Control::of(&form).is_some() => self.control(form, k),
            other => {
                let value = self.strict(other, held);
                self.jump(k, value);
            }
        }
    }

    fn breakable(&mut self, label: Option<&Lifetime>, span: Span) -> Option<&Breakable> {
        let fits =
            |target: &Breakable| if label.is_some() { target.label.as_ref() == label } else { target.head.is_some() };
        let found = self.breakables.iter().rposition(fits);
        if found.is_none() {
            self.refuse(span, "there is no enclosing loop or label for this to leave");
        }
        self.breakables.get(found?)
    }

    fn never(&self) -> Expr {
        let rt = rt();
        parse_quote!(#rt::never())
    }
}

/// Whether a `break` or `continue` leaves `expr`. Any loop around it holds a call.
fn leaves(expr: &Expr) -> bool {
    #[derive(Default)]
    struct Search {
        labels: Vec<Lifetime>,
        loops: usize,
        found: bool,
    }
    impl Visit for Search {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_expr(&mut self, expr: &Expr) {
            let (label, is_loop) = match expr {
                Expr::Break(syn::ExprBreak { label, .. }) | Expr::Continue(syn::ExprContinue { label, .. }) => {
                    self.found |= label.as_ref().map_or(self.loops == 0, |label| !self.labels.contains(label));
                    (&None, false)
                }
                Expr::ForLoop(repeat) => {
                    self.visit_expr(&repeat.expr);
                    (&repeat.label, true)
                }
                Expr::Loop(syn::ExprLoop { label, .. }) | Expr::While(syn::ExprWhile { label, .. }) => (label, true),
                Expr::Block(block) => (&block.label, false),
                _ => (&None, false),
            };
            let depth = self.labels.len();
            self.labels.extend(label.iter().map(|label| label.name.clone()));
            self.loops += usize::from(is_loop);
            visit::visit_expr(self, expr);
            self.loops -= usize::from(is_loop);
            self.labels.truncate(depth);
        }
    }
    let mut search = Search::default();
    search.visit_expr(expr);
    search.found
}
