//! What the lowering tells `assume` that it has done.

use crate::rust::syntax::Role;
use crate::rust::tree::Var;
use proc_macro2::Span;
use syn::{Expr, ExprCall, ExprMatch, Pat, Type};

pub enum Rearranged<'a> {
    /// It runs in a statement of its own, though its temporaries would outlast a call.
    Ahead(&'a mut Expr),
    /// The same for the tail of a block.
    Tail(&'a mut Expr),
    /// Temporaries of a tail that are in no variable end before this variable, or without one
    /// before the expression around the block.
    TailBefore(Span, Option<Var>),
    /// An argument of a recursive call is put in a variable.
    Argument(&'a mut Expr),
    /// Operands were taken out of this expression, up to the one at this index.
    OperandsOf(&'a mut Expr, Option<usize>),
    /// These operands run in order, but their places are only named after the last.
    Operands(&'a [(&'a Expr, Role)]),
    /// An operand is left where it stands, and so runs after a call. It may have a known type.
    Operand(&'a mut Expr, Option<&'a Type>),
    /// A place is named again after a call.
    Place(&'a Expr),
    /// The same, and a method, an index or a coercion dereferences it only then.
    Receiver(&'a Expr),
    /// The left side of `+=` runs after the right side.
    Assigned(&'a Expr),
    /// A static or a constant is called after its arguments.
    Static(&'a mut Expr),
    /// A closure in this variable is called after its arguments, and so after these were declared.
    Closure(&'a ExprCall, Var, Vec<Var>),
    /// A scrutinee is matched in another statement than the one that makes its temporaries.
    Scrutinee(&'a mut Expr),
    /// A scrutinee is matched against a pattern, whose variables may go into frames.
    Pattern(&'a Expr, &'a Pat),
    /// The first argument of a `matches!` was taken out of it.
    Matches(&'a ExprMatch),
}

/// What plain Rust does with a place before the later operands run.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Borrows,
    MayCopy,
}
