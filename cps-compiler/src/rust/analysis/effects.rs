//! What a piece of call-free code does to the variables around it.
//!
//! ```text
//! if c { drop(a) }    =>    `c` is read, and `a` may have been moved
//! ```

use crate::rust::syntax::Kind;
use crate::rust::tree::{Var, VarSet, Variables};
use std::collections::{BTreeMap, BTreeSet};
use syn::{Expr, Pat};

/// A set of the things that may have happened last to a variable.
pub type Change = u8;

pub const UNTOUCHED: Change = 1;

/// Used by value: moved, or else of a type that has no destructor.
pub const MOVED: Change = 2;

pub const ASSIGNED: Change = 4;

/// `*x` was used by value.
pub const EMPTIED: Change = 8;

/// A pattern may have moved parts of it.
pub const SPLIT: Change = 16;

/// How sure it is that a use did not move the variable, or a part of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MayMove {
    UnlessStandard,
    UnlessPlain,
}

/// How a value may come to borrow from a variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loan {
    /// Used by value, which only borrows if it is a `&mut`.
    Reborrow,
    /// As the receiver of `into_iter`, which takes a standard collection by value.
    Iterated,
    /// As the receiver of any other method.
    Method,
    /// Through a field, index or dereference.
    Part,
    Whole,
}

/// How code that is not generated may come to see where a variable is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// `&x`, a `ref` binding, or an unknown macro.
    Whole,
    /// A field, an element or the target is borrowed.
    Part,
    /// It is compared, formatted, or changed by an operator such as `+=`.
    Operand,
    /// It is the receiver of a method that keeps no address, if that is the standard library's.
    StandardMethod,
    OtherMethod,
    /// It is the iterator of a loop.
    Next,
    /// It is lent as the key of a lookup in this variable.
    KeyOf(Var),
}

/// A use that moves a variable, or a part of it, if the types say so.
#[derive(Clone)]
pub enum Taking {
    /// The receiver and the name of a method that is taken to borrow.
    Method(Expr, String),
    /// A closure that is called, and the number of its arguments.
    Call(Expr, usize),
    /// A place and the pattern that it is matched against.
    Part(Expr, Box<Pat>),
}

#[derive(Default, Clone)]
pub struct Effects {
    /// The uncertain uses after which the code certainly goes on to its end.
    pub takings: Vec<(Var, Taking)>,
    /// Variables that are assigned, as a whole or in part.
    pub assigned: VarSet,
    pub exposures: BTreeSet<(Var, Exposure)>,
    /// Variables whose value from before the code is needed.
    pub reads: VarSet,
    pub changes: BTreeMap<Var, Change>,
    pub diverges: bool,
    /// Variables that count as moved only because of a method's name.
    pub moved_by_name: VarSet,
    pub may_move: BTreeMap<Var, MayMove>,
    /// Variables that may have lost a part.
    pub parted: VarSet,
    pub loans: BTreeMap<Var, Loan>,
    /// Variables that may be changed in place.
    pub mutated: VarSet,
    pub by_value: VarSet,
}

/// Keeps the greater of `level` and the level that `var` had.
pub fn raise<T: Ord + Copy>(levels: &mut BTreeMap<Var, T>, var: Var, level: T) {
    levels.entry(var).and_modify(|old| *old = level.max(*old)).or_insert(level);
}

/// Whether `code` may change a variable, or something that it leads to.
pub fn may_mutate(variables: &Variables, code: &Expr, var: Var) -> bool {
    let (variable, effects) = (&variables[var], Effects::of_value(variables, code));
    let is_passed = effects.by_value.contains(&var) && variable.kind != Kind::Scalar;
    (variable.mutable || !matches!(variable.kind, Kind::Shared | Kind::Scalar))
        && (effects.mutated.contains(&var) || is_passed)
}
