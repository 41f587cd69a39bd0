//! In which order Rust evaluates an expression, which temporaries that leaves, and whether it ends.
//!
//! ```text
//! a.f(g().0)    =>    operands `a` (receiver) and `g().0` (value); `g()` is a temporary
//! ```

use super::spelling::{is_constant, named_items, names_a_value};
use super::variables::Var;
use crate::rust::syntax::exprs::{
    self, construct_name, is_comparison, is_compound_assignment, is_lazy, tail_of,
};
use crate::rust::syntax::{
    Control, Opened, Role, contains, is_place, macros, methods, peel, start_of,
};
use crate::rust::tree::tags::TagId;
use proc_macro2::Span;
use syn::{Block, Expr, Stmt, UnOp};

/// The operands of an expression that evaluates all of them, in order. Assignments and control flow
/// have none.
pub fn operands(expr: &mut Expr) -> Vec<(&mut Expr, Role)> {
    match expr {
        Expr::Array(array) => values(&mut array.elems),
        Expr::Tuple(tuple) => values(&mut tuple.elems),
        Expr::Repeat(repeat) => values([&mut *repeat.expr]),
        Expr::Cast(cast) => values([&mut *cast.expr]),
        Expr::Try(question) => values([&mut *question.expr]),
        Expr::Await(wait) => values([&mut *wait.base]),
        Expr::Range(range) => {
            values(range.start.iter_mut().chain(&mut range.end).map(|bound| &mut **bound))
        }
        Expr::Unary(unary) => {
            vec![(
                &mut unary.expr,
                if matches!(unary.op, UnOp::Deref(_)) { Role::Place } else { Role::Value },
            )]
        }
        Expr::Reference(reference) => vec![(&mut reference.expr, Role::Place)],
        Expr::RawAddr(address) => vec![(&mut address.expr, Role::Place)],
        Expr::Field(field) => vec![(&mut field.base, Role::Place)],
        Expr::Index(index) => vec![(&mut index.expr, Role::Place), (&mut index.index, Role::Value)],
        Expr::Binary(binary) if !is_lazy(&binary.op) && !is_compound_assignment(&binary.op) => {
            let role = if is_comparison(&binary.op) { Role::Place } else { Role::Value };
            vec![(&mut binary.left, role), (&mut binary.right, role)]
        }
        Expr::Struct(literal) => {
            let mut all = values(literal.fields.iter_mut().map(|field| &mut field.expr));
            all.extend(literal.rest.as_deref_mut().map(|base| (base, Role::Place)));
            all
        }
        Expr::MethodCall(call) => {
            let role = if methods::is_standard_chain(call) { Role::Value } else { Role::Receiver };
            std::iter::once((&mut *call.receiver, role)).chain(values(&mut call.args)).collect()
        }
        Expr::Call(call) => match Opened::of(call) {
            Some(opened) => call
                .args
                .iter_mut()
                .skip(1)
                .enumerate()
                .map(|(i, arg)| (arg, opened.role(i)))
                .collect(),
            None if Var::of(&call.func).is_none() && matches!(*call.func, Expr::Path(_)) => {
                values(&mut call.args)
            }
            None => std::iter::once((&mut *call.func, Role::Receiver))
                .chain(values(&mut call.args))
                .collect(),
        },
        _ => Vec::new(),
    }
}

/// Whether `operand`, used in `role`, is stored in a temporary of its own.
pub fn is_temporary(operand: &Expr, role: Role) -> bool {
    let is_reference =
        role == Role::Receiver && matches!(peel(operand), Expr::Reference(_) | Expr::Range(_));
    (role != Role::Value && !is_place(operand) && !is_constant(operand) && !is_reference)
        || (role == Role::Receiver && names_a_value(operand))
}

/// Whether evaluating `expr` may leave a temporary behind until the end of the enclosing statement.
pub fn has_temporaries(expr: &mut Expr) -> bool {
    in_same_scope(expr)
        .into_iter()
        .any(|(part, role)| is_temporary(part, role) || has_temporaries(part))
}

/// Whether `expr` uses an item as a place, which makes such a temporary if it is a constant.
pub fn has_constant_places(expr: &mut Expr) -> bool {
    in_same_scope(expr).into_iter().any(|(part, role)| {
        (role != Role::Value && !named_items(part).is_empty()) || has_constant_places(part)
    })
}

/// Whether `expr` may leave a temporary of any kind.
pub fn may_leave_temporaries(expr: &mut Expr) -> bool {
    has_temporaries(expr) || has_constant_places(expr) || unkept_temporaries(expr).is_some()
}

/// Whether only the types say which side of `left op= right` runs first, and it may matter.
fn is_ordered_by_types(binary: &syn::ExprBinary) -> bool {
    let runs = |part: &Expr| matches!(part, Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_));
    let is_apart = Var::of(&binary.right).map_or_else(
        || is_constant(&binary.right),
        |var| !Var::all_in(&binary.left).contains(&var),
    );
    contains(&binary.left, runs) && !is_apart
}

/// The first part of `expr` whose temporaries would last until the end of the statement, and cannot
/// be put in variables: an unknown macro, or a `+=` that cannot be taken apart.
pub fn unkept_temporaries(expr: &mut Expr) -> Option<Span> {
    let start = start_of(expr);
    match expr {
        Expr::Macro(call) if !macros::is_inert(&call.mac) => return macros::name_span(expr),
        Expr::Binary(binary)
            if is_compound_assignment(&binary.op) && is_ordered_by_types(binary) =>
        {
            let mut sides = [&mut *binary.left, &mut *binary.right].into_iter();
            return sides.any(may_leave_temporaries).then_some(start);
        }
        _ => {}
    }
    in_same_scope(expr).into_iter().find_map(|(part, _)| unkept_temporaries(part))
}

/// The parts of `expr` whose temporaries outlast it.
pub fn in_same_scope(expr: &mut Expr) -> Vec<(&mut Expr, Role)> {
    if matches!(expr, Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.ends_temporaries()))
    {
        return Vec::new();
    }
    if matches!(expr, Expr::Binary(binary) if is_compound_assignment(&binary.op)) {
        return match expr {
            Expr::Binary(binary) if !is_ordered_by_types(binary) => {
                values([&mut *binary.right, &mut *binary.left])
            }
            _ => Vec::new(),
        };
    }
    match expr {
        Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
            values([&mut **expr])
        }
        Expr::Match(branch) => vec![(&mut branch.expr, Role::Place)],
        Expr::If(branch) => match &mut *branch.cond {
            Expr::Let(test) => vec![(&mut test.expr, Role::Place)],
            _ => Vec::new(),
        },
        Expr::Block(syn::ExprBlock { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
            values(tail_of(block))
        }
        // One that takes a value apart is a block of statements.
        Expr::Assign(assign)
            if !is_place(&assign.left) && !matches!(*assign.left, Expr::Macro(_)) =>
        {
            Vec::new()
        }
        Expr::Assign(assign) => values([&mut *assign.right, &mut *assign.left]),
        _ => eager_operands(expr),
    }
}

/// The operands without the message of an assertion.
pub fn eager_operands(expr: &mut Expr) -> Vec<(&mut Expr, Role)> {
    let opened = if let Expr::Call(call) = expr { Opened::of(call) } else { None };
    let is_eager = |index: usize| opened.as_ref().is_none_or(|opened| opened.is_eager(index));
    let all = operands(expr).into_iter().enumerate();
    all.filter_map(|(index, operand)| is_eager(index).then_some(operand)).collect()
}

pub fn is_closure_body(block: &syn::ExprBlock) -> bool {
    block
        .label
        .as_ref()
        .is_some_and(|label| TagId::of_name(&label.name.ident) == Some(TagId::CLOSURE_BODY))
}

/// The parts of `expr` that are the scope of their own temporaries in every edition.
pub fn own_scopes(expr: &mut Expr) -> Vec<&mut Expr> {
    match expr {
        Expr::Block(body) if is_closure_body(body) => {
            tail_of(&mut body.block).into_iter().collect()
        }
        Expr::If(syn::ExprIf { cond, .. }) | Expr::While(syn::ExprWhile { cond, .. }) => vec![cond],
        Expr::Binary(binary) if is_lazy(&binary.op) => vec![&mut binary.left, &mut binary.right],
        Expr::Match(branch) => {
            branch.arms.iter_mut().filter_map(|arm| Some(&mut *arm.guard.as_mut()?.1)).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether `expr` certainly does not finish.
pub fn diverges(expr: &Expr) -> bool {
    let stops = |block: &Block| {
        block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Expr(expr, _) if diverges(expr)))
    };
    match peel(expr) {
        Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => true,
        Expr::Call(call) => {
            Opened::of(call).is_some_and(|opened| opened.diverges())
                || matches!(Control::of(expr), Some(Control::Throw | Control::Raise))
        }
        Expr::Block(block) => block.label.is_none() && stops(&block.block),
        Expr::If(branch) => {
            stops(&branch.then_branch)
                && branch.else_branch.as_ref().is_some_and(|(_, e)| diverges(e))
        }
        Expr::Match(branch) => branch.arms.iter().all(|arm| diverges(&arm.body)),
        _ => false,
    }
}

pub fn is_control_flow(expr: &Expr) -> bool {
    construct_name(expr) != "call"
        || matches!(expr, Expr::Return(_) | Expr::Break(_) | Expr::Continue(_))
        || matches!(expr, Expr::Binary(binary) if exprs::is_lazy(&binary.op))
        || Control::of(expr).is_some()
}

fn values<'a>(list: impl IntoIterator<Item = &'a mut Expr>) -> Vec<(&'a mut Expr, Role)> {
    list.into_iter().map(|operand| (operand, Role::Value)).collect()
}
